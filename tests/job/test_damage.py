import sqlite3
from contextlib import closing

import pytest

import lastlook
from lastlook.job.database import DamagedJobError, is_job
from lastlook.job.store import Job
from tests.job.damage import as_format, content, sectors, zeroed


@pytest.mark.slow
@pytest.mark.parametrize("size", [512, 4096])
@pytest.mark.parametrize("version", [1, 2, 3, 5])
def test_any_zeroed_sector_leaves_the_content_or_is_called_damage(full_jobs, job, version, size):
    sound, expected = full_jobs[version].read_bytes(), content(full_jobs[version])
    for at in sectors(sound, size):
        job.write_bytes(data := zeroed(sound, at, size))
        assert is_job(job)
        for write in (False, True):
            try:
                Job(job, write).close()
            except DamagedJobError:
                assert job.read_bytes() == data, at
            else:
                assert content(job) == expected, at


def test_a_job_that_is_cut_off_anywhere_is_called_damaged(full_jobs, job):
    sound = full_jobs[5].read_bytes()
    for length in (16, 99, 100, 600, 4096, 50_000, len(sound) - 4096, len(sound) - 1):
        job.write_bytes(sound[:length])
        for write in (False, True):
            with pytest.raises(DamagedJobError):
                Job(job, write)


@pytest.mark.parametrize("words", [b"SQLite format 3", b"reject"])
def test_every_reader_points_to_the_repair(full_jobs, job, command, words):
    sound = full_jobs[5].read_bytes()
    job.write_bytes(zeroed(sound, sound.index(words) // 512 * 512, 512))
    for arguments in (["check"], ["convert", "out.csv"], ["watch", "--idle", "0.1"]):
        done = command(arguments[0], job, *arguments[1:])
        assert (done.status, "damaged" in done.err, "lastlook repair" in done.err) == (
            2,
            True,
            True,
        )
    for read in (lastlook.read, lastlook.read_soundings):
        with pytest.raises(lastlook.InputError, match="damaged"):
            read(job)


@pytest.mark.parametrize("version", [2, 3, 5])
def test_zeros_that_were_stored_are_no_damage(job, tmp_path, version):
    with Job(job, write=True) as stored:
        stored.add_capture("binary", b"\x01\x02" + bytes(20_000), [])
        stored.add_capture("noisy", b"\0\0a print-out\r\n\0", [])
    copy = as_format(job, tmp_path / "copy.job", version)
    with closing(sqlite3.connect(copy)) as connection, connection:
        connection.execute("INSERT INTO events VALUES (1, '2026-01-01T00:00:00', 'e', ?)", ["v\0"])
    expected = content(copy)
    Job(copy, write=True).close()
    assert lastlook.repair(copy, new := tmp_path / "new.job").lost == ()
    assert content(new)["captures"] == expected["captures"]


def test_a_zeroed_sector_in_a_binary_capture_is_damage(job):
    with Job(job, write=True) as stored:
        stored.add_capture("binary", b"\x01\x02\0\0" * 5000, [])
    sound = job.read_bytes()
    job.write_bytes(zeroed(sound, len(sound) - 1024, 512))
    with pytest.raises(DamagedJobError):
        Job(job)
