import os
import subprocess
import sys

import pytest

CLOSING = """
import ctypes, os, sys, threading
from types import SimpleNamespace
import lastlook
from lastlook.cli import app

handlers = []
app.interrupt_on_signals()
kernel32 = SimpleNamespace(SetConsoleCtrlHandler=lambda handler, add: handlers.append(handler))
app.interrupt_on_console_close(kernel32, ctypes.CFUNCTYPE)
assert not handlers[0](0), "Ctrl-C is left to Python"

def close_console(meter):
    while meter._device.state != "RUNNING":
        threading.Event().wait(0.01)
    handlers[0](2)
    os._exit(9)  # As Windows does once the handler returns.

with lastlook.simulate("open-ert") as meter:
    threading.Thread(target=close_console, args=[meter], daemon=True).start()
    try:
        lastlook.acquire("site.job", device="open-ert", port=meter.port, protocol=sys.argv[1])
    except KeyboardInterrupt:
        print(meter._device.state)
"""


@pytest.mark.slow
def test_closing_a_windows_console_stops_the_meter_before_the_handler_returns(
    protocol_file, tmp_path
):
    command = [sys.executable, "-c", CLOSING, protocol_file(count=6)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "STOPPED\n"), done.stderr


def test_redirected_output_keeps_its_marks_where_the_system_has_a_narrow_encoding():
    code = "from lastlook.cli.app import prepare_streams; prepare_streams(); print('\\u25cf')"
    narrow = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    others = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, env=others | narrow)
    assert done.stdout.decode().strip() == "\u25cf"
