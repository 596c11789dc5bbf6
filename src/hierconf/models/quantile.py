"""What the built-in quantile models share."""

from abc import abstractmethod

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.model import Model
from hierconf.core.types import Predictor
from hierconf.models.mean import Mean


class QuantileModel(Model):
    """A conditional quantile, which without covariates is the sample's."""

    __slots__ = ()

    level: float

    def fit(self, data: GroupedData, context: Context) -> Predictor:
        if data.X is None:
            return Mean().at_quantile(self.level).fit(data, context)
        return self._fit_covariates(data, context)

    @abstractmethod
    def _fit_covariates(self, data: GroupedData, context: Context) -> Predictor: ...
