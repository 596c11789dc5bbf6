"""The built-in scores, registered like any plugin."""

from hierconf.core.hooks import hookimpl
from hierconf.core.score import NonconformityScore
from hierconf.scores.adaptive_residual import AdaptiveResidual
from hierconf.scores.density import Density
from hierconf.scores.james_stein import JamesStein
from hierconf.scores.normalized_residual import NormalizedResidual
from hierconf.scores.parametric_density import ParametricDensity
from hierconf.scores.probability import APS, LAC
from hierconf.scores.quantile_residual import QuantileResidual
from hierconf.scores.residual import AbsoluteResidual, LowerResidual, UpperResidual
from hierconf.scores.transformed import Transformed

__all__ = [
    "APS",
    "LAC",
    "AbsoluteResidual",
    "AdaptiveResidual",
    "Density",
    "JamesStein",
    "LowerResidual",
    "NormalizedResidual",
    "ParametricDensity",
    "QuantileResidual",
    "Transformed",
    "UpperResidual",
]


@hookimpl
def hierconf_scores() -> dict[str, type[NonconformityScore]]:
    return {
        "absolute-residual": AbsoluteResidual,
        "upper-residual": UpperResidual,
        "lower-residual": LowerResidual,
        "adaptive-residual": AdaptiveResidual,
        "transformed": Transformed,
        "normalized-residual": NormalizedResidual,
        "quantile-residual": QuantileResidual,
        "density": Density,
        "parametric-density": ParametricDensity,
        "james-stein": JamesStein,
        "lac": LAC,
        "aps": APS,
    }
