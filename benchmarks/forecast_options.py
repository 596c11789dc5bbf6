"""What split=False and joint=True cost: python benchmarks/forecast_options.py [PART ...]

The parts are unsplit, time and joint. By default all are run.
"""

import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from forecasts import ALPHA, covariates, measured
from measuring import print_machine, print_table
from panels import HELD_BACK, TUNING
from scipy import stats

from hierconf import GroupConformalRegressor
from hierconf.methods import Forecast

N_FOLDS = 4
HORIZON = 3


def cut_back(table: pd.DataFrame, reach: int) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each quarter of the groups in turn is cut back: the rows known, and its next ones."""
    sizes = table.groupby("group")["visit"].transform("max")
    usual = int(sizes.groupby(table["group"]).first().median())
    for fold, seen in enumerate(np.linspace(1, usual - reach, N_FOLDS).round()):
        later = (table["group"] % N_FOLDS == fold) & (table["visit"] > seen)
        new = table[later & (table["visit"] <= seen + reach) & (sizes >= seen + reach)]
        yield table[~later], new.assign(visit=new["visit"] - seen)


def ends_of(known: pd.DataFrame, new: pd.DataFrame, alpha: float = ALPHA, **options: Any) -> Any:
    cp = GroupConformalRegressor(method=Forecast(time=0, **options), random_state=0)
    cp.fit(covariates(known), known["y"], groups=known["group"])
    return cp.predict_interval(
        covariates(new), alpha=alpha, groups=new["group"], ahead=new["visit"]
    )


def unsplit() -> None:
    """On each panel's first 150 groups and 12 visits, where both sets are bounded."""
    found = []
    for panel in TUNING + HELD_BACK:
        parts = list(cut_back(panel.table().query("visit <= 12 and group < 150"), 1))
        y = np.concatenate([new["y"] for _, new in parts])
        both = [np.vstack([ends_of(*one, split=split) for one in parts]) for split in (False, None)]
        if (bounded := np.isfinite(both).all(axis=(0, 2))).any():
            found.append([measured(ends[bounded], y[bounded]) for ends in both])
    ours, default = np.transpose(found, (1, 2, 0))
    ratios = ours[2] / default[2]
    spread = f"{stats.gmean(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
    header = ["Panels", "Coverage, `split=False`", "Coverage, default", "Score ÷ default's"]
    print_table(header, [[len(found), f"{ours[0].mean():.3f}", f"{default[0].mean():.3f}", spread]])


def seconds() -> None:
    rng, groups = np.random.default_rng(0), np.append(np.arange(200), np.arange(30))
    visits = np.append(np.ones(200), np.full(30, 2))
    y = rng.normal(size=200)[groups] + rng.normal(size=230)
    known = pd.DataFrame({"y": y, "group": groups, "visit": visits, "time": visits})
    new, times = known[30:200].assign(time=2), []
    for split in (False, None):
        start = time.process_time()
        ends_of(known, new, split=split)
        times.append(time.process_time() - start)
    header = ["200 groups, 30 with a second visit", "`split=False`", "Default", "Ratio"]
    cells = [*(f"{one:.2f} s" for one in times), f"{times[0] / times[1]:.3f}"]
    print_table(header, [["Fit, and 170 sets", *cells]])


def joint() -> None:
    """On the panels that have the groups to bound a set at α/3."""

    def rows() -> Iterator[list[Any]]:
        totals = []
        for panel in TUNING + HELD_BACK:
            table = panel.table().query("visit <= 12")
            sizes = table.groupby("group").size()
            if len(sizes) < 100 or sizes.median() <= HORIZON:
                continue
            parts = list(cut_back(table, HORIZON))
            y = np.concatenate([new["y"] for _, new in parts]).reshape(-1, HORIZON)
            band, thirds = (
                np.vstack([ends_of(*one, **how) for one in parts]).T.reshape(2, *y.shape)
                for how in ({"joint": True}, {"alpha": ALPHA / HORIZON})
            )
            held = [((low <= y) & (y <= high)).all(axis=1).mean() for low, high in (band, thirds)]
            totals.append([*held, (band[1] - band[0]).mean() / (thirds[1] - thirds[0]).mean()])
            yield [panel, len(y), *(f"{one:.2f}" for one in totals[-1])]
        yield [f"mean of {len(totals)}", "", *(f"{one:.3f}" for one in np.mean(totals, axis=0))]

    print_table(["Panel", "Bands", "Coverage", "Coverage at α/3", "Width ÷ that at α/3"], rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_machine()
    parts = {"unsplit": unsplit, "time": seconds, "joint": joint}
    for name in sys.argv[1:] or parts:
        parts[name]()
