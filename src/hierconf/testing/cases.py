"""Running a property over many small data sets, and reporting the smallest that breaks it."""

import copy
import itertools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import attrs
import hypothesis
import numpy as np
from hypothesis import strategies as st

from hierconf import registry
from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.others import GroupMeans, OtherGroups
from hierconf.core.types import Array
from hierconf.engine.counting.subsamples import shuffled_places
from hierconf.testing.strategies import alphas, grouped_data

N_CLASSES = 3
MOST_SHOWN = 60


@attrs.frozen
class Setting:
    """One way in which a plugin may be used.

    `by` and `time` are columns that it needs in X. `narrow` keeps outcomes between 0 and 1.
    """

    covariates: bool
    labels: bool = False
    observed: bool = False
    narrow: bool = False
    by: str | int | tuple[str | int, ...] | None = None
    by_group: bool = False
    time: str | int | None = None

    def strategy(self, **options: Any) -> st.SearchStrategy[GroupedData]:
        shape = (
            {"n_groups": (1, 1), "group_size": (3, 8)} if self.observed else {"n_groups": (3, 6)}
        )
        n_classes = N_CLASSES if self.labels else None
        drawn = grouped_data(
            n_features=self.covariates, n_classes=n_classes, **{**shape, **options}
        )
        return drawn.map(self.dressed)

    def plain(self, sizes: Array, seed: int = 0, effect: float = 1.0) -> GroupedData:
        """Well-behaved rows with a random intercept for each group."""
        rng, groups = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
        x = rng.normal(size=len(groups))
        y = x + rng.normal(0, effect, len(sizes))[groups] + rng.normal(size=len(groups))
        X = x[:, None] if self.covariates else None
        outcomes = np.digitize(y, [-0.7, 0.7]) if self.labels else y
        return self.dressed(GroupedData(X, outcomes, groups))

    def dressed(self, data: GroupedData) -> GroupedData:
        """The data with the columns and the range of outcomes that this setting calls for."""
        if self.narrow:
            data = attrs.evolve(data, y=0.5 + data.y / (2 + 2 * np.abs(data.y)))
        column = self.by if self.time is None else self.time
        if column is None:
            return data
        if isinstance(column, tuple):
            column = column[0]
        values = shuffled_places(data.groups, None)
        if self.time is None:
            values = (data.groups if self.by_group else values) % 2
        if isinstance(column, str):
            import pandas as pd

            return attrs.evolve(
                data, X=pd.DataFrame({f"beside {column}": data.X[:, 0], column: values})
            )
        X = data.X.repeat(max(2, column + 1), axis=1)
        X[:, column] = values
        return attrs.evolve(data, X=X)

    def example(self) -> GroupedData:
        return self.plain(np.array([12] if self.observed else [3, 5, 2, 4, 6]))

    def context(self, model: Any = None, seed: int = 0) -> Context:
        others = OtherGroups(GroupMeans(self.plain(np.arange(2, 7), 1))) if self.observed else None
        return Context(
            model=model or registry.resolve("model", "linear" if self.covariates else "mean"),
            others=others,
            seed=seed,
            classes=np.arange(N_CLASSES) if self.labels else None,
        )


def usable(
    settings: list[Setting], attempt: Callable[[Setting], Any], *, required: bool = True
) -> list[Setting]:
    """The settings that a plugin takes on well-behaved data."""
    taken, errors = [], []
    for setting in settings:
        try:
            attempt(setting)
        except Exception as error:
            errors.append(error)
        else:
            taken.append(setting)
    if required and not taken:
        raise AssertionError(f"it fails on well-behaved data: {errors[0]!r}") from errors[0]
    return taken


def for_all(
    datasets: st.SearchStrategy[GroupedData],
    holds: Callable[[GroupedData, Fraction], None],
    n_examples: int,
    plain: Sequence[GroupedData] = (),
    levels: Sequence[Fraction] = (Fraction(1, 3),),
) -> None:
    """The same examples on every run; a failure is shrunk, and shown in the message.

    The `plain` data sets follow at each of `levels`: ties can hide a fault that they show.
    """

    @hypothesis.settings(
        max_examples=n_examples,
        derandomize=True,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(datasets, alphas())
    def run(data: GroupedData, alpha: Fraction) -> None:
        try_on(data, alpha, holds)

    try:
        run()
    except hypothesis.errors.Flaky as error:
        raise AssertionError("the same input gave different results on two runs") from error
    for data, alpha in itertools.product(plain, levels):
        try_on(data, alpha, holds)


def try_on(
    data: GroupedData, alpha: Fraction, holds: Callable[[GroupedData, Fraction], None]
) -> None:
    try:
        holds(fresh(data), alpha)
    except Exception as error:
        problem = str(error) if isinstance(error, AssertionError) else f"it raised {error!r}"
        raise AssertionError(f"{problem}\nCounter-example: {_shown(data)}") from error


def _shown(data: GroupedData) -> str:
    first = data.take(np.arange(min(len(data), MOST_SHOWN)))
    X = None if first.X is None else np.asarray(first.X).tolist()
    more = f", and {len(data) - len(first)} more rows" * (len(data) > len(first))
    return f"y={first.y.tolist()}, groups={data.groups[: len(first)].tolist()}, X={X}{more}"


def fresh(data: GroupedData) -> GroupedData:
    return GroupedData(*copy.deepcopy((data.X, data.y, data.groups)))


def shuffled(data: GroupedData) -> list[GroupedData]:
    """The rows reversed, and in a scrambled order."""
    orders = np.arange(len(data))[::-1], np.random.default_rng(0).permutation(len(data))
    return [data.take(order) for order in orders]


def require(condition: Any, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)


def require_close(first: Any, second: Any, problem: str, tolerance: float = 1e-6) -> None:
    """Equal up to rounding, relative to the largest finite value."""
    first, second = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
    scale = np.abs(first[np.isfinite(first)]).max(initial=1.0)
    close = np.isclose(first, second, rtol=0, atol=tolerance * scale, equal_nan=True)
    require(close.all(), f"{problem}: {first[~close][:3]} against {second[~close][:3]}")


def require_untouched(data: GroupedData, use: Callable[[GroupedData], Any]) -> None:
    used = fresh(data)
    use(used)
    for name in ("X", "y", "groups"):
        after, before = (np.asarray(getattr(one, name)) for one in (used, data))
        same = ((after == before) | (before != before)).all()  # users' own X may hold NaN
        require(same, f"it changed its input {name} in place")
