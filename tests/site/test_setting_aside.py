"""What holds a site's verdict, what is set aside, and who may say that the crew can leave."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import lastlook
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from lastlook.protocols.protocol import protocol_of
from tests import earths
from tests.site import crossed


def taped(name, gain=1.0):
    line = crossed.line(crossed.layers(100, 30, 3), 0, gain=gain, count=16, name=name)
    return replace(line, map_points=None)


def with_a_dead_electrode(name):
    line = taped(name)
    return earths.changed(line, resistance=np.where(earths.using(line, 7), np.nan, line.resistance))


def day_folder(folder):
    """A folder with a sound line, and one whose copy was spoiled after its first rows."""
    folder.mkdir()
    lastlook.write(taped("good"), folder / "good.ohm")
    (folder / "bad.ohm").write_text(
        "\n".join((folder / "good.ohm").read_text("utf-8").split("\n")[:9])
    )
    return folder


def job_of(path, *surveys):
    with Job(path, write=True) as job:
        for survey in surveys:
            add_survey(job, survey)
    return path


def words(done):
    return " ".join(done.out.split())


@pytest.mark.slow
def test_a_damaged_file_holds_a_job_until_it_is_read_or_set_aside(tmp_path, command):
    folder, job = day_folder(tmp_path / "day"), tmp_path / "day" / "site.job"
    lastlook.job_header(job, crew="Day shift")  # The job in the folder is no damaged file.
    lastlook.add_files(job, folder)
    done = command("check", job, "--strict")
    assert (done.status, "ou can leave" in words(done)) == (1, False)
    assert "bad.ohm: It could not be read" in words(done)
    command("review", job, "--line", "bad.ohm", "--set-aside", "a test of the meter")
    lastlook.add_files(job, folder)
    done = command("check", job, "--strict")
    assert (done.status, words(done).endswith("You can leave. Set aside: bad.ohm.")) == (0, True)
    command("review", job, "--line", "bad.ohm", "--undo")
    lastlook.write(taped("bad", 3), tmp_path / "bad.ohm")
    lastlook.add_files(job, tmp_path / "bad.ohm")  # Another file of that name does not settle it.
    assert command("check", job, "--strict", "--no-invert").status == 1
    shutil.copyfile(tmp_path / "bad.ohm", folder / "bad.ohm")
    lastlook.add_files(job, folder / "bad.ohm")
    assert command("check", job, "--strict", "--no-invert").status == 0


@pytest.mark.slow
def test_the_report_and_the_overview_of_a_folder_know_its_damaged_file(tmp_path):
    with pytest.warns(UserWarning, match="bad.ohm"):
        results = lastlook.check(day_folder(tmp_path / "day"))
    assert [item.state for item in lastlook.site_overview(results).items] == ["ok", "not read"]
    lastlook.write_report(results, page := tmp_path / "report.html")
    text = page.read_text(encoding="utf-8")
    assert ("Do not pack up yet." in text, "ou can leave" in text) == (True, False)


def test_a_watched_folder_with_a_damaged_file_does_not_let_the_crew_leave(tmp_path, command):
    done = command("watch", day_folder(tmp_path / "day"), "--idle", "0.1", "--strict")
    assert (done.status, "ou can leave" in words(done)) == (1, False)
    assert "bad.ohm: It could not be read" in words(done)


def test_a_file_that_has_lost_its_start_is_not_taken_for_a_note(tmp_path):
    lastlook.write(taped("good"), tmp_path / "good.ohm")
    spoiled = bytes(512) + (tmp_path / "good.ohm").read_bytes()[512:]
    damaged = {"a.ohm": spoiled, "b.dat": spoiled, "c.bin": b"\xff" * 99, "d.xlsx": b"PK\x03\x04"}
    for name, data in (damaged | {"notes.txt": b"rain at noon", "photo.jpg": spoiled}).items():
        (tmp_path / name).write_bytes(data)
    with pytest.warns(UserWarning, match="skipped"):
        site = lastlook.site_overview(lastlook.check(tmp_path, invert=False))
    assert [item.name for item in site.items if item.state == "not read"] == list(damaged)


@pytest.mark.slow
def test_an_abandoned_line_is_set_aside_and_keeps_its_readings(tmp_path, command):
    job = job_of(tmp_path / "site.job", taped("good", 3), with_a_dead_electrode("ditch"))
    text = words(command("check", job))
    assert ("good: This line is ok." in text, "ou can leave" in text) == (True, False)
    text = words(command("check", job, "--line", "good"))
    assert ("The job also has ditch." in text, "ou can leave" in text) == (True, False)
    lastlook.set_aside(job, "ditch", "the <farmer> came")
    written = lastlook.hand_over(job)
    assert written.headline == "You can leave. Set aside: ditch."
    assert "Set aside: ditch: the <farmer> came." in (written.folder / "contents.txt").read_text(
        "utf-8"
    )
    page = (written.folder / "report.html").read_text(encoding="utf-8")
    assert "ditch is set aside: the &lt;farmer&gt; came." in page
    assert len(lastlook.read(written.folder / "site.job", line="ditch").readings) == 93
    lastlook.set_aside(job, "good", "wrong field")
    done = command("check", job)
    assert (done.status, "has set aside good, ditch" in " ".join(done.err.split())) == (2, True)
    site = json.loads(command("check", job, "--line", "good", "--json").out)["site"]
    assert (site["can_leave"], site["items"], len(site["set_aside"])) == (False, [], 2)
    lastlook.set_aside(job, "ditch", None)
    assert [result.name for result in lastlook.check(job, invert=False)] == ["ditch"]


@pytest.mark.parametrize(
    ("name", "reason", "cause"),
    [("west", "rain", "the job has: good"), ("good", " ", "say why"), ("good", None, "is not set")],
)
def test_setting_aside_needs_a_name_and_a_reason(tmp_path, name, reason, cause):
    with pytest.raises(lastlook.InputError, match=cause):
        lastlook.set_aside(job_of(tmp_path / "site.job", taped("good")), name, reason)


def test_a_planned_line_fails_strict_and_counts_again_when_it_is_planned_anew(tmp_path, command):
    job = job_of(tmp_path / "site.job", taped("good"))

    def plan():
        with Job(job, write=True) as opened:
            line = [*opened.lines()[1:]] or [opened.add_line("next", taped("").positions[1:])]
            opened.add_run(line[0].id, protocol_of(taped("next")), "survey")

    statuses = []
    for step in (list, plan, lambda: lastlook.set_aside(job, "next", "dark"), plan):
        step()
        statuses.append(command("check", job, "--strict", "--no-invert").status)
    assert statuses == [0, 1, 0, 1]


def test_a_file_does_not_join_a_line_that_is_set_aside(tmp_path):
    job = job_of(tmp_path / "site.job", taped("first"))
    lastlook.set_aside(job, "first", "wrong place")
    back = taped("back").with_quadrupoles(taped("back").quadrupoles[:, [2, 3, 0, 1]])
    lastlook.write(back, tmp_path / "back.ohm")
    lastlook.add_files(job, tmp_path / "back.ohm")
    assert [(r.name, len(r.readings)) for r in lastlook.check(job, invert=False)] == [("back", 93)]


def test_r2_warns_that_it_drops_the_mark_of_a_modelled_line(tmp_path, command):
    lastlook.write(taped("real"), tmp_path / "real.ohm")
    command("model", "--resistivity", "100", "--like", tmp_path / "real.ohm", "-o", "made.ohm")
    for source, is_warned in ((tmp_path / "real.ohm", False), ("made.ohm", True)):
        done = command("convert", source, f"{is_warned}.dat", "--to", "r2")
        assert ("will pass as measured" in " ".join(done.err.split())) == is_warned
