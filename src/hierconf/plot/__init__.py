"""Plots on a given matplotlib Axes. Needs the ``plot`` extra."""

from hierconf.plot.coverage import plot_coverage_by_group
from hierconf.plot.sets import plot_p_value, plot_sets
from hierconf.plot.simulation import plot_simulation

__all__ = ["plot_coverage_by_group", "plot_p_value", "plot_sets", "plot_simulation"]
