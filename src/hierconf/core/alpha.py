"""Alpha as the fraction that the user meant."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from hierconf.core.errors import InputError


def as_alpha(alpha: Any) -> Fraction:
    """Read 1 - 0.9 as 1/10, and 1 / 3 as 1/3."""
    if not isinstance(alpha, Real | Decimal) or not 0 < float(alpha) < 1:
        raise InputError(
            f"alpha must be one number between 0 and 1, not {alpha!r}. "
            "It is the error rate: alpha=0.1 asks for 90% coverage."
        )
    if isinstance(alpha, Fraction | Decimal):
        return Fraction(alpha)
    coarse = isinstance(alpha, np.floating) and alpha.itemsize < 8
    return _simplest(float(alpha), coarse)


@lru_cache(maxsize=256)
def _simplest(alpha: float, coarse: bool) -> Fraction:
    simple = Fraction(alpha).limit_denominator(10**3 if coarse else 10**6)
    rounding = 2.0**-23 if coarse else 2.0**-51
    if 0 < simple < 1 and abs(simple - Fraction(alpha)) <= rounding:
        return simple
    return Fraction(str(np.float32(alpha)) if coarse else repr(alpha))
