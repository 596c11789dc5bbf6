"""What to tell a user whose data are too few for their alpha."""

from fractions import Fraction

from hierconf.engine.counting.ranks import fewest


def too_few_groups(alpha: Fraction, needed: int, n_groups: int) -> str | None:
    if n_groups >= needed:
        return None
    least = max(2, fewest(alpha, strict=True))
    exact = f"'jackknife-plus' needs {least}, and " if least < needed else ""
    return (
        f"alpha={float(alpha):g} needs at least {needed} groups, and the data have {n_groups}. "
        f"Raise alpha or change method: {exact}'cdf-pooling' takes any number, "
        "with an asymptotic guarantee only."
    )


def too_few_rows(alpha: Fraction, needed: int, n_rows: int, where: str) -> str | None:
    if n_rows >= needed:
        return None
    return (
        f"alpha={float(alpha):g} needs at least {needed} rows in {where}, and one has {n_rows}. "
        "Raise alpha or change method: 'personalized' for an observed group, and 'hcp' for a "
        "new one, take groups of any size."
    )
