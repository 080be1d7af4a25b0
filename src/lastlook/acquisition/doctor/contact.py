"""Makes a first contact with an instrument, and gives its result and its transcript."""

import json
import platform
import time
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lastlook.acquisition.connection import link_to
from lastlook.acquisition.doctor.examination import Examination, Transmitter, as_sentence
from lastlook.acquisition.doctor.listening import listen_to_print_out, listen_to_receiver
from lastlook.acquisition.doctor.meters import questions_for
from lastlook.acquisition.doctor.recorder import Recorder
from lastlook.acquisition.doctor.redaction import Redactor
from lastlook.acquisition.gps_receiver import BAUD_RATES
from lastlook.errors import InputError, InstrumentError
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.gps_links import TcpLink, network_link
from lastlook.instruments.link import Link
from lastlook.instruments.profile import Profile
from lastlook.instruments.registry import driver_class
from lastlook.instruments.traffic import Traffic
from lastlook.progress import Progress, silent
from lastlook.validation import in_range
from lastlook.verdict import Check, CheckStatus
from lastlook.version import __version__

WAIT = 10.0
"""Seconds of listening. An OhmPi with its usual settings publishes a reading every 7."""
TRANSMITTING = "The instrument is transmitting, or may be. Hands off the cables."
NOT_STOPPED = "Nothing was stopped. Stop it at its own panel, or connect in the app and press x."


@dataclass(frozen=True)
class FirstContact:
    """What an instrument has answered to ``doctor``.

    Attributes:
        device: The id of the profile.
        port: The port, without a password.
        model: What the instrument calls itself, or an empty string.
        transmitter: ``"on"`` if it is transmitting or says that it may be, ``"off"`` if it says
            that it is not, ``"unknown"``, or ``"none"`` for a GPS receiver.
        checks: What answered as expected, and what did not.
        advice: What to try, in full sentences.
        transcript: The whole exchange as JSON text, without passwords or the user's folders.
    """

    device: str
    port: str
    model: str
    transmitter: Transmitter
    checks: tuple[Check, ...]
    advice: tuple[str, ...]
    transcript: str = field(repr=False)

    @property
    def passed(self) -> bool:
        """True if no check has failed. A meter that is transmitting fails one."""
        return all(check.status != CheckStatus.FAILED for check in self.checks)

    @property
    def headline(self) -> str:
        """The result in a sentence or two."""
        if self.transmitter == "on":
            return TRANSMITTING
        unknown = (
            " Whether it is transmitting is not known." if self.transmitter == "unknown" else ""
        )
        if self.passed:
            return f"It answers as expected. Measuring was not tried.{unknown}"
        return f"It does not answer as expected.{unknown}"


def describe(contact: FirstContact) -> dict[str, Any]:
    """Return the keys that the command's JSON and the transcript share."""
    return {
        "device": contact.device,
        "port": contact.port,
        "model": contact.model,
        "passed": contact.passed,
        "transmitter": contact.transmitter,
        "advice": list(contact.advice),
        "checks": [
            {"name": check.name, "status": str(check.status), "detail": check.detail}
            for check in contact.checks
        ],
    }


def transcript_name(profile: Profile) -> Path:
    """Return a file name for a transcript that is made now."""
    return Path(f"doctor-{profile.id}-{time.strftime('%Y%m%d-%H%M%S')}.json")


def _transcript(
    contact: FirstContact, exam: Examination, redactor: Redactor, baud: int | None
) -> str:
    """Return JSON with one line for each key, check and call, which a person can read through."""
    hide, found = redactor.anonymous, describe(contact)
    found |= {"model": hide(contact.model), "advice": list(map(hide, contact.advice))}
    found["checks"] = [check | {"detail": hide(check["detail"])} for check in found["checks"]]
    profile = exam.profile.model_dump(mode="json", exclude_defaults=True, exclude={"notes"})
    for table in profile.values():
        if isinstance(table, dict) and "source" in table:
            table["source"] = "-"  # In a user's own profile, this may name a person or a file.
    document = {
        "lastlook_transcript": 1,
        "lastlook": __version__,
        "system": f"{platform.system()} {platform.release()}, Python {platform.python_version()}",
        **found,
        "port": redactor.port,
        "baud": baud,
        "wait": exam.wait,
        "profile": profile,
        "calls": exam.recorder.anonymous(hide),
    }
    rows = []
    for key, value in document.items():
        items = ",\n ".join(map(json.dumps, value)) if isinstance(value, list) else ""
        rows.append(f'"{key}": ' + (f"[\n {items}]" if items else json.dumps(value)))
    return "{" + ",\n".join(rows) + "}\n"


