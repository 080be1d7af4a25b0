"""Making a sound job from the rows of a damaged one, with a record of what is lost."""

import json
import secrets
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from lastlook.job.salvage import READING_INDEX, SOUNDING_INDEX, Row, Salvage
from lastlook.job.schema import COLUMNS
from lastlook.job.store import Job, now
from lastlook.job.traffic import Logged, TrafficLog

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
    "contacts": ("contact tests", False),
    "captures": ("copies of opened files", False),
    "track": ("fixes of the GPS track", False),
    "events": ("entries of the event log", False),
}
"""What each table is to the crew, and whether a verdict rests on it. Flags are made anew."""


@dataclass(frozen=True)
class Loss:
    """Something that a repair could not save. Without a line or a sounding it is of the job."""

    text: str
    holds_verdict: bool = True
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

    A row whose line, run or sounding is lost gets a stand-in for it, so that no reading is dropped.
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
        self._stand_in_for_runs()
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

    def _stand_in_for_runs(self) -> None:
        lines = {row[0] for row in self._rows["positions"]} | self._lines.keys()
        lines |= {row[1] for row in (*self._runs.values(), *self._rows["decisions"])}
        only = next(iter(lines)) if len(lines) == 1 else None
        for run in sorted({run for run, _ in (*self._steps, *self._stored)} - self._runs.keys()):
            lines.add(line := only or max(lines, default=0) + 1)
            token = secrets.token_hex(4)
            self._runs[run] = [run, line, "survey", f"run {run}", token, "", "", "{}", now(), 0]
            self.losses.append(Loss(f"the line, instrument and settings of run {run} are lost"))
        for line in sorted(lines - self._lines.keys()):
            self._lines[line] = [line, f"line {line} (repaired)", "ert", "{}", now()]

    def _restore_readings(self) -> None:
        """Take lost readings and lost quadrupoles from the traffic log."""
        if {"readings", "steps"} <= self._whole:
            return
        knows_all = bool({"readings", READING_INDEX} & self._whole)
        logged: dict[tuple[int, int], Logged] = {}
        for run, row in sorted(self._runs.items()):
            logged |= {(run, step): each for step, each in self._log.numbered(row[4]).items()}
        times = sorted((row[0], row[3]) for row in self._readings.values())
        for key in sorted(self._stored.keys() - self._readings.keys() - logged.keys()):
            # Such a meter numbers nothing, so its reading must be the only one that fits in time.
            later = bisect(times, (self._stored[key], ""))
            until = times[later][1] if later < len(times) else None
            started, quadrupole = self._runs[key[0]][8], self._steps.get(key)
            fitting = self._log.of_quadrupole(quadrupole, started, until)
            if len(fitting) == 1 and self._runs[key[0]][2] != "import":
                logged[key] = fitting[0]
        taken = set(self._stored.values())
        for (run, step), each in sorted(logged.items()):
            if self._steps.setdefault((run, step), each.quadrupole) != each.quadrupole:
                continue
            if (run, step) in self._readings or (knows_all and (run, step) not in self._stored):
                continue
            if (run, step) not in self._stored:
                id_ = self._stored.get((run, step - 1), 0) + 1
                self._stored[run, step] = max(taken) + 1 if id_ in taken else id_
                taken.add(self._stored[run, step])
            more = {name: value for name, value in each.values.items() if name != "resistance"}
            values = each.time, each.values.get("resistance"), json.dumps(more)
            self._readings[run, step] = [self._stored[run, step], run, step, *values]
            self.from_log += 1
        if knows_all:
            self._whole.add("readings")  # Whatever is still missing is known, and is listed.

    def _complete_positions(self) -> None:
        """Estimate lost positions from the others, or else space them 1 m apart."""
        known: dict[int, dict[int, Row]] = defaultdict(dict)
        for line, electrode, *point in self._rows["positions"]:
            known[line][electrode] = point
        highest = Counter({line: max(points) for line, points in known.items()})
        for (run, _), quadrupole in self._steps.items():
            line = self._runs[run][1]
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
        """Close each run that has gaps, and give its line one run of all that is left to do."""
        count: Counter[int] = Counter()
        for run, step in (*self._steps, *self._stored):
            count[run] = max(count[run], step)
        to_do: dict[int, list[tuple[Row, Row]]] = defaultdict(list)
        texts: dict[int, list[str]] = defaultdict(list)
        for run, row in sorted(self._runs.items()):
            line, name = row[1], f"{self._lines[row[1]][1]}, run {run}"
            steps = range(1, count[run] + 1)
            unknown = {step for step in steps if (run, step) not in self._steps}
            self._steps |= {(run, step): UNKNOWN for step in unknown}
            missing = [step for step in steps if (run, step) not in self._readings]
            done = max((step for step in steps if (run, step) in self._stored), default=0)
            if "readings" in self._whole:
                lost = {step for step in missing if (run, step) in self._stored}
            else:
                lost = {step for step in missing if step <= done or row[2] == "import"}
            if unknown:
                text = f"{name}: the electrodes of steps {_ranges(unknown)} are lost"
                self.losses.append(Loss(text, line=line))
            if not (lost or unknown):
                continue
            text = f"{name}: the readings of steps {_ranges(lost)} are lost" if lost else ""
            again = [step for step in missing if step in lost or (step > done and not row[9])]
            row[9] = 1
            if row[2] != "import":
                to_do[line] += [(row, self._steps[run, s]) for s in again if s not in unknown]
                texts[line] += [text] if lost else []
            elif lost:
                self.losses.append(Loss(f"{text}; the file they came from has them", line=line))
        for line, work in to_do.items():
            new = self._add_run(line, work) if work else None
            self.losses += [Loss(text, line=line, run=new) for text in texts[line]]

    def _add_run(self, line: int, work: Sequence[tuple[Row, Row]]) -> int:
        run: int = max(self._runs) + 1
        token, meter = secrets.token_hex(4), work[-1][0][5:8]
        self._runs[run] = [run, line, "survey", "lost readings", token, *meter, now(), 0]
        self._steps |= {(run, step): each for step, (_, each) in enumerate(work, 1)}
        return run

    def _attach_decisions(self) -> None:
        """Keep a decision from passing to a later reading that takes the id of a lost one."""
        ids = {row[0] for row in self._readings.values()}
        kept = []
        for row in self._rows["decisions"]:
            _, line, kind, reading, _, text, _, undone = row
            if reading is not None and reading not in ids:
                if kind not in ("relabel", "repair"):
                    if not undone:
                        words = f"a decision went with its lost reading: {kind} {text}".strip()
                        self.losses.append(Loss(words, holds_verdict=False, line=line))
                    continue
                row[3] = max((id_ for id_ in ids if id_ < reading), default=None)
            kept.append(row)
        self._rows["decisions"] = kept
        self._rows["flags"] = [row for row in self._rows["flags"] if row[0] in ids]

    def _complete_soundings(self) -> None:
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
                about = (
                    {"systems": [], "problem": "its layout was lost"} if method == "tdem" else {}
                )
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
        """Take lost sweeps from the log, if it has this stack with every saved one in its place."""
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
        """Move the decisions that name a reading by its place, now that some places are gone."""
        kept = []
        for row in self._rows["sounding_decisions"]:
            if row[1] == sounding and (place := row[3]):
                if not any(is_saved[place - 1 : place]):
                    continue
                row[3] = sum(is_saved[:place])
            kept.append(row)
        self._rows["sounding_decisions"] = kept

    def _note_incomplete_tables(self) -> None:
        for table, (words, holds_verdict) in _CONTENTS.items():
            if table not in self._whole:
                ids = [row[0] for row in self._rows[table]] if COLUMNS[table][0] == "id" else []
                gaps = max(ids, default=0) - len(ids) if table not in ("readings", "events") else 0
                text = f"{words}: at least {gaps:,} lost" if gaps else f"some {words} may be lost"
                self.losses.append(Loss(text, holds_verdict))

    def store(self, job: Job, accept: bool) -> None:
        """Fill an empty job. With ``accept``, no loss holds back a verdict."""
        lines, soundings, runs = self._lines, self._soundings, self._runs
        measured = {("line", runs[run][1]) for run, _ in self._readings}
        measured |= {("sounding", row[1]) for row in self._rows["sounding_readings"]}
        earlier = [(row[1], Loss(*row[2:])) for row in self._rows["losses"]]
        losses = []
        for id_, (time, loss) in enumerate([*earlier, *((now(), new) for new in self.losses)], 1):
            # What has no reading left gives no result, so the others must tell of it.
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
        with job.db.transaction() as connection:
            for table, kinds in COLUMNS.items():
                if table in tables:
                    query = f"INSERT INTO {table} VALUES ({', '.join('?' * len(kinds))})"
                    connection.executemany(query, tables[table])
