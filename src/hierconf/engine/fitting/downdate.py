"""Least squares and ridge without each group, from one factorisation of all rows."""

import numpy as np

from hierconf.core.data import GroupedData, groups_by_size, stacked_rows
from hierconf.core.types import Array
from hierconf.engine.fitting.design import Design, sample_weights
from hierconf.engine.fitting.least_squares import MANY_ROWS, Centred, LinearPredictor, shortest

CELLS = 2**18
MAX_CELLS = 200_000_000
FEW_ROWS, FEW_GROUPS = MANY_ROWS, 200
MOST_LEVERAGE = 0.99
"""A group that holds more than this of some direction, as of a level of its own, is refitted."""
LEAST_LEFT = 1e-10
"""So is one without which the residuals hold less than this of the outcomes' sum of squares.

Then the group is a huge outlier, or the fit is exact, and rounding would set the scores.
"""


def downdated(
    data: GroupedData, penalty: float, intercept: bool
) -> list[LinearPredictor | None] | None:
    """`fit_linear` without each group; None wherever only a refit would be accurate.

    Let Q be the design in coordinates where QᵀQ plus the penalty is I, and e the residuals. Without
    group j the coordinates of the fit move by -(I - Q_jᵀQ_j)⁻¹ Q_jᵀe_j.
    """
    if data.y.ndim > 1 or not 0 < len(data) * Design.fit(data.X).width <= MAX_CELLS:
        return None
    if _may_tie(data):
        return None
    problem = Centred.of(data, intercept)
    basis, projection = problem.solve(penalty)
    unit = np.abs(problem.table[-1]).max()  # keeps the squares in range
    if not unit or basis.condition[0] * basis.noise[0] > 1e-3:  # the rank itself is in doubt
        return None
    whitener, fit = basis.whitener[0][:, basis.kept[0]], projection[basis.kept[0], 0] / unit
    weights, outcomes = sample_weights(data), problem.table[-1] / unit
    total_weight = len(data) if weights is None else weights.sum()
    table = np.empty((len(fit) + 2, len(data)))
    np.matmul(whitener.T, problem.table[:-1], out=table[:-2])
    table[-2] = intercept * np.sqrt((1 if weights is None else weights) / total_weight)
    table[-1] = outcomes - fit @ table[:-2]
    moves, drops = np.empty((data.n_groups, len(table) - 1)), np.empty(data.n_groups)
    for groups in groups_by_size(data, len(table), CELLS):
        blocks = table.take(stacked_rows(data, groups), axis=1).transpose(1, 0, 2)
        moves[groups], drops[groups] = _leave_out(blocks[:, :-1], blocks[:, -1:])
    squares = outcomes @ outcomes
    sound = squares - fit @ fit - drops > LEAST_LEFT * squares
    coefficients = shortest(basis, whitener @ (fit - moves[:, :-1]).T * unit).T.copy()
    levels = problem.level - moves[:, -1] * (unit / np.sqrt(total_weight))
    return [
        LinearPredictor(problem.encoder, problem.origin, slopes, level) if usable else None
        for slopes, level, usable in zip(coefficients, levels, sound, strict=True)
    ]


def _may_tie(data: GroupedData) -> bool:
    """Whether the data are few and outcomes repeat, so that unlike rows may score exactly alike.

    Rounding settles such a tie. A refit's rounding is the definition's, and here it costs little.
    """
    small = len(data) <= FEW_ROWS and data.n_groups <= FEW_GROUPS
    return small and len(np.unique(data.y)) < len(data)


def _leave_out(design: Array, residuals: Array) -> tuple[Array, Array]:
    """For a stack of Q_jᵀ and e_jᵀ, how far the fit moves back and the sum of squares drops.

    The drop is infinite where the leverage is too high.
    """
    rows, errors = design.transpose(0, 2, 1), residuals.transpose(0, 2, 1)
    few_rows = design.shape[2] < design.shape[1]  # then solve among the rows: the smaller system
    gram = rows @ design if few_rows else design @ rows
    # The traces of all groups sum to the rank at most, so few need their eigenvalues.
    leverage = np.trace(gram, axis1=1, axis2=2)
    doubtful = leverage > MOST_LEVERAGE
    if doubtful.any():
        leverage[doubtful] = np.linalg.eigvalsh(gram[doubtful])[:, -1]
        gram[leverage > MOST_LEVERAGE] = 0
    remaining, cross = np.eye(gram.shape[1]) - gram, design @ errors
    if few_rows:
        moves = design @ np.linalg.solve(remaining, errors)
    else:
        moves = np.linalg.solve(remaining, cross)
    drops = (residuals @ errors + cross.transpose(0, 2, 1) @ moves)[:, 0, 0]
    return moves[:, :, 0], np.where(leverage > MOST_LEVERAGE, np.inf, drops)
