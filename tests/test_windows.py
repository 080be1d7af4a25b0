"""What differs on Windows. Elsewhere a stand-in takes the place of its system library."""

import errno
import os
import pickle
import signal
import subprocess
import sys
import threading
from enum import IntEnum
from pathlib import Path, PureWindowsPath

import pytest

import lastlook
from lastlook import windows
from lastlook.cli.operator import Operator
from lastlook.formats.atomic_write import write_files
from lastlook.instruments.link import Link
from lastlook.instruments.profile import LinkSettings
from lastlook.instruments.traffic import Traffic
from lastlook.job.store import Job
from lastlook.tui import launch
from lastlook.workflows import watch
from lastlook.workflows.worker_pool import send, start_worker
from tests.waiting import DEADLINE

HILLSIDE = Path(__file__).parent.parent / "field_data" / "hillside.ohm"
AWAKE, MAY_SLEEP = 0x8000_0003, 0x8000_0000
only_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows behaves so")


class Kernel:
    """The calls of kernel32 that lastlook makes, in a console with Windows' usual settings."""

    state, mode = MAY_SLEEP, 0x1F7

    def SetThreadExecutionState(self, flags):  # noqa: N802
        before, self.state = self.state, flags.value
        return before - 2**32  # ctypes returns a signed number.

    def GetStdHandle(self, _):  # noqa: N802
        return 8

    def GetConsoleMode(self, _, mode):  # noqa: N802
        mode.contents.value = self.mode
        return True

    def SetConsoleMode(self, _, mode):  # noqa: N802
        self.mode = mode


@pytest.fixture
def kernel(monkeypatch):
    monkeypatch.setattr(windows, "KERNEL32", stand_in := Kernel())
    monkeypatch.setattr(windows, "PATIENCE", 0.2)
    return stand_in


def refusal(number):
    error = PermissionError(errno.EACCES, "Access is denied")
    error.winerror = number
    return error


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("line 12:30.job", "allows no ':'"),
        ("which?.job", "allows no '?'"),
        ("aux.job", "the name aux for a device"),
        ("Nul .day 2.job", "the name Nul for a device"),
    ],
)
def test_a_name_that_would_lose_the_data_is_refused(name, cause, kernel, command, job):
    assert command("add", job, HILLSIDE).status == 0
    before = os.listdir()
    for words in (
        ["add", name, HILLSIDE],
        ["convert", HILLSIDE, name.replace(".job", ".dat")],
        ["repair", job, "-o", name],
        ["handover", job, "-o", name],
    ):
        done = command(*words)
        assert (done.status, cause in done.err) == (2, True), done.err
    assert os.listdir() == before


def test_names_that_only_look_like_devices_are_allowed(kernel):
    for name in (r"C:\a\contacts.csv", "D:com10.job", r"\\host\aux-1.job", "nul", "a.con"):
        assert windows.name_mistake(PureWindowsPath(name)) is None
    assert "COM3 for a device" in windows.name_mistake(PureWindowsPath(r"C:\a\COM3.csv"))


def test_patterns_are_expanded_as_a_shell_would(kernel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("day [1]").mkdir()
    names = [str(Path("day [1]", name)) for name in ("a.ohm", "B.ohm", "c.txt")]
    for name in names:
        Path(name).touch()
    assert windows.expand(str(Path("day [1]", "*.ohm"))) == names[:2]
    assert windows.expand('day [1]"') == ["day [1]"]
    assert windows.expand("~/a.job") == [os.path.expanduser("~/a.job")]
    for kept in ("*.dat", "COM3?handshake=none", "socket://host:1?logging=info", "--notes=*"):
        assert windows.expand(kept) == [kept]
    monkeypatch.setattr(windows, "KERNEL32", None)
    assert windows.expand("*") == ["*"]


def test_no_output_is_replaced_while_one_is_open_in_a_spreadsheet(kernel, tmp_path, monkeypatch):
    files = {tmp_path / name: "old" for name in ("a.csv", "b.csv")}
    write_files(files)
    if os.name != "nt":
        rename = os.rename

        def rename_unless_open(path, target):
            if path.name == "b.csv":
                raise refusal(32)
            rename(path, target)

        monkeypatch.setattr(os, "rename", rename_unless_open)
    cause = "b.csv: cannot be written: another program has it open"
    with (tmp_path / "b.csv").open("rb"), pytest.raises(lastlook.InputError, match=cause):
        write_files(dict.fromkeys(files, "new"), overwrite=True)
    assert {path: path.read_text("utf-8") for path in tmp_path.iterdir()} == files


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_written(kernel, tmp_path, monkeypatch):
    replace, refusals = Path.replace, [refusal(5), refusal(32)]

    def replace_later(draft, target):
        if refusals:
            raise refusals.pop()
        replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_later)
    write_files({tmp_path / "a.csv": "new"})
    assert (tmp_path / "a.csv").read_text("utf-8") == "new"


