"""Distance from a James–Stein mean: Dunn, Wasserman and Ramdas, section 5.2."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.errors import IncompatibleError
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array, Ends, Outcome, Scorer, Table
from hierconf.engine.fitting.band import BandScorer
from hierconf.engine.fitting.least_squares import EPS, LinearUpdate
from hierconf.engine.fitting.lines import LineCrossings


@attrs.frozen
class JamesStein(NonconformityScore):
    """|y - Ỹ|, with Ỹ the group's mean shrunk towards the mean of all group means.

    For k groups with means Ȳ_j and their mean ν, and the target's n rows with variance σ²,
    Ỹ = ν + (1 - (k - 2) σ²/n / Σ_j (Ȳ_j - ν)²)₊ (Ȳ - ν).
    """

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number",)
    uses_others: ClassVar[bool] = True

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        group = _Group.of(data, context)
        return _Fitted(group.mean + group.unit * group.shrunk(0.0, group.squares, len(data)))

    def crossings(
        self, data: GroupedData, samples: Array, context: Context
    ) -> Callable[[Table], Ends]:
        group = _Group.of(data, context)
        if group.k <= 2:  # nothing is shrunk
            return LineCrossings(LinearUpdate.fit(data, samples, 0.0, intercept=True), side=0)
        return group


@attrs.frozen(eq=False)
class _Fitted(BandScorer):
    centre: float

    def band(self, X: Table) -> tuple[Array, Array, None]:
        centre = np.array([self.centre])
        return centre, centre, None

    def predict(self, X: Table) -> Array:
        return np.array([self.centre])


@attrs.frozen(eq=False)
class _Group:
    """The target and the other groups' means, measured in `unit`s from the target's mean."""

    mean: float
    unit: float
    values: Array
    squares: float
    k: int
    others_mean: float
    others_squares: float

    @classmethod
    def of(cls, data: GroupedData, context: Context) -> Self:
        if context.others is None or data.X is not None or data.n_groups != 1:
            raise IncompatibleError(
                "'james-stein' shrinks one observed group's mean and takes no covariates, so it "
                "serves only 'shrinkage' and 'isolate', with X=None. Here use the default score."
            )
        k, mean = context.others.n_groups + 1, data.y[0] + (data.y - data.y[0]).mean()
        others_mean, others_spread = context.others.moments if k > 2 else (mean, 0.0)
        unit = np.abs(data.y - mean).max() or abs(others_mean - mean) or others_spread or 1.0
        values = (data.y - mean) / unit
        others = (others_mean - mean) / unit, (others_spread / unit) ** 2
        return cls(mean, unit, values, values @ values, k, *others)

    def shrunk(self, mean: Any, squares: Any, n: int) -> Any:
        """Ỹ for a target of n rows with this mean and sum of squared deviations."""
        lead = (mean - self.others_mean) * (self.k - 1) / self.k  # Ȳ - ν
        between = self.others_squares + lead * (mean - self.others_mean)
        noise = max(self.k - 2, 0) * squares / max(n - 1, 1) / n
        return mean - lead * noise / np.maximum(np.maximum(between, noise), 1e-300)

    def __call__(self, X: Table) -> Ends:
        """Row i counts where (v_i - u)(v_i + u - 2Ỹ(u)) ≥ 0. The sign holds between roots."""
        n, values = len(self.values), self.values[:, None]
        roots = np.sort(np.hstack([values, self._clipped_root(), self._cubic_roots()]), axis=1)
        outer = 1 + np.abs(roots[:, [0, -1]])
        edges = np.hstack(
            [roots[:, :1] - 2 * outer[:, :1], roots, roots[:, -1:] + 2 * outer[:, 1:]]
        )
        # Test the roots themselves and a point in each stretch between them.
        u = np.empty((n, 2 * roots.shape[1] + 1))
        u[:, 1::2], u[:, ::2] = roots, (edges[:, :-1] + edges[:, 1:]) / 2
        centre = self.shrunk(u / (n + 1), self.squares + u**2 * n / (n + 1), n + 1)
        error = 4 * EPS * abs(self.mean) / self.unit
        margin = np.abs(values - centre) - np.abs(u - centre)
        counts = margin >= -(8 * error + 1e-11 * (1 + np.abs(u)))
        row, turn = np.nonzero(np.diff(counts, axis=1, prepend=False, append=False))
        edges[:, 0], edges[:, -1] = -np.inf, np.inf
        lower, upper = edges[row[::2], (turn[::2] + 1) // 2], edges[row[::2], (turn[1::2] + 1) // 2]
        lower = lower - (error + 1e-12 * (1 + np.abs(lower)))
        upper = upper + (error + 1e-12 * (1 + np.abs(upper)))
        return (self.mean + self.unit * lower)[None], (self.mean + self.unit * upper)[None]

    def _clipped_root(self) -> Array:
        """Where the factor is clipped, Ỹ = ν is linear in the candidate."""
        k, size = self.k, len(self.values) + 1
        return (2 * self.others_mean * (k - 1) / k - self.values[:, None]) / (1 - 2 / (size * k))

    def _cubic_roots(self) -> Array:
        """Elsewhere, the roots of (v_i + u - 2Ȳ) · between + 2 · noise · lead. Real parts only."""
        n, share = len(self.values), (self.k - 1) / self.k
        # Polynomials in the candidate, highest power first. Ȳ - (the others' mean) = g·u + h.
        g, h, weight = 1 / (n + 1), -self.others_mean, 2 * share * (self.k - 2) / (n * (n + 1))
        between = np.array(
            [0, share * g * g, 2 * share * g * h, share * h * h + self.others_squares]
        )
        noise_lead = weight * np.array([n * g * g, n * g * h, self.squares * g, self.squares * h])
        shared = (1 - 2 * g) * between[[1, 2, 3, 0]] + noise_lead
        cubic = (shared + self.values[:, None] * between) / shared[0]
        companion = np.zeros((n, 3, 3))
        companion[:, 0], companion[:, 1, 0], companion[:, 2, 1] = -cubic[:, 1:], 1, 1
        roots = np.linalg.eigvals(companion)
        a, b, c = cubic[:, 1:2], cubic[:, 2:3], cubic[:, 3:]
        # Eigenvalues are accurate relative to the largest; Newton's step mends the small ones.
        with np.errstate(all="ignore"):
            step = (((roots + a) * roots + b) * roots + c) / ((3 * roots + 2 * a) * roots + b)
        return np.where(np.abs(step) < 1e-3 * (1 + np.abs(roots)), roots - step, roots).real
