"""The Terrameter LS driver, held against what its simulator was sent and what it did."""

import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

import lastlook
from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection, unconfirmed_in
from lastlook.instruments import ssh
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.drivers import terrameter_console as console
from lastlook.instruments.drivers import terrameter_ls
from lastlook.job.store import Job
from lastlook.progress import silent
from lastlook.protocols.arrays import standard_array
from lastlook.protocols.protocol import Protocol
from tests.formats.test_terrameter_project import LINE, Project
from tests.waiting import until

DEVICE, SECRET = "terrameter-ls", "s3cret-word"
WENNER = standard_array("wenner", 10, 2.0)
pytestmark = pytest.mark.usefixtures("_no_live_check")


@pytest.fixture
def rig(simulate, protocol_file, job, monkeypatch):
    """Start a simulator, and return it, its device, and a function that measures from it."""
    monkeypatch.setattr(terrameter_ls, "POLL", 0.0)
    monkeypatch.setattr(console, "PAUSE", 0.01)

    def rig(*faults, speed=0, line=("wenner", 10)):
        simulator = simulate(DEVICE, faults=faults, speed=speed, earth="100")
        protocol = protocol_file(*line)

        def acquire(**options):
            acquire.said = said = []
            usual = {"port": simulator.port, "protocol": protocol}
            return lastlook.acquire(
                job, device=DEVICE, on_message=lambda _, text: said.append(text), **usual | options
            )

        return simulator, simulator._device, acquire

    return rig


def connect(simulator):
    return InstrumentConnection(find_profile(DEVICE), simulator.port)


def start(meter, protocol=WENNER, token="t"):
    meter.driver.upload(protocol, token, 1, silent)
    meter.driver.configure(meter.profile.defaults)
    meter.driver.start()


def test_a_run_sends_only_listed_lines_and_asks_before_and_after_m(rig):
    _, device, acquire = rig()
    acquire()
    patterns = [each for group in console.ALLOWED.values() for each in group]
    assert all(any(re.fullmatch(each, line) for each in patterns) for line in device.lines)
    at = device.lines.index("m")
    assert device.lines[at - 1 : at + 2] == ["g measure", "m", "g measure"]
    # The run had ended by itself, so the stop must not toggle.
    assert (device.lines.count("m"), device.lines[-1]) == (1, "Q")


@pytest.mark.parametrize("line", ["U", "0", "m\nm", "P a b", "P a;reboot", "w /etc/passwd"])
def test_a_line_that_is_not_listed_is_not_sent(rig, line):
    simulator, device, _ = rig()
    with connect(simulator) as meter:
        meter.driver.get_ready(silent)
        sent = len(device.lines)
        with pytest.raises(lastlook.InstrumentError, match="does not send"):
            meter.driver.console.order(line)
    assert device.lines[sent:] == ["g measure", "Q"]


def test_a_stop_toggles_once_however_long_the_injection_lasts(rig):
    simulator, device, _ = rig(speed=20)
    with connect(simulator) as meter:
        start(meter)
        with pytest.raises(lastlook.InstrumentError, match="measuring already"):
            meter.driver.console.start()
        meter.driver.switch_off()
        meter.driver.switch_off()
        assert (device.transmitting, device.lines.count("m")) == (False, 2)
        assert device.lines[device.lines.index("m") :].count("g measure") > 5
        assert "killall terrameter" not in device.lines[device.lines.index("m") :]


def test_a_run_that_ends_just_before_the_stop_is_not_left_started_again(rig):
    simulator, device, _ = rig(speed=10)
    toggle = device._on_m

    def end_first():
        del device._on_m
        device.abandon()
        device._stopping = True
        device._go_on()
        return toggle()

    with connect(simulator) as meter:
        start(meter)
        device._on_m = end_first
        meter.driver.switch_off()
        assert (device.transmitting, device.lines.count("m")) == (False, 3)


