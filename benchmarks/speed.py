"""Speed against peers and baselines, as ratios in one run: python benchmarks/speed.py [NAME...]"""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from crepes import WrapRegressor
from mapie.regression import CrossConformalRegressor, SplitConformalRegressor
from measuring import grouped, peak_bytes, print_machine, print_table, seconds, unequal
from online_cp import ConformalRidgeRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneGroupOut

from hierconf import GroupConformalRegressor

Rows = Iterator[tuple[str, str, str, str]]


def ours(data: Any, new: Any, model: Any, method: str, n_jobs: int = 1, **asked: Any) -> Any:
    cp = GroupConformalRegressor(model, method=method, random_state=0, n_jobs=n_jobs)
    return cp.fit(data[0], data[1], groups=data[2]).predict_interval(new, **asked)


def repeated() -> Rows:
    data, new = grouped([100] * 100), np.random.default_rng(2).normal(size=(1000, 3))
    floats = np.random.default_rng(3).normal(size=(50, 20_000))
    joined = np.vstack([data[0][::100], new[:1]])

    def sort_for_each_row(n_rows: int = len(new)) -> None:
        for row in range(n_rows):
            np.sort(floats[row % 50])

    def refit_one_subsample() -> None:
        for candidate in np.linspace(-6, 6, 60):
            y = np.append(data[1][::100], candidate)
            residuals = np.abs(y - LinearRegression().fit(joined, y).predict(joined))
            np.mean(residuals >= residuals[-1])

    def sort_in_two_threads() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(sort_for_each_row, [len(new) // 2] * 2))

    serial, parallel, sort, two_sorts, refit = seconds(
        lambda: ours(data, new, "linear", "repeated-subsample"),
        lambda: ours(data, new, "linear", "repeated-subsample", n_jobs=2),
        sort_for_each_row,
        sort_in_two_threads,
        refit_one_subsample,
        repeats=15,
    )
    work = "`repeated-subsample`, linear, 100 groups of 100, B = 100, fit and 1,000 rows"
    against = "refitting `LinearRegression` at 60 candidates a subsample"
    yield work, against, "≥ 10,000 times faster", f"{refit * 100 * 1000 / serial:,.0f} times faster"
    yield (
        "the same",
        "one `np.sort` of 20,000 floats a row",
        "≤ 1.0 of its time",
        f"{serial / sort:.2f}",
    )
    yield (
        "the same with `n_jobs=2`",
        "`n_jobs=1`",
        "≥ 1.5 times faster",
        f"{serial / parallel:.2f} times faster",
    )
    yield (
        "control: those sorts in two threads",
        "one thread",
        "none",
        f"{sort / two_sorts:.2f} times faster",
    )


def ridge() -> Rows:
    data, new = grouped([100] * 100), np.random.default_rng(2).normal(size=(1000, 3))

    def theirs() -> None:
        peer = ConformalRidgeRegressor(a=1.0)
        peer.learn_initial_training_set(data[0][::100], data[1][::100])
        for row in new:
            peer.predict(row, epsilon=0.1)

    mine, peer = seconds(lambda: ours(data, new, "ridge", "subsample-once"), theirs)
    work = "`subsample-once`, ridge, 100 groups, 1,000 rows"
    yield (
        work,
        "online-cp's `ConformalRidgeRegressor`",
        "≥ 10 times faster",
        f"{peer / mine:.0f} times faster",
    )


def hcp() -> Rows:
    X, y, _ = data = grouped(unequal(10**6, 10**4), shuffle=True)
    new, model = (
        np.random.default_rng(2).normal(size=X.shape),
        LinearRegression().fit(X[:999], y[:999]),
    )

    def crepes() -> None:
        peer = WrapRegressor(model)
        peer.calibrate(X, y)
        peer.predict_int(new, confidence=0.9)

    mine, *peers = seconds(
        lambda: ours(data, new, FrozenEstimator(model), "hcp"),
        lambda: SplitConformalRegressor(model).conformalize(X, y).predict_interval(new),
        crepes,
        repeats=9,
    )
    work = (
        "`hcp`, prefit linear, 10⁶ shuffled rows in 10⁴ unequal groups, calibrate and predict 10⁶"
    )
    faster = f"the faster of MAPIE and crepes ({['MAPIE', 'crepes'][np.argmin(peers)]})"
    yield work, faster, "≤ 1.5 of its time", f"{mine / min(peers):.2f}"


def jackknife() -> Rows:
    X, y, groups = data = grouped(unequal(10**5, 90))
    new = np.random.default_rng(2).normal(size=(10**4, 3))

    def mine() -> None:
        ours(data, new, "linear", "jackknife-plus")

    def theirs(batches: int = 10) -> None:
        # In one call MAPIE holds several 10⁴ × 10⁵ arrays of 8 GB. Batches flatter its memory.
        peer = CrossConformalRegressor(LinearRegression(), cv=LeaveOneGroupOut())
        peer.fit_conformalize(X, y, groups=groups)
        for batch in np.array_split(new, 10)[:batches]:
            peer.predict_interval(batch)

    own, peer = seconds(mine, theirs, repeats=1)
    work = "`jackknife-plus`, linear, 90 unequal groups, 10⁵ rows, 10⁴ new rows"
    against = "MAPIE's CV+ on the same folds, in batches of 1,000"
    yield work, against, "≥ 5 times faster", f"{peer / own:.1f} times faster"
    share = peak_bytes(mine) / peak_bytes(lambda: theirs(batches=1))
    yield "the same", "the same", "≤ 0.2 of its memory", f"{share:.3f}"


def shrinkage() -> Rows:
    def every_group(n_groups: int) -> Any:
        data = (None, *grouped([20] * n_groups, 0)[1:])
        return lambda: ours(data, None, None, "shrinkage", groups=np.arange(n_groups))

    small, large = seconds(every_group(10**3), every_group(10**4), repeats=2)
    work = "`shrinkage`, every one of 10⁴ groups of 20"
    yield work, "10³ groups", "≤ 12 times the time", f"{large / small:.1f}"


if __name__ == "__main__":
    cases = {case.__name__: case for case in (repeated, ridge, hcp, jackknife, shrinkage)}
    print_machine("mapie", "crepes", "online-cp")
    rows = (row for name in sys.argv[1:] or cases for row in cases[name]())
    print_table(["Work", "Against", "Target", "Measured"], rows)
