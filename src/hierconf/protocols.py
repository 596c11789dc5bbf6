"""Optional closed forms. A plugin offers one by having its method; there is nothing to inherit."""

from hierconf.core.protocols import (
    HasAverage,
    HasCrossings,
    HasGroupLines,
    HasLeaveOut,
    HasPrediction,
    HasQuantiles,
    HasResidualLines,
    HasSublevelSets,
    HasUntrained,
    ResidualLines,
)

__all__ = [
    "HasAverage",
    "HasCrossings",
    "HasGroupLines",
    "HasLeaveOut",
    "HasPrediction",
    "HasQuantiles",
    "HasResidualLines",
    "HasSublevelSets",
    "HasUntrained",
    "ResidualLines",
]
