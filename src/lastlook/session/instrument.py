"""The app's instrument. Its tasks run one at a time, in a worker thread."""

from pathlib import Path

from lastlook.acquisition.connection import link_to, require
from lastlook.acquisition.download import capture, download_readings, import_file
from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.formats.parsing.text import read_bytes
from lastlook.formats.registry import datasets_in
from lastlook.instruments.profile import Profile
from lastlook.instruments.traffic import Traffic
from lastlook.job.database import is_job
from lastlook.job.set_aside import note_files, unread_files
from lastlook.job.soundings import add_sounding
from lastlook.layered.result import SoundingResult
from lastlook.report.summaries.sasw import latest_hit
from lastlook.sasw.result import WaveResult
from lastlook.session.line import LineState
from lastlook.session.line_measuring import LineMeasuring
from lastlook.session.sounding_measuring import SoundingMeasuring
from lastlook.workflows.check import holds_data
from lastlook.workflows.watch import Watcher


class InstrumentSession(LineMeasuring, SoundingMeasuring):
    """Measures lines and soundings, and fetches the readings that an instrument took alone."""

    def download(self) -> None:
        """Copy the meter's memory into the job."""
        meter, self._line = self._ready(), None
        require(meter.profile, "download")
        try:
            self.session.show_added(download_readings(self.session.open_job, meter, self))
        finally:
            self.session.unread = unread_files(self.session.open_job)

    def capture(self, profile: Profile, port: str, baud: int | None) -> None:
        """Listen on a port, and put what the instrument sends into the job."""
        self.job = self.session.open_job
        link = link_to(profile, port, Traffic(), baud)
        self.session.show_added(capture(self.job, profile, link, self))

    def watch(self, path: Path) -> None:
        """Show an export as it grows. When the crew stops that, it goes into the job."""
        self.job, before = self.session.open_job, self.session.current
        watcher = Watcher(path, progress=lambda stage, _: self.say("note", stage), provisional=True)
        try:
            for update in watcher.follow(stop=lambda: self.stop_request):
                if update.remark:
                    self.warn(update.remark)
                if isinstance(update.result, SoundingResult):
                    self.session.show_added([add_sounding(self.job, update.result.sounding)])
                    if isinstance(update.result, WaveResult):
                        self.inform(latest_hit(update.result))
                elif isinstance(update.result, CheckResult):
                    state = LineState.watched(update.result)
                    state.alarms = watcher.alarms(update.path)
                    self.session.current = state
                for fault in update.alarms:
                    self.alarm(fault)
        finally:
            self.session.current = before
        self._keep([file for file in watcher.paths() if file.exists() and not is_job(file)])

    def _keep(self, files: list[Path]) -> None:
        """Put watched files into the job. A damaged one holds the verdict, and stops no other."""
        job, read, damaged = self.session.open_job, [], []
        for file in files:
            try:
                contents = datasets_in(data := read_bytes(file), file, partial=True)
            except InputError as error:
                damaged += [InputError(error.cause, file)] if holds_data(error) else []
            else:
                self.session.show_added(import_file(job, contents, file.name, data))
                read.append(file)
        note_files(job, read, damaged)
        self.session.unread = unread_files(job)
