"""Measuring a sounding into a job: TDEM sweeps until stacking stops paying, or a growing spread."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.acquisition.measure_line import BatteryMonitor, by_hand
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
from lastlook.tdem.stacking import signal_sweeps, stack, why_stop
from lastlook.tdem.system import Layout, rectangle
from lastlook.validation import in_range
from lastlook.ves.forward import geometric_factor
from lastlook.ves.sounding import PLACES, ResistivitySounding, symmetric
from lastlook.ves.spreads import Spacing, schlumberger, why_odd
from lastlook.workflows.soundings import check_sounding

NOISE_SWEEPS = 4
OPEN_LOOP = "the loop is open, so no current can flow. Check its plugs, then walk the wire"


@dataclass(frozen=True)
class SoundingSetup:
    """What is laid out for a sounding. Without a ``loop`` it is a resistivity sounding."""

    loop: float | None = None
    turns: int = 1
    offset: float | None = None
    """Of the coil from the loop's centre."""
    coincident: bool = False
    sweeps: int | None = None
    longest: float | None = None
    """AB/2."""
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
        corners = rectangle(self.loop or 0, self.loop or 0)
        coil = self.offset or 0.0, 0.0
        return Layout(corners, self.turns, coil, corners if self.coincident else None)

    def fits(self, profile: Profile) -> None:
        """Refuse what this instrument cannot measure."""
        if profile.method == "tdem" and (self.loop is None or self.longest):
            raise InputError(f"{profile.id} measures TDEM; give the side of the loop with --loop")
        if profile.method != "tdem" and (self.loop or not self.longest):
            raise InputError(f"{profile.id} is no TDEM instrument, and has no loop")


def spread_protocol(plan: list[Spacing]) -> Protocol:
    """The plan as quadrupoles on numbered places, which is what a simulator's ground needs."""
    x, numbers = np.unique(symmetric(*np.array(plan).T), return_inverse=True)
    points = np.column_stack([x, 0 * x, 0 * x])
    return Protocol("sounding", points, numbers.reshape(-1, 4) + 1)


def _by_hand_only(meter: InstrumentConnection) -> ManualDriver:
    if not isinstance(meter.driver, ManualDriver):
        raise InputError(f"a sounding needs a four-terminal meter, and {meter.profile.id} is none")
    return meter.driver


def _closed_loop(meter: InstrumentConnection, driver: TransientDriver) -> None:
    meter.live = True
    ohm = driver.loop_resistance()
    if math.isinf(ohm):
        raise InstrumentError(OPEN_LOOP)


