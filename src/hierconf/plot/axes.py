"""What all plots share."""

from typing import Any

from hierconf.core.extras import require_extra

PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#666666")
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""


def axes_or_new(ax: Any) -> Any:
    if ax is None:
        ax = require_extra("matplotlib.pyplot", "plot", "hierconf.plot").subplots()[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: Any) -> str:
    """Users' text, which matplotlib would read as mathematics between dollar signs."""
    return str(text).replace("$", r"\$")


def name_of_column(values: Any, default: str) -> str:
    name = getattr(values, "name", None)
    return literal(default if name in (None, "") else name)


def nominal_line(ax: Any, level: float, label: str) -> None:
    ax.axhline(level, color="0.3", linestyle="dashed", linewidth=1, label=label)
