"""Making an intact job from the rows of a damaged one, with a record of what is lost."""

import json
import secrets
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from lastlook.job.repair.salvage import READING_INDEX, SOUNDING_INDEX, Row, Salvage
from lastlook.job.repair.traffic import Logged, TrafficLog
from lastlook.job.schema import COLUMNS
from lastlook.job.selections import is_bulk, read_selection, selection_text
from lastlook.job.spreads import SPREAD, LaidSpread
from lastlook.job.store import Job, now

UNKNOWN = [0, 0, 0, 0]
"""The quadrupole of a step whose electrodes are lost."""
_CONTENTS = {
    "lines": ("names and settings of lines", True),
    "positions": ("electrode positions", True),
    "runs": ("runs", True),
    "steps": ("steps of protocols", True),
    "readings": ("readings", True),
    "decisions": ("decisions on lines (rejections, relabellings, notes, positions)", True),
    "soundings": ("names and layouts of soundings", True),
    "sounding_readings": ("readings of soundings", True),
    "sounding_decisions": ("decisions on soundings", True),
    "losses": ("records of an earlier repair", True),
    "unread_files": ("records of files that could not be read", True),
    "contacts": ("contact tests", False),
    "designs": ("designs", False),
    "header": ("entries for the site, client and crew", False),
    "captures": ("copies of opened files", False),
    "track": ("fixes of the GPS track", False),
    "events": ("entries of the event log", False),
}
"""Each table's name in messages, and whether a verdict depends on it. Flags can be recomputed."""
_LINE, _PURPOSE, _TOKEN, _METER, _STARTED, _GIVEN_UP, _ROLLED = 1, 2, 4, slice(5, 8), 8, 9, 10
"""Columns of a row of ``runs``. ``_METER`` covers the device, the instrument and the settings."""


@dataclass(frozen=True)
class Loss:
    """Something that a repair could not save. By default it concerns the whole job."""

    text: str
    holds_verdict: bool = True
    """The verdict cannot be "ok" until this loss is settled."""
    line: int | None = None
    sounding: int | None = None
    run: int | None = None
    """The run that measures it again."""


def _ranges(numbers: Iterable[int]) -> str:
    """Return sorted numbers in a form such as "3, 7-9"."""
    ordered = np.array(sorted(numbers))
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{g[0]}-{g[-1]}" if len(g) > 1 else f"{g[0]}" for g in groups)


