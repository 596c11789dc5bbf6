"""Coverage and size on the user's own data."""

import copy
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
import pandas as pd

from hierconf.core.alpha import as_alpha
from hierconf.core.data import positions_by_key
from hierconf.core.options import require_count
from hierconf.core.parallel import run_all
from hierconf.core.table import take_rows
from hierconf.core.types import Array, Table
from hierconf.core.values import number_labels
from hierconf.engine.counting.subsamples import shuffled_places
from hierconf.estimators import inputs
from hierconf.estimators.outcomes import Labels
from hierconf.study.holdouts import hold_out_groups, hold_out_rows, user_splits
from hierconf.study.metrics import Evaluation, measure, summarise
from hierconf.study.tasks import by_name, portable, task_seeds, trivial_sets_counted


def evaluate(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    alpha: float = 0.1,
    cv: Any = None,
    n_repeats: int = 1,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> Evaluation:
    """Refit on part of the data, and measure the sets on the rest.

    New-group methods are tried on held-out groups: one at a time up to 30 groups, else ten folds.
    Observed-group methods are tried on one held-out row a group, in up to ten rounds. An ordered
    method is shown held-out groups visit by visit.

    Parameters
    ----------
    estimator : GroupConformalRegressor or GroupConformalClassifier
        It is cloned, never changed.
    X, y, groups
        As for `fit`.
    alpha : float, default 0.1
    cv : scikit-learn splitter, optional
        Replaces the default folds. It must keep groups whole unless rows are what is held out.
    n_repeats : int, default 1
        Repeats with new folds and seeds, to average over a method's own draws.
    random_state : int or NumPy generator, optional
        Seeds the folds and every fit. By default the estimator's own.
    n_jobs : int, optional
        The number of joblib workers. It never changes a result.
    """
    level, template = as_alpha(alpha), portable(estimator)
    require_count("n_repeats", n_repeats)
    root = inputs.draw_seed(template.random_state if random_state is None else random_state)
    X, labels = inputs.read_covariates(X), inputs.read_groups(groups)
    # One fit on everything makes errors name the user's rows, and settles `auto` and the labels.
    whole = copy.copy(template).fit(X, y, groups=labels)
    template.method = method = whole.method_
    numbers, distinct = number_labels(labels)
    study = _Study(template, X, _outcomes(whole._outcome, y), numbers, level)
    by_group = method.ordered or not method.observed_group
    tasks = []
    for repeat in range(n_repeats):
        if cv is None:
            hold_out = hold_out_groups if by_group else hold_out_rows
            tests = hold_out(numbers, task_seeds(root, "folds", repeat)[1])
            splits = [(np.delete(np.arange(len(numbers)), test), test) for test in tests]
        else:
            splits = user_splits(cv, np.asarray(study.y), numbers, by_group)
        tasks += [(*split, task_seeds(root, repeat, i)[1]) for i, split in enumerate(splits)]
    rows = pd.concat(run_all(study.run, tasks, "Evaluating", n_jobs))
    guarantee = method.guarantee(level)
    return summarise(rows, numbers, distinct, level, guarantee)


def compare(
    estimators: Any,
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    alpha: float = 0.1,
    cv: Any = None,
    n_repeats: int = 1,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """`evaluate` several estimators with the same seeds, and so on the same folds.

    Parameters
    ----------
    estimators : dict or list of estimators
        A dict's keys name the rows. The other arguments are those of `evaluate`.

    Returns
    -------
    pandas.DataFrame
        A row an estimator: the figures of `Evaluation`, and the guarantee.
    """
    shared = {"groups": groups, "alpha": alpha, "cv": cv, "n_repeats": n_repeats, "n_jobs": n_jobs}
    seed, rows = inputs.draw_seed(random_state), {}
    for name, estimator in by_name(estimators).items():
        result = evaluate(estimator, X, y, random_state=seed, **shared)
        rows[name] = {
            "coverage": result.coverage,
            "coverage_se": result.coverage_se,
            "coverage_low": result.coverage_interval[0],
            "coverage_high": result.coverage_interval[1],
            "size": result.size,
            "interval_score": result.interval_score,
            "unbounded_share": result.unbounded_share,
            "trivial_share": result.trivial_share,
            "icc": result.icc,
            "guaranteed": result.guarantee.coverage,
            "finite_sample": result.guarantee.finite_sample,
            "guarantee": str(result.guarantee),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("estimator")


def _outcomes(outcome: Any, y: Any) -> Any:
    """y in a form that can be cut by position, and whose every part knows all the labels."""
    if isinstance(outcome, Labels):
        codes = outcome.read(y).astype(int)
        return pd.Categorical.from_codes(codes, outcome.classes, ordered=outcome.ordinal)
    return outcome.read(y)


@attrs.frozen(eq=False)
class _Study:
    template: Any
    X: Table
    y: Any
    groups: Array
    alpha: Fraction

    def run(self, task: tuple[Array, Array, int]) -> pd.DataFrame:
        train, test, seed = task
        estimator = copy.copy(self.template)
        estimator.random_state = seed
        estimator.fit(take_rows(self.X, train), self.y[train], groups=self.groups[train])
        method, found = estimator.method_, []
        visits = shuffled_places(self.groups[test], None) * method.ordered
        with trivial_sets_counted():
            for _, at in positions_by_key(visits):
                X, y, groups = take_rows(self.X, test[at]), self.y[test[at]], self.groups[test[at]]
                labels = groups if method.observed_group else None
                found.append(measure(estimator, X, y, labels, self.alpha).set_axis(test[at]))
                if method.ordered:
                    estimator.observe(X, y, groups=groups)
        return pd.concat(found)
