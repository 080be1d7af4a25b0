"""The job's tables. A change to them is a new entry in ``MIGRATIONS``; old entries never change."""

APPLICATION_ID = 0x4C4C4A42
"""The letters LLJB, in SQLite's header."""

_FIRST = """
CREATE TABLE lines (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, method TEXT NOT NULL,
    details TEXT NOT NULL, created TEXT NOT NULL);
CREATE TABLE positions (
    line INTEGER NOT NULL REFERENCES lines, electrode INTEGER NOT NULL,
    x REAL NOT NULL, y REAL NOT NULL, z REAL NOT NULL, PRIMARY KEY (line, electrode));
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, line INTEGER NOT NULL REFERENCES lines, purpose TEXT NOT NULL,
    protocol TEXT NOT NULL, token TEXT NOT NULL, device TEXT NOT NULL, instrument TEXT NOT NULL,
    settings TEXT NOT NULL, started TEXT NOT NULL, given_up INTEGER NOT NULL DEFAULT 0);
CREATE TABLE steps (
    run INTEGER NOT NULL REFERENCES runs, step INTEGER NOT NULL,
    a INTEGER NOT NULL, b INTEGER NOT NULL, m INTEGER NOT NULL, n INTEGER NOT NULL,
    PRIMARY KEY (run, step)) WITHOUT ROWID;
CREATE TABLE readings (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL, step INTEGER NOT NULL, time TEXT NOT NULL,
    resistance REAL, more TEXT NOT NULL,
    UNIQUE (run, step), FOREIGN KEY (run, step) REFERENCES steps);
CREATE TRIGGER readings_are_never_changed BEFORE UPDATE ON readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never changed'); END;
CREATE TRIGGER readings_are_never_dropped BEFORE DELETE ON readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never dropped'); END;
CREATE TABLE flags (
    reading INTEGER PRIMARY KEY REFERENCES readings, status TEXT NOT NULL, reasons TEXT NOT NULL);
CREATE TABLE contacts (
    id INTEGER PRIMARY KEY, line INTEGER NOT NULL REFERENCES lines, electrode INTEGER NOT NULL,
    ohm REAL, time TEXT NOT NULL);
CREATE TABLE decisions (
    id INTEGER PRIMARY KEY, line INTEGER NOT NULL REFERENCES lines, kind TEXT NOT NULL,
    reading INTEGER REFERENCES readings, electrodes TEXT NOT NULL, text TEXT NOT NULL,
    time TEXT NOT NULL, undone TEXT);
CREATE TABLE captures (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, source TEXT NOT NULL, lines TEXT NOT NULL,
    bytes BLOB NOT NULL);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);
"""

_SECOND = """
CREATE TABLE track (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, longitude REAL NOT NULL, latitude REAL NOT NULL,
    height REAL, quality TEXT NOT NULL, accuracy REAL NOT NULL, satellites INTEGER NOT NULL,
    simulated INTEGER NOT NULL);
CREATE TABLE soundings (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, method TEXT NOT NULL,
    details TEXT NOT NULL, created TEXT NOT NULL);
CREATE TABLE sounding_readings (
    id INTEGER PRIMARY KEY, sounding INTEGER NOT NULL REFERENCES soundings, time TEXT NOT NULL,
    data TEXT NOT NULL);
CREATE INDEX readings_of_a_sounding ON sounding_readings (sounding);
CREATE TRIGGER soundings_are_never_changed BEFORE UPDATE ON sounding_readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never changed'); END;
CREATE TRIGGER soundings_are_never_dropped BEFORE DELETE ON sounding_readings
    BEGIN SELECT RAISE(ABORT, 'a raw reading is never dropped'); END;
CREATE TABLE sounding_decisions (
    id INTEGER PRIMARY KEY, sounding INTEGER NOT NULL REFERENCES soundings, kind TEXT NOT NULL,
    row INTEGER, text TEXT NOT NULL, time TEXT NOT NULL, undone TEXT);
"""

SPARE = "spare_"
"""The prefix of a table's second copy, which only a repair reads."""


