"""Every option of every command is accepted, and does what it says."""

import shlex
import shutil
import sys
from types import SimpleNamespace

import pytest
import serial
import typer

import lastlook
from lastlook.cli.app import app
from tests.cli import site
from tests.cli.option_cases import CASES

pytestmark = pytest.mark.usefixtures("_no_live_check")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    site.fill(folder := tmp_path_factory.mktemp("inputs"))
    site.add_variants(folder)
    site.add_focus_files(folder)
    return folder


@pytest.fixture(scope="module")
def finished():
    """Runs by their command line and set-up, since many cases share the one without an option."""
    return {}


@pytest.fixture
def run(command, simulate, inputs, finished, tmp_path, monkeypatch, capsys):
    """Runs a command line in a fresh copy of the inputs."""

    opened, open_port = {}, serial.serial_for_url

    def note_baud_rate(port, **settings):
        opened.setdefault(port, settings["baudrate"])
        return open_port(port, **settings)

    monkeypatch.setattr(serial, "serial_for_url", note_baud_rate)

    def run(line, prepare=None):
        if (line, prepare) not in finished:
            folder = shutil.copytree(inputs, tmp_path / str(len(finished)))
            monkeypatch.chdir(folder)
            monkeypatch.setenv("HOME", str(folder))
            monkeypatch.setattr(sys, "stdin", None)
            bench = SimpleNamespace(
                simulate=simulate,
                patch=monkeypatch.setattr,
                setenv=monkeypatch.setenv,
                capsys=capsys,
            )
            names = prepare(bench) if prepare else {}
            opened.clear()
            try:
                done = command(*shlex.split(line.format(**names)))
            except (SystemExit, lastlook.InputError) as error:  # Completion, and --debug.
                out, err = capsys.readouterr()
                done = SimpleNamespace(status=type(error), out=out, err=err, json=None)
            done.folder, done.names, done.opened = folder, names, dict(opened)
            finished[line, prepare] = done
        return finished[line, prepare]

    return run


def test_every_option_has_a_case():
    root = typer.main.get_command(app)
    declared = [
        (name, spelling)
        for name, command in {"": root, **root.commands}.items()
        for parameter in command.params
        if parameter.param_type_name == "option"
        for spelling in (*parameter.opts, *parameter.secondary_opts)
    ]
    assert len(declared) == len(set(declared)), "one option hides another of the same name"
    assert set(declared) == {(case.command, case.name) for case in CASES}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.command} {case.option}")
def test_the_option_has_its_effect(case, run):
    without = run(case.base, case.prepare)
    line = f"{case.base} {case.option}" if case.command else f"{case.option} {case.base}"
    given = run(line, case.prepare)
    assert "fault in lastlook" not in without.err + given.err
    assert given.status == case.status, given.err
    seen = case.observe(without), case.observe(given)
    assert seen[0] != seen[1]
    assert seen == case.expected


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("check raw.csv --no-invert --to electre", "--to has no effect without --remeasure"),
        (f"{site.DESIGN} --crs EPSG:2100", "--crs has no effect without --gps"),
        ("convert raw.usf out.usf --mend", "--mend has no effect on soundings"),
        ("convert raw.csv out.xml --only-good", "--only-good has no effect on a sequence"),
        ("convert raw.csv out.kml --gps bent.txt --mend", "--mend has no effect on a map"),
    ],
)
def test_an_option_that_does_not_apply_is_pointed_out(line, warning, run):
    done = run(line)
    assert (done.status, warning in done.err) == (0, True)


@pytest.fixture
def check(run):
    return lambda words: run(f"check {words}")


@pytest.mark.parametrize(
    "words", ["hit.txt --forward 3d", "--forward 3d hit.txt", "--forward=3d hit.txt"]
)
def test_forward_with_a_model_chooses_the_model(words, check):
    assert check(f"{words} --no-invert --json").json["results"][0]["chosen"]["forward"] == "3d"
    refused = check(words.replace("3d", "4d"))
    assert (refused.status, "forward model is 2d or 3d, not '4d'" in refused.err) == (2, True)


@pytest.mark.parametrize(
    "words",
    [
        "--forward line.ohm --gps backwards.txt",
        "line.ohm --forward --gps backwards.txt",
        "line.ohm --gps backwards.txt --forward",
        "line.ohm --gps=backwards.txt --forward 3d --forward",
        "--gps backwards.txt --forward 2d",
    ],
)
def test_a_bare_forward_gives_the_direction_of_the_points(words, check):
    (result,) = check(f"--no-invert --json {words}").json["results"]
    assert result["electrodes"][-1]["longitude"] == pytest.approx(30, abs=1e-6)
