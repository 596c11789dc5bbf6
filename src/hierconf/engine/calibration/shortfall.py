"""What to tell a user whose data are too few for their alpha. The estimator adds the way out."""

from fractions import Fraction


def too_few_groups(alpha: Fraction, needed: int, n_groups: int) -> str | None:
    if n_groups >= needed:
        return None
    return f"alpha={float(alpha):g} needs at least {needed} groups, and the data have {n_groups}."


def too_few_rows(alpha: Fraction, needed: int, where: str, group: str, n_rows: int) -> str:
    return (
        f"alpha={float(alpha):g} needs at least {needed} rows in {where}, and {group} has {n_rows}."
    )
