"""Remembers transmitters that may still be on, after lastlook has lost or left their meters."""

from contextlib import suppress

from lastlook.acquisition.connection import InstrumentConnection, unconfirmed_in
from lastlook.errors import LastlookError, TransmitterError
from lastlook.job.store import Job


class UnconfirmedMeters:
    """Meters that were live, are no longer connected, and have not confirmed that they are off.

    Each is known by its ``InstrumentConnection.label``. The same model on another port may be
    another meter, so its confirmation does not count. Any thread may read ``labels``.
    """

    def __init__(self) -> None:
        self._meters: dict[str, InstrumentConnection | None] = {}

    @property
    def labels(self) -> list[str]:
        return list(self._meters.copy())

    def add(self, label: str, meter: InstrumentConnection | None) -> None:
        """Remember a live meter. With ``meter``, ``retry`` goes on trying its port."""
        self._meters[label] = meter

    def add_from(self, job: Job) -> None:
        """Remember the meters that an earlier program left live, according to the job's log.

        A port that only a file names is not opened until the crew chooses it.
        """
        with suppress(LastlookError):  # A failing job is reported where it is used.
            for label in unconfirmed_in(job):
                self._meters.setdefault(label, None)

    def remove(self, label: str) -> None:
        self._meters.pop(label, None)

    def retry(self, port_in_use: str | None) -> list[str]:
        """Try to switch each meter off. Return the labels of those that confirm it."""
        confirmed = []
        for label, meter in self._meters.copy().items():
            if meter and meter.link.port != port_in_use:
                try:
                    meter.switch_off()
                except TransmitterError:
                    continue
                finally:
                    meter.close()
                confirmed.append(label)
        return confirmed
