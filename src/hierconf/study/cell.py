"""The runs of one scenario at one number of groups."""

import copy
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np
import pandas as pd

from hierconf.core.data import positions_by_key
from hierconf.core.errors import IncompatibleError, InputError
from hierconf.core.guarantee import Guarantee
from hierconf.core.method import Method
from hierconf.core.table import take_rows
from hierconf.core.types import Array
from hierconf.core.values import number_labels, positions_in
from hierconf.estimators.inputs import read_covariates, read_groups
from hierconf.study.columns import require_labels, strata_by
from hierconf.study.metrics import as_promised, counts_single_rows
from hierconf.study.scenarios import Draw
from hierconf.study.tasks import has_size, is_trivial, task_seeds, warnings_counted

Scenario: TypeAlias = Callable[[int, np.random.Generator], Draw]

NEW_GROUPS = 200
"""Enough to tell the share of the population that one fit covers, to within about 0.02."""


class Line(NamedTuple):
    """One run of one estimator: overall, where the stratum is None, or in a stratum.

    `promised` is the guarantee's coverage where that is of several rows, and so is not 1 - α.
    """

    estimator: str
    stratum: Any
    coverage: float
    size: float
    unbounded_share: float
    trivial_share: float
    confidence: float
    promised: float = np.nan


@attrs.frozen(eq=False)
class Cell:
    estimators: dict[str, Any]
    name: str
    scenario: Scenario
    n_groups: int
    alpha: Fraction
    root: int
    by: str | int | None = None
    by_label: bool = False

    def run(self, runs: Array) -> list[Line]:
        estimators = {name: copy.copy(estimator) for name, estimator in self.estimators.items()}
        whole = {name: self._needs_whole_groups(one.method) for name, one in estimators.items()}
        lines: list[Line] = []
        with warnings_counted():
            for run in runs.tolist():
                rng, seed = task_seeds(self.root, self.name, self.n_groups, run)
                draw = self._draw(self.n_groups, rng)
                with_groups = self._with_new_groups(draw, rng) if any(whole.values()) else draw
                for name, estimator in estimators.items():
                    estimator.random_state = seed
                    lines += self._measure(name, estimator, with_groups if whole[name] else draw)
        return lines

    def summarise(self, lines: list[Line]) -> pd.DataFrame:
        table = pd.DataFrame(lines)
        table["stratum"] = pd.Series([line.stratum for line in lines], dtype=object)
        rows = []
        for name in self.estimators:
            own = table[table["estimator"] == name]
            parts = [(None, own[own["stratum"].isna()]), *own.groupby("stratum")]
            rows += [self._row(name, stratum, part) for stratum, part in parts]
        found = pd.DataFrame(rows).assign(
            stratum=np.array([row["stratum"] for row in rows], object)
        )
        unused = {name: table[name].isna().all() for name in ("stratum", "confidence", "promised")}
        return found.drop(columns=[name for name in unused if unused[name]])

    def _row(self, estimator: str, stratum: Any, runs: pd.DataFrame) -> dict[str, Any]:
        unbounded = runs["unbounded_share"].mean()
        return {
            "scenario": self.name,
            "n_groups": self.n_groups,
            "estimator": estimator,
            "stratum": stratum,
            "alpha": float(self.alpha),
            "n_runs": len(runs),
            "coverage": runs["coverage"].mean(),
            "coverage_se": runs["coverage"].sem(),
            "size": np.inf if unbounded == 1 else runs["size"].mean(),
            "size_se": runs["size"].sem(),
            "unbounded_share": unbounded,
            "trivial_share": runs["trivial_share"].mean(),
            "confidence": runs["confidence"].mean(),
            "promised": runs["promised"].max(),
        }

    def _draw(self, n_groups: int, rng: np.random.Generator) -> Draw:
        draw = self.scenario(n_groups, rng)
        if not isinstance(draw, Draw):
            raise InputError(f"The scenario {self.name} must return a hierconf.study.Draw.")
        return draw

    def _needs_whole_groups(self, method: Method | str) -> bool:
        strata = self.by is not None or self.by_label
        if isinstance(method, str):
            return strata
        return not method.observed_group and (strata or _is_of_groups(method.guarantee(self.alpha)))

    def _with_new_groups(self, draw: Draw, rng: np.random.Generator) -> Draw:
        if draw.groups_new is not None:
            known = number_labels(read_groups(draw.groups))[1]
            if (positions_in(known, read_groups(draw.groups_new)) < 0).all():
                return draw
        more = self._draw(self.n_groups + NEW_GROUPS, rng)
        groups, X = number_labels(read_groups(more.groups))[0], read_covariates(more.X)
        old, new = np.flatnonzero(groups < self.n_groups), np.flatnonzero(groups >= self.n_groups)
        if not len(new):
            raise InputError(
                f"The scenario {self.name} gives no more groups when asked, and whole new ones are "
                "needed here. Make it heed n_groups, or label its new rows in groups_new."
            )
        y = more.y if hasattr(more.y, "shape") else np.asarray(more.y)
        return Draw(
            X=take_rows(X, old),
            y=_take(y, old),
            groups=groups[old],
            X_new=take_rows(X, new),
            y_new=_take(y, new),
            groups_new=groups[new],
        )

    def _measure(self, name: str, estimator: Any, draw: Draw) -> Iterator[Line]:
        method = estimator.fit(draw.X, draw.y, groups=draw.groups).method_
        if method.observed_group and draw.groups_new is None:
            raise IncompatibleError(
                f"The scenario {self.name} predicts for a new group, and an estimator for an "
                "observed one. Use ObservedGroup(), or set groups_new in the Draw."
            )
        groups = draw.groups_new if method.observed_group else None
        sets = estimator.predict_set(draw.X_new, alpha=self.alpha, groups=groups)
        guarantee, inside = sets.guarantee, sets.contains(draw.y_new)
        size = sets.size if has_size(sets) else np.full(len(sets), np.nan)
        trivial = is_trivial(sets, estimator)
        if not (self.by is not None or self.by_label or _is_of_groups(guarantee)):
            yield Line(name, None, inside.mean(), *_sizes(size, trivial), np.nan)
            return
        require_labels(self.by_label, hasattr(sets, "classes"))
        numbers = number_labels(read_groups(draw.groups_new))[0]
        size, trivial = (np.broadcast_to(values, len(inside)) for values in (size, trivial))
        X = read_covariates(draw.X_new)
        strata = strata_by(self.by, self.by_label, guarantee, X, draw.y_new)
        promised = guarantee.coverage if guarantee.n_rows > 1 else np.nan
        parts: list[tuple[Any, Array]] = [(None, np.arange(len(inside)))]
        if strata is not None:
            codes, values = number_labels(strata)
            parts += [(values[code], at) for code, at in positions_by_key(codes)]
        for stratum, at in parts:
            own = np.unique(numbers[at], return_inverse=True)[1]
            events = as_promised(guarantee, np.bincount(own, inside[at]), np.bincount(own))
            share = pd.Series(events).mean()
            kept = np.nan if guarantee.confidence is None else float(share >= guarantee.coverage)
            yield Line(name, stratum, share, *_sizes(size[at], trivial[at]), kept, promised)


def _is_of_groups(guarantee: Guarantee) -> bool:
    strata = guarantee.by is not None or guarantee.by_label
    return strata or guarantee.unit == "population" or not counts_single_rows(guarantee)


def _take(y: Any, rows: Array) -> Any:
    return y[rows] if isinstance(y, pd.Categorical) else take_rows(y, rows)


def _sizes(size: Array, trivial: Array) -> tuple[float, float, float]:
    """The mean size of the bounded sets, and the shares that are unbounded and trivial."""
    if np.isnan(size[0]):  # sets of vectors
        return np.nan, np.nan, np.nan
    bounded = np.isfinite(size)
    return size[bounded].mean() if bounded.any() else np.nan, 1 - bounded.mean(), trivial.mean()
