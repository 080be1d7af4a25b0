"""Leave site: the verdict, what is still open, and the files to take home."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from lastlook.errors import located
from lastlook.formats.atomic_write import OverwriteError
from lastlook.formats.sequences.writers import ENDINGS
from lastlook.quality import HEADLINES, Verdict
from lastlook.report.summaries import ert as wording
from lastlook.report.summaries import sasw as wave_text
from lastlook.report.summaries import soundings as sounding_text
from lastlook.sasw.result import WaveResult
from lastlook.session.line import LineState
from lastlook.session.soundings import SoundingState
from lastlook.tui import actions
from lastlook.tui.dialogs import Form, Menu, Question
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.label import PlainLabel, plain, sentence

SIGNS = {Verdict.OK: "\u2713", Verdict.REMEASURE: "!", Verdict.UNUSABLE: "\u00d7"}
FORMATS = {"unified": "Unified (pyGIMLi, BERT)", "res2dinv": "RES2DINV", "r2": "R2", "csv": "CSV"}


OTHERS = {
    "remeasure": "The list to measure again",
    "corrected": "RES2DINV, corrected by GPS at the nominal positions",
}
SOUNDINGS = {
    "models": "The soundings' layers, CSV",
    "soundings:usf": "TDEM soundings, USF",
    "soundings:csv": "Soundings, CSV",
}
MAPS = {
    "geojson": "Map of the job, GeoJSON",
    "kml": "Map of the job, KML",
    "gpx": "Map of the job, GPX",
}


def _account(state: LineState) -> list[Text]:
    result = state.result
    if result is None or not state.settled:
        return [
            plain(f"{state.line.name}: {'measuring' if state.measuring else 'checking'}...", "bold")
        ]
    standing = result.readings["status"][~result.readings["superseded"]].value_counts()
    counts = "  ".join(
        f"{sign} {standing.get(status, 0):,} {status}" for status, sign in wording.SYMBOLS.items()
    )
    lines = [f"{i}. {words}" for i, words in enumerate(result.advice, 1)] or [
        wording.reassurance(result)
    ]
    lines += [f"Fit: {wording.fit_line(result, timed=False)}."] if result.fit else []
    lines += [f"Warning: {sentence(words)}" for words in result.warnings]
    lines += [f"Note: {words}" for words in result.survey.notes]
    heading = f"{SIGNS[result.verdict]} {state.line.name}: {result.verdict}"
    return [plain(heading, "bold") + Text(f"   {counts}", "not bold"), *map(plain, lines)]


def _soundings(states: list[SoundingState]) -> list[Text]:
    """What is not ok comes first."""
    lines = []
    for state in sorted(
        states, key=lambda own: bool(own.result and own.result.verdict == Verdict.OK)
    ):
        if (result := state.result) is None or not state.settled:
            lines.append(
                plain(
                    f"{state.stored.name}: {'measuring' if state.measuring else 'checking'}...",
                    "bold",
                )
            )
            continue
        heading = plain(f"{SIGNS[result.verdict]} {result.name}: {result.verdict}", "bold")
        lines.append(heading + Text(f"   {sounding_text.fit_line(result)}", "not bold"))
        if isinstance(result, WaveResult) and result.site:
            lines.append(plain(sentence(wave_text.site_line(result))))
        lines += [plain(fault.advice) for fault in result.faults]
        lines += [plain(f"Warning: {sentence(words)}") for words in result.warnings]
    return lines


class LeaveScreen(BaseScreen):
    HELP = (
        "The verdict is the worst of the job's lines and soundings. w writes the report, and e "
        "exports; both go beside the job. n adds a note to the line. z gives up the readings "
        "that a run has not taken, so that the line is judged as it is."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("w", "report", "Write report"),
        Binding("e", "export", "Export"),
        Binding("n", "note", "Note"),
        Binding("m", "mend", "Mend"),
        Binding("r", "repeat", "Repeat"),
        Binding("z", "give_up", "Skip rest"),
    ]
    _stamp: object = None

    def body(self) -> ComposeResult:
        yield PlainLabel(id="verdict")
        with VerticalScroll(classes="box"):
            yield PlainLabel(id="account")

    def available_actions(self) -> dict[str, object]:
        session, state, meter = (
            self.tasks.session,
            self.tasks.session.current,
            self.tasks.instrument.meter,
        )
        return {
            "report": session.verdict,
            "export": session.verdict,
            "note": state and state.taken,
            "mend": state and state.faults and meter,
            "repeat": state and state.to_repeat and meter and not state.run,
            "give_up": state and state.run and not self.tasks.task,
        }

    def show(self) -> None:
        session, verdict = self.tasks.session, self.tasks.session.verdict
        stamp = (
            [(s.result, s.settled, s.measuring) for s in session.measured],
            [(s.result, s.settled, s.measuring) for s in session.soundings.counted],
            verdict,
            list(session.written),
        )
        if stamp == self._stamp:
            return
        self._stamp, banner = stamp, self.label("verdict")
        waiting = (
            "No verdict yet"
            if session.current or session.soundings.counted
            else "Nothing is measured yet"
        )
        banner.show(
            f"{SIGNS[verdict]} {verdict.upper()}: {HEADLINES[verdict]}" if verdict else waiting
        )
        banner.set_classes(verdict or "")
        blocks = [_account(state) for state in session.measured]
        blocks += filter(None, [_soundings(session.soundings.counted)])
        if session.job:
            blocks.append(
                [
                    plain(f"Job: {session.job.path.resolve()}"),
                    *(plain(f"Written: {path.resolve()}") for path in session.written),
                ]
            )
        self.label("account").show(Text("\n\n").join(Text("\n").join(block) for block in blocks))

    async def _write(self, write: Callable[[bool], Path], doing: str) -> None:
        """Call ``write(overwrite)``, and ask before it replaces a file of another kind."""
        refusals: list[OverwriteError] = []

        def attempt() -> None:
            try:
                write(False)
            except OverwriteError as error:
                refusals.append(error)

        await self.tasks.run_on_job(attempt, doing)
        for refusal in refusals:
            text = located(refusal.cause, Path(refusal.path or "").name) + "."
            question = Question("Replace the file?", text, n="Keep it", y="Replace it")
            if await self.app.push_screen_wait(question) == "y":
                await self.tasks.run_on_job(partial(write, True), doing)

    def action_report(self) -> None:
        self.shell.begin(self._write(self.tasks.session.write_report, "drawing the report"))

    def action_export(self) -> None:
        async def export() -> None:
            choices = {
                f"{to} {which}": f"{name}, {which} readings"
                for which in ("good", "all")
                for to, name in FORMATS.items()
            }
            session = self.tasks.session
            of_line = choices | OTHERS if session.current and session.current.taken else {}
            menu = Menu(
                "Export this line" if of_line else "Export",
                of_line | (SOUNDINGS if session.soundings.counted else {}) | MAPS,
            )
            choice = await self.app.push_screen_wait(menu)
            if choice == "remeasure":
                formats = {f"remeasure:{to}": to for to in ENDINGS}
                choice = await self.app.push_screen_wait(Menu("Write the list as", formats))
            if choice:
                to, _, which = choice.partition(" ")
                await self._write(
                    partial(self.tasks.session.export, to, which == "good"), "exporting"
                )

        self.shell.begin(export())

    def action_note(self) -> None:
        async def note() -> None:
            if text := await self.app.push_screen_wait(Form("This line", {"Note": ""}, str)):
                await self.tasks.run_on_job(partial(self.tasks.session.decide, "note", None, text))

        self.shell.begin(note())

    def action_mend(self) -> None:
        self.shell.begin(actions.mend(self.shell))

    def action_repeat(self) -> None:
        self.shell.begin(actions.measure(self.shell, repeat=True))

    def action_give_up(self) -> None:
        async def give_up() -> None:
            text = f"{self.tasks.session.state.to_come:,} readings will never be taken."
            if (
                await self.app.push_screen_wait(
                    Question("Skip the rest?", text, n="No", y="Skip them")
                )
                == "y"
            ):
                await self.tasks.run_on_job(self.tasks.session.give_up)

        self.shell.begin(give_up())
