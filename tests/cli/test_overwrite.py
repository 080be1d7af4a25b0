"""What an output may replace.

released-outputs.json holds what release 0.1.0 wrote for ``site.WRITERS``; of the report, its start.
"""

import itertools
import json
import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

import lastlook
from lastlook.formats.atomic_write import OverwriteError, write_files
from lastlook.formats.file_kinds import HEAD_BYTES, Kind, kind_at, kind_of
from lastlook.job.database import is_job
from tests import makers, samples, volumes
from tests.cli import site

RELEASED = json.loads(Path(__file__).with_name("released-outputs.json").read_text("utf-8"))
JOB = Path(__file__).parents[2] / "field_data" / "terrace.job"
ONE_OF_EACH_KIND = (
    *("survey.ohm", "protocol.ohm", "soundings.csv", "layers.csv", "map.kml", "points.csv"),
    *("focus.json", "report.html", "survey-elec.csv", "ls-spread.xml", "sas.adr"),
)
TRAFFIC = b"2025-06-01T09:00:00.000 = opened COM3 at 9600 baud\n"


@pytest.fixture(autouse=True)
def _site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    site.fill(tmp_path)
    shutil.copy(JOB, "mon.job")


@pytest.fixture
def _no_work(monkeypatch):
    def work(*_, **__):
        pytest.fail("the work began")

    for name in ("check.check_batch", "compare.compare", "design.design", "correct.correct"):
        monkeypatch.setattr(f"lastlook.workflows.{name}", work)
    monkeypatch.setattr("lastlook.workflows.convert.check_survey", work)


def folder():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("name", site.WRITERS)
def test_an_output_replaces_its_own_kind_unasked_others_if_told_and_never_a_job(name, command):
    arguments, path = site.WRITERS[name].format(name).split(), Path(name)
    shutil.copy(JOB, path)
    refused = command(*arguments, "--overwrite")
    assert (refused.status, "this is a job" in refused.err) == (2, True)
    assert path.read_bytes() == JOB.read_bytes()

    path.write_text("Rain after lunch.\n")
    before, refused = folder(), command(*arguments)
    assert (refused.status, "lastlook did not write" in refused.err) == (2, True)
    assert ("--overwrite" in refused.err, folder()) == (True, before)
    assert command(*arguments, "--overwrite").status == 0
    for written in {path, *folder().keys() - before.keys()}:
        released = RELEASED[written.name].encode()
        assert kind_of(written.read_bytes()) == kind_of(released) != Kind.OTHER
        written.write_bytes(released)
    assert command(*arguments).status == 0


def test_no_kind_of_output_replaces_another():
    for old, new in itertools.permutations(ONE_OF_EACH_KIND, 2):
        Path("out").write_bytes(RELEASED[old].encode())
        with pytest.raises(OverwriteError, match="would replace it"):
            write_files({Path("out"): RELEASED[new]})


@pytest.mark.parametrize(
    "export",
    [*samples.FORMATS.values(), makers.ohmpi, makers.electra, makers.lund, makers.syscal_bin],
)
def test_another_programs_survey_is_not_replaced_by_ours(export, save):
    path = save(export())
    with pytest.raises(OverwriteError, match="did not write, and a survey would replace it"):
        lastlook.write(lastlook.read("before.ohm"), path, to="csv")


@pytest.mark.usefixtures("_no_work")
@pytest.mark.parametrize(
    ("arguments", "victim"),
    [
        ("check raw.csv --report before.ohm", "before.ohm"),
        ("check raw.csv --remeasure before.ohm", "before.ohm"),
        ("check raw.usf --models raw.csv", "raw.csv"),
        ("check raw.csv --remeasure a.org", "a.adr"),
        ("join raw.csv raw.dat -o before.ohm", "before.ohm"),
        ("join raw.csv raw.dat --report before.ohm", "before.ohm"),
        ("compare raw.csv raw.dat -o before.ohm", "before.ohm"),
        ("compare raw.csv raw.dat --report before.ohm", "before.ohm"),
        ("correct raw.dat --gps bent.txt -o a.r2 --to r2", "a-elec.csv"),
        ("convert raw.csv a.r2 --to r2 --only-good", "a-elec.csv"),
        (f"{site.DESIGN} -o before.ohm", "before.ohm"),
        (f"{site.DESIGN} -o a.ohm --roll 4", "a-roll.ohm"),
        (f"{site.DESIGN} -o a.seq --device terrameter-ls", "a-spread.xml"),
    ],
)
def test_outputs_and_their_side_files_are_refused_before_the_work(arguments, victim, command):
    Path(victim).write_bytes(Path("before.ohm").read_bytes())
    before, run = folder(), command(*arguments.split())
    assert (run.status, f"{victim}: this is a survey, and" in run.err) == (2, True)
    assert folder() == before