def _spare(table: str, columns: str, key: str = "id") -> str:
    """Return the SQL that keeps a second copy of a table. Formats 3 and 4 depend on it."""
    names = columns.split()
    if table == "steps":
        definition = f"({', '.join(names)}, PRIMARY KEY (run, step)) WITHOUT ROWID"
    elif key == "id":
        definition, names = f"(id INTEGER PRIMARY KEY, {', '.join(names)})", [key, *names]
    else:
        definition, names = f"({', '.join(names)})", [key, *names]
    copy = f"INSERT OR REPLACE INTO {SPARE}{table} ({', '.join(names)})"
    triggers = (
        f"CREATE TRIGGER {SPARE}{table}_{event.lower()} AFTER {event} ON {table}\n"
        f"    BEGIN {copy} VALUES ({', '.join(f'new.{name}' for name in names)}); END;\n"
        for event in ("INSERT", "UPDATE")
    )
    return (
        f"CREATE TABLE {SPARE}{table} {definition};\n"
        f"{copy} SELECT {', '.join(names)} FROM {table};\n{''.join(triggers)}"
    )


_THIRD = """
ALTER TABLE captures ADD COLUMN checksum INTEGER;
CREATE TABLE losses (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, text TEXT NOT NULL, holds_verdict INTEGER NOT NULL,
    line INTEGER REFERENCES lines, sounding INTEGER REFERENCES soundings,
    run INTEGER REFERENCES runs);
""" + "".join(
    [
        _spare("lines", "name method details created"),
        _spare("positions", "line electrode x y z", key="rowid"),
        _spare("runs", "line purpose protocol token device instrument settings started given_up"),
        _spare("steps", "run step a b m n"),
        _spare("decisions", "line kind reading electrodes text time undone"),
        _spare("soundings", "name method details created"),
        _spare("sounding_decisions", "sounding kind row text time undone"),
        _spare("losses", "time text holds_verdict line sounding run"),
    ]
)

_FOURTH = """
ALTER TABLE runs ADD COLUMN rolled INTEGER NOT NULL DEFAULT 0;
DROP TRIGGER spare_runs_insert;
DROP TRIGGER spare_runs_update;
DROP TABLE spare_runs;
CREATE TABLE designs (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, options TEXT NOT NULL, points TEXT NOT NULL,
    quadrupoles TEXT NOT NULL, created TEXT NOT NULL);
CREATE TABLE header (
    id INTEGER PRIMARY KEY, field TEXT NOT NULL, text TEXT NOT NULL, time TEXT NOT NULL);
CREATE TABLE unread_files (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, state TEXT NOT NULL, path TEXT NOT NULL,
    cause TEXT NOT NULL, reason TEXT NOT NULL);
""" + "".join(
    [
        _spare(
            "runs", "line purpose protocol token device instrument settings started given_up rolled"
        ),
        _spare("designs", "name options points quadrupoles created"),
        _spare("header", "field text time"),
        _spare("unread_files", "time state path cause reason"),
    ]
)

_FIFTH = ""
"""Format 5 has the tables of format 4. It adds decisions that an earlier release would ignore."""

MIGRATIONS = (_FIRST, _SECOND, _THIRD, _FOURTH, _FIFTH)
"""Entry i takes a job from format version i to i + 1."""
VERSION = len(MIGRATIONS)

COLUMNS = {
    table: kinds.split()
    for table, kinds in {
        "sqlite_master": "word word word int word?",
        "lines": "id text word json time",
        "positions": "int int real real real",
        "runs": "id int word text word word text json time int int",
        "steps": "int int int int int int",
        "readings": "id int int time real? json",
        "flags": "id word word",
        "contacts": "id int int real? time",
        "decisions": "id int word int? json text time time?",
        "captures": "id time text word blob int?",
        "events": "id time word text",
        "track": "id word real real real? word real int int",
        "soundings": "id text word json time",
        "sounding_readings": "id int time json",
        "sounding_decisions": "id int word int? text time time?",
        "losses": "id time text int int? int? int?",
        "designs": "id text json json json time",
        "header": "id word text time",
        "unread_files": "id time word text text text",
    }.items()
}
"""The kind of value in each column, with ? if it may be NULL. A "word" is written by lastlook, and
a "text" may come from a user. Each table comes after those that it refers to."""
ADDED_COLUMNS = {"captures": None, "runs": 0}
"""The tables whose last column came with a later format, and its value in an older row."""
