"""Two habits of the authors' R code, and what each does: python benchmarks/paper_gaps.py"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from measuring import print_table

from hierconf import GroupConformalRegressor
from hierconf.datasets import load_sleepstudy
from hierconf.models import Linear
from hierconf.study import Balanced, RandomSlopes, simulate

POOL, RUNS, B = 12_000, 1500, 100


def ties_with_alpha() -> Iterator[list[str]]:
    """Table 1's repeated subsampling by plain refits, comparing the mean p-value in two ways."""
    data, rng = load_sleepstudy(), np.random.default_rng(1)
    X, alphas, covered = data.X.to_numpy(), [Fraction(n, 20) for n in (2, 3, 4)], []
    for row in range(len(X)):
        drawn = 9 * np.delete(np.arange(18), row // 9) + rng.integers(9, size=(POOL, 17))
        rows = np.column_stack([drawn, np.full(POOL, row)])
        A, y = X[rows], data.y[rows][:, :, None]
        At = A.transpose(0, 2, 1)
        residuals = np.abs(y - A @ np.linalg.solve(At @ A, At @ y))[:, :, 0]
        counts = (residuals >= residuals[:, -1:]).sum(axis=1)[rng.integers(POOL, size=(RUNS, B))]
        rounded = (counts / 18).astype(np.longdouble).mean(axis=1).astype(float)  # as R's mean()
        exact = counts.sum(axis=1)
        covered.append(
            [[np.mean(exact >= int(a * 18 * B)), np.mean(rounded >= float(a))] for a in alphas]
        )
    for alpha, pair in zip(alphas, np.mean(covered, axis=0), strict=True):
        yield [f"{float(alpha):g}", *(f"{share:.4f}" for share in pair)]


def lowered_alpha() -> Iterator[list[str]]:
    """The same draws at alpha and at alpha - 0.0001, where R's root solver looks for the ends."""
    for scenario, model in [(Balanced(40), None), (RandomSlopes(20), Linear(fit_intercept=False))]:
        cp = GroupConformalRegressor(model, method="repeated-subsample")
        options = {"n_groups": [100, 1000], "n_runs": 200, "random_state": 0}
        plain, lowered = (simulate(cp, scenario, alpha=a, **options) for a in (0.1, 0.0999))
        gap, error = lowered["size"] - plain["size"], plain["size_se"] * np.sqrt(2 * 200 / 1000)
        for n_groups, size, z in zip(plain["n_groups"], gap, gap / error, strict=True):
            yield [type(scenario).__name__, n_groups, f"{size:.4f}", f"{z:.2f}"]


if __name__ == "__main__":
    print_table(
        ["α", "Coverage, exact comparison", "Coverage, floating-point mean"], ties_with_alpha()
    )
    print_table(["Scenario", "Groups", "Added size", "In standard errors"], lowered_alpha())
