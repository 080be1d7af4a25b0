"""Fetching an OhmPi's files of readings: the meter packs them, and its web server hands them out.

Over MQTT alone, stored readings come rounded to 0.1 mV, mA and ohm, which is too coarse to check.
"""

import http.client
import io
import re
import ssl
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import closing
from datetime import date
from pathlib import PureWindowsPath

from lastlook.errors import InstrumentError
from lastlook.instruments.mqtt import BrokerLink
from lastlook.instruments.tls import why_refused
from lastlook.limits import MOST_BYTES
from lastlook.progress import Progress

ARCHIVE = "/data.zip"
SILENCE = 15.0
"""Seconds for which the web server may send nothing."""
_STAMP = re.compile(r"(\d{8})T\d{6}(?:\.csv)?$")


def day_of(name: str) -> str:
    """Return the date in a file's name, by the meter's clock, or an empty text if it has none."""
    try:
        return date.fromisoformat(found[1]).isoformat() if (found := _STAMP.search(name)) else ""
    except ValueError:
        return ""


def days_of(names: Iterable[str]) -> list[str]:
    """Return the dates in the files' names, latest first."""
    return sorted({day_of(name) for name in names} - {""}, reverse=True)


def fetch_archive(link: BrokerLink, progress: Progress) -> bytes:
    """Return the archive. No login is sent, and no proxy or redirection is followed.

    Raises ``InstrumentError``, which names the cause.
    """
    address, data = link.address, bytearray()
    is_secure, host, port = address.web
    server = f"the OhmPi's web server, {host} port {port}"
    advice = "See that its web interface runs. If it is elsewhere, add web=http://HOST:PORT to "
    advice += "the address's options"
    connection = (
        http.client.HTTPSConnection(host, port, timeout=SILENCE, context=link.trust)
        if is_secure
        else http.client.HTTPConnection(host, port, timeout=SILENCE)
    )
    try:
        with closing(connection):
            connection.request("GET", ARCHIVE)
            with connection.getresponse() as reply:
                if reply.status != 200:
                    raise InstrumentError(f"{server}, has no {ARCHIVE} ({reply.status}). {advice}")
                size = reply.length or MOST_BYTES
                while part := reply.read(1 << 16):
                    data += part
                    progress("Downloading", min(len(data) / size, 1))
                    if len(data) > MOST_BYTES:
                        raise InstrumentError(f"{server}, sends too much; fetch one day at a time")
    except ssl.SSLCertVerificationError as error:
        cause = why_refused(error, address.option("ca"), address.option("name") or host)
        raise InstrumentError(f"{server}: {cause}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "strerror", None) or "no answer"
        raise InstrumentError(f"{server}, gives no files ({cause}). {advice}") from None
    link.traffic.remark(f"fetched {len(data):,} bytes from {server}")
    return bytes(data)


def reading_files(archive: bytes) -> dict[str, bytes]:
    """Return an archive's files of readings by name, without contact tests, waveforms and logs."""
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as packed:
            members = {
                PureWindowsPath(member.filename).name: member
                for member in packed.infolist()
                if re.search(r"(?<!_rs|_fw)\.csv$", member.filename)
            }
            if sum(member.file_size for member in members.values()) > MOST_BYTES:
                raise InstrumentError("the OhmPi's files are too large; fetch one day at a time")
            return {name: packed.read(members[name]) for name in sorted(members)}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise InstrumentError("the OhmPi's archive has arrived damaged; download again") from None
