"""Coverage within each stratum."""

from fractions import Fraction

import attrs

from hierconf.core import options
from hierconf.core.guarantee import Guarantee
from hierconf.core.types import Array
from hierconf.engine.calibration.rule import Rule, optional_boolean
from hierconf.engine.counting.group_scores import GroupScores


@attrs.frozen
class Stratified(Rule):
    """1 - α for each value of a column, or for each label: an arm, a visit, a rare class.

    A stratum's threshold is that of `hcp` on its own rows, among the groups that have any. The
    model still learns from all strata. The set keeps p > α.

    Parameters
    ----------
    by : str, int or a list of them, optional
        Columns of X, by name or position: each combination of their values is a stratum. By
        default the strata are the classifier's labels.
    split : bool, optional
        Whether to split the groups, or leave each out in turn. By default as "proven" chooses.
    """

    by: options.Columns | None = attrs.field(
        default=None, converter=options.as_columns, validator=options.columns
    )
    split: bool | None = attrs.field(default=None, validator=optional_boolean)

    @property
    def by_label(self) -> bool:  # type: ignore[override]
        return self.by is None

    def threshold(self, scores: GroupScores, alpha: Fraction) -> float:
        return scores.quantile(alpha)

    def p_value(self, scores: GroupScores, values: Array) -> Array:
        return scores.p_value(values)

    def promise(self, alpha: Fraction) -> Guarantee:
        return Guarantee(1 - alpha, covers="a randomly chosen such row of a new group")
