"""What to do next, in one line."""

from lastlook.acquisition.contact_test import poor_electrodes
from lastlook.quality import Verdict
from lastlook.session.instrument import InstrumentSession


def _with_soundings(station: InstrumentSession) -> tuple[str, str] | None:
    """None if the day is about a line."""
    day, book = station.day, station.day.soundings
    if book.current and book.current.measuring:
        if station.doubt:
            return "soundings", "check the tape and the electrodes; enter measures again, y accepts"
        if station.prompt:
            return "soundings", "move the electrodes, then press enter"
        return (
            "soundings",
            "measuring; x stops" if station.sounds == "ves" else "stacking while it pays; x stops",
        )
    line = day.current
    if station.sounds != "tdem" and (not book.states or (line and (line.run or line.faults))):
        return None
    if not book.counted:
        return ("soundings", "hands off, then n starts a sounding") if station.sounds else None
    if not all(state.settled for state in book.counted):
        return "soundings", "checking"
    wrong = [s for s in book.counted if s.result and s.result.verdict != Verdict.OK]
    if (own := book.current) and own in wrong and own.result:
        unfinished = any(fault.kind == "unfinished" for fault in own.result.faults)
        again = "s to go on, or " if unfinished else "r to measure it again, or "
        return (
            "soundings",
            f"press {again * (own.is_live and bool(station.sounds))}z to set it aside",
        )
    if wrong:
        return (
            "soundings",
            f"{len(wrong)} of {len(book.counted)} soundings are not ok; l lists them",
        )
    if station.sounds and not day.written:
        return "soundings", "this one is done; n starts another, and 7 has the report"
    return (
        None
        if day.measured
        else ("leave", "you can leave" + "; w writes the report" * (not day.written))
    )


def next_step(station: InstrumentSession) -> tuple[str, str]:
    """The name of the screen to be on, and what to do there."""
    day, state = station.day, station.day.current
    if day.job is None:
        return "job", "start a job, or open one"
    if state and not state.line.id:
        return "measure", "press x to stop watching, and keep the export"
    if step := _with_soundings(station):
        return step
    if state and state.faults and (station.meter or state.run):
        other = ", or a on 6 Review to relabel" * state.faults[0].can_be_relabelled
        return "measure", f"press m to mend the fault{other}"
    if station.prompt:
        return "measure", "move the electrodes, then press enter"
    if state and state.measuring:
        return "measure", "measuring; an alarm rings if a fault is found"
    if state is None or not (state.taken or state.run):
        return (
            ("protocol", "choose a protocol" + ", or go to 0 for a sounding" * bool(station.sounds))
            if station.meter
            else ("instrument", "connect an instrument")
        )
    if state.run:
        if station.meter is None:
            return "instrument", "connect the instrument, to go on with the run"
        if (
            station.switches
            and not state.taken
            and (not state.contacts or poor_electrodes(state.contacts))
        ):
            return (
                "contacts",
                "mend the poor contacts, and retest"
                if state.contacts
                else "hands off, then a tests the contacts",
            )
        return (
            "measure",
            f"hands off the cables, then press s to {'go on' if state.taken else 'start'}",
        )
    if day.verdict is None:
        return "measure", "checking"
    if day.verdict != Verdict.OK and state.to_repeat and station.meter:
        return "measure", f"press r to repeat {state.to_repeat:,} readings"
    if state.faults and state.faults[0].can_be_relabelled:
        return "review", "press a to relabel"
    if day.verdict != Verdict.OK:
        return "leave", "see what is still open"
    return "leave", "you can leave" if day.written else "you can leave; w writes the report"
