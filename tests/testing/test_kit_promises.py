"""The kit judges a loss, a weight and a joint band, and says so where it cannot."""

import attrs
import numpy as np
import pandas as pd
import pytest

from hierconf import Guarantee
from hierconf.engine import Rule
from hierconf.methods import Forecast, Isolate, Personalized, Tolerance
from hierconf.testing import UncheckedWarning, check_method, parametrize_with_checks
from hierconf.testing.method_checks import MethodChecks
from tests.samples import draw


def rising(X):
    return np.exp(np.asarray(X)[:, 0])


def urban(X):
    return np.where(X["site"] == "urban", 4.0, 0.5)


@attrs.frozen
class Weighted(Rule):
    """Sound, unless `power` is not 1 or `own` is 0."""

    ratio: object = rising
    power: float = 1
    own: float = 1
    reads_rows = True

    def thresholds(self, scores, X, alpha):
        weights = self.ratio(scores.X) ** self.power / scores.sizes[scores.groups]
        order = scores.values.argsort()
        needed = float(1 - alpha) * (weights.sum() + self.own * self.ratio(X) ** self.power)
        return np.append(scores.values[order], np.inf)[weights[order].cumsum().searchsorted(needed)]

    def promise(self, alpha):
        return Guarantee(1 - alpha, weight=self.ratio)


def any_low_missed(missed, X, y):
    return float(missed[y < 0].any())


def ill_missed(missed, X, y):
    return float(missed[y == "ill"].any())


@attrs.frozen
class AnyMissed(Rule):
    """Sound for those two losses, unless `own` is 0."""

    loss: object = any_low_missed
    own: int = 1
    reads_rows = True

    def threshold(self, scores, alpha):
        counts = scores.y == "ill" if self.loss is ill_missed else scores.y < 0
        worst = np.full(scores.n_groups, scores.values.min())
        np.maximum.at(worst, scores.groups[counts], scores.values[counts])
        allowed = (alpha * (scores.n_groups + self.own) - self.own) // 1
        return np.inf if allowed < 0 else np.sort(worst)[-1 - allowed]

    def promise(self, alpha):
        return Guarantee(1 - alpha, loss=self.loss)


def own_data(labels=False):
    X, y, groups = draw([3] * 17, n_features=1)
    frame = pd.DataFrame({"dose": X[:, 0], "site": np.where(groups % 3, "rural", "urban")})
    return frame, np.where(y > -1, "ill", "well") if labels else y, groups


def test_a_sound_weighted_rule_passes():
    check_method(Weighted())


@pytest.mark.parametrize(
    "rule",
    [Weighted(power=-1), Weighted(power=0), Weighted(power=2), Weighted(own=0)],
    ids=["inverted", "ignored", "squared", "no weight for the new group"],
)
def test_wrong_weights_fail(rule):
    with pytest.raises(AssertionError, match="under the guarantee's weights"):
        MethodChecks(rule).coverage_by_counting()


def test_inverted_weights_fail_the_simulation_too():
    with pytest.raises(AssertionError, match=r"tight groups.*under the guarantee's weights"):
        MethodChecks(Weighted(power=-1)).coverage_by_simulation()


def test_a_loss_needs_its_plus_one():
    check_method(AnyMissed())
    with pytest.raises(AssertionError, match="has a mean loss of"):
        MethodChecks(AnyMissed(own=0)).coverage_by_counting()


def test_a_loss_on_average_is_no_loss_with_confidence():
    class Boastful(AnyMissed):
        def promise(self, alpha):
            return Guarantee(1 - alpha, loss=self.loss, confidence=0.9)

    with pytest.raises(AssertionError, match=r"confidence 0\.9"):
        MethodChecks(Boastful(split=True)).coverage_by_simulation()


@pytest.mark.parametrize(
    ("sound", "wrong", "labels"),
    [
        (Weighted(urban), Weighted(urban, power=-1), False),
        (AnyMissed(ill_missed), AnyMissed(ill_missed, own=0), True),
    ],
    ids=["weight", "loss"],
)
def test_a_promise_that_reads_certain_columns_or_labels(sound, wrong, labels):
    with pytest.warns(UncheckedWarning, match="Pass data="):
        check_method(wrong)
    checks = MethodChecks(sound, own_data(labels))
    checks.coverage_by_counting()
    checks.coverage_by_simulation()
    with pytest.raises(AssertionError, match="on your data"):
        MethodChecks(wrong, own_data(labels)).coverage_by_counting()


def claiming(method, **fields):
    class Claiming(type(method)):
        def guarantee(self, alpha):
            return attrs.evolve(super().guarantee(alpha), **fields)

    options = (field for field in attrs.fields(type(method)) if field.init)
    return Claiming(**{field.alias: getattr(method, field.name) for field in options})


@pytest.mark.parametrize("fields", [{"n_visits": 3}, {"unit": "group"}], ids=str)
@pytest.mark.parametrize("method", [Forecast(split=True), Personalized(ordered=True)], ids=repr)
def test_a_joint_promise_made_of_single_visits_fails(method, fields):
    with pytest.raises(AssertionError, match=r"of the (bands of 3 visits|groups), and promises"):
        MethodChecks(claiming(method, **fields)).coverage_by_simulation()


def test_a_joint_forecast_with_strata_and_a_time_column():
    (setting,) = MethodChecks(Forecast("day", by="arm")).subject.settings
    assert list(setting.example().X)[1:] == ["arm", "day"]
    MethodChecks(Forecast(1, horizon=2, by=2, joint=True, split=True)).coverage_by_simulation()


class NeverBounded(Tolerance):
    def threshold(self, scores, alpha):
        return np.inf

    def promise(self, alpha):
        return Guarantee(1 - alpha, finite_sample=False)


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (claiming(Forecast(horizon=2), n_visits=3), "than its horizon"),
        (claiming(Tolerance(), n_visits=2), "no ordered"),
        (claiming(Isolate(), unit="group"), "how many"),
        (claiming(Isolate(), confidence=0.9), "new groups only"),
        (Weighted(lambda X: np.ones(len(X))), "weight does not vary"),
        (NeverBounded(), "never at stake"),
    ],
)
def test_what_cannot_be_measured_is_skipped(method, reason):
    *_, simulation = parametrize_with_checks([method]).args[1]
    with pytest.raises(pytest.skip.Exception, match=f"is unchecked.*{reason}"):
        simulation.values[1](method)
