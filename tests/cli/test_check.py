import os
import subprocess
import sys

import numpy as np
import pytest

import lastlook
from tests import earths, samples
from tests.conftest import ROOT

EXAMPLE = ROOT / "field_data" / "hillside.ohm"


@pytest.fixture
def swapped(tmp_path):
    survey = earths.measure(earths.two_layers(100, 30, 3), really={9: 10, 10: 9})
    lastlook.write(survey, tmp_path / "swapped.ohm")
    return tmp_path / "swapped.ohm"


def test_the_example_shows_verdict_advice_counts_and_section_in_that_order(command):
    done = command("check", EXAMPLE)
    marks = ["REMEASURE", "Electrodes 13 and 14", "uses swapped take-outs", "ohm-m", "chi2"]
    places = [done.out.index(mark) for mark in marks]
    assert (done.status, done.err, places) == (0, "", sorted(places))


def test_json_keeps_the_contract(command, save):
    done = command(
        "check", save(samples.syscal().replace(",200.00,", ",0.00,", 1), "l1.csv"), "--json"
    )
    assert done.json["schema"] == 1
    (result,) = done.json["results"]
    assert [result[key] for key in ("name", "method", "format")] == ["l1", "ert", "syscal-csv"]
    assert result["verdict"] in ("ok", "remeasure")
    assert result["electrodes"][1].items() >= {"number": 2, "x": 2, "y": 0, "z": 0}.items()
    failed = {"row": 1, "a": 1, "b": 2, "m": 3, "n": 4, "resistance": None, "status": "bad"}
    assert result["readings"][0].items() >= {**failed, "reasons": ["failed"]}.items()
    second = result["readings"][1]
    assert second["k"] == pytest.approx(-12 * np.pi)
    assert second["apparent_resistivity"] == pytest.approx(second["k"] * second["resistance"])
    assert set(result["fit"]) >= {"chi2", "rms_percent", "iterations", "seconds"}
    assert (result["faults"], result["warnings"]) == ([], [])


def test_options_reach_the_check(command, save):
    options = ["--spacing", "0.5", "--error", "5", "--no-invert", "--json"]
    (result,) = command("check", save(samples.unified()), *options).json["results"]
    assert (result["fit"], result["error_model"]["relative"]) == (None, 0.05)
    assert result["readings"][0]["k"] == pytest.approx(-3 * np.pi)


@pytest.mark.slow
def test_only_strict_turns_a_verdict_into_an_exit_status(command, swapped, save):
    assert command("check", swapped).status == 0
    assert command("check", swapped, "--strict").status == 1
    assert command("check", save(samples.unified()), "--strict").status == 0


def test_remeasure_lists_the_quadrupoles_of_the_fault(command, swapped, tmp_path):
    done = command("check", swapped, "--remeasure", "again.txt", "--json")
    assert done.json["results"][0]["faults"][0]["electrodes"] == [9, 10]
    survey = lastlook.read(swapped)
    listed = np.loadtxt((tmp_path / "again.txt").read_text("utf-8").splitlines()[28:-1])
    np.testing.assert_array_equal(listed, survey.quadrupoles[earths.using(survey, 9, 10)])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.csv"], "missing.csv: no such file"),
        (["line.txt", "--spacing", "-2"], "spacing must lie between"),
        (["line.txt", "--error", "nan"], "error must lie between"),
        (["line.txt", "--spacing", "wide"], "--spacing"),
        (["line.txt", "--colour"], "--colour"),
        (["line.txt", "--report", "line.txt"], "also an input"),
        (["line.txt", "--report", "same", "--remeasure", "same"], "also another output"),
        (["line.txt", "--report", "nowhere/r.html"], "does not exist"),
    ],
)
def test_what_cannot_be_used_gets_one_line_and_status_2(command, save, arguments, words):
    save(samples.unified())
    done = command("check", *arguments, "--json")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert words in done.err


def test_debug_lets_the_error_through(command):
    with pytest.raises(lastlook.InputError):
        command("check", "missing.csv", "--debug")


def test_a_folder_is_checked_file_by_file_past_a_bad_one(command, save, tmp_path):
    save(samples.syscal(), "a.csv")
    save(samples.unified()[:-60], "b.ohm")
    save(samples.unified(), "c.ohm")
    done = command("check", tmp_path, "--json")
    assert [result["name"] for result in done.json["results"]] == ["a", "c"]
    assert "cut off" in done.json["skipped"][0]["cause"]
    assert "b.ohm" in done.err
    assert (done.status, command("check", tmp_path, "--strict").status) == (0, 1)


