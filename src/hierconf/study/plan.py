"""One estimator's evaluation, checked and laid out before any long work is done."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
from sklearn.base import is_classifier

from hierconf.core.alpha import as_alpha
from hierconf.core.errors import AssumptionWarning, IncompatibleError
from hierconf.core.guarantee import ANY_LEVEL, Guarantee
from hierconf.core.method import Method
from hierconf.core.model import models_among_options
from hierconf.core.options import require_count
from hierconf.core.parallel import run_all
from hierconf.core.types import Array
from hierconf.core.values import number_labels
from hierconf.estimators import inputs
from hierconf.estimators.outcomes import Labels, Numbers, declared_levels
from hierconf.registry.catalogue import name_of
from hierconf.study.columns import in_declared_order, require_labels, strata_by, visits_by
from hierconf.study.holdouts import hold_out_groups, hold_out_rows, rolling_origins, user_splits
from hierconf.study.result import Evaluation
from hierconf.study.summary import summarise
from hierconf.study.tasks import portable, task_seeds
from hierconf.study.trial import Fold, Trial, joined


@attrs.frozen(eq=False)
class Plan:
    trial: Trial
    folds: list[Fold]
    labels: Array
    strata: Any

    @classmethod
    def of(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        *,
        groups: Any = None,
        alpha: float = 0.1,
        cv: Any = None,
        n_repeats: int = 1,
        random_state: Any = None,
        by: Any = None,
        by_label: bool = False,
        time: Any = None,
    ) -> Self:
        level, template = as_alpha(alpha), portable(estimator)
        require_count("n_repeats", n_repeats)
        root = inputs.draw_seed(template.random_state if random_state is None else random_state)
        X, labels = inputs.read_covariates(X), inputs.read_groups(groups)
        # A fit on everything makes errors name the user's rows, and settles `auto` and the labels.
        with _sorted_later(time):
            whole = copy.copy(template).fit(X, y, groups=labels)
        template.method = method = whole.method_
        (numbers, distinct), y = number_labels(labels), _outcomes(whole, y)
        require_labels(by_label, isinstance(y, pd.Categorical))
        visits = None
        if method.ordered or (method.observed_group and time is not None):
            visits = visits_by(time if method.time is None else method.time, X, numbers)
        trial = Trial(template=template, X=X, y=y, groups=numbers, alpha=level, visits=visits)
        folds = [
            Fold(train, test, task_seeds(root, repeat, index)[1], *known)
            for repeat in range(n_repeats)
            for index, (train, test, *known) in enumerate(
                _splits(trial, cv, task_seeds(root, "folds", repeat)[1])
            )
        ]
        guarantee = method.guarantee(level)
        strata = strata_by(by, by_label, guarantee, X, y)
        if strata is not None:
            strata = in_declared_order(
                strata, guarantee.by if by is None and not by_label else by, X, y
            )
        return cls(trial, folds, distinct, strata)

    def run(self, n_jobs: int | None) -> Evaluation:
        trial, parts = self.trial, run_all(self.trial.run, self.folds, "Evaluating", n_jobs)
        lines, guarantee = joined(parts)
        lines["group"] = trial.groups[lines.index]
        lines["fold"] = np.repeat(np.arange(len(parts)), [len(part) for part, _ in parts])
        if self.strata is not None:
            lines["stratum"] = self.strata[lines.index]
        return Evaluation(
            **summarise(lines, self.labels, guarantee),
            remarks=tuple(_remarks(trial, lines, guarantee)),
            method=trial.template.method,
            alpha=float(trial.alpha),
            guarantee=guarantee,
        )


@contextmanager
def _sorted_later(time: Any) -> Iterator[None]:
    """A backtest puts rows in time order, so their order as given is no cause for a warning."""
    with warnings.catch_warnings() if time is not None else nullcontext():
        if time is not None:
            warnings.filterwarnings("ignore", ".*visits in time order", AssumptionWarning)
        yield


def _splits(trial: Trial, cv: Any, seed: int) -> list[Any]:
    method: Method = trial.template.method
    if trial.visits is not None and _extrapolates(method):
        if cv is not None:
            raise IncompatibleError(
                f"{name_of(method)!r} extrapolates, so it is tested from rolling origins and "
                "takes no cv. Leave cv out."
            )
        return rolling_origins(trial.visits, method.horizon or 1)
    by_group = trial.visits is not None or not method.observed_group
    if cv is not None:
        return user_splits(cv, np.asarray(trial.y), trial.groups, by_group)
    tests = (hold_out_groups if by_group else hold_out_rows)(trial.groups, seed)
    return [(np.delete(np.arange(len(trial.groups)), test), test) for test in tests]


def _extrapolates(method: Method) -> bool:
    return method.horizon is not None and not method.guarantee(ANY_LEVEL).finite_sample


def _outcomes(fitted: Any, y: Any) -> Any:
    """y in a form that can be cut by position, and whose every part knows all the labels."""
    levels, ordered = declared_levels(y)
    if is_classifier(fitted):
        levels, ordered = fitted.classes_, False
    elif not ordered:
        return Numbers.of(y, None).read(y)
    assert levels is not None
    return pd.Categorical.from_codes(Labels(levels).read(y), levels, ordered=ordered)


def _remarks(trial: Trial, lines: pd.DataFrame, guarantee: Guarantee) -> Iterator[str]:
    template = trial.template
    yield ("The interval is for the method's average coverage on data like these, not for one fit.")
    if template.method.observed_group and trial.visits is None:
        yield (
            "Rows were held out at random, so this tests no forecast. "
            "To test one, name the time column with time=."
        )
    if trial.visits is not None and not template.method.ordered:
        useful = lines.loc[lines["trivial_share"] != 1, "coverage"]
        yield (
            "Visits were predicted in time order, which this method's guarantee does not cover."
            + (f" The sets that were not trivial held {useful.mean():.1%}." if len(useful) else "")
        )
    if guarantee.confidence is not None:
        yield "This is the mean share covered. One data set cannot test the confidence."
    models = [template.model, *models_among_options(template.nonconformity)]
    if any(model is not None and model.prefit for model in models):
        yield (
            "The prefit model's training groups are unknown here. If it saw any of these groups, "
            "these figures do not hold for new ones, however good they look."
        )
