"""Measuring soundings from the app."""

from lastlook.acquisition.measure_sounding import (
    SoundingSetup,
    measure_sounding,
    setup_of,
    spread_protocol,
    start_sounding,
)
from lastlook.instruments.catalogue import settings_for
from lastlook.job.records import StoredSounding
from lastlook.session.job import JobSession
from lastlook.session.meter import MeterSession
from lastlook.ves.spreads import schlumberger


class SoundingMeasuring(MeterSession):
    """Measures TDEM and Schlumberger soundings into the open job."""

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self.doubt = ""
        """Why the last point of a sounding looks wrong, until the crew has answered."""
        self.last_setup = SoundingSetup()

    def odd_point(self, text: str) -> bool:
        self.warn(text)
        self.doubt = text
        self._wait_for_crew(text)
        self._again, self.doubt = bool(self.doubt) and self.stop_request is None, ""
        return self._again

    def accept_point(self) -> None:
        """Accept the doubtful point of a sounding, and go on to the next."""
        self.doubt = ""
        self.electrodes_placed()

    def sounding_stored(self, sounding: StoredSounding, count: int, text: str) -> None:
        self.session.soundings.reload(sounding.id).latest = text

    def new_sounding(
        self, name: str, setup: SoundingSetup, replaces: StoredSounding | None = None
    ) -> None:
        """Measure a new sounding. Current flows."""
        meter, soundings = self._ready(), self.session.soundings
        stored = start_sounding(
            self.session.open_job, name, setup, meter, self.settings(meter.profile), self, replaces
        )
        soundings.current, self.last_setup = soundings.reload(stored.id), setup
        try:
            self.continue_sounding()
        finally:
            if replaces:
                soundings.reload(replaces.id)

    def continue_sounding(self, again: bool = False) -> None:
        """Continue the current sounding.

        With ``again``, measure its bad points again, or for TDEM a new sounding that replaces it.
        Current flows.
        """
        meter, job, soundings = self._ready(), self.session.open_job, self.session.soundings
        state = soundings.state
        setup, stored = setup_of(job, state.stored)
        if self.sounding_method == "tdem" and again:
            return self.new_sounding("", setup, state.stored)
        settings = self.settings(meter.profile)
        if self.sounding_method == "tdem":  # All sweeps of a stack need the same waveform.
            settings = settings_for(meter.profile, stored)
        if self.simulator and self.sounding_method == "tdem":
            self.simulator.walk_to(setup.along or 0)
        elif self.simulator and setup.longest:
            self.simulator.lay_out(spread_protocol(schlumberger(setup.longest)))
        state.measuring, state.settled, state.latest, self._again = True, False, "", False
        try:
            return measure_sounding(job, state.stored, meter, settings, self)
        finally:
            state.measuring = False
            soundings.reload(state.stored.id)