class Rebuild:
    """Completes salvaged rows from the traffic log, and makes them consistent with each other.

    A row whose line, run or sounding is lost gets a placeholder, so that no reading is dropped.
    """

    def __init__(self, found: Salvage, log: TrafficLog) -> None:
        self.losses: list[Loss] = []
        self.from_log = 0
        """How many readings came from the traffic log."""
        self._rows, self._log = found.rows, log
        self._whole = set(found.whole)
        self._lines = {row[0]: row for row in self._rows["lines"]}
        self._runs = {row[0]: row for row in self._rows["runs"]}
        self._soundings = {row[0]: row for row in self._rows["soundings"]}
        self._steps = {(row[0], row[1]): row[2:] for row in self._rows["steps"]}
        self._readings = {(row[1], row[2]): row for row in self._rows["readings"]}
        self._stored = {(run, step): id_ for run, step, id_ in self._rows[READING_INDEX]}
        self._stored |= {key: row[0] for key, row in self._readings.items()}
        self._add_placeholders()
        self._restore_readings()
        self._complete_positions()
        self._plan_lost_steps()
        self._attach_decisions()
        self._complete_soundings()
        self._note_incomplete_tables()

    @property
    def readings(self) -> int:
        """How many readings of lines and soundings are saved."""
        return len(self._readings) + len(self._rows["sounding_readings"])

    def _add_placeholders(self) -> None:
        """Add a placeholder for each lost run or line to which a surviving row refers."""
        lines = {row[0] for row in self._rows["positions"]} | self._lines.keys()
        lines |= {row[1] for row in (*self._runs.values(), *self._rows["decisions"])}
        only = next(iter(lines)) if len(lines) == 1 else None
        for run in sorted({run for run, _ in (*self._steps, *self._stored)} - self._runs.keys()):
            lines.add(line := only or max(lines, default=0) + 1)
            name, token = f"run {run}", secrets.token_hex(4)
            self._runs[run] = [run, line, "survey", name, token, "", "", "{}", now(), 0, 0]
            self.losses.append(Loss(f"the line, instrument and settings of run {run} are lost"))
        for line in sorted(lines - self._lines.keys()):
            details = json.dumps(self._last_spread(line))
            self._lines[line] = [line, f"line {line} (repaired)", "ert", details, now()]

    def _last_spread(self, line: int) -> dict[str, object]:
        """Return the details that say where a line's spread lies, as its runs show it."""
        rolls = [row[_ROLLED] for _, row in sorted(self._runs.items()) if row[_LINE] == line]
        count = max((row[1] for row in self._rows["positions"] if row[0] == line), default=0)
        if not 0 < max(rolls, default=0) < count:
            return {}
        return {SPREAD: asdict(LaidSpread(count - max(rolls), rolls[-1], rolls[-1], 1))}

    def _restore_readings(self) -> None:
        """Take lost readings and lost quadrupoles from the traffic log."""
        if {"readings", "steps"} <= self._whole:
            return
        all_ids_known = bool({"readings", READING_INDEX} & self._whole)
        logged: dict[tuple[int, int], Logged] = {}
        for run, row in sorted(self._runs.items()):
            by_step = self._log.numbered(row[_TOKEN])
            logged |= {(run, step): reading for step, reading in by_step.items()}
        times = sorted((row[0], row[3]) for row in self._readings.values())
        for key in sorted(self._stored.keys() - self._readings.keys() - logged.keys()):
            # An OhmPi numbers no steps, so accept a reading only if no other fits the time.
            later = bisect(times, (self._stored[key], ""))
            until = times[later][1] if later < len(times) else None
            started, quadrupole = self._runs[key[0]][_STARTED], self._steps.get(key)
            fitting = self._log.of_quadrupole(quadrupole, started, until)
            if len(fitting) == 1 and self._runs[key[0]][_PURPOSE] != "import":
                logged[key] = fitting[0]
        taken = set(self._stored.values())
        for (run, step), reading in sorted(logged.items()):
            if self._steps.setdefault((run, step), reading.quadrupole) != reading.quadrupole:
                continue
            if (run, step) in self._readings or (all_ids_known and (run, step) not in self._stored):
                continue
            if (run, step) not in self._stored:
                id_ = self._stored.get((run, step - 1), 0) + 1
                self._stored[run, step] = max(taken) + 1 if id_ in taken else id_
                taken.add(self._stored[run, step])
            more = {name: value for name, value in reading.values.items() if name != "resistance"}
            values = reading.time, reading.values.get("resistance"), json.dumps(more)
            self._readings[run, step] = [self._stored[run, step], run, step, *values]
            self.from_log += 1
        if all_ids_known:
            self._whole.add("readings")  # Whatever is still missing is known, and is listed.

    def _complete_positions(self) -> None:
        """Estimate lost positions from the others, or else space them 1 m apart."""
        known: dict[int, dict[int, Row]] = defaultdict(dict)
        for line, electrode, *point in self._rows["positions"]:
            known[line][electrode] = point
        highest = Counter({line: max(points) for line, points in known.items()})
        for (run, _), quadrupole in self._steps.items():
            line = self._runs[run][_LINE]
            highest[line] = max(highest[line], *quadrupole)
        for line, row in self._lines.items():
            points = known[line]
            if not (lost := sorted(set(range(1, max(highest[line], 4) + 1)) - points.keys())):
                continue
            if points and "positions" in self._whole:
                continue
            if len(points) > 1:
                estimates = make_interp_spline(list(points), list(points.values()), k=1)(lost)
                how = "were estimated from the others"
            else:
                estimates = np.outer(np.array(lost) - 1, [1.0, 0, 0])
                how = "were set 1 m apart; give the true spacing"
            self._rows["positions"] += [
                [line, number, *point]
                for number, point in zip(lost, estimates.tolist(), strict=True)
            ]
            text = f"{row[1]}: the positions of electrodes {_ranges(lost)} are lost, and {how}"
            self.losses.append(Loss(text, line=line))

    def _plan_lost_steps(self) -> None:
        """Close each run that has gaps, and give its spread one run of all that is left to do."""
        count: Counter[int] = Counter()
        for run, step in (*self._steps, *self._stored):
            count[run] = max(count[run], step)
        to_do: dict[tuple[int, int], list[tuple[Row, Row]]] = defaultdict(list)
        texts: dict[tuple[int, int], list[str]] = defaultdict(list)
        for run, row in sorted(self._runs.items()):
            line, name = row[_LINE], f"{self._lines[row[_LINE]][1]}, run {run}"
            steps = range(1, count[run] + 1)
            unknown = {step for step in steps if (run, step) not in self._steps}
            self._steps |= {(run, step): UNKNOWN for step in unknown}
            missing = [step for step in steps if (run, step) not in self._readings]
            done = max((step for step in steps if (run, step) in self._stored), default=0)
            if "readings" in self._whole:
                lost = {step for step in missing if (run, step) in self._stored}
            else:
                lost = {step for step in missing if step <= done or row[_PURPOSE] == "import"}
            if row[_PURPOSE] == "wiring":  # The line loses nothing, so nothing is measured again.
                if lost or unknown:
                    text = f"{name}: the wiring test has lost steps {_ranges(lost | unknown)}"
                    self.losses.append(Loss(text, holds_verdict=False, line=line))
                continue
            if unknown:
                text = f"{name}: the electrodes of steps {_ranges(unknown)} are lost"
                self.losses.append(Loss(text, line=line))
            if not (lost or unknown):
                continue
            text = f"{name}: the readings of steps {_ranges(lost)} are lost" if lost else ""
            was_open, row[_GIVEN_UP] = not row[_GIVEN_UP], 1
            again = [step for step in missing if step in lost or (step > done and was_open)]
            if row[_PURPOSE] != "import":
                spread = line, row[_ROLLED]
                to_do[spread] += [(row, self._steps[run, s]) for s in again if s not in unknown]
                texts[spread] += [text] if lost else []
            elif lost:
                self.losses.append(Loss(f"{text}; the file they came from has them", line=line))
        for (line, rolled), work in sorted(to_do.items()):
            new = self._add_run(line, work) if work else None
            self.losses += [Loss(text, line=line, run=new) for text in texts[line, rolled]]

    def _add_run(self, line: int, work: Sequence[tuple[Row, Row]]) -> int:
        """Add a run of the steps in ``work``, each an old run and a quadrupole. Return its id."""
        run: int = max(self._runs) + 1
        token, meter = secrets.token_hex(4), work[-1][0][_METER]
        rolled = work[-1][0][_ROLLED]
        self._runs[run] = [run, line, "survey", "lost readings", token, *meter, now(), 0, rolled]
        self._steps |= {(run, step): each for step, (_, each) in enumerate(work, 1)}
        return run

    def _attach_decisions(self) -> None:
        """Keep a decision from passing to a later reading that takes the id of a lost one."""
        ids = {row[0] for row in self._readings.values()}
        kept = []
        for row in self._rows["decisions"]:
            _, line, kind, reading, _, text, _, undone = row
            if is_bulk(kind, reading, text):
                try:
                    marked, filters = read_selection(text)
                except (ValueError, TypeError, LookupError):
                    self.losses.append(Loss(f"a decision to {kind} readings is lost", line=line))
                    continue
                row[5] = selection_text(ids.intersection(marked.tolist()), filters)
            if reading is not None and reading not in ids:
                if kind not in ("relabel", "repair"):
                    if not undone:
                        message = f"a decision went with its lost reading: {kind} {text}".strip()
                        self.losses.append(Loss(message, holds_verdict=False, line=line))
                    continue
                row[3] = max((id_ for id_ in ids if id_ < reading), default=None)
            kept.append(row)
        self._rows["decisions"] = kept
        self._rows["flags"] = [row for row in self._rows["flags"] if row[0] in ids]

    def _complete_soundings(self) -> None:
        """Restore lost sweeps, add placeholders for lost soundings, and note what is missing."""
        saved = {row[0]: row for row in self._rows["sounding_readings"]}
        stored: dict[int, set[int]] = defaultdict(set)
        for sounding, id_ in (*self._rows[SOUNDING_INDEX], *((r[1], r[0]) for r in saved.values())):
            stored[sounding].add(id_)
        for sounding, ids in sorted(stored.items()):
            if ids - saved.keys() and sounding in self._soundings:
                saved |= self._restore_sweeps(sounding, sorted(ids), saved)
            first = json.loads(next((saved[id_][3] for id_ in sorted(ids) if id_ in saved), "{}"))
            if sounding not in self._soundings:
                method = "sasw" if "receivers" in first else "ves" if "xa" in first else "tdem"
                no_layout = {"systems": [], "problem": "its layout was lost"}
                about = no_layout if method == "tdem" else {}
                name = f"sounding {sounding} (repaired)"
                self._soundings[sounding] = [sounding, name, method, json.dumps(about), now()]
            if lost := ids - saved.keys():
                name = self._soundings[sounding][1]
                text = f"{name}: {len(lost):,} of its {len(ids):,} readings are lost"
                self.losses.append(Loss(text, sounding=sounding))
                if "row" not in first and "values" not in first:
                    self._renumber(sounding, [id_ in saved for id_ in sorted(ids)])
        self._rows["sounding_readings"] = sorted(saved.values())
        if SOUNDING_INDEX in self._whole:
            self._whole.add("sounding_readings")

    def _restore_sweeps(
        self, sounding: int, ids: list[int], saved: dict[int, Row]
    ) -> dict[int, Row]:
        """Take lost sweeps from the log, if it agrees with every saved sweep of this stack."""
        details, created = self._soundings[sounding][3:]
        sweeps = self._log.sweeps(len(json.loads(details).get("gates", ())), created)
        pairs = list(zip(ids, sweeps, strict=False))
        same = [
            json.loads(saved[id_][3])["values"] == sweep["values"]
            for id_, (_, sweep) in pairs
            if id_ in saved
        ]
        if not (same and all(same)):
            return {}
        rows = {i: [i, sounding, time, json.dumps(s)] for i, (time, s) in pairs if i not in saved}
        self.from_log += len(rows)
        return rows

    def _renumber(self, sounding: int, is_saved: list[bool]) -> None:
        """Correct the row numbers in a sounding's decisions, now that some rows are lost."""
        kept = []
        for row in self._rows["sounding_decisions"]:
            if row[1] == sounding and (number := row[3]):
                if not any(is_saved[number - 1 : number]):
                    continue
                row[3] = sum(is_saved[:number])
            kept.append(row)
        self._rows["sounding_decisions"] = kept

    def _note_incomplete_tables(self) -> None:
        """Note a loss for each table that may be incomplete."""
        for table, (contents, holds_verdict) in _CONTENTS.items():
            if table not in self._whole:
                ids = [row[0] for row in self._rows[table]] if COLUMNS[table][0] == "id" else []
                gaps = max(ids, default=0) - len(ids) if table not in ("readings", "events") else 0
                text = (
                    f"{contents}: at least {gaps:,} lost"
                    if gaps
                    else f"some {contents} may be lost"
                )
                self.losses.append(Loss(text, holds_verdict))

    def store(self, job: Job, accept: bool) -> None:
        """Fill an empty job. With ``accept``, no loss prevents the verdict "ok"."""
        lines, soundings, runs = self._lines, self._soundings, self._runs
        measured = {("line", runs[run][_LINE]) for run, _ in self._readings}
        measured |= {("sounding", row[1]) for row in self._rows["sounding_readings"]}
        earlier = [(row[1], Loss(*row[2:])) for row in self._rows["losses"]]
        losses = []
        for id_, (time, loss) in enumerate([*earlier, *((now(), new) for new in self.losses)], 1):
            # A line or sounding with no readings gives no result, so its loss goes to the job.
            line = loss.line if ("line", loss.line) in measured else None
            sounding = loss.sounding if ("sounding", loss.sounding) in measured else None
            holds, run = loss.holds_verdict and not accept, loss.run if loss.run in runs else None
            losses.append([id_, time, loss.text, holds, line, sounding, run])
        tables = self._rows | {
            "lines": list(lines.values()),
            "runs": list(runs.values()),
            "soundings": list(soundings.values()),
            "steps": [[*key, *quadrupole] for key, quadrupole in self._steps.items()],
            "readings": sorted(self._readings.values()),
            "contacts": [row for row in self._rows["contacts"] if row[1] in lines],
            "sounding_decisions": [
                r for r in self._rows["sounding_decisions"] if r[1] in soundings
            ],
            "losses": losses,
        }
        with job.transaction():
            for table, kinds in COLUMNS.items():
                if table in tables:
                    query = f"INSERT INTO {table} VALUES ({', '.join('?' * len(kinds))})"
                    job.db.write_many(query, tables[table])
