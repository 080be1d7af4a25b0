from pathlib import Path

import pytest

import lastlook
from lastlook.instruments.catalogue import find_profile, load_profile

FORMAT_1 = """format = 1
name = "Garage meter [bold]"
driver = "open-ert"
can = ["measure", "upload"]
verified = "hardware"
[link]
baud = 57600
source = "Its firmware."
[channels]
count = 1
rule = "single"
electrodes = 16
source = "Its board."
[transmitter]
max_current = 0.05
max_voltage = 48
source = "Its supply."
[defaults]
current = 0.02
voltage = 24
pulse = 0.5
stacks = 2
"""


@pytest.fixture
def profile_file(tmp_path):
    (tmp_path / "profiles").mkdir()
    return tmp_path / "profiles" / "Garage.toml"


def test_the_shipped_profiles_claim_no_hardware(command):
    listed = {each["id"]: each for each in command("devices", "--json").json["devices"]}
    assert len(listed) == len(list(Path(__file__).parents[2].glob("device_profiles/*.toml"))) == 14
    assert "hardware" not in {each["verified"] for each in listed.values()}
    assert "max_current" not in listed["syscal-pro"]["transmitter"]
    assert list(listed.values()) == lastlook.devices()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_profile_is_listed_and_its_limits_hold(
    encoding, profile_file, command, simulate, protocol_file, job
):
    profile_file.write_bytes(FORMAT_1.replace("\n", "\r\n").encode(encoding))
    assert "Garage meter [bold]" in command("devices", "garage").out
    link = "--device", "garage", "--port", simulate("garage").port
    assert "over the limit of 50 mA" in command("acquire", job, *link, "--current", 51).err
    assert (
        "17 electrodes, and this meter 16" in command("upload", protocol_file(count=17), *link).err
    )
    assert command("acquire", job, *link, "--protocol", protocol_file()).status == 0
    assert lastlook.read(job).column("current").max() <= 0.02


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("baud = 57600", "baud = ", "line 7"),
        ("baud = 57600", "buad = 57600", "link.buad: unknown key"),
        ("baud = 57600", 'baud = "fast"', "link.baud: input should be a valid integer"),
        ('source = "Its supply."', "", "transmitter.source: missing"),
        ("max_current = 0.05", "", "needs .link., and max_current"),
        ("max_current = 0.05", "max_current = inf", "finite"),
        ("current = 0.02", "current = 0.2", "200 mA is over the limit of 50 mA"),
        ("stacks = 2", "", "must give exactly"),
        ('"open-ert"', '"magic"', "none of open-ert"),
        ('driver = "open-ert"', "", "measure needs a driver"),
        ("format = 1", "format = 2", "needs a newer lastlook"),
    ],
)
def test_a_bad_profile_names_its_file_and_its_fault(old, new, words, profile_file, command):
    profile_file.write_text(FORMAT_1.replace(old, new))
    with pytest.raises(lastlook.InputError, match=rf"Garage.toml: .*{words}"):
        load_profile(profile_file)
    done = command("devices")
    assert (done.status, "open-ert" in done.out, "Garage.toml" in done.err) == (0, True, True)
    assert find_profile("open-ert").driver == "open-ert"
