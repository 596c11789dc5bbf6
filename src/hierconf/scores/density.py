"""A kernel density estimate as a score: Dunn, Wasserman and Ramdas, section 2."""

from typing import ClassVar

import attrs
import numpy as np

from hierconf.core import options
from hierconf.core.context import Context
from hierconf.core.data import GroupedData
from hierconf.core.errors import refuse_above
from hierconf.core.messages import say
from hierconf.core.parallel import chunks
from hierconf.core.score import NonconformityScore
from hierconf.core.types import Array, Outcome, Scorer, Table
from hierconf.engine.fitting.joint import JointScale

MAX_ROWS = 50_000


@attrs.frozen
class Density(NonconformityScore):
    """-log of a Gaussian kernel density of (x, y): sets that may split around several peaks.

    Each coordinate's bandwidth comes from the rows that `fit` receives, so in full conformal
    from the sample with the candidate. The score is exact up to a constant that all rows share.

    Parameters
    ----------
    smoothing : float, default 0.6
        The bandwidth as a multiple of Scott's rule, which suits one peak and blurs two.
    """

    outcomes: ClassVar[tuple[Outcome, ...]] = ("number", "vector")
    encodes_text = True

    smoothing: float = attrs.field(default=0.6, validator=options.positive)

    def fit(self, data: GroupedData, context: Context) -> Scorer:
        refuse_above(
            MAX_ROWS,
            len(data),
            "A kernel density compares every pair of rows, and the number of training rows",
            say(
                "Use 'parametric-density' or, for a randomly chosen row of a new group, "
                "<method='subsample-once'>, which keeps a row a group."
            ),
        )
        scale = JointScale.fit(data)
        points = scale(data.X, data.y)
        bandwidth = self.smoothing * len(points) ** (-1 / (points.shape[1] + 4))
        return _Fitted(scale, points, bandwidth)


@attrs.frozen(eq=False)
class _Fitted:
    scale: JointScale
    points: Array
    bandwidth: float

    def __call__(self, X: Table, y: Array) -> Array:
        from scipy.spatial.distance import cdist

        new, scores = self.scale(X, y), np.empty(len(y))
        for part in chunks(len(y), len(self.points), 2**17):
            exponents = cdist(new[part], self.points, "sqeuclidean") / (2 * self.bandwidth**2)
            nearest = exponents.min(axis=1)  # factored out, so that far tails do not underflow
            scores[part] = nearest - np.log(np.exp(nearest[:, None] - exponents).mean(axis=1))
        return scores
