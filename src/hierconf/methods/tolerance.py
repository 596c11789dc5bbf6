"""A tolerance set, by a bet against the miss rate."""

from fractions import Fraction
from typing import TYPE_CHECKING

import attrs

from hierconf.core import options
from hierconf.core.guarantee import Guarantee, of_this_fit
from hierconf.engine.calibration.rule import Rule, fixed
from hierconf.engine.counting.bet import threshold_by_bet
from hierconf.engine.counting.group_scores import GroupScores


@attrs.frozen
class Tolerance(Rule):
    """Sets that hold 1 - α of the population, with a stated confidence about this very fit.

    The threshold is the least at which a bet against the calibration groups' miss rates multiplies
    its stake by 1 / (1 - confidence). There is no p-value.

    Parameters
    ----------
    confidence : float, default 0.9
        The probability, over the data, that the sets hold at least 1 - α.
    train_fraction : float, default 0.5
        The share of the groups that fits the score, rounded down.
    by : str, int or a list of them, optional
        Columns of X. The promise then holds for each stratum, with the confidence on its own.
    by_label : bool, default False
        Likewise for each of a classifier's labels: the recall of each, with a confidence.
    """

    confidence: float = attrs.field(default=0.9, validator=options.proportion)
    train_fraction: float = attrs.field(default=0.5, validator=options.proportion)
    by_label: bool = attrs.field(default=False, kw_only=True, validator=options.boolean)
    split: bool = fixed(True)
    _always_by_label = False

    def threshold(self, scores: GroupScores, alpha: Fraction) -> float:
        return threshold_by_bet(scores, scores._miss_rates, alpha, self.confidence)

    def promise(self, alpha: Fraction) -> Guarantee:
        return of_this_fit(alpha, self.confidence, strata=self.by is not None or self.by_label)

    def __init_subclass__(cls) -> None:
        """A subclass may set ``by_label = True``, as for any rule. The option must not undo it."""
        super().__init_subclass__()
        if vars(cls).get("by_label") is True:
            cls._always_by_label = True

    def __attrs_post_init__(self) -> None:
        if self._always_by_label:
            object.__setattr__(self, "by_label", True)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """A pickle of format 2, of a subclass too, leaves `by_label` unset."""
            return self._always_by_label if name == "by_label" else self.__getattribute__(name)
