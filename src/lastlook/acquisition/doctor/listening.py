"""The first contact with what takes no commands: a GPS receiver, or a meter that prints."""

from collections.abc import Sequence

from lastlook.acquisition.doctor.examination import Examination, is_readable
from lastlook.acquisition.gps_receiver import SECONDS_PER_RATE
from lastlook.formats.positions.gpsd import GpsdStream
from lastlook.formats.positions.nmea import Stream
from lastlook.gps.fixes import Fix
from lastlook.instruments.gps_links import GpsdLink, TcpLink

SAMPLE = 400
"""The bytes of a print-out that are enough to judge it."""


def listen_to_receiver(exam: Examination, other_rates: Sequence[int]) -> None:
    """Listen for a position. A serial port is tried at the other rates too, as nothing is sent."""
    link, fixes = exam.link, list[Fix]()
    exam.transmitter, is_serial = "none", not isinstance(link, TcpLink)
    stream = GpsdStream() if isinstance(link, GpsdLink) else Stream()

    def has_fix(data: bytes) -> bool:
        fixes.extend(fix for fix in stream.feed(data) if fix.is_valid)
        return bool(fixes)

    first = link.settings
    rates = list(dict.fromkeys([first.baud, *other_rates])) if is_serial else [first.baud]
    for rate in rates:
        if rate != first.baud:
            link.settings = first.model_copy(update={"baud": rate})
            link.open()
        seconds = min(SECONDS_PER_RATE, exam.wait) if rates[1:] else exam.wait
        if exam.listen(lambda data: has_fix(data) or stream.sound, seconds):
            break
    else:
        cause = "Its sentences are damaged, or have no checksum." if stream.damaged else ""
        tried = f" at {', '.join(map(str, rates))} baud" if is_serial else ""
        link.settings = first
        advice = exam.serial_advice() if is_serial and not exam.heard else []
        advice += [] if is_serial else ["Write gpsd:// for gpsd, and tcp:// for a receiver's port."]
        detail = f"No valid NMEA sentence came{tried}. {cause}".strip()
        exam.fails("sentences", detail, "Set the receiver to send NMEA: GGA or RMC.", *advice)
        return
    exam.passes("sentences", f"They come at {rate} baud." if is_serial else "They are valid.")
    if fixes or exam.listen(has_fix):
        exam.passes("position", f"It has a fix ({fixes[0].quality}), to {fixes[0].accuracy:.2g} m.")
    else:
        advice = ["Give the receiver a clear view of the sky, and a few minutes."]
        exam.fails("position", f"No fix came in {exam.wait:g} s.", *advice)


def listen_to_print_out(exam: Examination) -> None:
    """Listen for the start of an export."""
    exam.listen(lambda _: len(exam.heard) >= SAMPLE)
    if not (heard := exam.heard):
        start = "Start the export on the instrument while lastlook listens; --wait gives more time."
        exam.fails("print-out", f"Nothing came in {exam.wait:g} s.", start, *exam.serial_advice())
    elif is_readable(heard):
        exam.passes("print-out", f"Text comes. It begins {heard[:40]!r}.")
    else:
        detail = f"What came begins {heard[:20]!r}. The instrument may send no text at all."
        exam.fails("print-out", detail, *exam.serial_advice())
