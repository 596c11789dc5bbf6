import pytest

from hierconf.core import progress


@pytest.mark.parametrize(
    ("patience", "terminal", "shown"), [(0, True, True), (60, True, False), (0, False, False)]
)
def test_long_work_gets_a_bar_unasked(monkeypatch, capsys, patience, terminal, shown):
    monkeypatch.setattr(progress, "PATIENCE", patience)
    monkeypatch.setattr("rich.console.Console.is_terminal", terminal)
    monkeypatch.setenv("TERM", "xterm")
    inner = (sum(progress.tracked(range(n), n, "Fitting")) for n in range(6))
    assert list(progress.tracked(inner, 6, "Evaluating")) == [0, 0, 1, 3, 6, 10]
    assert ("Evaluating" in capsys.readouterr().err) == shown
    assert not progress._unasked.locked()
