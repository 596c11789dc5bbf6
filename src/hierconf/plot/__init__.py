"""Plots on a given matplotlib Axes. Needs the ``plot`` extra."""

from hierconf.plot.coverage import plot_coverage_by_group, plot_coverage_by_stratum
from hierconf.plot.forecast import plot_forecast
from hierconf.plot.sets import plot_p_value, plot_sets
from hierconf.plot.simulation import plot_simulation

__all__ = [
    "plot_coverage_by_group",
    "plot_coverage_by_stratum",
    "plot_forecast",
    "plot_p_value",
    "plot_sets",
    "plot_simulation",
]