def test_a_meter_that_ignores_the_stop_has_its_program_ended_and_is_asked_again(rig, monkeypatch):
    monkeypatch.setattr(terrameter_ls.TerrameterLs, "_longest_wait", 0.1)
    simulator, device, _ = rig("stuck-on", speed=10)
    with connect(simulator) as meter:
        start(meter)
        meter.driver.switch_off()
        assert (device.transmitting, device.lines.count("m")) == (False, 2)
        assert device.lines[-2:] == ["s unattendedmode 1", "g measure"]


def test_names_stay_text(rig):
    simulator, device, _ = rig()
    name = "a;$(reboot) `x`\nU\n<b>&'\""
    with connect(simulator) as meter:
        start(meter, Protocol(name, WENNER.points, WENNER.quadrupoles), "../x\nU")
        assert meter.driver.read_back(silent).name == name
    named = [line.split()[1] for line in device.lines if line[:2] in ("P ", "T ")]
    assert (named[0][:13], named[1]) == ("lastlook_x_U_", "a_reboot_x_U_b")
    assert "U" not in device.lines


def test_nothing_on_the_meter_is_deleted_or_changed_but_our_own_files(rig):
    _, device, acquire = rig()
    device.path(f"{console.HOME}/protocols/2X21.xml").write_text("the maker's")
    acquire()
    files = (path for path in device.folder.rglob("*") if path.is_file())
    before = {path: path.read_bytes() for path in files}
    acquire(line="another", overwrite=True, settings={"stacks": 3})
    changed = {path.name for path, data in before.items() if path.read_bytes() != data}
    assert (changed, device.refused) == ({"lastlook-run.txt", "lastlook.settings"}, [])


def test_the_meters_own_program_is_ended_only_with_consent(rig, job, protocol_file):
    simulator, device, acquire = rig("own-program")
    lastlook.upload(protocol_file("wenner", 10), device=DEVICE, port=simulator.port)
    with pytest.raises(lastlook.InputError, match=r"own program is running.*--take-over"):
        acquire()
    with connect(simulator) as meter:
        with pytest.raises(lastlook.InstrumentError, match="own program"):
            meter.energised(OperatorCallbacks()).__enter__()
        with pytest.raises(lastlook.TransmitterError):  # It cannot be asked, so it is not "off".
            meter.switch_off()
    assert all(line.startswith(("pidof", "grep")) for line in device.lines)
    assert acquire(take_over=True, protocol=None).verdict == "ok"


def test_after_a_lost_link_the_cables_stay_live_until_a_new_program_confirms(rig, job):
    simulator, device, acquire = rig("unplugged@2", speed=20)
    with pytest.raises(lastlook.TransmitterError, match="Treat the cables as live"):
        acquire(patience=0)
    with Job(job) as opened:
        assert unconfirmed_in(opened) == [f"{DEVICE} on {simulator.port}"]
    assert device.transmitting
    simulator.mend()
    with connect(simulator) as meter:
        assert meter.running
        meter.switch_off()
        assert (device.transmitting, device.lines.count("m")) == (False, 1)


@pytest.mark.slow
def test_a_run_that_ended_with_the_link_is_not_started_again_unasked(rig):
    _, device, acquire = rig("ends-with-link", "unplugged:0.2@3", speed=100)
    with pytest.raises(lastlook.InstrumentError, match="program has ended; resume"):
        acquire()
    assert (device.lines.count("m"), acquire.said[-1]) == (1, "the transmitter is off")
    assert (len(acquire(resume=True).readings), device.field.faults.taken) == (12, 12)


def test_only_the_given_address_is_reached_whatever_the_users_ssh_files_say(
    rig, tmp_path, monkeypatch
):
    (simulator, device, _), (other, other_device, _) = rig(), rig()
    (folder := tmp_path / "user" / ".ssh").mkdir(parents=True)
    marker = tmp_path / "proxy-ran"
    settings = (
        f"Port {other.port.rpartition(':')[2]}\nProxyCommand touch {marker}\nForwardAgent yes"
    )
    (folder / "config").write_text(f"Host *\n{settings}\n")
    (folder / "id_rsa").write_text("no key, and an error if it were read")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder.parent))
    monkeypatch.setenv("SSH_AUTH_SOCK", str(tmp_path / "agent"))
    with connect(simulator) as meter:
        options = meter.link._connection._options
        assert not any([options.agent_path, options.agent_forward_path, options.client_keys])
    assert (bool(device.lines), other_device.lines, marker.exists()) == (True, [], False)
    assert sorted(path.name for path in folder.iterdir()) == ["config", "id_rsa"]


