"""The crew's decisions about the open job, and the files that are written from it.

Methods may block, and are called from worker threads.
"""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path

from lastlook.errors import InputError
from lastlook.ert.result import CheckResult
from lastlook.ert.review.filters import Filter
from lastlook.ert.survey import Water
from lastlook.ert.timelapse.result import Comparison
from lastlook.ert.wiring_test.cables import cable_order
from lastlook.ert.wiring_test.judge import check_wiring_test
from lastlook.formats.positions.map_writers import MAPS
from lastlook.formats.sequences.writers import ABEM, ENDINGS
from lastlook.job import set_aside
from lastlook.job.designs import keep_design
from lastlook.job.records import DecisionKind
from lastlook.job.spreads import record_repair
from lastlook.job.surveys import set_water, wiring_test_of
from lastlook.layered.steering import Steering
from lastlook.methods.options import CheckOptions
from lastlook.progress import Progress
from lastlook.protocols.design import Design
from lastlook.protocols.protocol import Protocol
from lastlook.quality import Fault
from lastlook.report.summaries.decisions import marked_line
from lastlook.results import Result, of_soundings
from lastlook.session.line import LineState
from lastlook.session.open_job import OpenJob
from lastlook.site.together import JointModel, invert_together
from lastlook.workflows.convert import convert
from lastlook.workflows.correct import write_corrected
from lastlook.workflows.design import write_protocol
from lastlook.workflows.export import write_usable, write_vtk
from lastlook.workflows.handover.write import write_hand_over
from lastlook.workflows.review import Mark, mark_readings, undo_last
from lastlook.workflows.sequences import write_sequence
from lastlook.workflows.soundings import write_models, write_soundings
from lastlook.workflows.write_maps import write_map
from lastlook.workflows.write_reports import write_remeasure, write_report

EXPORTS = {
    "unified": ".ohm",
    "res2dinv": ".dat",
    "res3dinv": "-3d.dat",
    "r2": "-protocol.dat",
    "csv": ".csv",
}


