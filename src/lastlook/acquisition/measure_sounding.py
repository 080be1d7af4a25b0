"""Measuring a sounding into a job: a stack of TDEM sweeps, or an expanding Schlumberger spread."""

import math
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.measure_line import Measurement
from lastlook.array_types import FloatArray
from lastlook.errors import InputError, InstrumentError
from lastlook.instruments.drivers.base import ManualDriver, Reading, TransientDriver
from lastlook.instruments.framing import RefusalError
from lastlook.instruments.profile import Profile, Settings
from lastlook.job import soundings
from lastlook.job.records import StoredSounding
from lastlook.job.store import Job
from lastlook.job.surveys import SIMULATED
from lastlook.protocols.protocol import Protocol
from lastlook.report.summaries.ert import figure
from lastlook.tdem.stacking import reason_to_stop, signal_sweeps, stack
from lastlook.tdem.system import Layout, rectangle
from lastlook.validation import in_range
from lastlook.ves.forward import geometric_factor
from lastlook.ves.sounding import PLACES, ResistivitySounding, symmetric
from lastlook.ves.spreads import Spacing, reason_to_doubt, schlumberger
from lastlook.workflows.soundings import check_sounding

NOISE_SWEEPS = 4
OPEN_LOOP = "the loop is open, so no current can flow. Check its plugs, then walk the wire"


@dataclass(frozen=True)
class SoundingSetup:
    """The layout of a sounding. Without a ``loop`` it is a resistivity sounding.

    Jobs store these fields by name.

    Attributes:
        loop: The side of the square transmitter loop, in metres.
        turns: The number of turns of the loop.
        offset: The distance of the receiver coil from the loop's centre, in metres.
        coincident: Whether the loop is also the receiver.
        sweeps: The number of sweeps to stack; by default, until more would gain little.
        longest: The largest AB/2 of a resistivity sounding, in metres.
        along: The sounding's distance along its line, in metres.
    """

    loop: float | None = None
    turns: int = 1
    offset: float | None = None
    coincident: bool = False
    sweeps: int | None = None
    longest: float | None = None
    along: float | None = None

    def __post_init__(self) -> None:
        in_range(self.loop, "the loop's side", 0.5, 1000, "m")
        in_range(self.turns, "the turns", 1, 100, "turns")
        in_range(self.offset, "the offset", 0, 2000, "m")
        in_range(self.sweeps, "the sweeps", 1, 10_000, "sweeps")
        in_range(self.along, "the distance along the line", -1e6, 1e6, "m")
        if self.longest is not None:
            schlumberger(self.longest)
        if self.offset and self.coincident:
            raise InputError("a coincident loop has no coil to offset")
        if self.loop and abs(2 * (self.offset or 0) / self.loop - 1) < 0.05:
            raise InputError("the coil stands on the wire; move it inside or outside the loop")

    @property
    def layout(self) -> Layout:
        """The geometry of the TDEM loop and its receiver."""
        corners = rectangle(self.loop or 0, self.loop or 0)
        coil = self.offset or 0.0, 0.0
        return Layout(corners, self.turns, coil, corners if self.coincident else None)

    def require_instrument(self, profile: Profile) -> None:
        """Raise InputError if this instrument cannot measure with this layout."""
        if profile.method == "tdem" and (self.loop is None or self.longest):
            raise InputError(f"{profile.id} measures TDEM; give the side of the loop with --loop")
        if profile.method != "tdem" and (self.loop or not self.longest):
            raise InputError(f"{profile.id} is no TDEM instrument, and has no loop")


def spread_protocol(plan: list[Spacing]) -> Protocol:
    """Convert a list of (AB/2, MN/2) to quadrupoles on numbered electrodes, as simulators need."""
    x, numbers = np.unique(symmetric(*np.array(plan).T), return_inverse=True)
    points = np.column_stack([x, 0 * x, 0 * x])
    return Protocol("sounding", points, numbers.reshape(-1, 4) + 1)


def _manual_driver(meter: InstrumentConnection) -> ManualDriver:
    if not isinstance(meter.driver, ManualDriver):
        raise InputError(f"a sounding needs a four-terminal meter, and {meter.profile.id} is none")
    return meter.driver


def _require_closed_loop(meter: InstrumentConnection, driver: TransientDriver) -> None:
    meter.live = True
    if math.isinf(driver.loop_resistance()):
        raise InstrumentError(OPEN_LOOP)


