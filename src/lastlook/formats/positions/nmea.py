"""NMEA 0183, from a log or a live receiver: GGA, RMC, GLL, GST and ZDA, from any talker."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import reduce
from operator import xor

from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import characters
from lastlook.gps.fixes import ACCURACY, NO_FIX, Fix
from lastlook.gps.positions import Part

_SENTENCE = re.compile(rb"\$([A-Z]{2}(GGA|RMC|GLL|GST|ZDA|TXT),[ -#%-)+-~]{0,160})(?:\*(\w\w))?")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d+)?)")
_PLACE = re.compile(r"(\d\d)([0-5]\d\.\d+),([NS]),(\d{2,3})([0-5]\d\.\d+),([EW])")
_FIELDS = {"GGA": (15,), "RMC": (12, 13, 14), "GLL": (7, 8), "GST": (9,), "ZDA": (7,)}
_GGA_QUALITY = {"2": "dgps", "4": "rtk-fixed", "5": "rtk-float", "9": "dgps"}
_GGA_QUALITY |= dict.fromkeys("138", "plain")
_MODES = {"A": "plain", "D": "dgps", "R": "rtk-fixed", "F": "rtk-float", "P": "plain", "": "plain"}
LONGEST_SENTENCE = 200


def _single_byte(data: bytes) -> bytes:
    """Return a log that an editor saved as UTF-16 or UTF-32 in UTF-8, and any other unchanged."""
    return characters(data).encode() if b"\0" in data[:4] else data


def recognise(data: bytes) -> bool:
    return _SENTENCE.search(_single_byte(data), 0, 200_000) is not None


def sentence(body: str) -> bytes:
    """Return a complete sentence: "$", the body, its checksum and the line end."""
    data = body.encode("ascii")
    return b"$%s*%02X\r\n" % (data, reduce(xor, data))


def _place(fields: list[str]) -> tuple[float, float]:
    """Return longitude and latitude in degrees from a sentence's four position fields."""
    found = _PLACE.fullmatch(",".join(fields))
    if found is None:
        raise ValueError(fields)
    north, east = int(found[1]) + float(found[2]) / 60, int(found[4]) + float(found[5]) / 60
    if north > 90 or east > 180 or north == east == 0:
        raise ValueError(fields)
    return east if found[6] == "E" else -east, north if found[3] == "N" else -north


def _finite(field: str) -> float:
    if not field:
        return math.nan
    if not math.isfinite(value := float(field)):
        raise ValueError(field)
    return value


@dataclass(slots=True)
class _Epoch:
    seconds: float
    place: tuple[float, float] = (math.nan, math.nan)
    height: float = math.nan
    quality: str | None = None
    accuracy: float = math.nan
    satellites: int = 0


