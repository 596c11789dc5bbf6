"""`hierconf predict --check`: measured outcomes against their sets, and what chance allows."""

import math
from collections.abc import Iterator
from typing import Any, Self

import attrs
import numpy as np

from hierconf.cli.answers import Answers, Asked
from hierconf.cli.promises import guarantee_of
from hierconf.cli.reading.study import Rows, Study
from hierconf.core.data import positions_by_key
from hierconf.core.guarantee import Guarantee, percent
from hierconf.core.sets import PredictionSets
from hierconf.core.types import Array
from hierconf.core.values import number_labels, positions_in
from hierconf.engine.counting.ranks import rows_in_share

MOST_NAMED = 10
MOST_GROUPS = 30
"""Under --check-latest the names are the answer, so more of them are given."""
NO_RATE = "The guarantee is not about each of these rows, so it sets no rate for them."


@attrs.frozen(eq=False, kw_only=True)
class Check:
    """At one alpha. Rows without a group column count as one group, and `labels` is None.

    A row is not `judged` if its set holds every outcome, so that no value could have been outside.
    `all_covered` is False if the guarantee does not speak of some rows: later visits where it is
    for the next one, known groups where it is for a new one, or rows that drew a warning.
    """

    rows: Rows
    answers: Answers
    alpha: float
    inside: Array
    judged: Array
    groups: Array
    labels: Array | None
    known: Array
    all_covered: bool

    @classmethod
    def of(cls, study: Study, answers: Answers, alpha: float) -> Self:
        rows, sets = study.new, answers.sets[alpha]
        assert rows is not None
        one_group = (np.zeros(len(rows), dtype=np.intp), None)
        groups, labels = one_group if rows.groups is None else number_labels(rows.groups)
        next_only = sets.guarantee.unit == "visit" and answers.question.ahead is None
        covered = not next_only or np.bincount(groups).max() == 1
        if answers.question.groups is None and labels is not None:
            covered = set(labels).isdisjoint(study.groups)
        inside = sets.contains(rows.y)
        return cls(
            rows=rows,
            answers=answers,
            alpha=alpha,
            inside=inside,
            judged=~(answers.trivial[alpha] & inside),  # a label that the data lack is in no set
            groups=groups,
            labels=labels,
            known=study.groups,
            all_covered=covered and not answers.doubted,
        )

    @property
    def guarantee(self) -> Guarantee:
        return guarantee_of(self.answers, self.alpha)

    def columns(self) -> dict[str, list[Any]]:
        p_values = self.answers.p_values
        columns = {
            "inside": self.inside,
            "p_value": np.full(len(self.rows), None) if p_values is None else p_values,
        }
        if self.guarantee.unit == "group":
            columns["group_inside"] = ~self._stands_out()[self.groups]
            if p_values is not None:
                columns["group_p_value"] = self._group_p_values(p_values)[self.groups]
        if any(trivial.any() for trivial in self.answers.trivial.values()):
            columns["judged"] = self.judged
        return {name: column.tolist() for name, column in columns.items()}

    def flagged(self) -> Array:
        """The rows outside their sets, the strangest first: by p-value, and then by distance."""
        outside, sets = np.flatnonzero(~self.inside), self.answers.sets[self.alpha]
        if self.guarantee.unit == "group":
            outside = outside[self._stands_out()[self.groups[outside]]]
        keys = [outside]
        if isinstance(sets, PredictionSets):
            beyond = np.fmax(sets.lower - self.rows.y, self.rows.y - sets.upper)
            widths = np.where(np.isfinite(sets.size) & (sets.size > 0), sets.size, 1)
            keys.append(-(beyond / widths)[outside])
        if self.answers.p_values is not None:
            keys.append(self.answers.p_values[outside])
        return outside[np.lexsort(keys)]

    def flagged_names(self) -> list[str]:
        """The groups of the flagged rows, in that order."""
        if self.labels is None:
            return []
        return [group_in_words(self.labels[g]) for g in dict.fromkeys(self.groups[self.flagged()])]

    def finding(self) -> list[str]:
        """Sentences, of which the first gives the count."""
        if not self.judged.any():
            return [
                f"None of the {len(self.rows):,} measured values could be judged.",
                "Every set holds every outcome, so this is no all-clear.",
            ]
        return list(self._of_groups() if self.guarantee.unit == "group" else self._of_rows())

    def _of_rows(self) -> Iterator[str]:
        outside, rate = np.flatnonzero(~self.inside), _rate(self.guarantee)
        latest, n_judged = self.answers.question.asked is Asked.LATEST, int(self.judged.sum())
        kind = "judged" if n_judged < len(self.rows) else "latest" if latest else "measured"
        found = f"{len(outside):,} of {n_judged:,} {kind} values lie outside their sets"
        if len(outside) and self.labels is not None and not latest:
            n_groups = len(set(self.groups[self.judged]))
            found += f", in {len(set(self.groups[outside])):,} of {n_groups:,} groups"
        lines = list(dict.fromkeys(map(self.rows.line, outside[: MOST_NAMED + 1])))
        yield f"{found}{'' if latest else _first_of(lines)}."
        if latest and (names := self.flagged_names()):
            rest = f", and {len(names) - MOST_GROUPS:,} more" * (len(names) > MOST_GROUPS)
            first = ", ".join(names[:MOST_GROUPS])
            yield f"These stand out, the most unusual first: {first}{rest}."
        yield from _not_judged(len(self.rows) - n_judged, "value(s)")
        if self.guarantee.n_rows > 1 or not self.all_covered or _has_other_terms(self.guarantee):
            yield NO_RATE
            return
        counted = self.judged if self._judged_by_design() else np.ones(len(self.rows), dtype=bool)
        yield f"{_allowed(rate, int(counted.sum()))}{self._proviso()}."
        if len(outside) > rate * counted.sum():
            together = "All" if latest else "Rows of one group tend to miss together, and all"
            yield f"{together} sets rest on the same data, so a count can lie well above that."
            if self.labels is not None and self.guarantee.by is None:
                sizes = np.bincount(self.groups, counted)
                shares = np.bincount(self.groups, ~self.inside)[sizes > 0] / sizes[sizes > 0]
                yield from self._at_most(rate, float(shares.mean()))

    def _judged_by_design(self) -> bool:
        """Whether the numbers of visits alone say which rows are judged.

        A forecast's rate holds for each such number, and so among the judged rows. Otherwise the
        rate is an average over all rows, and the misses may crowd among those that are judged.
        """
        ahead = self.answers.question.ahead
        if ahead is None or self.labels is None or self.rows.y is None:
            return False
        n_known = np.bincount(
            positions_in(self.labels, self.known) + 1, minlength=len(self.labels) + 1
        )
        visits = list(zip(n_known[self.groups + 1], ahead, strict=True))
        one_verdict_each = len(set(zip(visits, self.judged, strict=True))) == len(set(visits))
        return one_verdict_each and self.rows.y.dtype != object

    def _proviso(self) -> str:
        if self.guarantee.confidence is not None:
            return f", with confidence {percent(self.guarantee.confidence)}"
        if self.guarantee.finite_sample:
            return ""
        if self.answers.proofs:
            return ", though that is not proved for sets that are extrapolated"
        return ", though that is not proved for data of this size"

    def _of_groups(self) -> Iterator[str]:
        out, rate = np.flatnonzero(self._stands_out()), _rate(self.guarantee)
        share = self.guarantee.share
        how = "a value" if share == 1 else f"more than {percent(round(1 - share, 12))} of values"
        if self.labels is None:
            yield "--new has no group column, so its rows count as one group."
            yield f"It stands out, with {how} outside." if len(out) else "It does not stand out."
            yield from _not_judged(int((~self.judged).sum()), "value(s)")
            yield f"By chance, up to {percent(rate)} of groups do."
            return
        names = [group_in_words(label) for label in self.labels[out]]
        n_judged = len(set(self.groups[self.judged]))
        count = f"{len(out):,} of {n_judged:,}{' judged' * (n_judged < len(self.labels))} groups"
        yield f"{count} stand out, with {how} outside the sets{_first_of(names)}."
        yield from _not_judged(len(self.labels) - n_judged, "group(s)")
        if not self.all_covered or _has_other_terms(self.guarantee):
            yield NO_RATE
            return
        yield f"{_allowed(rate, len(self.labels))}."
        if len(out) > rate * len(self.labels):
            yield "All sets rest on the same data, so a count can lie well above that."
            yield from self._at_most(rate, len(out) / len(self.labels))

    def _at_most(self, rate: float, share: float) -> Iterator[str]:
        """Markov's inequality needs only the mean, and so holds under any dependence."""
        promise = self.guarantee
        proved = promise.finite_sample and promise.confidence is None and not promise.by_label
        if proved and share >= 2 * rate:
            chance = math.ceil(round(100 * rate / share, 9))
            yield f"Still, chance gives so large a share at most {chance}% of the time."

    def _stands_out(self) -> Array:
        needed = rows_in_share(self.guarantee.share, np.bincount(self.groups))
        return np.asarray(np.bincount(self.groups, self.inside) < needed)

    def _group_p_values(self, p_values: Array) -> Array:
        """That of the row which decides whether enough are inside: with share 1, the least."""
        needed = rows_in_share(self.guarantee.share, np.bincount(self.groups))
        own = positions_by_key(self.groups)
        return np.array([np.sort(p_values[rows])[-needed[group]] for group, rows in own])


