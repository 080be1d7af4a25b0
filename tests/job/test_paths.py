import os
from contextlib import closing
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pytest

from lastlook.job import database
from lastlook.job.store import Job


@pytest.mark.skipif(os.name == "nt", reason="there these names are real places")
@pytest.mark.parametrize(
    "resolved",
    [
        r"\\server\share\site.job",
        r"\\?\UNC\server\share\site.job",
        r"\\?\C:\field\site.job",
        r"\\server\share\50% #2 %41.job",
    ],
)
def test_sqlite_gets_the_name_that_a_mapped_drive_resolves_to(resolved, tmp_path, monkeypatch):
    """Outside Windows each of these is the name of a plain file, which shows what SQLite got."""
    monkeypatch.chdir(tmp_path)
    mapped = SimpleNamespace(resolve=lambda: PureWindowsPath(resolved))
    with closing(database._connect(mapped, 0)) as connection:
        connection.execute("CREATE TABLE made (x)")
    assert os.listdir() == [resolved]


@pytest.mark.skipif(os.name == "nt", reason="Windows does not allow these names")
@pytest.mark.parametrize("name", ["file:site.job?mode=memory", ":memory:"])
def test_a_name_that_means_something_to_sqlite_is_a_plain_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Job(type(tmp_path)(name), write=True).close()
    assert database.is_job(tmp_path / name)


@pytest.mark.parametrize("size", [512, 4096])
def test_a_job_of_any_name_is_known_without_its_header(size, tmp_path, save):
    Job(path := tmp_path / "site", write=True).close()
    path.write_bytes(bytes(size) + path.read_bytes()[size:])
    assert database.is_job(path)
    assert not database.is_job(save(bytes(size) + b"1 2 3 4 5.0\r\n" * 9000))
