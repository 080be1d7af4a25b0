"""Jobs with something in every table, and what a zeroed sector does to them."""

import random
import shutil
import sqlite3
import zlib
from contextlib import closing

import lastlook
from lastlook.formats.ert.writers import unified_protocol
from lastlook.gps.fixes import Fix
from lastlook.job import soundings
from lastlook.job.designs import keep_design
from lastlook.job.header import set_header
from lastlook.job.schema import APPLICATION_ID, COLUMNS, MIGRATIONS
from lastlook.job.selections import selection_text
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from lastlook.protocols.arrays import standard_array
from tests import earths, hammer

TABLES = [table for table in COLUMNS if table not in ("sqlite_master", "losses")]
PAGE = 4096


def measure(job, device="open-ert", **options):
    """Measure, or resume, a Wenner line of 35 readings on a simulator."""
    protocol = standard_array("wenner", 16, 2.0)
    file = job.with_name("wenner.ohm")
    file.write_text(unified_protocol(protocol.survey, protocol.quadrupoles))
    with lastlook.simulate(device, speed=0, protocol=file) as meter:
        return lastlook.acquire(job, device=device, port=meter.port, protocol=file, **options)


def make_job(job):
    measure(job)
    with lastlook.simulate("open-tdem", speed=0) as meter:
        lastlook.sound(job, device="open-tdem", port=meter.port, loop=40, sweeps=6)
    with Job(job, write=True) as stored, stored.transaction():
        line = add_survey(stored, earths.measure(earths.half_space(50), "wenner", 48))
        for reading in range(3, 300, 7):
            stored.decide(1 if reading < 36 else line.id, "reject", reading)
        stored.undo(1)
        keep_design(stored, standard_array("wenner", 12, 1.0), {"method": None})
        set_header(stored, site="North field", crew="Day shift")
        stored.decide(line.id, "reject", text=selection_text(range(40, 44), "row=5..8"))
        stored.decide(1, "note", text="a long note " * 500)
        stored.log("error", "a long message " * 350)
        stored.add_capture("print-out", b"1 4 2 3 12.5\r\n" * 700, [line])
        stored.add_track(Fix(f"t{i}", 22.1 + i, 40.5, 9.5, "gps", 2.5, 9, False) for i in range(99))
        soundings.decide(stored, 1, "reject", 2)
        hit = hammer.hits(hammer.SOIL, [2, 4], 25, count=1)
        soundings.add_sounding(stored, hammer.sounding(hit))


def as_format(source, target, version):
    """Copy a job's rows into the tables of an older format."""
    if version == len(MIGRATIONS):
        return shutil.copyfile(source, target)
    stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {version};"
    with closing(sqlite3.connect(target)) as connection:
        connection.execute("PRAGMA secure_delete = OFF")  # As earlier releases wrote on Windows.
        connection.executescript(f"BEGIN; {stamp} {''.join(MIGRATIONS[:version])} COMMIT")
        for table, rows in content(source).items():
            if width := len(connection.execute(f"PRAGMA table_info({table})").fetchall()):
                query = f"INSERT INTO {table} VALUES ({', '.join('?' * width)})"
                if table == "captures":
                    rows = [(*row, zlib.crc32(row[4])) for row in rows]
                connection.executemany(query, [row[:width] for row in rows])
        connection.commit()
    return target


def content(job):
    """Every row as SQLite alone reads it. A capture's checksum is left out."""
    with closing(sqlite3.connect(job)) as connection:
        present = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
        tables = {
            table: connection.execute(f"SELECT * FROM {table}").fetchall()
            if table in present
            else []
            for table in TABLES
        }
    runs = [(*row, 0)[:11] for row in tables["runs"]]  # No run was rolled before format 4.
    return tables | {"captures": [row[:5] for row in tables["captures"]], "runs": runs}


def zeroed(data, at, size):
    return data[:at] + bytes(size) + data[at + size :]


def sectors(data, size, sample=None):
    """The offsets of the sectors that zeroing would change; or the first two and a sample."""
    offsets = [at for at in range(0, len(data), size) if any(data[at : at + size])]
    return offsets[:2] + random.Random(0).sample(offsets[2:], sample) if sample else offsets


def places(data, row):
    """Where the file holds the text that ends a reading, found without reading any page.

    Each place is the range of bytes that the reading's cell can have: its text, and before that at
    most 60 bytes of time, numbers and header. A long text is followed over its pages in pieces.
    """
    text = row[-1].encode()
    if len(text) > PAGE - 100:
        starts = [data.find(text[at : at + 16]) for at in range(0, len(text) - 16, 16)]
        return [[(at - 60, at + 48) for at in starts if at >= 0]]
    found, at = [], data.find(text)
    while at >= 0:
        found.append([(at - 60, at + len(text))])
        at = data.find(text, at + 1)
    return found


def is_touched(row_places, start, end):
    return any(first < end and start < last for place in row_places for first, last in place)
