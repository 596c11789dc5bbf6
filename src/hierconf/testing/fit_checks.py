"""The properties that scores and models share: both are a fit that returns a function."""

import itertools
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from hierconf.core.data import GroupedData
from hierconf.core.errors import InputError
from hierconf.core.types import Array
from hierconf.testing.cases import (
    Setting,
    for_all,
    fresh,
    require,
    require_close,
    require_untouched,
    shuffled,
    usable,
)

N_EXAMPLES = 6


@attrs.frozen
class FitChecks(ABC):
    plugin: Any

    @abstractmethod
    def settings(self) -> list[Setting]:
        """The settings to try."""

    @abstractmethod
    def fit(self, data: GroupedData, setting: Setting, seed: int = 0) -> Any:
        """The fitted function."""

    @abstractmethod
    def apply(self, fitted: Any, data: GroupedData) -> Array:
        """Its values on these rows."""

    @abstractmethod
    def shape(self, data: GroupedData, setting: Setting) -> tuple[int, ...]:
        """The shape that those values should have."""

    def shapes(self) -> None:
        def holds(data: GroupedData, setting: Setting) -> None:
            fitted, shape = self.fit(fresh(data), setting), self.shape(data, setting)
            values = self.apply(fitted, fresh(data))
            require(values.shape == shape, f"it returned shape {values.shape}, not {shape}")
            require(not np.isnan(values).any(), "it returned NaN")
            alone = self.apply(fitted, data.take(np.array([0])))
            require_close(values[:1], alone, "a row's value depends on the other rows of the batch")

        self._with_covariates()
        self.everywhere(holds)

    def untouched_inputs(self) -> None:
        def holds(data: GroupedData, setting: Setting) -> None:
            require_untouched(data, lambda used: self.values(used, used, setting))

        self.everywhere(holds)

    def determinism(self) -> None:
        def holds(data: GroupedData, setting: Setting) -> None:
            fitted = self.fit(fresh(data), setting)
            first = self.apply(fitted, fresh(data)).copy()
            again = self.values(fresh(data), fresh(data), setting)
            require_close(first, again, "two fits differ, so draw from context.seed alone", 1e-12)
            self.fit(setting.example(), setting)
            later = self.apply(fitted, fresh(data))
            require_close(first, later, "a later fit changed an earlier one", 1e-12)

        self.everywhere(holds)

    def symmetry(self) -> None:
        def holds(data: GroupedData, setting: Setting) -> None:
            values = self.values(fresh(data), fresh(data), setting)
            for other in shuffled(data):
                again = self.values(other, fresh(data), setting)
                require_close(values, again, "the fit depends on the order of the rows")

        # A fit that draws rows at random, like a forest, is symmetric in distribution only.
        self.everywhere(holds, unless=self._randomised)

    def values(self, training: GroupedData, rows: GroupedData, setting: Setting) -> Array:
        return self.apply(self.fit(training, setting), rows)

    def usable(self) -> list[Setting]:
        return usable(self.settings(), lambda s: self.values(s.example(), s.example(), s))

    def everywhere(
        self,
        holds: Callable[[GroupedData, Setting], None],
        unless: Callable[[Setting], bool] = lambda setting: False,
    ) -> None:
        for setting in itertools.filterfalse(unless, self.usable()):

            def case(data: GroupedData, alpha: Fraction, setting: Setting = setting) -> None:
                holds(data, setting)

            for_all(setting.strategy(), case, N_EXAMPLES, [setting.example()])

    def _with_covariates(self) -> None:
        """A plugin may need X, or other groups. Given both, it must work or refuse."""
        import pandas as pd

        setting = attrs.evolve(self.settings()[0], observed=True)
        data = setting.example()
        try:
            self.values(data, data, setting)
        except InputError:
            return
        except Exception as error:
            raise AssertionError(f"it raised {error!r} on well-behaved covariates") from error
        framed = attrs.evolve(data, X=pd.DataFrame(data.X, columns=["x"]))
        try:
            self.values(framed, framed, setting)
        except Exception as error:
            message = (
                f"{self.plugin!r} fails on a data frame, where np.asarray(X) would help: {error!r}"
            )
            warnings.warn(message, stacklevel=2)

    def _randomised(self, setting: Setting) -> bool:
        fits = (self.fit(setting.example(), setting, seed) for seed in (0, 1))
        first, second = (self.apply(fitted, setting.example()) for fitted in fits)
        return not np.array_equal(first, second)


def with_candidate(data: GroupedData, X: Any, y: float, setting: Setting) -> GroupedData:
    """The sample that full conformal fits: these rows, and then the candidate."""
    size = len(data) + 1
    groups = np.zeros(size, dtype=np.intp) if setting.observed else np.arange(size)
    return GroupedData(None if X is None else np.vstack([data.X, X]), np.append(data.y, y), groups)


def new_rows(data: GroupedData) -> list[Any]:
    """An ordinary row of X and a far-out one."""
    return [None] if data.X is None else [data.X[:1] + 0.37, data.X[:1] * 50 + 400]
