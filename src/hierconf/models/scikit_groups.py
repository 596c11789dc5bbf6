"""Handing the group labels to those parts of a scikit-learn estimator that use them.

scikit-learn's own way depends on the estimator and on whether metadata routing is on. A splitter
that sees all the rows is therefore told the groups directly, which works everywhere.
"""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import lru_cache
from typing import Any

import attrs

from hierconf.core.data import GroupedData
from hierconf.core.errors import InputError
from hierconf.core.types import Array
from hierconf.models.scikit_parts import is_splitter, parts_of


def fit_with_groups(estimator: Any, data: GroupedData, y: Array, params: Mapping[str, Any]) -> None:
    """Fit `estimator`, which is ours to change. It is told nothing unless some part asks."""
    import sklearn

    # Groups that the user passes to a step by name may be other ones, such as sites.
    by_hand = any(name.endswith("__groups") for name in params)
    if by_hand or not any(map(_wants_groups, parts_of(estimator))):
        estimator.fit(data.X, y, **params)
        return
    groups = data.groups if data.labels is None else data.labels[data.groups]
    outer = list(_outer_parts(estimator, ""))
    with ExitStack() as stack:
        for _, part in outer:
            cv = part.get_params(deep=False).get("cv")
            if is_splitter(cv) and _wants_groups(cv) and not _takes_groups(part):
                part.set_params(cv=_Told(cv, groups, data.n_groups))
                stack.callback(part.set_params, cv=cv)
        told = {f"{prefix}groups": part for prefix, part in outer if _takes_groups(part)}
        waiting = [part for part in parts_of(estimator) if _wants_groups(part)]
        routing = sklearn.get_config()["enable_metadata_routing"]
        # Only routing reaches further in, and it would change how other arguments are read.
        deep = any(not any(part is one for one in told.values()) for part in waiting)
        if (routing or (deep and not params)) and _routes_groups(estimator, waiting):
            stack.enter_context(sklearn.config_context(enable_metadata_routing=True))
            told = {"groups": estimator}
        elif routing:
            told = {"groups": estimator} if _takes_groups(estimator) else {}
        estimator.fit(data.X, y, **params, **dict.fromkeys(told, groups))


@attrs.frozen(eq=False, repr=False)
class _Told:
    """A splitter that already knows its rows' groups."""

    splitter: Any
    groups: Array
    n_groups: int

    def get_metadata_routing(self) -> Any:
        """It asks for the groups as its splitter did: TargetEncoder fails if none are routed."""
        from sklearn.model_selection import GroupKFold

        return GroupKFold().get_metadata_routing()

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return int(self.splitter.get_n_splits(X, y, self.groups))

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        try:
            yield from self.splitter.split(X, y, self.groups)
        except ValueError as error:
            raise InputError(
                f"The model's {type(self.splitter).__name__} cannot split the groups of one fit, "
                f"which are {self.n_groups}: {error} Ask for fewer splits or, under a method that "
                "fits each group alone, use a splitter of rows, such as KFold."
            ) from error


def _outer_parts(estimator: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """The estimators that see every row, each with the prefix of its fit arguments."""
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.frozen import FrozenEstimator
    from sklearn.pipeline import Pipeline

    if isinstance(estimator, Pipeline):
        for name, step in estimator.steps:
            yield from _outer_parts(step, f"{prefix}{name}__")
    elif isinstance(estimator, TransformedTargetRegressor):
        yield from _outer_parts(estimator.regressor, prefix)
    elif hasattr(estimator, "get_params") and not isinstance(estimator, FrozenEstimator):
        yield prefix, estimator


def _wants_groups(part: Any) -> bool:
    if not is_splitter(part):
        return _takes_groups(part)
    if isinstance(part, _Told):
        return False
    from sklearn.utils.metadata_routing import get_routing_for_object

    request = get_routing_for_object(part).split.requests.get("groups")
    return request is True or (request is None and _reads_groups(type(part)))


def _reads_groups(splitter: type) -> bool:
    """A user's splitter may, unless it leaves splitting to one that is known to ignore them."""
    from sklearn.model_selection import BaseCrossValidator

    split = getattr(splitter, "split", None)
    return split is BaseCrossValidator.split or _signature(split)[0]


def _takes_groups(estimator: Any) -> bool:
    """Whether its own fit uses them. One that only hands them to its splitter does not."""
    named, open_ended = _signature(getattr(type(estimator), "fit", None))
    if not (named or open_ended) or {"cv", "estimator"} <= estimator.get_params(deep=False).keys():
        return False
    from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object

    routing = get_routing_for_object(estimator)
    requests = routing.fit.requests if isinstance(routing, MetadataRequest) else {}
    return requests.get("groups") is True or (named and requests.get("groups") is None)


@lru_cache
def _signature(method: Any) -> tuple[bool, bool]:
    """Whether it names groups, and whether it takes any keyword."""
    if method is None or getattr(method, "__module__", "").startswith("sklearn."):
        return False, False  # scikit-learn's own methods name groups even where they ignore them
    parameters = inspect.signature(method).parameters
    return "groups" in parameters, any(one.kind is one.VAR_KEYWORD for one in parameters.values())


def _routes_groups(estimator: Any, waiting: list[Any]) -> bool:
    """Request the groups for each waiting part, and say whether routing would deliver any."""
    import sklearn
    from sklearn.utils.metadata_routing import get_routing_for_object

    with sklearn.config_context(enable_metadata_routing=True):
        for part in waiting:
            if hasattr(part, "set_fit_request"):
                part.set_fit_request(groups=True)
        try:
            return bool(get_routing_for_object(estimator).consumes("fit", ["groups"]))
        except NotImplementedError:  # some meta-estimators, such as AdaBoost, route nothing
            return False
