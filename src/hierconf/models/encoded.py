"""A scikit-learn estimator behind the built-in encoding of text columns."""

from typing import Any

import attrs

from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.types import Array, Predictor, Table
from hierconf.engine.design import Encoder
from hierconf.models.mean import Mean
from hierconf.models.scikit_learn import ScikitLearn


def fit_encoded(estimator: Any, data: GroupedData, context: Context) -> Predictor:
    """Fit on X as a matrix; without covariates, fall back on the mean."""
    if data.X is None:
        return Mean().fit(data, context)
    encoder = Encoder.fit(data.X)
    encoded = attrs.evolve(data, X=encoder.transform(data.X))
    return Encoded(encoder, ScikitLearn(estimator).fit(encoded, context))


@attrs.frozen(eq=False)
class Encoded:
    encoder: Encoder
    predictor: Any

    def __call__(self, X: Table) -> Array:
        return self.predictor(self.encoder.transform(X))
