"""Starting a simulated instrument."""

from collections.abc import Sequence
from pathlib import Path

from lastlook.acquisition.measure_sounding import spread_protocol
from lastlook.errors import InputError
from lastlook.formats.parsing.text import read_bytes
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.registry import simulator_class
from lastlook.instruments.simulators.device import Device, ManualDevice
from lastlook.instruments.simulators.earths import parse_earth
from lastlook.instruments.simulators.faults import Faults
from lastlook.instruments.simulators.field import Field, Recording
from lastlook.instruments.simulators.receiver import GpsReceiver
from lastlook.instruments.simulators.server import Simulator
from lastlook.instruments.simulators.text_dump import Printer
from lastlook.protocols.arrays import standard_array
from lastlook.protocols.protocol import Protocol, protocol_of
from lastlook.validation import in_range
from lastlook.ves.spreads import schlumberger
from lastlook.workflows.survey_io import PathName, load_protocol, read


def simulate(
    device: PathName,
    *,
    replay: PathName | None = None,
    earth: str | None = None,
    protocol: PathName | Protocol | None = None,
    speed: float = 1.0,
    faults: Sequence[str] = (),
    seed: int = 0,
    socket: bool = False,
    sounding: float | None = None,
) -> Simulator:
    """Serve a simulated instrument on a new port, until it is closed.

    Args:
        device: The id of a profile, or a profile's file.
        replay: A survey file whose readings the instrument gives.
        earth: The ground to model instead: "wall" (the default), "layered", "uniform", or layers
            such as "100,5,20".
        protocol: The protocol that the meter holds at the start. The simulated operator of a
            four-terminal meter follows it.
        speed: How many times faster than real time it runs; 0 does not wait.
        faults: Faults to inject, as for ``lastlook simulate --fault``.
        seed: The seed of the noise.
        socket: Use a loopback socket instead of a pseudo-terminal.
        sounding: The largest AB/2, in metres, of a Schlumberger spread that the simulated operator
            follows instead of a protocol.

    Returns:
        The running simulator. Connect to its ``port``.

    Raises:
        InputError: If an argument is invalid, or the instrument has no simulator.
    """
    in_range(speed, "the speed", 0, 1e9, "times")
    in_range(seed, "the seed", 0, 2**63, "")
    if replay is not None and earth is not None:
        raise InputError("readings come from --replay or from --earth; give one of them")
    profile, ground = find_profile(device), parse_earth(earth or "wall")
    if protocol is not None and not isinstance(protocol, Protocol):
        protocol = load_protocol(protocol)
    if sounding is not None:
        protocol = spread_protocol(schlumberger(sounding))
    instrument: Device
    if replay is not None and profile.driver and profile.method == "tdem":
        raise InputError(f"{profile.id} models its own readings; give --earth, and not --replay")
    if profile.driver and (meter_class := simulator_class(profile.driver)):
        survey = None if replay is None else read(replay).as_taped
        protocol = protocol or (protocol_of(survey) if survey else None)
        if issubclass(meter_class, ManualDevice):
            protocol = protocol or standard_array("wenner", 64, 1.0)
        field = Field(Recording(survey) if survey else ground, Faults(), seed)
        instrument = meter_class(field, protocol, speed, seed)
    elif profile.driver:
        raise InputError(f"the driver {profile.driver} has no simulator")
    elif "position" in profile.can:
        instrument = GpsReceiver(Field(ground, Faults(), seed), None, speed, seed)
    elif "capture" not in profile.can:
        raise InputError(f"{profile.id} has no driver, and so no simulator")
    elif replay is None:
        raise InputError(
            f"{profile.id} has no driver; its simulator prints a file, given by --replay"
        )
    else:
        instrument = Printer(Field(ground, Faults(), seed), read_bytes(Path(replay)), speed, seed)
    return Simulator(instrument, faults, socket)