def about_p_values(p_values: Array | None, guarantee: Guarantee, alpha: float) -> Iterator[str]:
    if p_values is None:
        yield "This method defines no p-value."
    elif not guarantee.finite_sample:
        yield "The p-values are approximate, as the guarantee is."
    elif guarantee.coverage < 1 - alpha - 1e-9:
        yield (
            f"With this method, chance may give a p-value below {alpha:g} up to "
            f"{percent(_rate(guarantee))} of the time."
        )


def group_in_words(label: Any) -> str:
    return "/".join(label) if isinstance(label, tuple) else str(label)


def _rate(guarantee: Guarantee) -> float:
    return round(1 - guarantee.coverage, 12)


def _has_other_terms(guarantee: Guarantee) -> bool:
    """Whether it bounds a loss, or speaks of another population, and not of these rows' misses."""
    return guarantee.loss is not None or guarantee.weight is not None


def _not_judged(n: int, what: str) -> Iterator[str]:
    if n:
        yield f"{n:,} more {what} could not be judged, since their sets hold every outcome."


def _allowed(rate: float, n: int) -> str:
    expected = f"{rate * n:,.0f}" if rate * n >= 100 else f"{rate * n:.3g}"
    return f"Chance allows up to {percent(rate)} on average, or {expected} of {n:,}"


def _first_of(names: list[str]) -> str:
    more = ", ..." * (len(names) > MOST_NAMED)
    return f" ({', '.join(names[:MOST_NAMED])}{more})" if names else ""
