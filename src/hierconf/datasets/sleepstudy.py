"""The sleep deprivation study."""

from importlib import resources
from typing import Any

import attrs

from hierconf.core.types import Array


@attrs.frozen(eq=False)
class Dataset:
    """Covariates, outcomes and group labels, matched by position."""

    X: Any
    y: Array
    groups: Array


def load_sleepstudy() -> Dataset:
    """Reaction times of 18 drivers over nine days of three hours' sleep a night.

    The data are from Belenky et al. (2003), Journal of Sleep Research 12, by way of R's lme4
    package. As in Dunn, Wasserman and Ramdas, day 0 serves as a covariate, leaving 162 rows.

    Returns
    -------
    data
        ``data.X`` is a pandas table of Days (1 to 9) and Baseline (day 0's reaction time),
        ``data.y`` the reaction time in milliseconds, and ``data.groups`` the subject.
    """
    import pandas as pd

    with (resources.files("hierconf.datasets") / "sleepstudy.csv").open() as file:
        table = pd.read_csv(file)
    baseline = table[table["Days"] == 0].set_index("Subject")["Reaction"]
    table = table[table["Days"] > 0].reset_index(drop=True)
    table["Baseline"] = table["Subject"].map(baseline)
    return Dataset(
        X=table[["Days", "Baseline"]].copy(),
        y=table["Reaction"].to_numpy(copy=True),
        groups=table["Subject"].to_numpy(copy=True),
    )
