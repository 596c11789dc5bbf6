"""Predictions that ignore the covariates."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.model import Model
from hierconf.core.protocols import ResidualLines
from hierconf.core.types import Array, Predictor, Table
from hierconf.engine.fitting.basis import EPS
from hierconf.engine.fitting.design import sample_weights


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

    def group_lines(
        self, data: GroupedData, context: Context
    ) -> Callable[[Table, Array, Array], ResidualLines]:
        return partial(_paired_lines, data.y)

    def fit_without_each(
        self, data: GroupedData, context: Context
    ) -> Sequence[Predictor | None] | None:
        if context.classes is not None or data.y.ndim > 1:
            return None
        weights = data.fit_params.get("sample_weight", np.ones(len(data)))
        totals = _sum_of_others(np.bincount(data.groups, weights * (data.y - data.y[0])))
        counts = _sum_of_others(np.bincount(data.groups, weights))
        counts[data.groups[0]] = 0  # its first row is the origin here, so it is refitted
        return [
            Constant(data.y[0] + total / count) if count else None
            for total, count in zip(totals, counts, strict=True)
        ]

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


def _paired_lines(y: Array, X: Table, samples: Array, which: Array) -> ResidualLines:
    fitted, size = _MeanLines.fit(y[samples]), samples.shape[1]
    return ResidualLines(
        centre=fitted.mean[which],
        scale=np.full(len(which), 1 + 1 / size),
        residuals=fitted.residuals[which],
        slopes=np.full((len(which), size), 1 / size),
        residual_error=fitted.error[which],
        slope_error=np.full(len(which), 4 * EPS),
    )


def _sum_of_others(values: Array) -> Array:
    """Those before plus those after, as the total less a huge value would have no digits left."""
    before, after = np.cumsum(values[:-1]), np.cumsum(values[:0:-1])[::-1]
    return np.append(0, before) + np.append(after, 0)
