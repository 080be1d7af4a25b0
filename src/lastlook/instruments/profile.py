"""The description of an instrument. Units are SI, and a figure that is not known is absent."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from lastlook.errors import InputError
from lastlook.protocols.injections import Rule
from lastlook.protocols.protocol import Protocol

FORMAT = 1
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(gt=0)]
Text = Annotated[str, Field(min_length=1)]
Ability = Literal["measure", "contact-test", "upload", "download", "capture", "watch", "position"]
Handshake = Literal["none", "dtr-dsr", "rts-cts", "xon-xoff"]
VERIFIED = {
    "documents": "from documents only",
    "files": "reader tested on real files",
    "simulator": "simulator only, never hardware",
    "hardware": "on hardware, says its author",
}
"""How far the support of an instrument has been tested, in the words that users see."""
IP_DELAY = 0.04
"""Seconds. Coupling between the wires of a short line has mostly died out by then."""
UNITS = {
    "voltage": "V",
    "battery": "V",
    "power": "W",
    "pulse": "s",
    "delay": "s",
    "ip_delay": "s",
    "frequency": "Hz",
    "mains": "Hz",
}


class _Table(BaseModel):
    """A table of the TOML file. Its ``source`` says where its figures come from."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class LinkSettings(_Table):
    """The settings of the serial port."""

    baud: Annotated[int, Field(ge=50, le=12_000_000)]
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    handshake: Handshake = "none"
    source: Text


class Channels(_Table):
    """The number of channels, the rule for using them together, and the most electrodes."""

    count: Count
    rule: Rule
    electrodes: Count | None = None
    source: Text


class Transmitter(_Table):
    """The limits in amperes, volts and watts, and the voltage under which the battery is low."""

    min_current: Positive | None = None
    max_current: Positive | None = None
    max_voltage: Positive | None = None
    max_power: Positive | None = None
    low_battery: Positive | None = None
    source: Text


class Receiver(_Table):
    """The smallest voltage that the receiver measures reliably, in volts."""

    trusted_voltage: Positive
    source: Text


class Timing(_Table):
    """The limits of the pulse length, and the usual time of one injection, in seconds."""

    min_pulse: Positive | None = None
    max_pulse: Positive | None = None
    seconds_per_injection: Positive | None = None
    source: Text


class Settings(_Table):
    """The settings of a measurement, in A, V, s and Hz. One that the instrument lacks is None."""

    current: Positive | None = None
    voltage: Positive | None = None
    pulse: Positive | None = None
    delay: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    frequency: Positive | None = None
    stacks: Annotated[int, Field(ge=1, le=99)] | None = None
    mains: Literal[50, 60] | None = None
    ip: Annotated[int, Field(ge=0, le=1)] | None = None
    """1 if the crew has come for IP."""
    ip_delay: Positive | None = None
    """The time from the end of a pulse to the first IP window. ``IP_DELAY`` is the default."""

    def given(self) -> dict[str, float]:
        """Return the settings that have a value, by name."""
        return self.model_dump(exclude_none=True)

    def __str__(self) -> str:
        return ", ".join(
            f"{name} {format_setting(name, value)}" for name, value in self.given().items()
        )


def format_setting(name: str, value: float) -> str:
    """Return a setting's value as text with its unit. A current is shown in mA."""
    if name == "current":
        return f"{1000 * value:g} mA"
    return f"{value:g} {UNITS.get(name, '')}".rstrip()


class Profile(_Table):
    """An instrument's abilities, limits and defaults. ``id`` is the stem of its file's name."""

    id: str
    format: Literal[1] = 1
    name: Text
    method: Literal["ert", "tdem", "sasw", "gps"] = "ert"
    driver: str | None = None
    can: list[Ability]
    verified: Literal["documents", "files", "simulator", "hardware"]
    sequence_format: str | None = None
    notes: str = ""
    link: LinkSettings | None = None
    channels: Channels | None = None
    transmitter: Transmitter = Transmitter(source="unknown")
    receiver: Receiver | None = None
    timing: Timing = Timing(source="unknown")
    defaults: Settings = Settings()

    @property
    def is_networked(self) -> bool:
        """True if the instrument is reached over a network, and not through a serial port."""
        return self.network is not None

    @property
    def network(self) -> str | None:
        """The network protocol of its driver, if that has one."""
        return {"ohmpi": "MQTT", "terrameter-ls": "SSH"}.get(self.driver or "")

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        needs_link = self.link is None and not self.is_networked
        if self.driver and (needs_link or self.transmitter.max_current is None):
            needs = "[link], and max_current in [transmitter]"
            raise ValueError(f"a profile with a driver needs {needs}")
        if self.defaults.voltage and self.transmitter.max_voltage is None:
            raise ValueError("a default voltage needs max_voltage in [transmitter]")
        try:
            self.refuse_beyond_limits(self.defaults)
        except InputError as error:
            raise ValueError(f"[defaults]: {error}") from None
        return self

    def refuse_beyond_limits(self, settings: Settings) -> None:
        """Raise ``InputError`` if the current, voltage, pulse or power is outside the limits."""
        limits, given = self.transmitter, settings.given()
        for name, side, limit in (
            ("current", "under", limits.min_current),
            ("current", "over", limits.max_current),
            ("voltage", "over", limits.max_voltage),
            ("pulse", "under", self.timing.min_pulse),
            ("pulse", "over", self.timing.max_pulse),
        ):
            sign = 1 if side == "over" else -1
            if limit and name in given and sign * (given[name] - limit) > 1e-9 * limit:
                raise InputError(
                    f"a {name} of {format_setting(name, given[name])} is {side} the limit of "
                    f"{format_setting(name, limit)} for {self.id}"
                )
        power = (settings.current or 0) * (settings.voltage or 0)
        if limits.max_power and power > limits.max_power:
            raise InputError(
                f"{power:g} W is over the limit of {limits.max_power:g} W for {self.id}; "
                "lower the current or the voltage"
            )


def refuse_too_many_electrodes(
    protocol: Protocol, profile: Profile, reported: int | None = None
) -> None:
    """Raise ``InputError`` if the protocol has more electrodes than the meter.

    ``reported`` is the number that the meter itself states. The profile's applies if it is lower.
    """
    stated = profile.channels.electrodes if profile.channels else None
    most = min(filter(None, [reported, stated]), default=None)
    if most and (count := len(protocol.points)) > most:
        raise InputError(f"{protocol.name} has {count} electrodes, and this meter {most}")
