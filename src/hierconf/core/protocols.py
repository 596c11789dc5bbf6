"""Optional closed forms. The engine looks for these methods, never for a built-in class."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import attrs

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.model import Model
from hierconf.core.shield import shielded
from hierconf.core.types import Array, Ends, Predictor, Table


def offers(plugin: Any, protocol: type[Any]) -> bool:
    """Whether it has the protocol's method. `isinstance` on a Protocol is far slower."""
    return all(hasattr(plugin, name) for name in vars(protocol) if not name.startswith("_"))


def shortcut(plugin: Any, name: str, *plain: str) -> Callable[..., Any] | None:
    """The method `name`, unless a subclass has replaced a `plain` one that it must agree with."""
    for cls in type(plugin).__mro__:
        if name in vars(cls):
            return getattr(shielded(plugin), name)
        if any(method in vars(cls) for method in plain):
            break
    return None


class HasSublevelSets(Protocol):
    """A fitted score whose set {y: score(x, y) ≤ t} is one interval, or empty."""

    def sublevel_sets(self, X: Table) -> Callable[[Array], Ends]:
        """Return a function from thresholds to the (lower, upper) ends of those sets.

        Thresholds are finite, of shape (1, T) or (n_rows, T), and the ends must broadcast to
        (n_rows, T). An empty set has lower > upper. Write the plain formula: the engine rounds
        the ends outwards. Predict here, once: the function may be called many times.
        """


class HasPrediction(Protocol):
    """A fitted score built around a point prediction, which then need not be fitted twice."""

    def predict(self, X: Table) -> Array:
        """The prediction, as a fitted model returns it."""


class HasCutoff(Protocol):
    """A fitted score for labels that falls as the label's own probability rises."""

    def cutoff(self, threshold: float) -> float:
        """The least probability whose score is at most the threshold."""


class HasCrossings(Protocol):
    """A score that can do full conformal without refitting."""

    def crossings(
        self, data: GroupedData, samples: Array, context: Context
    ) -> Callable[[Table], Ends] | None:
        """Return a function from new X to closed intervals, or None to fall back on a search.

        Each row of `samples` lists the positions in `data` of one sample. The ends have shape
        (n_rows, any), with one row if X is None. The number of a new row's intervals that hold y
        must be the number of sample rows, over all samples, that score at least as high as
        (x, y) once it has joined their sample.
        """


@attrs.frozen(eq=False, kw_only=True)
class ResidualLines:
    """Residuals after a candidate (x, y) joins a sample, as lines in y.

    The candidate's residual is t = (y - centre) / scale, and sample row i's is
    residuals[i] - slopes[i] · t.

    The shapes below pair every new row with every sample. From `group_lines`, where a row joins
    one sample, each array has the one axis n_rows in place of n_rows and n_samples.

    Attributes
    ----------
    centre, scale : ndarray of shape (n_rows, n_samples)
        The scale is positive, and infinite where the model would fit any y exactly.
    residuals : ndarray of shape (n_samples, sample_size)
    slopes : ndarray of shape (n_rows, n_samples, sample_size)
    residual_error, slope_error : ndarray of shape (n_samples,)
        Bounds on the rounding errors. Scores that close to a tie count as tied.
    """

    centre: Array
    scale: Array
    residuals: Array
    slopes: Array
    residual_error: Array
    slope_error: Array


class HasResidualLines(Protocol):
    """A model whose predictions are linear in the training outcomes."""

    def residual_lines(
        self, data: GroupedData, samples: Array, context: Context
    ) -> Callable[[Table], ResidualLines] | None:
        """Return a function from new X to the lines for these samples, or None if not linear."""


class HasGroupLines(Protocol):
    """A model with residual lines that serves many observed groups in one call."""

    def group_lines(
        self, data: GroupedData, context: Context
    ) -> Callable[[Table, Array, Array], ResidualLines] | None:
        """Return a function of (X, samples, which), or None to have groups taken one by one.

        Each row of `samples` lists the positions in `data` of one group, and row i of X joins the
        group ``samples[which[i]]``. A row's lines must not depend on the other rows or samples.
        ``context.others`` is None here. A subclass that replaces `fit` or `residual_lines` must
        define this method again for it to be used.
        """


class HasLeaveOut(Protocol):
    """A model that gets its fit without each group more cheaply than by refitting."""

    def fit_without_each(
        self, data: GroupedData, context: Context
    ) -> Sequence[Predictor | None] | None:
        """For each group, what `fit` returns for the other groups' rows; there are two or more.

        A group whose entry is None is refitted, and so is every group if the result is None. A
        subclass that replaces `fit` must define this method again for it to be used.
        """


class HasQuantiles(Protocol):
    """A model with a quantile-regression form, which `quantile-residual` uses."""

    def at_quantile(self, level: float) -> Model | None:
        """The model for this conditional quantile, or None if there is none."""


class HasUntrained(Protocol):
    """A prefit model that can be trained anew, as `normalized-residual` does for the spread."""

    def untrained(self) -> Model:
        """A model of the same kind that learns from the data it is given."""


class HasAverage(Protocol):
    """A fitted model that averages with its kind, which keeps `model-averaging` linear in time."""

    def average(self, predictors: Sequence[Any]) -> Predictor | None:
        """One predictor equal to the mean of these, itself among them, or None if there is none."""
