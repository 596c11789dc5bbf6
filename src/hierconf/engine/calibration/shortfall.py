"""What to tell a user whose data are too few for their alpha. The estimator adds the way out."""

from fractions import Fraction

from hierconf.core.messages import say


def too_few(alpha: Fraction, needs: str) -> str:
    return say("<alpha={alpha:g}> needs {needs}.", alpha=float(alpha), needs=needs)


def too_few_groups(alpha: Fraction, needed: int, n_groups: int) -> str | None:
    if n_groups >= needed:
        return None
    return too_few(alpha, f"at least {needed} groups, and the data have {n_groups}")


def too_few_rows(alpha: Fraction, needed: int, where: str, group: str, n_rows: int) -> str:
    return too_few(alpha, f"at least {needed} rows in {where}, and {group} has {n_rows}")