class JobSession(OpenJob):
    """Stores decisions in the open job, and writes reports and exports from it."""

    cables: str | None = None
    """The spread for an ABEM meter's sequences, once the crew has named it."""

    def reload_decisions(self, state: LineState) -> None:
        """Read a line's decisions from the job again, and ask for its check."""
        state.set_decisions(self.open_job.decisions(state.line.id))
        if state.wiring and (test := wiring_test_of(self.open_job, state.line)):
            state.wiring = check_wiring_test(test)
        self.check(state)

    def decide(self, kind: DecisionKind, row: int | None = None, text: str = "") -> None:
        """Keep, reject or annotate the reading in this row, from 0; or annotate the line."""
        state, job = self.state, self.open_job
        if kind == "keep" and row is not None and not math.isfinite(state.picture.value[row]):
            raise InputError("this reading has no value to keep; repeat it")
        reading = None if row is None else job.reading_ids(state.line.id)[row]
        job.decide(state.line.id, kind, reading, text=text)
        self.reload_decisions(state)

    def mark_readings(self, result: CheckResult, mark: Mark, filters: Sequence[Filter]) -> None:
        """Reject, restore or keep what the filters select in a result of the current line."""
        state = self.state
        count = mark_readings(self.open_job, state.line, result, mark, filters)
        self.say("note", marked_line(mark, count) + ("; u undoes that" if count else ""))
        self.reload_decisions(state)

    def resolve_fault(self, kind: DecisionKind, fault: Fault) -> None:
        """Relabel the readings so far, or retire them after a repair."""
        state = self.state
        order = cable_order(state.plan.survey).tolist()
        electrodes = (
            sorted(fault.electrodes, key=order.index) if kind == "relabel" else fault.electrodes
        )
        if kind == "repair":
            before_roll = state.spoiled_before_roll(fault)
            record_repair(self.open_job, state.line.id, electrodes, fault.kind, before_roll)
        elif state.taken and fault in state.wiring_faults:
            raise InputError("that fault is in no reading of the line yet; m on Contacts mends it")
        else:
            self.open_job.decide(state.line.id, kind, electrodes=electrodes, text=fault.kind)
        state.alarms.forget(fault)
        self.reload_decisions(state)

    def undo(self) -> None:
        """Undo the last decision about the current line."""
        state = self.state
        self.say("note", undo_last(self.open_job, state.line))
        self.reload_decisions(state)

    def steer(self, steering: Steering) -> None:
        """Store the settings with which the current line's section is inverted."""
        self.decide("steering", text=json.dumps(asdict(steering)))

    def set_water(self, water: Water | None) -> None:
        """Store the water over the current line, or None for dry ground."""
        set_water(self.open_job, self.state.line.id, water)
        self.reload_decisions(self.state)

    def set_aside(self, name: str, reason: str | None) -> None:
        """Set a line, a sounding or an unread file aside. Without a reason, take it back."""
        set_aside.change(job := self.open_job, name, reason)
        self.unread = set_aside.unread_files(job)
        for line in (each for each in list(self.lines.values()) if each.name == name):
            line.set_decisions(job.decisions(line.line.id))
        for sounding in (x for x in list(self.soundings.states.values()) if x.name == name):
            self.soundings.reload(sounding.stored.id)
        self.say("note", f"{name} is set aside" if reason else f"{name} counts again")

    def give_up(self, state: LineState | None = None) -> None:
        """Record that the rest of a line's run will not be measured; by default the current's."""
        state, current = state or self.state, self.current
        if run := state.run:
            self.open_job.give_up(self.open_job.run(run.id))
            self.check(self.reload(state.line))
            self.current = current and self.lines[current.line.id]

    def _output_path(self, ending: str, state: LineState | None = None) -> Path:
        """Name a file beside the job after the job and, if one is given, the line."""
        job = self.open_job.path
        name = re.sub(r"[^\w.-]+", "-", state.line.name).strip("-.") if state else job.stem
        return job.with_name("-".join(dict.fromkeys([job.stem, name])) + ending)

    def _note_written(self, path: Path, notes: Sequence[str] = ()) -> Path:
        self.written = [*(earlier for earlier in self.written if earlier != path), path]
        self.say("note", "; ".join([f"wrote {path.name}", *notes]))
        return path

    def _results(self) -> list[Result]:
        if self.verdict is None:
            raise InputError(
                "the check is not finished" if self.counted else "nothing is measured yet"
            )
        return [item.result for item in self.counted if item.result]

    def write_report(self, overwrite: bool = False) -> Path:
        """Write the HTML report beside the job, and return its path."""
        results, path = self._results(), self._output_path("-report.html")
        write_report(results, path, overwrite=overwrite)
        return self._note_written(path)

    def invert_together(self, lines: Sequence[str], progress: Progress) -> JointModel:
        """Invert these checked lines as one volume, or all of them if none is named."""
        return invert_together(self._results(), lines=lines, progress=progress)

    def write_joint_model(self, model: JointModel, overwrite: bool = False) -> Path:
        """Write a joint model beside the job, as VTK and as a report. Return the report's path."""
        path = self._output_path("-together.vtk")
        self._note_written(path, write_vtk(model, path, overwrite=overwrite))
        write_report(model, report := path.with_suffix(".html"), overwrite=overwrite)
        return self._note_written(report)

    def hand_over(self, folder: Path, overwrite: bool = False) -> Path:
        """Write the hand-over. Checks that are up to date are not repeated."""

        def checked() -> list[Result] | None:
            with self._lock:
                items = self.counted
                is_current = all(item.verdict and not item.measuring for item in items)
                return [item.result for item in items if item.result] if is_current else None

        written = write_hand_over(self.open_job, folder, overwrite, checked=checked)
        headline = written.headline
        return self._note_written(written.folder, [headline[:1].lower() + headline[1:]])

    def export(self, to: str, no_bad: bool, overwrite: bool = False) -> Path:
        """Write a file beside the job, and return its path.

        ``to`` is a map format, ``models`` or ``soundings:FORMAT`` for the whole job. For the
        current line it is ``corrected``, ``correction`` for its page, ``remeasure[:FORMAT]``
        for the list to repeat, ``vtk``, or a key of ``EXPORTS``. ``no_bad`` leaves the bad readings
        out of the last of these.
        """
        if to in MAPS:
            path = self._output_path(f"-map.{to}")
            return self._note_written(path, write_map(self._results(), path, overwrite=overwrite))
        if to == "models":
            path = self._output_path("-models.csv")
            write_models(of_soundings(self._results()), path, overwrite=overwrite)
            return self._note_written(path)
        if to.startswith("soundings"):
            soundings = [result.sounding for result in of_soundings(self._results())]
            path = self._output_path(f"-{to.replace(':', '.')}")
            return self._note_written(path, write_soundings(soundings, path, overwrite=overwrite))
        state = self.state
        if to in ("corrected", "correction"):
            self._results()
            if state.result is None or (correction := state.result.correction) is None:
                raise InputError("this line has no surveyed positions yet (8)")
            if to == "correction":
                path = self._output_path("-correction.html", state)
                write_report(correction, path, overwrite=overwrite)
                return self._note_written(path)
            readings = state.result.readings
            usable = (readings["status"] != "bad") & ~readings["superseded"]
            kept = correction.nominal.select(usable.to_numpy())
            path = self._output_path("-corrected.dat", state)
            notes = write_corrected(replace(correction, nominal=kept), path, overwrite=overwrite)
            return self._note_written(path, notes)
        if to == "vtk":
            self._results()
            assert state.result is not None
            path = self._output_path("-model.vtk", state)
            return self._note_written(path, write_vtk(state.result, path, overwrite=overwrite))
        if to.startswith("remeasure"):
            self._results()
            assert state.result is not None
            to = to.partition(":")[2] or "unified"
            path = self._output_path(f"-remeasure{ENDINGS[to]}", state)
            write_remeasure(
                state.result, path, to=to, cables=self._cables_for(to), overwrite=overwrite
            )
            return self._note_written(path)
        # The ending keeps an export from replacing the data file that the job was named after.
        path = self._output_path(f"-{'usable' if no_bad else 'all'}{EXPORTS[to]}", state)
        if no_bad:
            self._results()
            assert state.result is not None
            return self._note_written(path, write_usable(state.result, path, to, overwrite))
        options = CheckOptions(line=state.line.name)
        notes = convert(self.open_job.path, path, to, options=options, overwrite=overwrite)
        return self._note_written(path, notes)

    def keep_design(self, design: Design) -> None:
        """Store the design of a survey in the job, if one is open."""
        if self.job and not (brief := design.brief).is_wiring_test:
            options = {name: getattr(brief, name) for name in ("method", "arrays", "device")}
            focus = [area.tolist() for area in brief.focus]
            keep_design(self.job, design.protocol, options | {"focus": focus})

    def _cables_for(self, to: str) -> str | None:
        return self.cables if to in ABEM else None

    def write_sequence(self, protocol: Protocol, to: str) -> None:
        """Write a protocol for a maker's meter under a new name, and keep it in the job."""
        folder = self.job.path.parent if self.job else Path.cwd()
        path, notes = write_sequence(protocol, folder, to, self._cables_for(to))
        if self.job:
            keep_design(self.job, protocol, {})
        self.say("note", "; ".join([f"wrote {path.name}", *notes]))

    def write_comparison(self, comparison: Comparison) -> None:
        """Write the report of a comparison under a new name, beside the job if there is one."""
        folder = self.job.path.parent if self.job else Path.cwd()
        names = (folder / f"change{number}.html" for number in count(1))
        write_report(comparison, path := next(name for name in names if not name.exists()))
        self._note_written(path)

    def write_design(self, design: Design, to: str) -> None:
        """Write a design and its report under a new name, beside the job if there is one."""
        folder = self.job.path.parent if self.job else Path.cwd()
        names = (folder / f"design{number}{ENDINGS[to]}" for number in count(1))
        path = next(name for name in names if not any(folder.glob(f"{name.stem}[.-]*")))
        notes = write_protocol(design, path, to=to, cables=self._cables_for(to))
        self.keep_design(design)
        write_report(design, report := path.with_suffix(".html"))
        self._note_written(report)
        self._note_written(path, notes)
