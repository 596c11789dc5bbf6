"""From residuals that are lines in the candidate to the intervals where a sample row counts."""

from collections.abc import Callable

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.protocols import HasResidualLines, ResidualLines, offers, shortcut
from hierconf.core.shield import shielded
from hierconf.core.types import Array, Ends, Table


@attrs.frozen(eq=False)
class LineCrossings:
    """Crossings for the absolute residual (side 0), or for side · (y - ŷ) with side ±1."""

    lines: Callable[..., ResidualLines]
    side: int

    def __call__(self, X: Table, *pairing: Array) -> Ends:
        lines = self.lines(X, *pairing)
        # Rays and unbounded scales pass through 1/0 and ∞·0, and are overwritten afterwards.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return _signed(lines, self.side) if self.side else _absolute(lines)


def line_crossings(
    data: GroupedData, samples: Array, context: Context, side: int
) -> LineCrossings | None:
    if not offers(context.model, HasResidualLines):
        return None
    lines = shielded(context.model).residual_lines(data, samples, context)  # type: ignore[attr-defined]
    return None if lines is None else LineCrossings(lines, side)


def group_line_crossings(data: GroupedData, context: Context, side: int) -> LineCrossings | None:
    """The same from the model's `group_lines`: a function of (X, samples, which)."""
    offered = shortcut(context.model, "group_lines", "fit", "residual_lines")
    lines = offered and offered(data, context)
    return None if lines is None else LineCrossings(lines, side)


def _absolute(lines: ResidualLines) -> Ends:
    """Where |e - h·t| ≥ |t|, after a change of sign that makes e ≥ 0.

    For |h| < 1 that is -e/(1 - h) ≤ t ≤ e/(1 + h). At |h| = 1 one end runs off to infinity, and
    beyond it comes back from the other side as a second ray.
    """
    centre, scale = lines.centre[..., None], lines.scale[..., None]
    size, error = np.abs(lines.residuals), lines.residual_error[:, None]
    # NumPy is several times faster on operands of one shape, so short axes are repeated.
    one = (1 - lines.slope_error[:, None]).repeat(size.shape[1], axis=1)
    signs = np.copysign(1.0, lines.residuals)
    upper = lines.slopes * signs
    lower = upper - one
    upper += one
    regular = lower.max() < 0 < upper.min() and np.isfinite(scale).all()
    reach = scale.repeat(size.shape[1], axis=-1)
    reach *= size + error
    np.divide(reach, lower, out=lower)
    np.divide(reach, upper, out=upper)
    del reach  # its memory is still in cache, and serves the centres
    centres = centre.repeat(size.shape[1], axis=-1)
    lower += centres
    upper += centres
    n_rows = len(lower)
    if regular:
        return lower.reshape(n_rows, -1), upper.reshape(n_rows, -1)

    slopes = lines.slopes * signs
    steep, rising = np.abs(slopes) >= one, slopes > 0
    returns = np.abs(slopes) > 2 - one
    far = centre + scale * np.sign(slopes) * (size - error) / (np.abs(slopes) - one)
    no_gap = returns & np.where(rising, far <= upper, far >= lower)
    everywhere = np.isinf(scale) | no_gap | (steep & (size <= error))
    lower[everywhere | (steep & rising)] = -np.inf
    upper[everywhere | (steep & ~rising)] = np.inf
    returns &= ~everywhere
    used = returns.any(axis=0)
    returns, rising, far = returns[:, used], rising[:, used], far[:, used]
    ray_lower = np.where(returns, np.where(rising, far, -np.inf), np.inf)
    ray_upper = np.where(returns, np.where(rising, np.inf, far), -np.inf)
    return (
        np.hstack([lower.reshape(n_rows, -1), ray_lower]),
        np.hstack([upper.reshape(n_rows, -1), ray_upper]),
    )


def _signed(lines: ResidualLines, side: int) -> Ends:
    """Where side · e ≥ (1 + h) · u for u = side · t: a ray, or at h = -1 all or nothing."""
    scale, error = lines.scale[..., None], lines.slope_error[:, None]
    reach = side * lines.residuals + lines.residual_error[:, None]
    gain = 1 + lines.slopes
    level = np.isinf(scale) | (np.abs(gain) <= error)
    end = scale * (reach / gain + np.abs(reach / gain) * error / np.abs(gain) * np.sign(gain))
    lower = np.where(level, np.where(reach >= 0, -np.inf, np.inf), np.where(gain > 0, -np.inf, end))
    upper = np.where(level, np.where(reach >= 0, np.inf, -np.inf), np.where(gain > 0, end, np.inf))
    if side < 0:
        lower, upper = -upper, -lower
    centre, n_rows = lines.centre[..., None], len(gain)
    return (lower + centre).reshape(n_rows, -1), (upper + centre).reshape(n_rows, -1)
