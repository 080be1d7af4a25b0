"""What a transcript leaves out, and the stored transcripts against today's drivers."""

import base64
import json
from pathlib import Path
from urllib.parse import quote

import pytest

import lastlook
from lastlook.acquisition.doctor.redaction import Redactor
from lastlook.instruments import mqtt, ssh
from tests.doctor.replay import replay

STORED = sorted(Path(__file__).with_name("transcripts").glob("*.json"))
PASSWORD = 'Tr0ub@dor/"3 é'


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_stored_transcript_gives_the_checks_that_it_lists(path):
    expected, found = json.loads(path.read_text("utf-8")), replay(path.read_text("utf-8"))
    without_files = {"database": "not-run"}
    assert {check.name: check.status for check in found.checks} == {
        check["name"]: without_files.get(check["name"], check["status"])
        for check in expected["checks"]
    }
    assert found.transmitter == expected["transmitter"]


def test_a_replay_runs_the_driver_on_the_replies():
    text = (
        Path(__file__)
        .with_name("transcripts")
        .joinpath("simulated-lippmann.json")
        .read_text("utf-8")
    )
    assert replay(text.replace("N0.0", "N312.0")).transmitter == "on"
    unasked = replay(text.replace('"data": "N"', '"data": "P"'))
    assert "no answer to ('send', 'N')" in unasked.checks[-1].detail


def written_forms(password):
    data = password.encode()
    logins = (
        base64.b64encode(user + b":" + data + b"!").decode() for user in (b"a", b"pi", b"eve")
    )
    return [password, quote(password, safe=""), json.dumps(password), data.hex(), *logins]


def assert_secret(text):
    for part in ("Tr0ub", "dor", PASSWORD.encode().hex()[:8]):
        assert part not in text
    assert [form for form in written_forms(PASSWORD)[4:] if form[8:20] in text] == []


@pytest.mark.parametrize("in_address", [True, False])
def test_an_ohmpis_transcript_has_no_password_user_or_host(in_address, simulate, monkeypatch):
    meter = simulate("ohmpi")
    device, get_data = meter._device, meter._device._on_get_data

    def talkative(**arguments):
        device._log("exec", "DEBUG", {"auth": ["mqtt_user", "debug-only"]})
        device._log("exec", "INFO", {"password": "of another broker", "file": "/home/maria/a.csv"})
        device._log("exec", "INFO", " ".join(written_forms(PASSWORD)))
        device._log("exec", "INFO", "x" * 3945 + PASSWORD * 3)
        get_data(**arguments)

    device._on_get_data = talkative
    if not in_address:
        monkeypatch.setenv(mqtt.PASSWORD, PASSWORD)
    login = f"maria:{quote(PASSWORD, safe='')}@" if in_address else "maria@"
    contact = lastlook.doctor(
        device="ohmpi", port=meter.port.replace("//", f"//{login}", 1), wait=0.1
    )
    assert (contact.passed, replay(contact.transcript).passed) == (True, True)
    assert "a.csv" in contact.transcript
    assert_secret(contact.transcript + repr(contact))
    for private in ("maria", "127.0.0.1", "debug-only", "another broker"):
        assert private not in contact.transcript


def test_a_refused_login_and_a_changed_host_key_leave_no_secret(simulate, tmp_path, monkeypatch):
    meter = simulate("terrameter-ls")
    meter._device.password = "another"
    port = meter.port.replace("root@", f"root:{quote(PASSWORD, safe='')}@")
    refused = lastlook.doctor(device="terrameter-ls", port=port)
    assert "login is refused" in refused.transcript
    assert_secret(refused.transcript + repr(refused))
    known = ssh.KnownHost(ssh.Address.parse(port))
    known.shown = "ssh-ed25519 AAAA"
    known.remember()
    changed = lastlook.doctor(device="terrameter-ls", port=port)
    assert str(known.path) in changed.checks[0].detail
    assert "host key has changed" in replay(changed.transcript).checks[0].detail
    for private in (str(tmp_path), "127.0.0.1"):
        assert private not in changed.transcript


def test_a_transcript_does_not_show_that_the_password_is_the_users_name(simulate, monkeypatch):
    port, texts = simulate("terrameter-ls").port, []
    for password in ("root", "something else"):
        monkeypatch.setenv(ssh.PASSWORD, password)
        calls = json.loads(lastlook.doctor(device="terrameter-ls", port=port).transcript)["calls"]
        texts.append([call.get("data") for call in calls])
    assert texts[0] == texts[1]
    assert texts[0][1].startswith("USER@LS")


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("/home/maria/lines/a.xml", "~/lines/a.xml"),
        ("/Users/maria/a.xml", "~/a.xml"),
        (r"C:\Users\Maria Lopez\a.xml", r"~\a.xml"),
        ("/home/root/protocols", "/home/USER/protocols"),
        ("at mqtt://pi:other@broker/1", "at mqtt://pi@broker/1"),
        ("PASSWD=abc, next", "PASSWD=HIDDEN, next"),
        ("pin 12 of 512 at meter.lan:22", "pin HIDDEN of 512 at HOST:22"),
    ],
)
def test_what_is_taken_out_of_a_text(text, left):
    assert Redactor("ssh://root:12@meter.lan").anonymous(text) == left


def test_the_files_and_hosts_in_the_options_of_an_address_are_left_out():
    port = "mqtts://pi@10.1.2.3/7?ca=/srv/maria/ca.pem&name=ohm.lan&web=http://files.lan:8000"
    redactor = Redactor(port)
    assert redactor.port == "mqtts://USER@HOST/7"
    assert redactor.anonymous(f"{port}: not for ohm.lan") == (
        "mqtts://USER@HOST/7?ca=HIDDEN&name=HIDDEN&web=HIDDEN: not for HIDDEN"
    )
