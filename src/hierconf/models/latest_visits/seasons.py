"""What the same visit of earlier seasons says about the change to come, and about its size."""

import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.averages import fading, log_size, weighted_mean
from hierconf.models.latest_visits.past import N_SEASONS
from hierconf.models.latest_visits.regressions import total

RATES = (0.0, 0.5, 0.85)
"""How much each older visit counts of the next, in a group's present level.

The last visit alone suits a random walk, and most of a year of months suits noise.
"""


def seasonal_features(
    y: Array, seen: Array, ahead: int, season: int
) -> tuple[list[Array], list[Array]]:
    """Further features for the centre and the spread. `y` has the latest visit first.

    Each earlier season gives a forecast: its outcome at the visit to come, plus how far the latest
    visits lie above those of that season. Groups differ in how seasonal they are, so each feature
    comes again, times the group's own `strength`.
    """
    known = np.arange(len(y))[:, None] < seen
    changes, n_seasons = np.zeros((N_SEASONS, len(RATES), len(seen))), np.zeros(len(seen))
    nearest = -(-ahead // season) * season  # how far back the visit to come was last seen
    for index, back in enumerate(range(max(nearest, season), len(y), season)):
        rises, usable = y[:season] - y[back : back + season], known[back : back + season]
        levels = np.array([weighted_mean(rises, fading(usable, rate)) for rate in RATES])
        changes[index] = usable[0] * (y[back - ahead] + levels - y[0])
        n_seasons += usable[0]
    moves = y[:-1] - y[1:]
    strength = _strength(moves, known[season + 1 :], season)
    centre = [
        *total(changes) / np.maximum(n_seasons, 1),
        *changes[0, :2],
        *(weighted_mean(y[:season] - y[0], fading(known[:season], rate)) for rate in (1, RATES[1])),
        moves[0],
    ]
    surprises = moves[: 2 * season] - moves[season : 3 * season]
    adjusted = log_size(surprises, known[season + 1 : 3 * season + 1])
    plain = log_size(moves[: 2 * season], known[1 : 2 * season + 1])
    spread = [adjusted, plain, strength, strength * (adjusted - plain), 1 / (1 + n_seasons)]
    return [*centre, *(strength * one for one in centre)], spread


def _strength(moves: Array, paired: Array, season: int) -> Array:
    """How much of a group's moves recurs a season later: 1 is all, and 0 is none."""
    now, then = moves[:-season] * paired, moves[season:] * paired
    return (2 * total(now * then) / (total(now**2 + then**2) + 1e-100)).clip(0)