def test_a_changed_host_key_is_refused_before_the_password_is_sent(rig, tmp_path, monkeypatch):
    simulator, _, acquire = rig()
    from lastlook.instruments.simulators.terrameter import ssh_server

    connect(simulator).__enter__().close()
    known = tmp_path / "home" / "known_hosts"
    assert "ssh-ed25519" in (before := known.read_text("utf-8"))
    passwords = []
    monkeypatch.setattr(ssh_server._Login, "validate_password", lambda *a: not passwords.append(a))
    simulator._end.server.update(server_host_keys=[ssh_server.host_key(1)])
    with pytest.raises(lastlook.InstrumentError, match=r"host key has changed.*known_hosts"):
        acquire()
    assert (passwords, known.read_text("utf-8")) == ([], before)


def test_no_password_is_stored_or_shown(rig, tmp_path, monkeypatch):
    simulator, device, acquire = rig()
    device.password, port = SECRET, simulator.port.replace("@", f":{SECRET}@")
    acquire(port=port)
    shown = [*acquire.said, repr(ssh.Address.parse(port))]
    for wrong, words in [
        (port.replace("@", "x@"), "login is refused"),
        (f"{port}/x", "a Terrameter's port is"),
        (f"{port}?cables=3X21", "a spread is"),
        (simulator.port, "LASTLOOK_SSH_PASSWORD"),
    ]:
        with pytest.raises(lastlook.errors.LastlookError, match=words) as raised:
            acquire(port=wrong, line="another")
        shown.append(str(raised.value))
    with pytest.raises(lastlook.InstrumentError, match="only a Terrameter") as raised:
        lastlook.download(tmp_path / "other.job", device="open-ert", port=port)
    monkeypatch.setenv(ssh.PASSWORD, SECRET)
    assert len(lastlook.download(tmp_path / "copy.job", device=DEVICE, port=simulator.port)) == 1
    stored = (path for folder in (tmp_path, device.folder) for path in folder.rglob("*"))
    assert not [path for path in stored if path.is_file() and SECRET.encode() in path.read_bytes()]
    assert SECRET not in " ".join([*shown, str(raised.value)])


def test_the_simulator_runs_no_command_and_keeps_to_its_folder(rig, tmp_path):
    simulator, device, _ = rig()
    (outside := tmp_path / "outside.xml").write_text("<Settings/>")
    far = "/.." * 12 + outside.as_posix()
    with connect(simulator) as meter:
        link = meter.link
        assert link.run(f"touch {tmp_path}/made")[0] == 127
        assert link.read_file(far) == link.read_file(outside.as_posix()) == b""
        link.write_file("/../../inside", b"x")
        for change in (link._files.symlink(str(tmp_path), "/out"), link._files.remove("/inside")):
            with pytest.raises(lastlook.InstrumentError, match="only lists, reads and writes"):
                link._call(change, 5)
    assert device._on_w(far).startswith("Read settings error")
    assert ((tmp_path / "made").exists(), device.path("inside").read_text("utf-8")) == (False, "x")
    assert [each[0] for each in simulator._end.server.get_addresses()] == ["127.0.0.1"]


def test_files_that_the_meter_cannot_load_start_no_current(rig):
    _, device, acquire = rig("unreadable")
    with pytest.raises(lastlook.InstrumentError, match="XML Protocol file exception"):
        acquire()
    assert "m" not in device.lines


def test_a_meter_that_has_not_taken_the_current_limit_is_stopped(rig):
    _, device, acquire = rig(speed=3)
    device._on_w = lambda name: f"Read settings from file: {name} 0\n"
    with pytest.raises(lastlook.InstrumentError, match="over the limit of 20 mA"):
        acquire(settings={"current": 0.02})
    assert (device.transmitting, device.injections < 12) == (False, True)