def test_the_repeat_list_of_one_of_several_lines_spares_a_survey(command):
    Path("day").mkdir()
    for name in ("a", "b"):
        survey = lastlook.read("before.ohm")
        survey.readings.loc[0, "resistance"] = 0
        lastlook.write(survey, f"day/{name}.ohm")
    shutil.copy("before.ohm", "line-2.ohm")
    before, run = folder(), command("check", "day", "--no-invert", "--remeasure", "line.ohm")
    assert ("line-2.ohm: this is a survey" in run.err, folder()) == (True, before)


@pytest.mark.parametrize(
    "name",
    [
        *("link", "hard-link", "zeroed", "noise.job", "mon.job-journal", ".mon.job.lock"),
        *("mon.job.traffic.log", "mon.job.traffic.log.1", "copied.log", "moved-journal"),
    ],
)
def test_no_part_of_a_job_is_replaced_under_any_name(name):
    with suppress(OSError):
        Path("link").symlink_to("mon.job")
    if name == "link" and not Path(name).is_symlink():
        pytest.skip("Windows needs a privilege for symbolic links, and Wine makes none")
    Path("hard-link").hardlink_to("mon.job")
    Path("zeroed").write_bytes(bytes(4096) + JOB.read_bytes()[4096:])
    Path("noise.job").write_bytes(bytes(range(256)))
    Path("copied.log").write_bytes(TRAFFIC)
    Path("moved-journal").write_bytes(bytes.fromhex("d9d505f920a163d7") + bytes(504))
    before = folder()
    with pytest.raises(lastlook.InputError, match="which no output replaces"):
        write_files({Path("new.html"): "", Path(name): RELEASED["report.html"]}, overwrite=True)
    assert folder() == before


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_what_counts_as_a_damaged_job_elsewhere_is_one_here(filler, save):
    without_tables = JOB.read_bytes().replace(b"CREATE", bytes(6))
    path = save(filler * 512 + without_tables[512:], "copy")
    assert (is_job(path), kind_at(path)) == (True, Kind.JOB)


def test_an_empty_file_is_free_and_a_read_only_one_is_not(save):
    survey, path = lastlook.read("raw.csv"), save("", "made-by-mktemp.ohm")
    lastlook.write(survey, path)
    path.chmod(0o444)
    with pytest.raises(OverwriteError, match="read-only"):
        lastlook.write(survey, path)


@pytest.mark.parametrize("name", ["survey.dat", "survey.r2", "ohmpi.txt"])
def test_an_output_longer_than_what_is_examined_keeps_its_kind(name, save):
    rows = RELEASED[name].splitlines(keepends=True)
    rows[len(rows) // 2] *= HEAD_BYTES // 7
    assert kind_at(save("".join(rows))) == kind_of(RELEASED[name].encode())


def test_the_positions_that_convert_reads_are_an_input(command):
    command("convert", "bent.txt", "points.csv")
    run = command("convert", "raw.usf", "points.csv", "--gps", "points.csv", "--overwrite")
    assert (run.status, "also an input" in run.err) == (2, True)


def test_traffic_is_appended_only_to_a_traffic_log(command, simulate, save):
    upload = "upload", "raw.csv", "--device", "open-ert", "--port", simulate().port, "--log"
    before = folder()
    for name in ("mon.job", "before.ohm", "raw.dat"):
        run = command(*upload, name, "--overwrite")
        assert (run.status, "another name for the traffic log" in run.err) == (2, True)
    assert folder() == before
    assert command(*upload, log := save(TRAFFIC, "link.log")).status == 0
    assert log.read_bytes().startswith(TRAFFIC + b"20")


@pytest.mark.parametrize("name", [name for name in lastlook.__all__ if name.startswith("write")])
def test_every_public_writer_takes_overwrite(name):
    def line():
        return lastlook.check("raw.csv", gps="bent.txt", invert=False)[0]

    earth = lastlook.Earth(resistivity=[50])
    content, ending = {
        "write": (lambda: lastlook.read("raw.csv"), "ohm"),
        "write_corrected": (lambda: lastlook.correct("raw.dat", "bent.txt"), "dat"),
        "write_map": (line, "kml"),
        "write_modelled": (lambda: lastlook.model(earth, "raw.csv"), "ohm"),
        "write_models": (lambda: lastlook.check("raw.usf", invert=False), "csv"),
        "write_protocol": (lambda: lastlook.design(8, 2, arrays=["wenner"]), "xml"),
        "write_remeasure": (line, "ohm"),
        "write_report": (lambda: lastlook.design(8, 2, arrays=["wenner"]), "html"),
        "write_soundings": (lambda: lastlook.read_soundings("raw.usf"), "usf"),
        "write_vtk": (volumes.with_section, "vtk"),
    }[name]
    write, path = partial(getattr(lastlook, name), content()), Path(f"notes.{ending}")
    path.write_text("Rain after lunch.\n")
    with pytest.raises(lastlook.InputError, match="overwrite=True"):
        write(path)
    assert kind_at(path) == Kind.OTHER
    write(path, overwrite=True)
    assert kind_at(path) != Kind.OTHER