def test_a_path_that_is_too_long_is_not_called_missing(kernel):
    causes = [
        windows.cause_of(FileNotFoundError(errno.ENOENT, "No such file", name))
        for name in ("a", "a" * 260)
    ]
    assert causes == [
        "No such file",
        "the path is too long for Windows; use a shorter name or folder",
    ]


def test_a_closed_job_leaves_no_lock_beside_it(kernel, job):
    Job(job, write=True).close()
    assert os.listdir(job.parent) == [job.name]


def test_a_watched_file_is_read_once_its_writer_has_unlocked_it(tmp_path, monkeypatch):
    file = watch._Followed(path := tmp_path / "line.txt", None, provisional=False)
    path.write_text("first")
    assert file._changed_content() == b"first"
    file._settled = True
    path.write_text("first and last")

    def locked(path):
        raise lastlook.InputError(windows.IN_USE, path)

    with monkeypatch.context() as patch:
        patch.setattr(watch, "read_bytes", locked)
        assert list(file.look()) == []
    assert file._changed_content() == b"first and last"


@pytest.mark.usefixtures("_no_live_check")
def test_the_laptop_stays_awake_only_while_it_measures(kernel, simulate, protocol_file, job):
    states = set()
    lastlook.acquire(
        job,
        device="open-ert",
        port=simulate().port,
        protocol=protocol_file(count=6),
        on_reading=lambda *_: states.add(kernel.state),
    )
    assert (states, kernel.state) == ({AWAKE}, MAY_SLEEP)


@pytest.mark.usefixtures("_no_live_check")
def test_simulated_readings_are_marked_where_there_is_no_pseudo_terminal(
    simulate, protocol_file, job, monkeypatch
):
    monkeypatch.delattr(os, "openpty", raising=False)
    port = simulate("abem-sas", protocol=(protocol := protocol_file(count=4))).port
    assert port.startswith("socket://")
    result = lastlook.acquire(
        job, device="abem-sas", port=port, protocol=protocol, on_move=lambda _: True
    )
    assert "not field data" in " ".join(result.warnings)


def test_the_app_starts_where_console_events_are_listed_among_the_signals(monkeypatch):
    events = {"CTRL_C_EVENT": 0} | {each.name: each.value for each in signal.Signals}
    monkeypatch.setattr(signal, "Signals", IntEnum("Signals", events))
    app = launch.on_job(None)
    during = []
    monkeypatch.setattr(app, "run", lambda: during.append(signal.getsignal(signal.SIGINT)))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        launch.run(app)
    finally:
        signal.signal(signal.SIGINT, before)
    during[0]()
    assert app.interrupted


def test_a_click_in_the_console_cannot_halt_a_run(kernel):
    with Operator():
        assert kernel.mode == 0x1B7
    assert kernel.mode == 0x1F7


@pytest.mark.parametrize("typed", ["com12", "COM12:", r"\\.\COM12", "Com12?handshake=none"])
def test_a_com_port_has_one_name(typed):
    assert Link(typed, LinkSettings(baud=9600, source="a test"), Traffic()).port == "COM12"


@only_windows
def test_nul_is_no_terminal():
    with open(os.devnull) as nothing:
        assert (nothing.isatty(), windows.is_terminal(nothing)) == (True, False)


@only_windows
def test_a_background_worker_has_a_low_priority():
    def priority(process):
        with process:
            found = windows.KERNEL32.GetPriorityClass(int(process._handle))
            process.kill()
        return found

    low = subprocess.BELOW_NORMAL_PRIORITY_CLASS
    if priority(subprocess.Popen([sys.executable, "-c", ""], creationflags=low)) != low:
        pytest.skip("Wine ignores the priority of a new process")
    assert priority(start_worker("lastlook.workflows.worker_pool", niceness=15)) == low


@pytest.mark.slow
def test_a_reader_that_closes_the_pipe_is_no_fault():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-m", "lastlook", "devices", "--json"], **pipes) as run:
        run.stdout.close()
        assert run.stderr.read() == b""


def test_a_worker_does_not_wait_on_standard_input():
    """On Windows, SciPy's Fortran libraries would wait for it as they load, and never return."""
    script = (
        "import os; from lastlook.workflows.worker_pool import open_pipes, send; "
        "requests, answers = open_pipes(); send(answers, (requests.get(), os.read(0, 1)))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as worker:
        send(worker.stdin, "a request")
        (timer := threading.Timer(DEADLINE, worker.kill)).start()
        answer = worker.stdout.read()
        timer.cancel()
    assert pickle.loads(answer) == ("a request", b"")
