"""`hierconf predict --check`: measured outcomes against their sets, and what chance allows."""

import math
from collections.abc import Iterator
from typing import Any, Self

import attrs
import numpy as np

from hierconf.cli.answers import Answers
from hierconf.cli.reading.study import Rows
from hierconf.core.data import positions_by_key
from hierconf.core.guarantee import Guarantee, percent
from hierconf.core.types import Array
from hierconf.core.values import number_labels
from hierconf.engine.counting.ranks import rows_in_share

MOST_NAMED = 10
NO_RATE = "The guarantee is not about each of these rows, so it sets no rate for them."


@attrs.frozen(eq=False)
class Check:
    """At one alpha. Rows without a group column count as one group, and `labels` is None.

    `all_covered` is False if the guarantee does not speak of some rows: later visits where it is
    for the next one, known groups where it is for a new one, or rows that drew a warning.
    """

    rows: Rows
    inside: Array
    p_values: Array | None
    guarantee: Guarantee
    groups: Array
    labels: Array | None
    all_covered: bool

    @classmethod
    def of(cls, rows: Rows, sets: Any, answers: Answers, known: Array) -> Self:
        one_group = (np.zeros(len(rows), dtype=np.intp), None)
        groups, labels = one_group if rows.groups is None else number_labels(rows.groups)
        next_only = sets.guarantee.unit == "visit" and answers.question.ahead is None
        covered = not next_only or np.bincount(groups).max() == 1
        if answers.question.groups is None and labels is not None:
            covered = set(labels).isdisjoint(known)
        inside, covered = sets.contains(rows.y), covered and not answers.doubted
        return cls(rows, inside, answers.p_values, sets.guarantee, groups, labels, covered)

    def columns(self) -> dict[str, list[Any]]:
        nothing = np.full(len(self.rows), None)
        columns = {
            "inside": self.inside,
            "p_value": nothing if self.p_values is None else self.p_values,
        }
        if self.guarantee.unit == "group":
            columns["group_inside"] = ~self._stands_out()[self.groups]
            if self.p_values is not None:
                columns["group_p_value"] = self._group_p_values(self.p_values)[self.groups]
        return {name: column.tolist() for name, column in columns.items()}

    def finding(self) -> str:
        return " ".join(self._of_groups() if self.guarantee.unit == "group" else self._of_rows())

    def _of_rows(self) -> Iterator[str]:
        outside, rate = np.flatnonzero(~self.inside), _rate(self.guarantee)
        found = f"{len(outside):,} of {len(self.rows):,} measured values lie outside their sets"
        if len(outside) and self.labels is not None:
            found += f", in {len(set(self.groups[outside])):,} of {len(self.labels):,} groups"
        lines = list(dict.fromkeys(map(self.rows.line, outside[: MOST_NAMED + 1])))
        yield f"{found}{_first_of(lines)}."
        if self.guarantee.n_rows > 1 or not self.all_covered:
            yield NO_RATE
            return
        proviso = (
            ""
            if self.guarantee.finite_sample
            else ", though that is not proved for data of this size"
        )
        if self.guarantee.confidence is not None:
            proviso = f", with confidence {percent(self.guarantee.confidence)}"
        yield f"{_allowed(rate, len(self.rows))}{proviso}."
        if len(outside) > rate * len(self.rows):
            yield (
                "Rows of one group tend to miss together, and all sets rest on the same data, so "
                "a count can lie well above that."
            )
            if self.labels is not None and self.guarantee.by is None:
                shares = np.bincount(self.groups, ~self.inside) / np.bincount(self.groups)
                yield from self._at_most(rate, float(shares.mean()))

    def _of_groups(self) -> Iterator[str]:
        out, rate = np.flatnonzero(self._stands_out()), _rate(self.guarantee)
        share = self.guarantee.share
        how = "a value" if share == 1 else f"more than {percent(round(1 - share, 12))} of values"
        if self.labels is None:
            yield "--new has no group column, so its rows count as one group."
            yield f"It stands out, with {how} outside." if len(out) else "It does not stand out."
            yield f"By chance, up to {percent(rate)} of groups do."
            return
        names = [group_in_words(label) for label in self.labels[out]]
        count = f"{len(out):,} of {len(self.labels):,} groups"
        yield f"{count} stand out, with {how} outside the sets{_first_of(names)}."
        if not self.all_covered:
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


def _allowed(rate: float, n: int) -> str:
    expected = f"{rate * n:,.0f}" if rate * n >= 100 else f"{rate * n:.3g}"
    return f"Chance allows up to {percent(rate)} on average, or {expected} of {n:,}"


def _first_of(names: list[str]) -> str:
    more = ", ..." * (len(names) > MOST_NAMED)
    return f" ({', '.join(names[:MOST_NAMED])}{more})" if names else ""