def _takes_commands(profile: Profile, port: str) -> bool:
    """Return False for a meter with no driver, and for the serial port of a networked one."""
    prints = profile.is_networked and "capture" in profile.can and "ssh:" not in port.lower()
    return profile.driver is not None and not prints


def link_for(profile: Profile, port: str, baud: int | None) -> Link:
    """Return the unopened link that measuring or downloading would use."""
    if not profile.driver and not {"position", "capture"} & set(profile.can):
        raise InputError(f"lastlook has no link to {profile.id}, and only reads its files")
    link = link_to(profile, port, Traffic(), baud, plain=not _takes_commands(profile, port))
    if "position" in profile.can and (kind := network_link(port)):
        return kind(port, link.settings, link.traffic)
    return link


def examine(
    profile: Profile,
    port: str,
    baud: int | None = None,
    wait: float = WAIT,
    progress: Progress = silent,
    link: Link | None = None,
) -> FirstContact:
    """Do the work of ``doctor``. A ``link`` stands in for the port's own, as a replay does."""
    in_range(wait, "the wait", 0.1, 600, "s")
    link, redactor = link or link_for(profile, port, baud), Redactor(port)
    questions, asks = questions_for(profile.driver), _takes_commands(profile, port)
    recorder = Recorder(link, questions.allowed if asks else "", lambda: progress("Asking", 0))
    exam = Examination(profile, link, recorder, wait)
    driver = driver_class(profile.driver or "")(link) if asks else None
    with closing(link):
        try:
            link.open()
        except InstrumentError as error:
            exam.transmitter = "none" if "position" in profile.can else "unknown"
            ssh = ["To reach the meter itself, write the port as ssh://USER@HOST."]
            exam.fails("port", as_sentence(error), *(ssh if profile.driver and not asks else []))
        else:
            is_serial = not (isinstance(link, TcpLink) or (asks and profile.is_networked))
            exam.passes("port", f"It opens{f' at {link.settings.baud} baud' if is_serial else ''}.")
            with exam.step("link"):
                if driver:
                    questions.ask(exam, driver)
                elif "position" in profile.can:
                    listen_to_receiver(exam, () if baud else BAUD_RATES)
                else:
                    listen_to_print_out(exam)
    if exam.transmitter == "on":
        exam.advice.insert(0, NOT_STOPPED)
    hide = redactor.without_passwords
    checks = tuple(replace(check, detail=hide(check.detail)) for check in exam.checks)
    advice = tuple(map(hide, exam.advice))
    contact = FirstContact(
        profile.id, link.port, hide(exam.model), exam.transmitter, checks, advice, ""
    )
    return replace(contact, transcript=_transcript(contact, exam, redactor, baud))


def doctor(*, device: str, port: str, baud: int | None = None, wait: float = WAIT) -> FirstContact:
    """Make a first contact with an instrument. No current flows, and nothing in it is changed.

    An instrument that does not answer raises no error: the result says so. One that is
    transmitting is not stopped.

    Args:
        device: The id of a profile, or the path of a profile's file.
        port: The instrument's port or address.
        baud: A baud rate in place of the profile's.
        wait: The longest time, in seconds, to listen to an instrument that cannot be asked.

    Returns:
        What answered as expected and what did not, what to try, and the transcript.

    Raises:
        InputError: If the profile has no link, or an argument cannot be used.
    """
    return examine(find_profile(device), port, baud, wait)
