"""Sets over a covariate, and the p-value curve."""

from typing import Any

import numpy as np

from hierconf.core.data import positions_by_key
from hierconf.core.errors import InputError
from hierconf.core.sets import PredictionSets
from hierconf.core.values import as_labels, as_numbers, number_labels
from hierconf.plot.axes import PALETTE, axes_or_new, name_of_column, nominal_line

MOST_LINES = 200


def plot_sets(
    x: Any,
    sets: PredictionSets,
    *,
    data: tuple[Any, Any, Any] | None = None,
    band: bool = True,
    ax: Any = None,
) -> Any:
    """Draw each set at its x, over the data by group. An arrowhead marks an unbounded end.

    Sets that are single intervals on an even grid of x form a band; any others are bars.

    Parameters
    ----------
    x : array-like of shape (n,)
        A number for each set, usually a column of the new rows.
    sets : PredictionSets
    data : (x, y, groups), optional
        Observed rows. Each group gets a colour and, up to 200 groups, a line.
    band : bool, default True
        If False, always draw bars.
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes
    """
    places = as_numbers(x, "x").ravel()
    if not isinstance(sets, PredictionSets) or len(places) != len(sets):
        raise InputError("plot_sets needs sets of numbers, and one x for each set.")
    ax = axes_or_new(ax)
    pieces = [(at, *piece) for at, one in zip(places, sets, strict=True) for piece in one.intervals]
    at, lower, upper = np.array(sorted(pieces)).reshape(-1, 3).T
    shown = np.concatenate([lower, upper, [] if data is None else _draw_groups(ax, *data)])
    shown = shown[np.isfinite(shown)] if np.isfinite(shown).any() else np.zeros(1)
    margin = 0.06 * (np.ptp(shown) or 1)
    low, high = shown.min() - margin, shown.max() + margin
    lower, upper, steps = np.maximum(lower, low), np.minimum(upper, high), np.diff(at)
    style = {"color": PALETTE[0], "label": "Prediction sets"}
    if band and len(at) == len(sets) > 4 and steps[0] > 0 and np.allclose(steps, steps[0]):
        ax.fill_between(at, lower, upper, alpha=0.2, linewidth=0, zorder=0, **style)
    else:
        ax.vlines(at, lower, upper, linewidth=5, alpha=0.7, zorder=3, **style)
    for ends, edge, marker in [(lower, low, "v"), (upper, high, "^")]:
        if (ends == edge).any():
            ax.scatter(
                at[ends == edge],
                ends[ends == edge],
                marker=marker,
                c=PALETTE[4],
                zorder=4,
                clip_on=False,
            )
    ylabel = name_of_column(None if data is None else data[1], "y")
    ax.set(ylim=(low, high), xlabel=name_of_column(x, "x"), ylabel=ylabel)
    return ax


def plot_p_value(
    estimator: Any, X: Any, y: Any, *, alpha: float = 0.1, groups: Any = None, ax: Any = None
) -> Any:
    """Draw one row's p-value against the outcome. Its set is where the curve clears alpha.

    Parameters
    ----------
    estimator : fitted GroupConformalRegressor
    X : one row of covariates, or None
    y : array-like of shape (n,)
        The outcomes to try, such as ``np.linspace(low, high, 500)``.
    alpha : float, default 0.1
    groups : one label in a list, for an observed-group method
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes
    """
    candidates = np.sort(as_numbers(y, "y").ravel())
    sets = estimator.predict_set(X, alpha=alpha, groups=groups)
    if len(sets) != 1:
        raise InputError(f"plot_p_value draws one row, and X has {len(sets)}. Pass X[:1].")
    p_values, ax = estimator.p_value(X, candidates, groups=groups), axes_or_new(ax)
    ax.plot(candidates, p_values, drawstyle="steps-mid", color=PALETTE[0], label="p-value")
    inside = {"where": sets.contains(candidates), "step": "mid", "label": "Prediction set"}
    ax.fill_between(candidates, p_values, color=PALETTE[0], alpha=0.2, linewidth=0, **inside)
    nominal_line(ax, alpha, f"alpha = {alpha:g}")
    ax.set(xlabel=name_of_column(y, "y"), ylabel="p-value", ylim=(0, 1.02))
    ax.legend(frameon=False)
    return ax


def _draw_groups(ax: Any, x: Any, y: Any, groups: Any) -> Any:
    x, y = as_numbers(x, "x").ravel(), as_numbers(y, "y").ravel()
    numbers, labels = number_labels(as_labels(groups, "groups"))
    if not len(x) == len(y) == len(numbers):
        raise InputError("data must be (x, y, groups), with one of each for every row.")
    colours = np.array(PALETTE[1:])[numbers % (len(PALETTE) - 1)]
    ax.scatter(x, y, s=8, c=colours, alpha=0.7, linewidths=0, rasterized=len(x) > 5000)
    # A line through many rows of scattered x is only a scribble.
    if len(labels) <= MOST_LINES and len(x) <= 15 * len(labels):
        for _, rows in positions_by_key(numbers):
            rows = rows[np.argsort(x[rows])]
            ax.plot(x[rows], y[rows], color=colours[rows[0]], linewidth=0.6, alpha=0.5)
    return y
