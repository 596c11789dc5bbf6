"""What ten times the rows or groups costs, for every method: python benchmarks/scale.py"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from measuring import grouped, peak_bytes, print_machine, print_table, seconds, unequal

from hierconf import GroupConformalRegressor, methods

N_GROUPS, GROUP_SIZE = 100, 40


def work(method: str, sizes: Any, n_new: int | None = None) -> Callable[[], Any]:
    """Fit, then predict a row for each group if they are observed, and otherwise 100 rows."""
    X, y, groups = grouped(sizes, shuffle=True)
    observed = methods.hierconf_methods()[method].observed_group
    asked = {"groups": np.arange(len(sizes))} if observed else {}
    new = X[: len(sizes) if observed else n_new or 100].copy()
    X, new = (None, None) if method == "shrinkage" else (X, new)
    cp = GroupConformalRegressor(method=method, random_state=0)
    return lambda: cp.fit(X, y, groups=groups).predict_interval(new, **asked)


def tenfold() -> Iterator[list[str]]:
    shapes = [(N_GROUPS, GROUP_SIZE), (N_GROUPS, 10 * GROUP_SIZE), (10 * N_GROUPS, GROUP_SIZE)]
    for method in methods.hierconf_methods():
        works = [work(method, [size] * n_groups) for n_groups, size in shapes]
        times, memory = seconds(*works, repeats=3), list(map(peak_bytes, works))
        ratios = (cost[index] / cost[0] for index in (1, 2) for cost in (times, memory))
        yield [f"`{method}`", *(f"{ratio:.1f}" for ratio in ratios)]


def large() -> Iterator[list[str]]:
    for method in ("hcp", "cdf-pooling"):
        works = [work(method, unequal(100 * k, k), 10**4) for k in (10**4, 10**5)]
        small, big = seconds(*works, repeats=3)
        yield [f"`{method}`", f"{peak_bytes(works[1]) / 1e9:.2f} GB", f"{big / small:.1f}"]


if __name__ == "__main__":
    warnings.simplefilter("error")  # a trivial set would cost nothing
    print_machine()
    columns = [f"10 × {what}: {cost}" for what in ("rows", "groups") for cost in ("time", "memory")]
    print_table(["Method", *columns], tenfold())
    print_table(
        ["10⁷ rows in 10⁵ groups", "Memory beyond the input", "Time against a tenth of it"], large()
    )