def test_an_electrode_that_fails_the_meters_test_is_named_and_its_readings_fail(rig, job):
    _, _, acquire = rig("dead-electrode:4")
    survey = acquire().survey
    assert np.isnan(survey.resistance).tolist() == (survey.quadrupoles == 4).any(axis=1).tolist()
    assert "No contact at electrode 4: check the clip and the lead." in acquire.said


def test_readings_in_another_order_and_repeated_quadrupoles_reach_their_steps(rig, save):
    _, device, acquire = rig()
    station = device._on_S
    device._on_S = lambda *_: (station(), device._to_measure.reverse())[0]
    steps = WENNER.quadrupoles[[*range(12), 0, 11]]
    survey = acquire(protocol=save("\n".join(" ".join(map(str, row)) for row in steps))).survey
    assert survey.quadrupoles.tolist() == steps.tolist()
    assert survey.apparent_resistivity == pytest.approx(100, rel=0.05)
    assert (device.lines.count("m"), device.field.faults.taken) == (2, 14)


@pytest.mark.slow
def test_ip_windows_are_carried_and_a_roll_goes_on_along_the_line(rig):
    _, device, acquire = rig(line=("dipole-dipole", 10))
    acquire(settings={"ip": 1, "pulse": 0.7})
    survey = acquire(roll=4, protocol=None).survey
    assert (len(survey.electrodes), survey.quadrupoles.max()) == (14, 14)
    assert survey.apparent_resistivity == pytest.approx(100, rel=0.08)
    assert (survey.column("ip_1") > survey.column("ip_10")).all()
    latest = max(
        device.path(console.PROJECTS).glob("*/project.db"), key=lambda p: p.stat().st_mtime
    )
    assert lastlook.read(latest).positions[1:, 0].max() == 26


def test_the_cables_of_the_port_are_wired_and_kept_for_the_next_upload(rig, protocol_file):
    simulator, device, _ = rig()

    def addresses(option, count=24):
        lastlook.upload(protocol_file("wenner", count), device=DEVICE, port=simulator.port + option)
        spread = ElementTree.parse(device.path(console.SPREAD_FILE))
        return [int(each.text) for each in spread.iter("SwitchAddress")]

    assert addresses("")[18:22] == [19, 20, 33, 34]
    assert addresses("?cables=4X21-LONG")[:2] == addresses("", 12)[:2] == [22, 23]
    with pytest.raises(lastlook.InputError, match="take-outs that 4X21 does not connect"):
        addresses("?cables=4X21")
    with pytest.raises(lastlook.InputError, match="put the remote on a take-out"):
        lastlook.upload(protocol_file("pole-dipole"), device=DEVICE, port=simulator.port)


def test_a_project_from_the_panel_is_downloaded_while_the_own_program_runs(rig, tmp_path, job):
    simulator, device, _ = rig("own-program")
    project = Project(tmp_path / "project.db")
    project.plan(LINE, "by hand")()
    project.db.close()
    (folder := device.path(f"{console.PROJECTS}/Project 7")).mkdir()
    shutil.copy(project.path, folder)
    (survey,) = lastlook.download(job, device=DEVICE, port=simulator.port)
    assert (survey.name, survey.resistance.tolist()) == ("by hand", LINE.resistance.tolist())
    with pytest.raises(lastlook.InputError, match="no project 'x'; its latest are: Project 7"):
        lastlook.download(job, device=DEVICE, port=f"{simulator.port}?project=x")
    assert "killall terrameter" not in device.lines


def test_a_start_from_the_panel_shows_as_running(rig):
    simulator, device, _ = rig(speed=10)
    with connect(simulator) as meter:
        start(meter)
        meter.switch_off()
        simulator._end.events.put(device._on_m)
        until(lambda: device.transmitting)
        meter.poll()
        assert meter.running
        meter.switch_off()
        assert not device.transmitting
