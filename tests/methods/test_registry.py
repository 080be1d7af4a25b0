"""A method that is only registered reaches every output, and the registry loads lazily."""

import json
import subprocess
import sys
from dataclasses import dataclass, fields
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd
import pytest
from rich.text import Text

import lastlook
from lastlook.base_result import Result
from lastlook.cli.app import main
from lastlook.errors import UnknownFormatError
from lastlook.methods.method import Lazy, Method
from lastlook.methods.registry import METHODS
from lastlook.quality import Status, Verdict
from lastlook.report.html.panels import Panel
from lastlook.tui.screens import SCREENS

WENNER = "4\n# x z\n0 0\n1 0\n2 0\n3 0\n1\n# a b m n r\n1 4 2 3 10\n"


@dataclass(frozen=True)
class Loop:
    """The gravity at a base station, in mGal, at each visit."""

    name: str
    sources: tuple[Path, ...]
    gravity: tuple[float, ...]
    method = "gravity"
    format = "loop"


@dataclass(frozen=True, eq=False)
class LoopResult(Result):
    loop: Loop
    readings: pd.DataFrame
    verdict: Verdict
    advice: tuple[str, ...]
    drift: float
    faults = warnings = ()

    @property
    def dataset(self):
        return self.loop


def read_loop(content, path, partial, overrides):
    if not content.startswith(b"GRAVITY"):
        raise UnknownFormatError("this is no gravity loop", path)
    return [Loop(path.stem, (path,), tuple(map(float, content.split()[1:])))]


def check_loop(loop, options, progress):
    drift = loop.gravity[-1] - loop.gravity[0]
    readings = pd.DataFrame({"gravity": loop.gravity, "status": Status.GOOD})
    readings["reasons"] = [()] * len(readings)
    if drift > (options.error or 0.01) * loop.gravity[0]:
        return LoopResult(loop, readings, Verdict.REMEASURE, ("Repeat the loop.",), drift)
    return LoopResult(loop, readings, Verdict.OK, (), drift)


@pytest.fixture
def loop_file(monkeypatch, tmp_path):
    gravity = Method(
        name="gravity",
        noun="loop",
        screen="review",
        read=read_loop,
        check=check_loop,
        summary=lambda result, width, coloured: [Text(f"Drift {result.drift:g} mGal")],
        json=lambda result: {"drift": result.drift},
        figures=lambda result, detailed: [Panel("Drift", f"It is {result.drift:g} mGal.")],
    )
    monkeypatch.setitem(METHODS, "gravity", gravity)
    path = tmp_path / "base.txt"
    path.write_text("GRAVITY 100 101 102.5")
    return path


def run_check(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["lastlook", "check", *map(str, arguments)])
    try:
        status = main()
    except SystemExit as stop:
        status = stop.code
    output = capsys.readouterr()
    assert not status, output.err
    return output.out


def test_a_registered_method_is_read_and_checked_with_the_options(loop_file):
    (result,) = lastlook.check(loop_file)
    assert (result.method, result.name, result.verdict) == ("gravity", "base", "remeasure")
    assert lastlook.check(loop_file, error_percent=5)[0].verdict == "ok"


def test_a_registered_method_reaches_the_terminal_and_the_report(loop_file, monkeypatch, capsys):
    report = loop_file.with_name("report.html")
    shown = run_check(monkeypatch, capsys, loop_file, "--report", report)
    for text in ("REMEASURE", "Repeat the loop.", "3 good", "Drift 2.5 mGal"):
        assert text in shown
    for text in ("<strong>base</strong>", "Repeat the loop.", "It is 2.5 mGal."):
        assert text in report.read_text(encoding="utf-8")


def test_a_registered_method_shares_a_folder_and_its_json_with_a_line(
    loop_file, monkeypatch, capsys
):
    loop_file.with_name("line.ohm").write_text(WENNER)
    shown = run_check(monkeypatch, capsys, loop_file.parent, "--json", "--no-invert")
    line, loop = json.loads(shown)["results"]
    assert line["method"] == "ert"
    assert (loop["method"], loop["format"], loop["drift"]) == ("gravity", "loop", 2.5)
    assert loop["advice"] == ["Repeat the loop."]


@pytest.mark.parametrize("method", METHODS.values(), ids=list(METHODS))
def test_every_function_and_screen_that_a_method_names_exists(method):
    parts = [method, method.curve] if method.curve else [method]
    values = [getattr(part, field.name) for part in parts for field in fields(part)]
    names = [value.name for value in values if isinstance(value, Lazy)]
    assert names
    assert all(callable(resolve_name(name)) for name in names)
    assert method.screen in SCREENS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "needed", "absent"),
    [(["--help"], "typer", "numpy"), (["check", "line.ohm", "--no-invert"], "numpy", "matplotlib")],
)
def test_a_command_loads_no_library_that_it_does_not_need(tmp_path, arguments, needed, absent):
    (tmp_path / "line.ohm").write_text(WENNER)
    command = [sys.executable, "-X", "importtime", "-m", "lastlook", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert needed in loaded
    assert absent not in loaded
