"""What ten times the rows or groups costs: python benchmarks/scale.py [NAME...]

A name is a method, or "large" for the table of 10⁷ rows. All run by default.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from measuring import grouped, peak_bytes, print_machine, print_table, seconds, unequal

from hierconf import GroupConformalRegressor, methods

N_GROUPS, GROUP_SIZE = 100, 40
WITH_OPTIONS = {
    "stratified": methods.Stratified(by=3),
    "whole-group": methods.WholeGroup(split=True),
    "forecast": methods.Forecast(time=3),
}
"""Column 3 is the stratum or the time."""


def work(method: str, sizes: Any, n_new: int = 100) -> Callable[[], Any]:
    """Fit, then predict a row for each group if they are observed, and otherwise `n_new` rows."""
    X, y, groups = grouped(sizes, shuffle=True)
    observed = methods.hierconf_methods()[method].observed_group
    asked = {"groups": np.arange(len(sizes))} if observed else {}
    new = np.random.default_rng(2).normal(size=(len(sizes) if observed else n_new, X.shape[1]))
    if method == "shrinkage":
        X = new = None
    elif method == "stratified":
        X, new = (np.column_stack([rows, rows[:, 0] > 0]) for rows in (X, new))
    elif method == "forecast":
        # Half the groups have yet to make the last visit, and are asked about it.
        visits, last = pd.Series(groups).groupby(groups).cumcount().to_numpy(), max(sizes) - 1
        known = (visits < last) | (groups % 2 == 1)
        X, y, groups = np.column_stack([X, visits])[known], y[known], groups[known]
        new = np.column_stack([new, np.full(len(new), last)])[::2]
        asked = {"groups": asked["groups"][::2]}
    cp = GroupConformalRegressor(method=WITH_OPTIONS.get(method, method), random_state=0)
    return lambda: cp.fit(X, y, groups=groups).predict_interval(new, **asked)


def tenfold(names: list[str]) -> Iterator[list[str]]:
    shapes = [(N_GROUPS, GROUP_SIZE), (N_GROUPS, 10 * GROUP_SIZE), (10 * N_GROUPS, GROUP_SIZE)]
    for method in names:
        works = [work(method, [size] * n_groups) for n_groups, size in shapes]
        times, memory = seconds(*works), list(map(peak_bytes, works))
        ratios = (cost[index] / cost[0] for index in (1, 2) for cost in (times, memory))
        yield [f"`{method}`", *(f"{ratio:.1f}" for ratio in ratios)]


def large() -> Iterator[list[str]]:
    for method in ("hcp", "cdf-pooling"):
        works = [work(method, unequal(100 * k, k), 10**4) for k in (10**4, 10**5)]
        small, big = seconds(*works, repeats=3)
        yield [f"`{method}`", f"{peak_bytes(works[1]) / 1e9:.2f} GB", f"{big / small:.1f}"]


if __name__ == "__main__":
    warnings.simplefilter("error")  # a trivial set would cost nothing
    known = [*methods.hierconf_methods(), "large"]
    chosen = sys.argv[1:] or known
    if unknown := set(chosen) - set(known):
        sys.exit(f"Unknown name {unknown.pop()!r}. Choose from: {', '.join(known)}.")
    print_machine()
    if names := [name for name in chosen if name != "large"]:
        columns = [
            f"{cost}, 10 × the {what}"
            for what in ("rows a group", "groups")
            for cost in ("Time", "Memory")
        ]
        print_table(["Method", *columns], tenfold(names))
    if "large" in chosen:
        header = ["10⁷ rows in 10⁵ groups", "Memory beyond the input", "Time against a tenth of it"]
        print_table(header, large())
