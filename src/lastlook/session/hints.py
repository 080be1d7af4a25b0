"""The one-line hint that tells the crew what to do next."""

from lastlook.acquisition.contact_test import poor_electrodes
from lastlook.quality import Verdict
from lastlook.session.instrument import InstrumentSession
from lastlook.session.job import JobSession

CONNECT = "enter chooses it, and then its port"
PLAN = "e edits the line, and enter uploads"


def _sounding_hint(instrument: InstrumentSession) -> str | None:
    """Say what to do on the Soundings screen, or return None if nothing is to be done there."""
    soundings, method = instrument.session.soundings, instrument.sounding_method
    if not soundings.counted:
        return "hands off, then n starts a sounding" if method else None
    if not all(state.verdict for state in soundings.counted):
        return "checking"
    faulty = [state for state in soundings.counted if state.verdict != Verdict.OK]
    if (current := soundings.current) and current in faulty and current.result:
        unfinished = any(fault.kind == "unfinished" for fault in current.result.faults)
        again = "s to go on, or " if unfinished else "r to measure it again, or "
        return f"press {again if current.is_live and method else ''}z to set it aside"
    if faulty:
        return f"{len(faulty)} of {len(soundings.counted)} soundings are not ok; l lists them"
    if method and not instrument.session.written:
        if current and current.result and current.result.reservations:
            return f"ok, but {current.result.reservations[0]}; n starts another"
        return "this one is done; n starts another, and 7 has the hand-over"
    return None


def site_hint(session: JobSession) -> str:
    """Say what the site's verdict asks of the crew."""
    if session.verdict != Verdict.OK:
        return "see what is still open"
    reservations = session.site.reservations
    verdict = f"ok, but {reservations[0]}" if reservations else "you can leave"
    return verdict if session.written else f"{verdict}; o writes the hand-over"


def next_step(instrument: InstrumentSession) -> tuple[str, str]:
    """Return the name of the screen to go to, and what to do there."""
    session, state = instrument.session, instrument.session.current
    if session.job is None:
        return "job", "start a job, or open one"
    if state and state.why_set_aside:
        state = None
    if state and not state.line.id:
        return "measure", "press x to stop watching, and keep the export"
    soundings, method = session.soundings, instrument.sounding_method
    site, can_leave = session.site, site_hint(session)
    if state and state.run and instrument.meter and not instrument.meter.connected:
        return "instrument", "the link is lost; check the cable, or connect again"
    if soundings.current and soundings.current.measuring:
        if instrument.doubt:
            return "soundings", "check the tape and the electrodes; enter measures again, y accepts"
        if instrument.prompt:
            return "soundings", "move the electrodes, then press enter"
        doing = "measuring" if method == "ves" else "stacking until more sweeps do not help"
        return "soundings", f"{doing}; x stops"
    if method == "tdem" or (soundings.states and not (state and (state.run or state.faults))):
        if hint := _sounding_hint(instrument):
            return "soundings", hint
        if soundings.counted and not session.measured:
            return "leave", can_leave
    if state and state.wiring_faults:
        return "contacts", "press m to mend the fault"
    if state and state.to_settle and instrument.switches and not state.measuring:
        doubts = state.result.doubts if state.result else ()
        if any(doubt.fault and len(doubt.quadrupoles) for doubt in doubts):
            return "measure", "press d to test the fault with a few readings, or m to mend it"
        if session.verdict == Verdict.OK and not (session.written or site.reservations):
            return "leave", f"{can_leave}; d settles doubts"
    if state and state.to_mend and (instrument.meter or state.run):
        other = ", or a on 6 Review to relabel" if state.faults[0].can_be_relabelled else ""
        return "measure", f"press m to mend the fault{other}"
    if instrument.prompt:
        return "measure", "move the electrodes, then press enter"
    if state and state.measuring:
        return "measure", "measuring; an alarm rings if a fault is found"
    if state is None or not (state.taken or state.run):
        if session.measured:
            return "leave", can_leave if session.verdict else "checking"
        if any(not file.reason for file in session.unread):
            return "leave", can_leave
        if instrument.meter is None:
            return "instrument", f"connect an instrument; {CONNECT}"
        other = "; or go to 0 for a sounding" if method else ""
        return "protocol", f"choose a protocol; {PLAN}{other}"
    if state.run:
        if instrument.meter is None:
            return "instrument", f"connect the instrument to go on; {CONNECT}"
        if instrument.switches and not state.has_started:
            if not state.contacts and instrument.tests_contacts:
                return "contacts", "hands off, then a tests contacts and wiring"
            if poor_electrodes(state.contacts) and not state.wiring and instrument.tests_contacts:
                return "contacts", "mend the poor contacts, and retest"
            if state.wiring_is_due:
                return "contacts", "hands off, then w tests the wiring"
        verb = "go on" if state.has_started else "start"
        return "measure", f"hands off the cables, then press s to {verb}"
    if state.is_provisional:
        return "measure", "this is a first answer; wait for the full check"
    if session.verdict is None:
        return "measure", "checking"
    if session.verdict != Verdict.OK and state.to_repeat and instrument.meter:
        return "measure", f"press r to repeat {state.to_repeat:,} readings"
    if state.faults and state.faults[0].can_be_relabelled:
        return "review", "press a to relabel"
    return "leave", can_leave
