"""What a set promises."""

from fractions import Fraction

import attrs


def _probability(value: float | Fraction) -> float:
    return max(0.0, float(value))


@attrs.frozen
class Guarantee:
    """A theorem about the sets. It prints as one sentence.

    Attributes
    ----------
    coverage : float
        The probability, over the data and the new row together, that the set holds the outcome.
    finite_sample : bool
        True if that is a lower bound at any sample size, False if a limit as groups are added.
    per_group : bool
        True if it holds for each observed group, False if on average over groups.
    covers : str
        What falls in the set.
    assumes : str
        The assumptions, as a clause that follows "if".
    n_rows : int
        Nearly always 1. If more, `coverage` is the probability that at least one of that many
        new rows of one group falls in its set.
    """

    coverage: float = attrs.field(converter=_probability)
    finite_sample: bool = attrs.field(default=True, kw_only=True)
    per_group: bool = attrs.field(default=False, kw_only=True)
    covers: str = attrs.field(default="a new row from a new group", kw_only=True)
    assumes: str = attrs.field(default="groups are exchangeable, sizes included", kw_only=True)
    n_rows: int = attrs.field(default=1, kw_only=True)

    def __str__(self) -> str:
        percent = f"{100 * self.coverage:.10g}%"
        how_often = (
            f"at least {percent} at any sample size"
            if self.finite_sample
            else f"approaching {percent} as the number of groups grows"
        )
        scope = "for each group" if self.per_group else "on average over groups"
        return (
            f"The set covers {self.covers} with probability {how_often}, {scope}, "
            f"if {self.assumes}."
        )
