"""Why groups matter, as a picture: python benchmarks/why_picture.py docs/images/why.png"""

import sys

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from new_groups import SPLITS, hierconf_sets, mapie_sets, sleep_study

if __name__ == "__main__":
    model, X, y, groups = sleep_study()
    subjects = [groups == subject for subject in np.unique(groups)]

    def coverage(method: str, own: np.ndarray) -> float:
        """With the seeds of new_groups.py, so that the means are those of its table."""
        sets, n_splits = (mapie_sets, SPLITS) if method == "MAPIE" else (hierconf_sets, 1)
        known, first = (X[~own], y[~own], groups[~own]), SPLITS * int(own.argmax())
        seeds = range(first, first + n_splits)
        return np.mean([sets(method, model, known, X[own], y[own], seed)[0] for seed in seeds])

    figure = Figure((8.6, 3.3), layout="constrained")
    panels = [("MAPIE", "Split conformal by rows", "#D55E00"), ("proven", "hierconf", "#0072B2")]
    for ax, (method, title, colour) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        shares = 100 * np.sort(Parallel(-1)(delayed(coverage)(method, own) for own in subjects))
        ax.bar(range(len(shares)), shares, color=colour)
        ax.axhline(90, color="0.1", linestyle="dashed", linewidth=1)
        ax.set_title(f"{title}: {shares.mean():.0f}% covered", color=colour, weight="bold")
        ax.set(xticks=[], xlabel="18 held-out subjects, sorted", yticks=[0, 25, 50, 75, 90, 100])
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("Values inside the set (%)")
    figure.suptitle("The same random forest on the sleep study, both asked for 90%")
    figure.savefig(sys.argv[1], dpi=110)