def test_names_are_neither_markup_nor_escape_codes(command, save):
    done = command("check", save(samples.syscal().replace(",0.4,", ",\x1b[2J[red],", 1), "[bold]x"))
    assert "[bold]x: " in done.out
    assert "[red]" in done.err
    assert "\x1b" not in done.out + done.err


@pytest.mark.slow
def test_convert_mends_and_filters(command, swapped, tmp_path):
    recorded = lastlook.read(swapped)
    assert command("convert", swapped, "good.dat", "--only-good").status == 0
    good = lastlook.read(tmp_path / "good.dat")
    np.testing.assert_array_equal(
        good.quadrupoles, recorded.quadrupoles[~earths.using(recorded, 9, 10)]
    )
    assert "relabelled: 9, 10" in command("convert", swapped, "mended.csv", "--mend").err
    assert command("check", "mended.csv", "--strict").status == 0


def test_convert_asks_for_a_format_that_the_name_does_not_tell(command, swapped):
    done = command("convert", swapped, "out.xyz")
    assert (done.status, "give --to" in done.err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "absent"),
    [(["--help"], "numpy"), (["check", str(EXAMPLE), "--no-invert"], "matplotlib")],
)
def test_heavy_libraries_load_only_when_used(arguments, absent):
    failed = f"app.run({arguments}) or {absent!r} in sys.modules"
    script = f"import sys; from lastlook.cli import app; app.prepare_streams(); sys.exit({failed})"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.slow
def test_the_check_of_a_line_loads_nothing_that_only_other_work_needs():
    check = f"app.run({['check', str(EXAMPLE), '--json']})"
    script = f"import sys; from lastlook.cli import app; {check}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    unused = {
        *("jinja2", "matplotlib", "numba", "pyproj", "serial", "textual"),
        *(f"scipy.{name}" for name in ("fft", "interpolate", "ndimage", "optimize", "stats")),
        *(f"lastlook.{name}" for name in ("instruments", "modelling", "protocols.design")),
        *(f"lastlook.{name}" for name in ("sasw.check", "tdem.check", "ves.check")),
    }
    assert "lastlook.ert.fem.forward" in loaded
    assert not loaded & unused


@pytest.mark.parametrize(
    "files",
    [
        ["syscal-csv/topo-line.csv"],
        ["abem-ls-txt/line1-dd.txt", "abem-ls-txt/line1-dd-recip.txt"],
        ["unified/slagdump.ohm"],
        ["unified/lake.ohm"],
    ],
    ids=lambda files: files[0],
)
@pytest.mark.slow
def test_real_lines_are_fitted_and_reported(command, data, tmp_path, files):
    paths = [data / "ert" / name for name in files]
    done = command("check", *paths, "--report", "r.html", "--json")
    (result,) = done.json["results"]
    assert (result["verdict"], result["faults"]) == ("ok", [])
    assert result["fit"]["rms_percent"] < 3
    if files[0].startswith("abem"):
        # Its deepest readings have under 3 mV, and their IP scatters by more than its size.
        (ip,) = (check for check in result["checks"] if check["name"] == "ip")
        assert (ip["status"], "with a gap" in ip["detail"]) == ("failed", True)
        assert result["ip"]["lost"] == pytest.approx(0.1, abs=0.03)
        page = (tmp_path / "r.html").read_text(encoding="utf-8")
        assert ("of the IP is lost" in page, "You can leave" in page) == (True, False)
        command("check", *paths, "--no-ip", "--report", "r.html")
    assert "You can leave" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_shell_completes_commands_and_devices():
    def offered(*words):
        variables = {"COMP_WORDS": " ".join(words), "COMP_CWORD": str(len(words) - 1)}
        environment = os.environ | variables | {"_LASTLOOK_COMPLETE": "complete_bash"}
        command = [sys.executable, "-m", "lastlook"]
        return subprocess.run(
            command, env=environment, capture_output=True, text=True
        ).stdout.split()

    assert offered("lastlook", "co") == ["correct", "compare", "convert"]
    assert offered("lastlook", "acquire", "a.job", "--device", "op") == ["open-ert", "open-tdem"]
