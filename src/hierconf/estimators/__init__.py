"""The scikit-learn face: turns user input into core types, and names into plugins."""

from hierconf.estimators.classifier import GroupConformalClassifier
from hierconf.estimators.regressor import GroupConformalRegressor

__all__ = ["GroupConformalClassifier", "GroupConformalRegressor"]
