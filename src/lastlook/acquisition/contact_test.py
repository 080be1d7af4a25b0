"""The contact test of a multi-electrode meter."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.ert.faults.electrode_stats import listed
from lastlook.ert.flags.per_reading import CONTACT_BAD, CONTACT_SUSPECT
from lastlook.job.store import Job
from lastlook.quality import Status


def contact_status(ohm: float) -> Status:
    """The limits hold for two electrodes in series, so one has half."""
    if 2 * ohm > CONTACT_BAD:
        return Status.BAD
    return Status.SUSPECT if 2 * ohm > CONTACT_SUSPECT else Status.GOOD


def poor_electrodes(contacts: Mapping[int, float]) -> list[int]:
    return sorted(number for number, ohm in contacts.items() if contact_status(ohm) != Status.GOOD)


def contact_advice(contacts: Mapping[int, float]) -> str:
    """Empty if all is well."""
    poor = poor_electrodes(contacts)
    open_ = [number for number in poor if math.isinf(contacts[number])]
    high = [number for number in poor if number not in open_]
    words = [f"No contact at {listed(open_)}: check the clip and the lead."] if open_ else []
    if high:
        worst = max(contacts[number] for number in high) / 1e3
        words.append(
            f"Poor contact at {listed(high)} (up to {worst:,.0f} kOhm): water, or drive deeper."
        )
    return " ".join(words)


def try_contacts(
    job: Job,
    line: int,
    meter: InstrumentConnection,
    electrodes: Sequence[int],
    crew: OperatorCallbacks,
) -> dict[int, float]:
    """Ohm by electrode. A small current flows."""
    found, driver = {}, meter.switching

    def test(electrode: int) -> float:
        with driver.injecting("the contact test"):
            return driver.contact(electrode)

    driver.plan_contacts(electrodes)
    with meter.energised(crew):
        for done, electrode in enumerate(electrodes):
            if crew.stop_request:
                break
            crew.progress("Testing contacts", done / len(electrodes))
            found[electrode] = meter.retry(partial(test, electrode), crew)
            job.add_contact(line, electrode, found[electrode])
            crew.contact(electrode, found[electrode])
    return found
