"""Dump capture, and watching a file as it is written."""

import os

import pytest

import lastlook
from lastlook.formats.ert import native_csv as plain_csv
from lastlook.workflows import watch
from lastlook.workflows.watch import Watcher
from tests import earths

SURVEY = earths.measure(earths.two_layers(100, 30, 3), count=20, really={9: 10, 10: 9})
LINES = plain_csv.write(SURVEY).splitlines(keepends=True)


@pytest.fixture
def download(command, job):
    return lambda simulator, *more: command(
        "download", job, "--device", "syscal-pro", "--port", simulator.port, "--quiet", 0.7, *more
    )


@pytest.mark.parametrize(
    "name", ["syscal-csv/topo-line.csv", "agi-stg/line-2d.stg", "abem-ls-txt/line1-dd.txt"]
)
@pytest.mark.slow
def test_a_print_out_is_kept_and_checks_as_its_file_does(name, data, simulate, download, job):
    path = data / "ert" / name
    (captured,) = download(simulate("syscal-pro", replay=path), "--json").json["results"]
    (filed,) = lastlook.check(path)
    assert job.with_name("site-capture-1.txt").read_bytes() == path.read_bytes()
    assert captured["verdict"] == filed.verdict
    assert [each["status"] for each in captured["readings"]] == filed.readings["status"].tolist()


def test_the_same_print_out_twice_is_one_line(simulate, job, save):
    for _ in range(2):
        port = simulate("syscal-pro", replay=save("".join(LINES))).port
        (survey,) = lastlook.download(job, device="syscal-pro", port=port, quiet=0.7)
    assert lastlook.read(job).resistance == pytest.approx(SURVEY.resistance)
    assert survey.name == "site-capture-1"


def test_a_print_out_that_cannot_be_read_is_kept(simulate, download, save, job):
    done = download(simulate("syscal-pro", replay=save(b"\x01\xfe\x02" * 99)))
    assert (done.status, "try another --baud" in done.err) == (2, True)
    assert job.with_name("site-capture-1.txt").read_bytes() == b"\x01\xfe\x02" * 99


def test_a_print_out_that_is_cut_is_kept(simulate, download, save, job):
    done = download(
        simulate("syscal-pro", replay=save("".join(LINES)), speed=1, faults=["unplugged@60"])
    )
    assert (done.status, "What came is in" in done.err) == (3, True)
    assert job.with_name("site-capture-1.txt").read_text("utf-8").startswith("".join(LINES[:30]))


def test_a_silent_port_gives_no_empty_capture(simulate, download, job):
    done = download(simulate(), "--wait", 0.2)
    assert (done.status, "nothing came" in done.err) == (3, True)
    assert not list(job.parent.glob("*capture*"))


@pytest.fixture
def look(monkeypatch):
    """One pass over what is watched."""
    monkeypatch.setattr(watch, "INTERVAL", 0)
    return lambda watcher: list(watcher.follow(idle=0))


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_half_written_line_waits_for_its_end(encoding, look, tmp_path):
    path = tmp_path / "export.csv"
    watcher, whole = Watcher(path), "".join(LINES).encode(encoding)
    assert look(watcher) == []
    counts, alarms = [], []
    for cut in (0, 41, len(whole) // 5 + 1, len(whole) // 2, len(whole) - 7, len(whole)):
        path.write_bytes(whole[:cut])
        for update in look(watcher):
            resistance = update.result.survey.resistance
            assert resistance == pytest.approx(SURVEY.resistance[: len(resistance)])
            counts.append(len(resistance))
            alarms += update.alarms
    assert counts[-2:] == [len(LINES) - 2, len(LINES) - 1]
    assert [(each.kind, each.electrodes) for each in alarms] == [("swapped", (9, 10))]
    assert look(watcher) == []


def test_a_rewritten_file_is_followed_even_at_the_same_size_and_time(look, save):
    path = save("".join(LINES[:40]))
    watcher, stamp = Watcher(path), path.stat().st_mtime_ns
    look(watcher)
    path.write_text("")
    assert look(watcher) == []
    path.write_text("".join(LINES[:40]))
    os.utime(path, ns=(stamp, stamp))
    assert look(watcher) == []
    path.write_text("".join([LINES[0], *LINES[39:0:-1]]))
    os.utime(path, ns=(stamp, stamp))
    (update,) = look(watcher)
    assert "written anew" in update.remark


@pytest.mark.slow
def test_a_folder_is_watched_file_by_file_and_ends_with_the_verdicts(command, save, tmp_path):
    save("".join(LINES).rstrip(), "one.csv")
    save("Rain after lunch.\n", "notes.txt")
    done = command("watch", tmp_path, "--idle", 0, "--json", "--strict")
    (result,) = done.json["results"]
    assert (done.status, len(result["readings"])) == (1, len(LINES) - 1)
    assert "alarm: Electrodes 9 and 10" in done.err
    assert list(lastlook.watch(tmp_path, idle=0))[-1].verdict == "remeasure"


def test_watching_what_never_becomes_a_survey_is_an_error(command, save):
    assert "unknown format" in command("watch", save("hello\n"), "--idle", 0).err
    assert "no such file" in command("watch", "absent.csv", "--idle", 0).err
    assert "does not exist" in command("watch", "absent/a.csv").err
