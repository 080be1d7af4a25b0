"""The report of a job, and the folder that the office gets."""

import csv
import hashlib
import html
import json
import re
import shutil
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lastlook
from lastlook.acquisition.background_check import BackgroundCheck
from lastlook.job import soundings
from lastlook.job.positions import positions_text
from lastlook.job.store import Job
from lastlook.protocols.arrays import standard_array
from lastlook.workflows.handover import write
from lastlook.workflows.handover.names import DistinctNames
from tests import decays, lines
from tests.job.damage import measure

NAME = '=cmd|"<b>/..\\NUL'
"""A name that is a formula, markup and a path."""


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A job with a measured and surveyed line, some decisions, and two soundings."""
    folder = tmp_path_factory.mktemp("day")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LASTLOOK_HOME", str(folder))
        for name in ("start", "request"):
            patch.setattr(BackgroundCheck, name, lambda *_: None)
        measure(job := folder / "day.job", settings={"current": 0.05})
    points = lines.on_map(lines.winding(16, bend=0), "EPSG:32634")
    (folder / "points.txt").write_text(lines.rows(points))
    (folder / "s.usf").write_text(decays.usf(decays.usf_block(decays.decay())))
    (sounding,) = lastlook.read_soundings(folder / "s.usf")
    with Job(job, write=True) as opened:
        positions = lastlook.read_positions(folder / "points.txt", crs="EPSG:32634")
        opened.decide(1, "positions", text=positions_text(positions))
        for ohm in (np.inf, 1234):
            opened.add_contact(1, 7, ohm)
        opened.decide(1, "relabel", electrodes=[5, 6], text="swapped")
        opened.undo(1)
        opened.decide(1, "note", text="<i>Rain</i> after lunch")
        opened.give_up(opened.add_run(1, standard_array("wenner", 16, 2), "survey", rolled=8))
        first = soundings.add_sounding(opened, replace(sounding, name="by the fence"))
        soundings.decide(opened, first.id, "set-aside")
        readings = sounding.readings.assign(file="@SUM(A1)")
        soundings.add_sounding(opened, replace(sounding, name=NAME, readings=readings))
        opened.add_capture("C:\\day\\con.usf", b"as it came", [])
    lastlook.review(job, "row=3..4", action="reject")
    lastlook.job_header(job, site="North & field", client="<Acme>", crew="Day\nshift")
    return job


@pytest.fixture(scope="module")
def folder(day):
    before = day.read_bytes()
    written = lastlook.hand_over(day)
    assert day.read_bytes() == before
    return written.folder


def words_of(path):
    text = re.sub(r"<style>.*?</style>|<[^>]*>", " ", path.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(text).split())


@pytest.mark.slow
@pytest.mark.parametrize(
    "pattern",
    [
        r"Site North & field Client <Acme> Crew Day shift Measured \d{4}-\d\d-\d\d \d\d:\d\d",
        r"Instruments [^;]*simulator[^;]*\(open-ert\)",
        r"Coordinates WGS 84 / UTM zone 34N \(EPSG:32634\)",
        r"40\.600000, 23\.200000",
        r"Map Metres from latitude 40\.600000",
        r"current 50 mA",
        r"1\.23, was open",
        r"relabelled electrodes 5-6 \(swapped\) in the readings up to row 35 \(undone 20",
        r"note: <i>Rain</i> after lunch",
        r"rolled the spread on by 8 electrodes",
        r"skipped the last 35 readings",
        r"rejected 2 readings with row=3\.\.4: rows 3-4",
        r"by the fence The crew set it aside",
    ],
)
def test_the_report_tells_the_day(pattern, folder):
    assert re.search(pattern, words_of(folder / "report.html"))


@pytest.mark.slow
def test_check_gives_the_same_report_and_says_what_it_leaves_out(day, folder, command):
    assert command("check", day, "--report", "all.html").status == 0
    assert words_of(Path("all.html")) == words_of(folder / "report.html")
    command("check", day, "--report", "one.html", "--line", NAME, "--no-invert")
    assert "This report leaves out wenner" in words_of(Path("one.html"))


@pytest.mark.slow
def test_the_folder_holds_every_reading_and_data_without_the_bad_ones(day, folder):
    (home,) = (folder / "lines").iterdir()
    line = lastlook.read(day)
    table = pd.read_csv(home / f"{home.name}-readings.csv")
    assert table["resistance"].to_numpy() == pytest.approx(line.resistance)
    assert table["reasons"][table["status"] == "bad"].to_dict() == {2: "rejected", 3: "rejected"}
    assert len(lastlook.read(home / f"{home.name}-readings.csv").readings) == 35
    for ending in (".dat", ".ohm", "-r2.dat"):
        written = lastlook.read(home / (home.name + ending))
        assert written.resistance == pytest.approx(np.delete(line.resistance, [2, 3]))
    assert "33 of 35 readings kept; left out: 2 bad" in (folder / "contents.txt").read_text("utf-8")
    electrodes = pd.read_csv(home / f"{home.name}-electrodes.csv")
    surveyed = np.loadtxt(day.with_name("points.txt"))[:, :2]
    assert electrodes[["easting", "northing"]].to_numpy() == pytest.approx(surveyed, abs=0.05)
    features = json.loads((folder / "map.geojson").read_text("utf-8"))["features"]
    assert sum(each["properties"]["kind"] == "electrode" for each in features) == 16
    assert lastlook.read(folder / "day.job").readings.equals(line.readings)
    (sounding,) = lastlook.read_soundings(folder / "soundings/cmd-b-NUL/cmd-b-NUL.usf")
    assert len(sounding.readings) == len(lastlook.read_soundings(day)[0].readings)
    assert (folder / "originals/con_.usf").read_bytes() == b"as it came"
    for row in (folder / "checksums.sha256").read_text("utf-8").splitlines():
        assert hashlib.sha256((folder / row[66:]).read_bytes()).hexdigest() == row[:64]


@pytest.mark.slow
def test_no_cell_of_a_table_runs_as_a_formula(folder):
    cells = {
        cell
        for path in folder.rglob("*.csv")
        for row in csv.reader(path.read_text("utf-8").splitlines())
        for cell in row
    }
    assert {f"'{NAME}", "'@SUM(A1)"} <= cells
    assert not [cell for cell in cells if re.match(r"[=+@]|-[^\d.i]", cell)]


def test_names_are_safe_and_distinct_on_windows():
    given = [
        "Line 1",
        "line:1",
        "LINE/1",
        "line-1-2",
        "aux",
        "COM1.",
        "..",
        "",
        "Γραμμή 1",
        "x" * 99,
    ]
    assert list(map(DistinctNames(), given)) == [
        *("Line-1", "line-1-2", "LINE-1-3", "line-1-2-2", "aux_", "COM1_"),
        *("unnamed", "unnamed-2", "Γραμμή-1", "x" * 40),
    ]


def tree(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda at: (at / "remarks.txt").write_text("mine"), "remarks.txt was added or changed"),
        (lambda at: lastlook.job_header(at / "day.job", crew="B"), "day.job was added or changed"),
        (lambda at: (at / "contents.txt").write_text("mine"), "holds other files"),
    ],
)
def test_a_folder_with_other_work_is_never_replaced(spoil, cause, day, folder, tmp_path):
    spoil(target := shutil.copytree(folder, tmp_path / "office"))
    before = tree(tmp_path)
    with pytest.raises(lastlook.InputError, match=cause):
        lastlook.hand_over(day, target, overwrite=True)
    assert tree(tmp_path) == before


@pytest.mark.slow
def test_what_cannot_be_handed_over_is_refused(day, folder, stored, tmp_path):
    Job(empty := tmp_path / "empty.job", write=True).close()
    before = tree(tmp_path), tree(folder)
    for job, target, overwrite, cause in [
        (day, folder, False, "an earlier hand-over of the job"),
        (stored, folder, True, "holds readings that site.job does not have"),
        (folder / "day.job", folder, True, "the job itself is there"),
        (day, stored, True, "this is a file"),
        (day, tmp_path / "a" / "b", False, "does not exist"),
        (day.with_name("s.usf"), tmp_path / "a", False, "this is no job"),
        (empty, tmp_path / "a", False, "no hand-over was written: this job has no reading"),
    ]:
        with pytest.raises(lastlook.InputError, match=cause):
            lastlook.hand_over(job, target, overwrite=overwrite)
    assert (tree(tmp_path), tree(folder)) == before


@pytest.mark.slow
def test_a_failure_half_way_leaves_the_earlier_hand_over(day, folder, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    target = shutil.copytree(folder, tmp_path / "office")
    before = tree(tmp_path)
    monkeypatch.setattr(write, "write_report", full_disk)
    with pytest.raises(lastlook.InputError, match="office: cannot be written: No space left"):
        lastlook.hand_over(day, target, overwrite=True)
    assert tree(tmp_path) == before


@pytest.mark.slow
def test_a_hand_over_during_a_run_is_of_one_moment_and_says_what_is_left(job):
    protocol = standard_array("wenner", 16, 2.0)
    steps = [(step, {"resistance": 50 / k}) for step, k in enumerate(protocol.survey.k, 1)]
    with Job(job, write=True) as opened:
        run = opened.add_run(opened.add_line("L", protocol.points).id, protocol, "survey")
        opened.add_readings(run.id, steps[:20])
        later = iter(steps[20:])
        written = lastlook.hand_over(
            job, progress=lambda *_: opened.add_readings(run.id, islice(later, 1))
        )
    assert len(lastlook.read(job).readings) > 20
    assert len(lastlook.read(written.folder / "site.job").readings) == 20
    assert len(pd.read_csv(written.folder / "lines/L/L-readings.csv")) == 20
    assert written.verdict == "remeasure"
    assert "15 planned readings are still to come" in words_of(written.folder / "report.html")
