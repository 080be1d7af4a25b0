"""The contact test of a multi-electrode meter."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from lastlook.acquisition.callbacks import OperatorCallbacks
from lastlook.acquisition.connection import InstrumentConnection
from lastlook.errors import InputError
from lastlook.ert.faults.electrode_stats import listed
from lastlook.ert.roll_along.advice import with_take_outs
from lastlook.ert.spread import Spread
from lastlook.ert.thresholds import CONTACT_BAD, CONTACT_SUSPECT
from lastlook.job.spreads import spread_of
from lastlook.job.store import Job
from lastlook.quality import Status


def contact_status(ohm: float) -> Status:
    """Grade one electrode's contact resistance against half the limits for a pair in series."""
    if 2 * ohm > CONTACT_BAD:
        return Status.BAD
    return Status.SUSPECT if 2 * ohm > CONTACT_SUSPECT else Status.GOOD


def poor_electrodes(contacts: Mapping[int, float]) -> list[int]:
    """Return the electrodes whose contact is not good, given the resistance in ohm of each."""
    return sorted(number for number, ohm in contacts.items() if contact_status(ohm) != Status.GOOD)


def contact_advice(contacts: Mapping[int, float], spread: Spread | None = None) -> str:
    """Return advice on the open and poor contacts, or an empty string if all are good."""
    poor = poor_electrodes(contacts)
    open_circuit = [number for number in poor if math.isinf(contacts[number])]
    high = [number for number in poor if number not in open_circuit]
    sentences = (
        [f"No contact at {with_take_outs(open_circuit, spread)}: check the clip and the lead."]
        if open_circuit
        else []
    )
    if high:
        worst = max(contacts[number] for number in high) / 1e3
        sentences.append(
            f"Poor contact at {with_take_outs(high, spread)} (up to {worst:,.0f} kOhm): water, or "
            "drive deeper."
        )
    return " ".join(sentences)


def measure_contacts(
    job: Job,
    line: int,
    meter: InstrumentConnection,
    electrodes: Sequence[int],
    crew: OperatorCallbacks,
) -> dict[int, float]:
    """Test and store the contacts of a line's electrodes. A small current flows.

    Returns the resistance in ohm by electrode, for those tested before any request to stop.
    """
    contacts, driver, spread = {}, meter.sequence_driver, spread_of(job, line)
    if left := [number for number in electrodes if number not in spread.electrodes]:
        raise InputError(f"the spread has left {listed(left)}")

    def test(electrode: int) -> float:
        with driver.injecting("the contact test"):
            return driver.contact(electrode - spread.rolled)

    driver.plan_contacts([electrode - spread.rolled for electrode in electrodes])
    with meter.energised(crew):
        for done, electrode in enumerate(electrodes):
            if crew.stop_request:
                break
            crew.progress("Testing contacts", done / len(electrodes))
            contacts[electrode] = meter.retry(partial(test, electrode), crew)
            job.add_contact(line, electrode, contacts[electrode])
            crew.contact(electrode, contacts[electrode])
    return contacts
