"""What a profile says of an instrument. Units are SI, and a figure that is not known is absent."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from lastlook.errors import InputError
from lastlook.protocols.injections import Rule
from lastlook.protocols.protocol import Protocol

FORMAT = 1
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(gt=0)]
Words = Annotated[str, Field(min_length=1)]
Ability = Literal["measure", "contact-test", "upload", "download", "capture", "watch", "position"]
Handshake = Literal["none", "dtr-dsr", "rts-cts", "xon-xoff"]
VERIFIED = {
    "documents": "from documents only",
    "files": "reader tested on real files",
    "simulator": "simulator only, never hardware",
    "hardware": "on hardware, says its author",
}
UNITS = {
    "voltage": "V",
    "battery": "V",
    "power": "W",
    "pulse": "s",
    "delay": "s",
    "frequency": "Hz",
    "mains": "Hz",
}


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class LinkSettings(_Table):
    baud: Annotated[int, Field(ge=50, le=12_000_000)]
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    handshake: Handshake = "none"
    source: Words


class Channels(_Table):
    count: Count
    rule: Rule
    electrodes: Count | None = None
    source: Words


class Transmitter(_Table):
    min_current: Positive | None = None
    max_current: Positive | None = None
    max_voltage: Positive | None = None
    max_power: Positive | None = None
    low_battery: Positive | None = None
    source: Words


class Receiver(_Table):
    trusted_voltage: Positive
    source: Words


class Timing(_Table):
    min_pulse: Positive | None = None
    max_pulse: Positive | None = None
    seconds_per_injection: Positive | None = None
    source: Words


class Settings(_Table):
    """How to measure. What an instrument has no setting for is None."""

    current: Positive | None = None
    voltage: Positive | None = None
    pulse: Positive | None = None
    delay: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    frequency: Positive | None = None
    stacks: Annotated[int, Field(ge=1, le=99)] | None = None
    mains: Literal[50, 60] | None = None

    def given(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True)

    def __str__(self) -> str:
        return ", ".join(f"{name} {amount(name, value)}" for name, value in self.given().items())


def amount(name: str, value: float) -> str:
    if name == "current":
        return f"{1000 * value:g} mA"
    return f"{value:g} {UNITS.get(name, '')}".rstrip()


class Profile(_Table):
    """An instrument. ``id`` is its file's name without ``.toml``."""

    id: str
    format: Literal[1] = 1
    name: Words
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
        return self.driver == "ohmpi"

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        needs_link = self.link is None and not self.is_networked
        if self.driver and (needs_link or self.transmitter.max_current is None):
            raise ValueError(
                "a profile with a driver needs [link], and max_current in [transmitter]"
            )
        if self.defaults.voltage and self.transmitter.max_voltage is None:
            raise ValueError("a default voltage needs max_voltage in [transmitter]")
        try:
            self.refuse_beyond_limits(self.defaults)
        except InputError as error:
            raise ValueError(f"[defaults]: {error}") from None
        return self

    def refuse_beyond_limits(self, settings: Settings) -> None:
        limits = self.transmitter
        for name, value, least, most in (
            ("current", settings.current, limits.min_current, limits.max_current),
            ("voltage", settings.voltage, None, limits.max_voltage),
            ("pulse", settings.pulse, self.timing.min_pulse, self.timing.max_pulse),
        ):
            for side, limit, sign in (("under", least, -1), ("over", most, 1)):
                if (
                    value is not None
                    and limit is not None
                    and sign * (value - limit) > 1e-9 * limit
                ):
                    raise InputError(
                        f"a {name} of {amount(name, value)} is {side} the limit of "
                        f"{amount(name, limit)} for {self.id}"
                    )
        power = (settings.current or 0) * (settings.voltage or 0)
        if limits.max_power and power > limits.max_power:
            raise InputError(
                f"{power:g} W is over the limit of {limits.max_power:g} W for {self.id}; "
                "lower the current or the voltage"
            )


def refuse_too_many_electrodes(
    protocol: Protocol, profile: Profile, own: int | None = None
) -> None:
    stated = profile.channels.electrodes if profile.channels else None
    most = min(filter(None, [own, stated]), default=None)
    if most and len(protocol.points) > most:
        raise InputError(
            f"{protocol.name} has {len(protocol.points)} electrodes, and this meter {most}"
        )
