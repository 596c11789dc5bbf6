"""Plugins found through real entry points, in distributions written to a temporary folder."""

import json
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import hierconf
from hierconf import InputError, PluginWarning, methods, models, registry, scores
from hierconf.cli.app import run
from hierconf.registry import catalogue
from hierconf.study import evaluate
from hierconf.testing import registered
from tests.samples import MedianDistance, draw, fit

GOOD = """
    import hierconf
    class Fine(hierconf.NonconformityScore):
        "A fine score."
        def fit(self, data, context):
            return lambda X, y: abs(y)
    @hierconf.hookimpl
    def hierconf_scores():
        return {"fine": Fine}
"""
HALF = GOOD.replace('"fine"', '"half"') + "    @hierconf.hookimpl\n"
BROKEN = {
    "No module named": "import no_such_module",
    "SystemExit": "raise SystemExit(3)",
    "ZeroDivisionError": HALF + "    def hierconf_models(): 1 / 0",
    "hierconf_model": HALF + "    def hierconf_model(): return {}",
    "take no arguments": HALF + "    def hierconf_models(registry): return {}",
    "must return a dict": HALF + "    def hierconf_models(): return [Fine]",
    "subclass of hierconf.Model": HALF + "    def hierconf_models(): return {'m': Fine}",
    "not an instance": GOOD.replace('"fine": Fine', '"half": Fine()'),
    "must define fit": GOOD.replace("def fit", "def fitt").replace('"fine"', '"half"'),
    "has no hook": GOOD.replace("@hierconf.hookimpl", ""),
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(name, source):
        (tmp_path / f"{name}.py").write_text(textwrap.dedent(source))
        info = tmp_path / f"{name}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[hierconf]\nextra = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        sys.modules.pop(name, None)
        catalogue._load.cache_clear()

    monkeypatch.setattr(catalogue, "_reported", set())
    yield install
    catalogue._load.cache_clear()


@pytest.mark.parametrize(("problem", "source"), BROKEN.items(), ids=BROKEN)
def test_a_broken_plugin_is_reported_once_and_leaves_the_rest(install, problem, source):
    install("good", GOOD)
    install("bad", source)
    with pytest.warns(PluginWarning, match=rf"\(bad 1.2\).*{problem}") as caught:
        scores = [registry.resolve("score", name) for name in ("fine", "lac")]
    assert len(caught) == 1
    assert [type(score).__name__ for score in scores] == ["Fine", "LAC"]
    with pytest.raises(InputError, match=r"Unknown score 'half'.*Failed to load: .*bad"):
        registry.resolve("score", "half")


def test_a_name_claimed_twice_fails_only_when_asked_for(install):
    install("first", GOOD)
    install("second", GOOD)
    assert registry.resolve("score", "lac")
    with pytest.raises(InputError) as caught:
        registry.resolve("score", "fine")
    assert "first 1.2" in str(caught.value)
    assert "second 1.2" in str(caught.value)


def test_the_listing(install, capsys):
    install("good", GOOD)
    install("bad", "import no_such_module")
    assert run(["plugins", "--json"]) == 0
    listing = json.loads(capsys.readouterr().out)
    fine = {"kind": "score", "name": "fine", "distribution": "good", "version": "1.2"}
    assert {**fine, "summary": "A fine score."} in listing["plugins"]
    assert [failure["distribution"] for failure in listing["failures"]] == ["bad"]
    ours = methods.hierconf_methods() | scores.hierconf_scores() | models.hierconf_models()
    listed = [entry["name"] for entry in listing["plugins"] if entry["distribution"] == "hierconf"]
    assert sorted(listed) == sorted(ours)
    assert run(["plugins"]) == 0
    assert "Failed to load extra (bad 1.2): ModuleNotFoundError" in capsys.readouterr().out


def test_importing_loads_no_plugin_and_help_no_heavy_library():
    code = (
        "import sys; from hierconf.cli.app import run; run(['--help']); run(['predict', '--help']);"
        "print([m for m in ('sklearn', 'pandas', 'scipy', 'hierconf.methods') if m in sys.modules])"
    )
    output = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert output.stdout.endswith("[]\n")


def test_registration_in_process_reaches_workers():
    class Notebook:
        @hierconf.hookimpl
        def hierconf_scores(self):
            return {"local": type("Local", (MedianDistance,), {})}

    X, y, groups = draw([4] * 12)
    with registered(Notebook()):
        serial, parallel = (fit(X, y, groups, score="local", n_jobs=n) for n in (1, 2))
        np.testing.assert_array_equal(
            serial.predict_interval(X[:2]), parallel.predict_interval(X[:2])
        )
        assert evaluate(serial, X, y, groups=groups, n_jobs=2).coverage > 0.8
    with pytest.raises(InputError, match="Unknown score"):
        registry.resolve("score", "local")


def test_registering_again_replaces():
    hierconf.register({"again": MedianDistance})
    newer = type("Newer", (MedianDistance,), {})
    name = hierconf.register({"again": newer})
    assert isinstance(registry.resolve("score", "again"), newer)
    registry.unregister(name)


def test_the_source_knows_nothing_of_the_example_plugins():
    source = "".join(
        path.read_text("utf-8").lower() for path in Path(hierconf.__file__).parent.rglob("*.py")
    )
    assert not [word for word in ("hcp2", "mixedlm", "statsmodels", "robust") if word in source]
