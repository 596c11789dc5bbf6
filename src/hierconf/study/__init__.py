"""Evaluate estimators on data, and simulate scenarios."""

from hierconf.study.evaluation import compare, evaluate
from hierconf.study.metrics import intraclass_correlation
from hierconf.study.result import Evaluation
from hierconf.study.scenarios import (
    Balanced,
    Draw,
    ExpBeta,
    ExpExp,
    ObservedGroup,
    RandomSlopes,
    Unbalanced,
)
from hierconf.study.scorer import interval_scorer
from hierconf.study.simulation import simulate

__all__ = [
    "Balanced",
    "Draw",
    "Evaluation",
    "ExpBeta",
    "ExpExp",
    "ObservedGroup",
    "RandomSlopes",
    "Unbalanced",
    "compare",
    "evaluate",
    "interval_scorer",
    "intraclass_correlation",
    "simulate",
]