def begin(
    job: Job,
    name: str | None,
    setup: SoundingSetup,
    meter: InstrumentConnection,
    settings: Settings,
    crew: OperatorCallbacks,
    replaces: StoredSounding | None = None,
) -> StoredSounding:
    """File a new sounding. No current flows. One it ``replaces`` counts until it has a sweep."""
    setup.fits(meter.profile)
    about: dict[str, object] = {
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

        method, about = "tdem", about | meter.retry(prepare, crew)
    else:
        _by_hand_only(meter)
        method, about = "ves", about | {"plan": schlumberger(setup.longest or 0)}
    return soundings.add(
        job,
        name or (replaces and replaces.name) or f"S{len(soundings.filed(job)) + 1}",
        method,
        about,
    )


def is_open(job: Job, own: StoredSounding) -> bool:
    """Whether there is more to measure. Stacking can always go on."""
    sounding = soundings.sounding_of(job, own)
    return not isinstance(sounding, ResistivitySounding) or bool(sounding.unmeasured)


def setup_of(job: Job, own: StoredSounding) -> tuple[SoundingSetup, dict[str, float]]:
    """With its settings."""
    about = soundings.details(job, own.id)
    if "setup" not in about:
        raise InputError(f"{own.name} came from a file, and cannot be measured on")
    return SoundingSetup(**about["setup"]), about["settings"]


class _Stacking:
    def __init__(
        self,
        job: Job,
        own: StoredSounding,
        meter: InstrumentConnection,
        settings: Settings,
        crew: OperatorCallbacks,
    ) -> None:
        self._job = job
        self._own = own
        self._meter = meter
        self._settings = settings
        self._crew = crew
        self._sweeps = soundings.stored(job, own.id)
        self._before = len(signal_sweeps(self._sweeps))
        self._replaces = None if self._before else soundings.details(job, own.id)["replaces"]
        self._battery_monitor = BatteryMonitor(meter, crew)

    def _why_stop(self, most: int | None) -> str:
        values = signal_sweeps(self._sweeps)
        if most:
            wanted = most * (1 + self._before // most)
            return "as many as were asked for" * (len(values) >= wanted)
        seconds = self._meter.driver.seconds_per_injection(self._settings)
        # A crew that goes on after a stop wants more, whatever the rule says.
        return why_stop(values, seconds) if len(values) >= 1.5 * self._before else ""

    def run(self, driver: TransientDriver, setup: SoundingSetup, gates: FloatArray) -> None:
        crew, meter = self._crew, self._meter
        driver.switch_off()
        driver.configure(self._settings)
        if not np.array_equal(driver.lay_out(setup.layout)[1], gates):
            raise InstrumentError("its gates are not those of this sounding; start a new one")
        if not crew.stop_request:
            _closed_loop(meter, driver)
        while not crew.stop_request and not (why := self._why_stop(setup.sweeps)):
            transmit = sum(not each["current"] for each in self._sweeps) >= NOISE_SWEEPS
            try:
                sweep = driver.sweep(transmit, lambda: crew.stop_request == "stop")
            except RefusalError:
                _closed_loop(meter, driver)
                raise
            if sweep is None:
                return
            row = {**asdict(sweep), **crew.stamp()}
            with self._job.together():
                soundings.store(self._job, self._own.id, [row])
                if transmit and self._replaces:
                    soundings.decide(self._job, self._replaces, "set-aside")
                    self._replaces = None
            self._sweeps.append(row)
            meter.progressed()
            crew.sounded(self._own, len(self._sweeps), self._words(transmit))
            self._battery_monitor.look()
        if not crew.stop_request:
            crew.inform(f"stacking ends after {len(signal_sweeps(self._sweeps))} sweeps: {why}")

    def _words(self, transmit: bool) -> str:
        if not transmit:
            return "noise, with the transmitter off"
        own = stack(values := signal_sweeps(self._sweeps))
        clear = int(np.sum(np.abs(own.mean) > 3 * own.error))
        tail = f", {clear} of {len(own.mean)} gates above the noise" * (len(values) > 2)
        return f"sweep {len(values)} at {self._sweeps[-1]['current']:g} A{tail}"


class _Spreading:
    def __init__(
        self,
        job: Job,
        own: StoredSounding,
        meter: InstrumentConnection,
        settings: Settings,
        crew: OperatorCallbacks,
    ) -> None:
        self._job = job
        self._own = own
        self._meter = meter
        self._settings = settings
        self._crew = crew
        self._battery_monitor = BatteryMonitor(meter, crew)
        sounding = soundings.sounding_of(job, own)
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
                raise InputError(f"{own.name} is complete, and no point of it is bad")

    def run(self, driver: ManualDriver) -> None:
        crew, quadrupoles = self._crew, spread_protocol(self._plan).quadrupoles
        self._meter.make_safe()
        driver.configure(self._settings)
        while self._to_do and crew.stop_request is None:
            half_ab, half_mn = spacing = crew.spacing = self._to_do[0]
            where = f"AB/2 = {half_ab:g} m, MN/2 = {half_mn:g} m"
            # If the link was lost while switching off, this point is stored already.
            if not self._awaits_review:
                places = symmetric(np.array([half_ab]), np.array([half_mn]))
                moved = self._points and self._points[-1][0][1] != half_mn
                by_hand(
                    self._meter,
                    driver,
                    crew,
                    tuple(quadrupoles[self._plan.index(spacing)].tolist()),
                    f"{where} (M and N move too)" if moved else where,
                    len(self._points) + 1,
                    partial(self._store, spacing, places, where),
                )
            if not self._awaits_review:
                return
            self._awaits_review = False
            self._battery_monitor.look()
            why = why_odd(self._points)
            odd = f"{figure(self._points[-1][1])} ohm-m at {where} is odd: {why}"
            if not (why and crew.odd_point(odd)):
                del self._to_do[0]

    def _store(self, spacing: Spacing, places: FloatArray, where: str, reading: Reading) -> None:
        value = float(geometric_factor(places)[0] * reading.values.get("resistance", math.nan))
        row = dict(zip(PLACES, places[0].tolist(), strict=True)) | {"apparent_resistivity": value}
        soundings.store(self._job, self._own.id, [{**reading.values, **row, **self._crew.stamp()}])
        self._points.append((spacing, value))
        self._awaits_review = True
        self._crew.sounded(self._own, len(self._points), f"{where}  rho {value:.4g} ohm-m")
        if reading.remark:
            self._crew.warn(reading.remark)


def measure_sounding(
    job: Job,
    own: StoredSounding,
    meter: InstrumentConnection,
    settings: Settings,
    crew: OperatorCallbacks,
) -> None:
    """Start a sounding or go on with it; of a complete spread, repeat the bad points.

    This is the explicit start: current flows.
    """
    (setup, _), about = setup_of(job, own), soundings.details(job, own.id)
    setup.fits(meter.profile)
    if (SIMULATED in about["instrument"]) != (SIMULATED in meter.identity.model):
        raise InputError(f"{own.name} cannot have both real and simulated readings")
    work: Callable[[], None]
    if isinstance(meter.driver, TransientDriver):
        stacking = _Stacking(job, own, meter, settings, crew)
        work = partial(stacking.run, meter.driver, setup, np.array(about["gates"]))
    else:
        work = partial(_Spreading(job, own, meter, settings, crew).run, _by_hand_only(meter))
    job.log("run", f"{own.name}: from reading {own.count + 1}, with {settings}")
    with meter.energised(crew):
        meter.retry(work, crew)
    job.log("run", f"{own.name}: ended; transmitter off")
