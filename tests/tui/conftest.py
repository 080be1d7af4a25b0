import pytest

import lastlook
from lastlook.tui import task_runner
from lastlook.tui.screens import instrument, positions
from tests import earths


@pytest.fixture(autouse=True)
def _isolated_app(monkeypatch, tmp_path):
    """An empty folder, none of the machine's ports, and notes that do not linger."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.setattr(instrument, "find_ports", list)
    monkeypatch.setattr(positions, "find_ports", list)
    monkeypatch.setattr(task_runner, "NOTE_SECONDS", 0)
    monkeypatch.setattr("lastlook.session.meter.SIMULATOR_SPEED", 100)


@pytest.fixture
def swapped_file(tmp_path):
    survey = earths.measure(earths.two_layers(100, 30, 3), count=24, really={9: 10, 10: 9})
    lastlook.write(survey, path := tmp_path / "swapped.ohm")
    return path
