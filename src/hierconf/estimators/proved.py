"""Which of a forecast's sets rest on its theorem alone."""

from typing import Any

from hierconf.core.alpha import as_alpha
from hierconf.core.types import Array
from hierconf.estimators.rescaled import RescaledCalibration


def proved_rows(estimator: Any, X: Any, *, alpha: float, groups: Any, ahead: Any = None) -> Array:
    """For a fitted `Forecast`, False where a set needs what `extrapolate` assumes. It fits nothing.

    A set that holds every outcome counts as proved.
    """
    calibration = estimator._calibration
    while isinstance(calibration, RescaledCalibration):
        calibration = calibration.inner
    return calibration.proved(estimator._new_rows(X, groups, ahead), as_alpha(alpha))