class Stream:
    """Turns bytes into fixes. The sentences with one time stamp (an epoch) make one fix.

    ``sound`` and ``damaged`` count the valid and the invalid sentences. A sentence without a
    checksum is invalid, unless ``checksums`` is False.
    """

    def __init__(self, checksums: bool = True) -> None:
        self.sound = self.damaged = 0
        self._checksums = checksums
        self.message = ""
        """The receiver's last text about itself."""
        self._rest = b""
        self._epoch: _Epoch | None = None
        self._date: date | None = None
        self._fixes: list[Fix] = []

    def feed(self, data: bytes, last: bool = False) -> list[Fix]:
        """Return the fixes that these bytes complete. An epoch ends when the next one begins.

        ``last`` says that no more bytes will come.
        """
        data = self._rest + data
        cut = data.rfind(b"$", max(len(data) - LONGEST_SENTENCE, 0))
        whole = last or cut < 0 or b"\n" in data[cut:]
        self._rest = b"" if whole else data[cut:]
        for found in _SENTENCE.finditer(data, 0, len(data) if whole else cut):
            try:
                is_checked = found[3] or self._checksums
                if is_checked and int(found[3] or b"-1", 16) != reduce(xor, found[1]):
                    raise ValueError(found[0])
                self._parse_sentence(found[2].decode(), found[1].decode().rstrip().split(","))
                self.sound += 1
            except (ValueError, OverflowError):
                self.damaged += 1
        if last:
            self._end_epoch()
        fixes, self._fixes = self._fixes, []
        return fixes

    def _end_epoch(self) -> None:
        epoch, self._epoch = self._epoch, None
        if epoch is None or epoch.quality is None:
            return
        minutes, seconds = divmod(epoch.seconds, 60)
        day = f"{self._date}T" if self._date else ""
        time = f"{day}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:05.2f}Z"
        if epoch.quality == NO_FIX:
            self._fixes.append(Fix(time, satellites=epoch.satellites))
        else:
            accuracy = epoch.accuracy if epoch.accuracy > 0 else ACCURACY[epoch.quality]
            self._fixes.append(
                Fix(time, *epoch.place, epoch.height, epoch.quality, accuracy, epoch.satellites)
            )

    def _epoch_at(self, field: str) -> _Epoch:
        """Return the epoch with this time of day, and end the previous one if it is new."""
        if (found := _TIME.fullmatch(field)) is None:
            raise ValueError(field)
        seconds = 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
        if self._epoch is None or self._epoch.seconds != seconds:
            midnight = self._epoch is not None and self._epoch.seconds - seconds > 43_200
            self._end_epoch()
            if midnight and self._date:
                self._date += timedelta(1)
            self._epoch = _Epoch(seconds)
        return self._epoch

    def _parse_sentence(self, kind: str, fields: list[str]) -> None:
        if kind == "TXT":
            self.message = fields[-1]
            return
        if len(fields) not in _FIELDS[kind]:
            raise ValueError(fields)  # The checksum misses 1 in 64 sentences with lost bytes.
        time = fields[5 if kind == "GLL" else 1]
        if not time:  # The receiver has only just been switched on.
            self._end_epoch()
            self._fixes += [Fix("")] if kind in ("GGA", "RMC") else []
        elif kind == "GGA":
            quality = _GGA_QUALITY.get(fields[6], NO_FIX)
            place = (math.nan, math.nan) if quality == NO_FIX else _place(fields[2:6])
            height, satellites = _finite(fields[9]), int(fields[7] or 0)
            epoch = self._epoch_at(time)
            epoch.place, epoch.quality = place, quality
            epoch.height, epoch.satellites = height, satellites
        elif kind == "GST":
            accuracy = math.hypot(_finite(fields[6]), _finite(fields[7])) / 2**0.5
            self._epoch_at(time).accuracy = accuracy
        elif kind == "ZDA":
            self._epoch_at(time)
            self._set_date(fields[4], fields[3], fields[2])
        else:
            status, place_at, mode_at = (2, 3, 12) if kind == "RMC" else (6, 1, 7)
            mode = "".join(fields[mode_at : mode_at + 1])
            quality = _MODES.get(mode, NO_FIX) if fields[status] == "A" else NO_FIX
            place = (math.nan,) * 2 if quality == NO_FIX else _place(fields[place_at:][:4])
            epoch = self._epoch_at(time)
            if epoch.quality is None:
                epoch.place, epoch.quality = place, quality
            if kind == "RMC":
                day = fields[9]
                self._set_date(("19" if day[4:] >= "80" else "20") + day[4:], day[2:4], day[:2])

    def _set_date(self, year: str, month: str, day: str) -> None:
        with suppress(ValueError):  # The date is empty until the first fix.
            self._date = date(int(year), int(month), int(day))


def _has_checksums(data: bytes) -> bool:
    """Return whether the receiver writes checksums, so that a sentence without one is cut short.

    Damage takes the checksum from some sentences, but hardly from nine in ten.
    """
    written = [found[3] is not None for found in _SENTENCE.finditer(data) if found[2] != b"TXT"]
    return sum(written) >= 0.1 * len(written)


def read(source: Source) -> list[Part]:
    """Read a log as one track of its valid fixes."""
    data = _single_byte(source.data)
    stream = Stream(checksums := _has_checksums(data))
    fixes = stream.feed(data, last=True)
    valid = [fix for fix in fixes if fix.is_valid]
    counts = {"damaged sentences": stream.damaged, "moments without a fix": len(fixes) - len(valid)}
    skipped = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    if not valid:
        found = f", only {skipped}" if skipped else ""
        raise source.text.error(f"this NMEA log has no fix{found}")
    if not checksums:
        source.warn("its sentences have no checksums, so a damaged digit would go unnoticed")
    if skipped:
        source.warn(f"skipped {skipped}")
    return [Part.of_fixes(source.text.path.name, "track", valid)]