def start_sounding(
    job: Job,
    name: str | None,
    setup: SoundingSetup,
    meter: InstrumentConnection,
    settings: Settings,
    crew: OperatorCallbacks,
    replaces: StoredSounding | None = None,
) -> StoredSounding:
    """Add a new sounding to the job, and return its entry. No current flows.

    A sounding that it ``replaces`` still counts for the verdict until the new one has a sweep.
    """
    setup.require_instrument(meter.profile)
    details: dict[str, object] = {
        "setup": asdict(setup),
        "replaces": replaces and replaces.id,
        "settings": settings.given(),
        "device": meter.profile.id,
        "instrument": meter.identity.model,
        "along": math.nan if setup.along is None else setup.along,
    }
    if isinstance(driver := meter.driver, TransientDriver):

        def prepare() -> dict[str, object]:
            driver.switch_off()
            driver.configure(settings)
            system, edges = driver.lay_out(setup.layout)
            return {"systems": [asdict(system)], "gates": edges.tolist()}

        method, details = "tdem", details | meter.retry(prepare, crew)
    else:
        _manual_driver(meter)
        method, details = "ves", details | {"plan": schlumberger(setup.longest or 0)}
    name = name or (replaces and replaces.name) or f"S{len(soundings.entries(job)) + 1}"
    return soundings.add(job, name, method, details)


def is_open(job: Job, entry: StoredSounding) -> bool:
    """Return True if there is more to measure, which is always so for a TDEM stack."""
    sounding = soundings.sounding_of(job, entry)
    return not isinstance(sounding, ResistivitySounding) or bool(sounding.unmeasured)


def setup_of(job: Job, entry: StoredSounding) -> tuple[SoundingSetup, dict[str, float]]:
    """Return the stored layout and settings. Raise InputError for an imported sounding."""
    details = soundings.details(job, entry.id)
    if "setup" not in details:
        raise InputError(f"{entry.name} came from a file, and cannot be measured on")
    return SoundingSetup(**details["setup"]), details["settings"]


