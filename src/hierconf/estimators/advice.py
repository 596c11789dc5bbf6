"""The warning for trivial sets, with those ways out that are known to work."""

from fractions import Fraction

from hierconf.core.data import NewRows
from hierconf.core.errors import TrivialSetWarning, warn_that
from hierconf.core.guarantee import Guarantee
from hierconf.core.messages import say
from hierconf.core.method import Calibration, Method
from hierconf.registry.catalogue import name_of

USUAL_ALPHAS = [Fraction(n, 100) for n in (1, 2, 5, 10, 15, 20, 25, 30, 40, 50)]


def warn_of_shortfall(
    calibration: Calibration, method: Method, rows: NewRows, alpha: Fraction, n_groups: int
) -> bool:
    """Whether it warned. `n_groups` is 0 for an outcome that has no score."""
    shortfall = calibration.shortfall(rows, alpha)
    if not shortfall:
        return False
    guarantee, ways_out = method.guarantee(alpha), []
    higher = (level for level in USUAL_ALPHAS if level > alpha)
    if enough := next((one for one in higher if not calibration.shortfall(rows, one)), None):
        ways_out.append(say("The data suffice for <alpha={alpha:g}>.", alpha=float(enough)))
    if _is_a_random_row(method, guarantee) and n_groups > 1 and alpha * (n_groups + 1) >= 1:
        ways_out.append(say("At this alpha they suffice for <method='jackknife-minmax'>."))
    if guarantee.by_label:
        who = "Some labels are in every set"
    elif method.observed_group or guarantee.by is not None:
        who = "Some sets hold every outcome"
    else:
        who = "The sets hold every outcome"
    finding = say("{who}: with {name!r}, {why}", who=who, name=name_of(method), why=shortfall)
    warn_that(finding, *ways_out, category=TrivialSetWarning)
    return True


def warn_of_whole_lines(n_whole: int, n_rows: int, method: Method) -> None:
    """For sets that are trivial though the data are not too few."""
    split = "" if method.observed_group else ", or a method that is not full conformal: 'proven'"
    warn_that(
        "{n_whole} of {n_rows} sets hold every outcome. Usually that is full conformal, where the "
        "model can fit any y at such a row: it has a rare level, lies far out, or a fit has as "
        "many columns as rows.",
        "Try fewer columns or <model='ridge'>{split}.",
        n_whole=n_whole,
        n_rows=n_rows,
        split=split,
        category=TrivialSetWarning,
    )


def _is_a_random_row(method: Method, guarantee: Guarantee) -> bool:
    """Whether it promises just what 'jackknife-minmax' does, so that advice changes no promise."""
    plain = guarantee.unit == "row" and guarantee.n_rows == 1
    unqualified = all(one is None for one in (guarantee.by, guarantee.loss, guarantee.weight))
    return plain and unqualified and not (guarantee.by_label or method.observed_group)
