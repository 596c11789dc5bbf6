"""Coverage by group."""

from typing import Any

from hierconf.plot.axes import PALETTE, axes_or_new, literal, nominal_line

MOST_LABELS = 40


def plot_coverage_by_group(evaluation: Any, *, ax: Any = None) -> Any:
    """Draw each group's held-out coverage, lowest first, against the mean and the nominal level.

    Parameters
    ----------
    evaluation : Evaluation
        From `hierconf.study.evaluate`.
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes
    """
    ax, coverage = axes_or_new(ax), evaluation.by_group["coverage"].sort_values(kind="stable")
    few, places = len(coverage) <= MOST_LABELS, range(len(coverage))
    ax.plot(places, coverage.to_numpy(), "o" if few else ".", color=PALETTE[0], label="Groups")
    ax.axhline(evaluation.coverage, color=PALETTE[1], label=f"Mean, {evaluation.coverage:.1%}")
    ax.axhspan(*evaluation.coverage_interval, color=PALETTE[1], alpha=0.15, linewidth=0)
    nominal_line(ax, 1 - evaluation.alpha, "Nominal")
    if few:
        ax.set_xticks(places, [literal(label) for label in coverage.index], rotation=90)
    ax.set(xlabel="Group", ylabel="Coverage", ylim=(-0.03, 1.03))
    ax.legend(frameon=False, loc="lower right")
    return ax