class _TdemStacking:
    """The stacking of a TDEM sounding, which first records a few sweeps of noise."""

    def __init__(self, measurement: Measurement, entry: StoredSounding) -> None:
        self._measurement, self._entry = measurement, entry
        self._sweeps = soundings.stored(measurement.job, entry.id)
        self._earlier_count = len(signal_sweeps(self._sweeps))
        details = soundings.details(measurement.job, entry.id)
        self._replaces = None if self._earlier_count else details["replaces"]

    def _reason_to_stop(self, requested: int | None) -> str:
        """Return why the stack is complete, or an empty string if it is not."""
        values = signal_sweeps(self._sweeps)
        if requested:
            wanted = requested * (1 + self._earlier_count // requested)
            return "as many as were asked for" if len(values) >= wanted else ""
        seconds = self._measurement.meter.driver.seconds_per_injection(self._measurement.settings)
        # A crew that resumes a stack wants more sweeps, so it grows by at least a half.
        return reason_to_stop(values, seconds) if len(values) >= 1.5 * self._earlier_count else ""

    def run(self, driver: TransientDriver, setup: SoundingSetup, gates: FloatArray) -> None:
        """Store sweeps until the stack is complete or the crew stops."""
        job, meter, crew = self._measurement.job, self._measurement.meter, self._measurement.crew
        driver.switch_off()
        driver.configure(self._measurement.settings)
        if not np.array_equal(driver.lay_out(setup.layout)[1], gates):
            raise InstrumentError("its gates are not those of this sounding; start a new one")
        if not crew.stop_request:
            _require_closed_loop(meter, driver)
        while not crew.stop_request and not (reason := self._reason_to_stop(setup.sweeps)):
            transmit = sum(not row["current"] for row in self._sweeps) >= NOISE_SWEEPS
            try:
                sweep = driver.sweep(transmit, lambda: crew.stop_request == "stop")
            except RefusalError:
                _require_closed_loop(meter, driver)
                raise
            if sweep is None:
                return
            row = {**asdict(sweep), **crew.stamp()}
            with job.transaction():
                soundings.store(job, self._entry.id, [row])
                if transmit and self._replaces:
                    soundings.decide(job, self._replaces, "set-aside")
                    self._replaces = None
            self._sweeps.append(row)
            meter.progressed()
            crew.sounding_stored(self._entry, len(self._sweeps), self._describe_sweep(transmit))
            self._measurement.warn_of_problems()
        if not crew.stop_request:
            crew.inform(f"stacking ends after {len(signal_sweeps(self._sweeps))} sweeps: {reason}")

    def _describe_sweep(self, transmit: bool) -> str:
        if not transmit:
            return "noise, with the transmitter off"
        stacked = stack(values := signal_sweeps(self._sweeps))
        clear = int(np.sum(np.abs(stacked.mean) > 3 * stacked.error))
        tail = f", {clear} of {len(stacked.mean)} gates above the noise" if len(values) > 2 else ""
        return f"sweep {len(values)} at {self._sweeps[-1]['current']:g} A{tail}"


class _VesSpread:
    """The unmeasured points of a Schlumberger sounding, or the bad points of a complete one."""

    def __init__(self, measurement: Measurement, entry: StoredSounding) -> None:
        self._measurement, self._entry, self._crew = measurement, entry, measurement.crew
        sounding = soundings.sounding_of(measurement.job, entry)
        assert isinstance(sounding, ResistivitySounding)
        self._plan, self._to_do = list(sounding.plan), sounding.unmeasured
        spacings = zip(sounding.places[:, 1].tolist(), sounding.half_mn.tolist(), strict=True)
        values = sounding.column("apparent_resistivity").tolist()
        self._points = list(zip(spacings, values, strict=True))
        self._awaits_review = False
        """The last point is stored, and has not yet been compared with those before it."""
        if not self._to_do:
            table = check_sounding(sounding).readings
            again = (table["status"] == "bad") & ~table["superseded"]
            self._to_do = [self._points[row][0] for row in np.flatnonzero(again).tolist()]
            if not self._to_do:
                raise InputError(f"{entry.name} is complete, and no point of it is bad")

    def run(self, driver: ManualDriver) -> None:
        """Measure point by point, and offer to repeat a point that does not fit the curve."""
        crew, quadrupoles = self._crew, spread_protocol(self._plan).quadrupoles
        self._measurement.meter.make_safe()
        driver.configure(self._measurement.settings)
        while self._to_do and crew.stop_request is None:
            half_ab, half_mn = spacing = crew.spacing = self._to_do[0]
            where = f"AB/2 = {half_ab:g} m, MN/2 = {half_mn:g} m"
            # If the link was lost while switching off, this point is stored already.
            if not self._awaits_review:
                places = symmetric(np.array([half_ab]), np.array([half_mn]))
                moved = self._points and self._points[-1][0][1] != half_mn
                quadrupole = tuple(quadrupoles[self._plan.index(spacing)].tolist())
                prompt = f"{where} (M and N move too)" if moved else where
                step, store = len(self._points) + 1, partial(self._store, spacing, places, where)
                self._measurement.take_manual_reading(driver, quadrupole, prompt, step, store)
            if not self._awaits_review:
                return
            self._awaits_review = False
            self._measurement.warn_of_problems()
            reason = reason_to_doubt(self._points)
            odd = f"{figure(self._points[-1][1])} ohm-m at {where} is odd: {reason}"
            if not (reason and crew.odd_point(odd)):
                del self._to_do[0]

    def _store(self, spacing: Spacing, places: FloatArray, where: str, reading: Reading) -> None:
        value = float(geometric_factor(places)[0] * reading.values.get("resistance", math.nan))
        row = dict(zip(PLACES, places[0].tolist(), strict=True)) | {"apparent_resistivity": value}
        stamped = {**reading.values, **row, **self._crew.stamp()}
        soundings.store(self._measurement.job, self._entry.id, [stamped])
        self._points.append((spacing, value))
        self._awaits_review = True
        self._crew.sounding_stored(
            self._entry, len(self._points), f"{where}  rho {value:.4g} ohm-m"
        )
        if reading.remark:
            self._crew.warn(reading.remark)


def measure_sounding(
    job: Job,
    entry: StoredSounding,
    meter: InstrumentConnection,
    settings: Settings,
    crew: OperatorCallbacks,
) -> None:
    """Start or continue a sounding, or repeat a complete spread's bad points. Current flows."""
    (setup, _), details = setup_of(job, entry), soundings.details(job, entry.id)
    setup.require_instrument(meter.profile)
    if (SIMULATED in details["instrument"]) != (SIMULATED in meter.identity.model):
        raise InputError(f"{entry.name} cannot have both real and simulated readings")
    measurement = Measurement(job, meter, settings, crew)
    if isinstance(meter.driver, TransientDriver):
        stacking = _TdemStacking(measurement, entry)
        work = partial(stacking.run, meter.driver, setup, np.array(details["gates"]))
    else:
        work = partial(_VesSpread(measurement, entry).run, _manual_driver(meter))
    job.log("run", f"{entry.name}: from reading {entry.count + 1}, with {settings}")
    with meter.energised(crew):
        meter.retry(work, crew)
    job.log("run", f"{entry.name}: ended; transmitter off")
