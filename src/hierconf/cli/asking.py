"""Fitting an estimator for the question of `hierconf predict`, and putting it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import attrs
import numpy as np

from hierconf.cli.answers import Answers, Asked, Question, ask
from hierconf.cli.coming import in_fixed_order, latest_visits, next_visits
from hierconf.cli.estimator import build, is_set, with_option
from hierconf.cli.proofs import Proof
from hierconf.cli.reading.study import Rows, Study
from hierconf.cli.terminal import note
from hierconf.cli.visits import in_time_order, steps_ahead
from hierconf.cli.wording import WITHOUT_NEW, rows_as_lines
from hierconf.core.alpha import as_alpha
from hierconf.core.forecast_model import ForecastModel
from hierconf.core.types import Array
from hierconf.core.values import number_labels, positions_in
from hierconf.engine.calibration.forecasting.scheme import HALVES_FROM
from hierconf.engine.counting.ranks import fewest
from hierconf.methods import Forecast

FIXED_SEED = 0
"""For --ahead and --check-latest, whose runs are compared from week to week."""
MOST_FITS = 1500
"""About ten seconds' work with the default model. A count, since no result may rest on a clock."""
MOST_OTHER_FITS = 150
"""The same for a model of the user's choice, which may well be ten times as slow."""


def with_question(study: Study, asked: Asked, n_ahead: int) -> Study:
    """The study with the rows to ask about as its `new`."""
    if asked is Asked.LISTED:
        return study
    study = in_fixed_order(study)
    return next_visits(study, n_ahead) if asked is Asked.AHEAD else latest_visits(study)


def fit_and_ask(
    study: Study,
    asked: Asked,
    arguments: dict[str, Any],
    settings: Sequence[str],
    alphas: tuple[float, ...],
    *,
    seed: int,
    jobs: int | None,
) -> tuple[Any, Answers]:
    method, ahead, new = arguments["method"], None, study.new
    if new is not None and getattr(method, "horizon", None) is not None:
        ahead = steps_ahead(study, new, method.time)
        if asked is not Asked.LISTED and isinstance(method, Forecast):
            method = _steady(arguments, settings, study, ahead, max(alphas))
        method = with_option(method, "horizon", max(method.horizon, int(ahead.max())))
    estimator = build(arguments | {"method": method}, study, seed, jobs)
    ordered = in_time_order(study, method)
    with rows_as_lines(ordered.data.line, study.data.cells.source):
        estimator.fit(ordered.data.X, ordered.y, groups=ordered.groups)
    question = Question.of(study, estimator.method_.observed_group, ahead, asked)
    with _about(new, asked):
        answers = ask(estimator, question, alphas, study.limits)
    if asked is Asked.LISTED:
        return estimator, answers
    proofs = {a: Proof.of(estimator, question, one.guarantee, a) for a, one in answers.sets.items()}
    if not study.has_labels:  # a set of all numbers is sure to cover, but no result to boast of
        proofs = {a: proof.without(answers.trivial[a]) for a, proof in proofs.items()}
    return estimator, attrs.evolve(answers, proofs=proofs)


def _about(new: Rows | None, asked: Asked) -> AbstractContextManager[None]:
    if new is None:
        return rows_as_lines(lambda row: f"row {row + 1}", "the results")

    def line(row: int) -> str:
        """A row of --ahead is in no file, and goes by the line of its group's last visit."""
        return "a visit after " * (asked is Asked.AHEAD) + new.line(row)

    return rows_as_lines(line, new.cells.source, None if asked is Asked.LISTED else WITHOUT_NEW)


def _steady(
    arguments: dict[str, Any], settings: Sequence[str], study: Study, ahead: Array, alpha: float
) -> Any:
    """The method that extrapolates and, if affordable, draws nothing. What --set says stands."""
    method, model = arguments["method"], arguments["model"]
    for option, value in {"extrapolate": True, "horizon": int(ahead.max())}.items():
        if not is_set(option, settings):
            method = with_option(method, option, value)
    if is_set("split", settings):
        return method
    n_fits = 1 if isinstance(model, ForecastModel) and model.prefit else _fits(study, alpha)
    # With too few groups for halves the other scheme leaves out pairs, which takes longer still.
    few = len(set(study.groups)) < HALVES_FROM
    if few or n_fits <= (MOST_FITS if model is None else MOST_OTHER_FITS):
        return with_option(method, "split", False)
    note(
        f"Note: a forecast without random draws would take about {n_fits:,} fits, so the groups "
        "are split once, by their labels and a fixed seed. Sorting the sheet changes nothing, but "
        "a new group changes the split. To wait for the fits, add --set method.split=false."
    )
    return method


def _fits(study: Study, alpha: float) -> int:
    """One for each peer of each number of known visits. Extrapolated rows share a few."""
    assert study.new is not None
    assert study.new.groups is not None
    numbers, labels = number_labels(study.groups)
    sizes = np.bincount(numbers)
    n_known = np.append(sizes, 0)[positions_in(labels, study.new.groups)]
    n_peers = len(sizes) - np.sort(sizes).searchsorted(np.unique(n_known), side="right")
    return 1 + int(n_peers[n_peers >= fewest(as_alpha(alpha), strict=True)].sum())
