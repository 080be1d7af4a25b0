import gc
import json
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import lastlook
from lastlook.acquisition.background_check import BackgroundCheck
from lastlook.cli.app import run
from lastlook.formats.ert.writers import unified_protocol
from lastlook.protocols.arrays import standard_array

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[each for each in items if _is_slow(each)])
        items[:] = [each for each in items if not _is_slow(each)]


def _is_slow(item):
    return item.get_closest_marker("slow") is not None


def pytest_terminal_summary(terminalreporter, config):
    if not config.getoption("--slow"):
        terminalreporter.write_line("The slow tests were left out; --slow runs them too.")


def pytest_collection_finish():
    """Keep the libraries and the collected tests out of every later search for garbage."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def data():
    """Other people's files, which are kept beside the checkout and never in it."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data are not in ../shared/data")
    return folder


@pytest.fixture
def save(tmp_path):
    def save(content, name="line.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def parse(save):
    return lambda content, **options: lastlook.read(save(content), **options)


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs lastlook in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def command(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        strict = {"parse_constant": lambda word: pytest.fail(f"{word} is not JSON")}
        document = json.loads(out, **strict) if "--json" in arguments and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=document)

    return command


@pytest.fixture(autouse=True)
def _own_folders(monkeypatch, tmp_path):
    """No test sees the user's profiles or state. Tests run side by side, so each has one core."""
    monkeypatch.setenv("LASTLOOK_PROFILES", str(tmp_path / "profiles"))
    monkeypatch.setenv("LASTLOOK_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("LASTLOOK_CORES", "1")


@pytest.fixture
def simulate():
    """Starts simulators that do not wait, and closes them afterwards."""
    with ExitStack() as stack:
        yield lambda device="open-ert", **options: stack.enter_context(
            lastlook.simulate(device, **{"speed": 0, **options})
        )


@pytest.fixture
def protocol_file(tmp_path):
    def protocol_file(array="wenner", count=16, first=None):
        protocol = standard_array(array, count, 2.0)
        path = tmp_path / f"{protocol.name}.ohm"
        path.write_text(unified_protocol(protocol.survey, protocol.quadrupoles[:first]))
        return path

    return protocol_file


@pytest.fixture
def _no_live_check(monkeypatch):
    """For runs that are over before the background check has loaded."""
    for name in ("start", "request"):
        monkeypatch.setattr(BackgroundCheck, name, lambda *_: None)


@pytest.fixture
def job(tmp_path):
    return tmp_path / "site.job"
