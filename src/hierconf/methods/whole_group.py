"""A band for a whole group: the guarantee of Duchi, Gupta, Jiang and Sur, arXiv 2403.16336."""

from fractions import Fraction

import attrs

from hierconf.core import options
from hierconf.core.guarantee import Guarantee, percent
from hierconf.core.types import Array
from hierconf.engine.calibration.rule import Rule, optional_boolean
from hierconf.engine.counting.group_scores import GroupScores
from hierconf.engine.counting.ranks import rows_in_share


@attrs.frozen
class WholeGroup(Rule):
    """Sets that hold all of a new group's rows at once with probability 1 - α: a trajectory.

    Q_j is the ⌈share · n_j⌉-th smallest score of group j, and the threshold is the
    ⌈(1 - α)(K + 1)⌉-th smallest Q_j. The set keeps p > α. With share 1, the least p-value among
    a new group's rows is a p-value for that group.

    Parameters
    ----------
    share : float, default 1.0
        The least share of the group's rows that is to lie in their sets.
    by : str, int or a list of them, optional
        Columns of X that are constant within groups, such as the arm of a trial. The promise
        then holds for each combination of their values.
    split : bool, optional
        Whether to split the groups, or leave each out in turn. By default as "proven" chooses.
    """

    share: float = attrs.field(
        default=1.0,
        validator=options.must_be(
            "a number above 0, up to 1", lambda share: options.is_number(share) and 0 < share <= 1
        ),
    )
    by: options.Columns | None = attrs.field(
        default=None, converter=options.as_columns, validator=options.columns
    )
    split: bool | None = attrs.field(default=None, validator=optional_boolean)

    def threshold(self, scores: GroupScores, alpha: Fraction) -> float:
        return self._one_a_group(scores).quantile(alpha)

    def p_value(self, scores: GroupScores, values: Array) -> Array:
        return self._one_a_group(scores).p_value(values)

    def promise(self, alpha: Fraction) -> Guarantee:
        some = "all" if self.share == 1 else f"at least {percent(self.share)}"
        covers = f"{some} of a new group's rows at once"
        return Guarantee(1 - alpha, covers=covers, unit="group", share=float(self.share))

    def _one_a_group(self, scores: GroupScores) -> GroupScores:
        ranks = rows_in_share(self.share, scores.sizes)
        return GroupScores(
            [own[rank - 1] for own, rank in zip(scores.by_group(), ranks, strict=True)]
        )
