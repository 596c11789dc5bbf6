"""Distribution-free prediction sets for grouped data."""

from typing import TYPE_CHECKING, Any

from hierconf.core.context import Context
from hierconf.core.data import GroupedData, NewRows
from hierconf.core.errors import (
    AssumptionWarning,
    IncompatibleError,
    InputError,
    PluginWarning,
    TrivialSetWarning,
)
from hierconf.core.guarantee import Guarantee
from hierconf.core.hooks import hookimpl
from hierconf.core.intervals import Intervals
from hierconf.core.label_sets import LabelSets
from hierconf.core.method import Calibration, Method
from hierconf.core.model import Model
from hierconf.core.progress import show_progress
from hierconf.core.score import NonconformityScore
from hierconf.core.sets import PredictionSets
from hierconf.core.version import release
from hierconf.registry.catalogue import register

if TYPE_CHECKING:
    from hierconf.estimators import GroupConformalClassifier, GroupConformalRegressor

__all__ = [
    "AssumptionWarning",
    "Calibration",
    "Context",
    "GroupConformalClassifier",
    "GroupConformalRegressor",
    "GroupedData",
    "Guarantee",
    "IncompatibleError",
    "InputError",
    "Intervals",
    "LabelSets",
    "Method",
    "Model",
    "NewRows",
    "NonconformityScore",
    "PluginWarning",
    "PredictionSets",
    "TrivialSetWarning",
    "hookimpl",
    "register",
    "show_progress",
]


def __getattr__(name: str) -> Any:
    # scikit-learn takes a second to import, which plugins and `hierconf --help` should not pay.
    if name in ("GroupConformalClassifier", "GroupConformalRegressor"):
        from hierconf import estimators

        return getattr(estimators, name)
    if name == "__version__":
        return release()
    raise AttributeError(f"module 'hierconf' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
