"""Probabilities for a coming label, from the model's and the group's own past labels."""

from typing import Self

import attrs
import numpy as np

from hierconf.core.types import Array
from hierconf.models.latest_visits.past import Past
from hierconf.models.latest_visits.regressions import total

LEAST = 1e-3
"""Added to the model's probabilities, so that the past can revive a label that it rules out."""
PENALTY = 1.0
"""Pulls the weights to 0, where the model's own probabilities stand, in small studies."""
FADING = 0.7
"""Each older visit counts this much of the next. Less forgets sooner."""
N_STEPS = 25
"""The most that Newton's method may take."""


@attrs.frozen(eq=False)
class NextLabel:
    """A conditional logit, shrunk towards the model's own probabilities.

    Each class gets the same few features, so the number of weights does not grow with the classes.
    `moves` holds the log of how much likelier each label is after each other than overall.
    """

    moves: Array
    weights: Array

    @classmethod
    def fit(cls, past: Past, y: Array) -> Self:
        n_rows, n_classes = past.next_base.shape
        overall = (np.bincount(y, minlength=n_classes) + 1) / (n_rows + n_classes)
        counts = np.tile(n_classes * overall, (n_classes, 1))
        if len(past.y):
            np.add.at(counts, (past.y[0], y), 1)
        moves = np.log(counts / counts.sum(axis=1, keepdims=True) / overall)
        return cls(moves, _logit(_features(past, moves), y))

    def __call__(self, past: Past) -> Array:
        return _softmax(_features(past, self.moves), self.weights)


def _features(past: Past, moves: Array) -> Array:
    """Of shape (p, n, n_classes). The first is the model's log probability."""
    model = np.log(past.next_base.clip(0) + LEAST)
    if not len(past.y):
        return model[None]
    lags = np.arange(len(past.y))[:, None]
    known = (lags < past.seen)[:, :, None]
    was = (past.y[:, :, None] == np.arange(len(moves))) * known
    surprise, fading = was - past.base * known, FADING ** lags[:, :, None]
    share = (total(was) + past.next_base.clip(0) + LEAST) / (total(known) + 1)
    recent = total(surprise * fading) / (total(known * fading) + 1)
    expected = np.log(past.base[0].clip(0) + LEAST)
    return np.array([model, expected, was[0], was[1], np.log(share), recent, moves[past.y[0]]])


def _softmax(features: Array, weights: Array) -> Array:
    logits = features[0] + total(features * weights[:, None, None])
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / total(odds.T)[:, None]


def _logit(features: Array, y: Array) -> Array:
    """Newton's method, with steps no longer than 1 so that it cannot overshoot far."""
    weights, flat = np.zeros(len(features)), features.reshape(len(features), -1)
    observed = features[:, np.arange(len(y)), y].sum(axis=1)
    for _ in range(N_STEPS):
        weighted = features * _softmax(features, weights)
        means = weighted.sum(axis=2)
        hessian = weighted.reshape(flat.shape) @ flat.T - means @ means.T
        gradient = observed - means.sum(axis=1) - PENALTY * weights
        step = np.linalg.solve(hessian + PENALTY * np.eye(len(weights)), gradient)
        weights += step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 1e-6:
            break
    return weights
