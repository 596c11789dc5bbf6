"""Predictions that ignore the covariates."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.model import Model
from hierconf.core.protocols import ResidualLines
from hierconf.core.types import Array, Predictor, Table
from hierconf.engine.fitting.design import sample_weights
from hierconf.engine.fitting.least_squares import EPS


@attrs.frozen
class Mean(Model):
    """The mean of y, or the frequency of each label. Covariates are ignored."""

    def fit(self, data: GroupedData, context: Context) -> Predictor:
        weights = sample_weights(data)
        if context.classes is None:
            return Constant(data.y[0] + np.average(data.y - data.y[0], axis=0, weights=weights))
        counts = np.bincount(data.y, weights, minlength=len(context.classes))
        return Constant(counts / counts.sum())

    def accepts(self, fit_param: str) -> bool:
        return fit_param == "sample_weight"

    def residual_lines(
        self, data: GroupedData, samples: Array, context: Context
    ) -> Callable[[Table], ResidualLines]:
        return _MeanLines.fit(data.y[samples])

    def at_quantile(self, level: float) -> Model:
        return _Quantile(level)


@attrs.frozen(eq=False)
class Constant:
    """The same prediction for every row."""

    value: Array

    def __call__(self, X: Table) -> Array:
        return np.asarray(self.value)[None].repeat(1 if X is None else X.shape[0], axis=0)

    def average(self, predictors: Sequence[Any]) -> Self | None:
        if not all(isinstance(other, Constant) for other in predictors):
            return None
        return type(self)(np.mean([other.value for other in predictors], axis=0))


@attrs.frozen
class _Quantile(Model):
    level: float

    def fit(self, data: GroupedData, context: Context) -> Predictor:
        order = np.argsort(data.y)
        total = np.cumsum(data.fit_params.get("sample_weight", np.ones(len(data)))[order])
        return Constant(data.y[order[np.searchsorted(total, self.level * total[-1])]])


@attrs.frozen(eq=False)
class _MeanLines:
    """A candidate moves the mean of n rows by 1 / (n + 1) of its distance from it."""

    mean: Array
    residuals: Array
    error: Array

    @classmethod
    def fit(cls, y: Array) -> Self:
        mean = y[:, 0] + (y - y[:, :1]).mean(axis=1)
        return cls(mean, y - mean[:, None], 16 * EPS * np.abs(y).max(axis=1))

    def __call__(self, X: Table) -> ResidualLines:
        shape, size = (1 if X is None else X.shape[0], len(self.mean)), self.residuals.shape[1]
        return ResidualLines(
            centre=self.mean[None].repeat(shape[0], axis=0),
            scale=np.full(shape, 1 + 1 / size),
            residuals=self.residuals,
            slopes=np.full((*shape, size), 1 / size),
            residual_error=self.error,
            slope_error=np.full(len(self.mean), 4 * EPS),
        )
