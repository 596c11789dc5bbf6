"""A scikit-learn estimator behind the built-in encoding of text columns."""

from typing import Any

import attrs
import numpy as np

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.model import Model
from hierconf.core.types import Array, Predictor, Table
from hierconf.engine.fitting.design import Design, require_encodable
from hierconf.models.mean import Mean
from hierconf.models.scikit_learn import ScikitLearn


def fit_encoded(estimator: Any, data: GroupedData, context: Context) -> Predictor:
    """Fit on X as a matrix; without covariates, fall back on the mean."""
    if data.X is None:
        return Mean().fit(data, context)
    encoder = Design.fit(data.X)
    X = encoder.transform(data.X)
    X = np.where(np.isnan(X).all(axis=0), 0, X)  # boosting cannot bin a column with no value
    return Encoded(encoder, ScikitLearn(estimator).fit(attrs.evolve(data, X=X), context))


class EncodedModel(Model):
    """A model that goes through `fit_encoded`, to an estimator that takes weights and NaN."""

    __slots__ = ()

    encodes_text = True

    def accepts(self, fit_param: str) -> bool:
        return fit_param == "sample_weight"

    def check(self, X: Table) -> None:
        require_encodable(X)


@attrs.frozen(eq=False)
class Encoded:
    encoder: Design
    predictor: Any

    def __call__(self, X: Table) -> Array:
        return self.predictor(self.encoder.transform(X))
