"""What today's pickles hold."""

import pickle

import attrs
import pytest

from hierconf.core.storage import FORMAT, storable
from hierconf.estimators import base
from hierconf.methods import Forecast
from tests.release.cases import CASES

WITH_CACHES = ["hcp", "hcp without X", "jackknife-plus", "isolate", "shrinkage", "density"]


@pytest.mark.parametrize("name", [*WITH_CACHES, "random-effects", "personalized", "subsample-once"])
def test_caches_stay_out(name):
    cp = CASES[name].fit()
    cold = len(pickle.dumps(cp))
    assert len(pickle.dumps(CASES[name].warm(cp))) == cold


def test_a_later_format_is_refused_before_its_classes_are_looked_up(monkeypatch):
    monkeypatch.setattr(base, "FORMAT", FORMAT + 1)
    later = pickle.dumps(CASES["hcp"].fit(), protocol=2).replace(b"ByRule", b"YetToCome")
    with pytest.raises(pickle.UnpicklingError, match=f"format {FORMAT + 1}.*Upgrade hierconf"):
        pickle.loads(later)


def test_another_release_of_the_same_format_opens_quietly(monkeypatch, recwarn):
    monkeypatch.setattr(base, "release", lambda: "99")
    assert pickle.loads(pickle.dumps(CASES["hcp"].fit())).method_ == CASES["hcp"].fit().method_
    assert not recwarn


@attrs.frozen
class Extended(Forecast):
    extra: int = 1


@pytest.mark.parametrize("cls", [Forecast, Extended])
def test_a_forecast_of_format_2_gets_the_newer_options_and_so_does_a_subclass(cls):
    loaded = cls.__new__(cls)
    loaded.__setstate__({"time": 0, "horizon": 3, "extrapolate": False, "extra": 1})
    assert loaded == pickle.loads(pickle.dumps(loaded)) == cls(time=0)


def test_a_newer_field_gets_its_default_or_what_its_factory_makes():
    @storable
    @attrs.frozen(slots=False)
    class Later:
        old: int
        plain: int = 5
        made: dict = attrs.field(factory=dict)
        derived: int = attrs.Factory(lambda self: self.old + 1, takes_self=True)

    loaded = Later.__new__(Later)
    loaded.__setstate__({"old": 1})
    assert loaded == Later(1, 5, {}, 2)
