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
from lastlook.tui.screens.base import Step
from lastlook.tui.widgets.label import Words, plain, sentence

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
                    f"{state.filed.name}: {'measuring' if state.measuring else 'checking'}...",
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


class LeaveStep(Step):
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
        yield Words(id="verdict")
        with VerticalScroll(classes="box"):
            yield Words(id="account")

    def offers(self) -> dict[str, object]:
        day, state, meter = self.desk.day, self.desk.day.current, self.desk.station.meter
        return {
            "report": day.verdict,
            "export": day.verdict,
            "note": state and state.taken,
            "mend": state and state.faults and meter,
            "repeat": state and state.to_repeat and meter and not state.run,
            "give_up": state and state.run and not self.desk.task,
        }

    def show(self) -> None:
        day, verdict = self.desk.day, self.desk.day.verdict
        stamp = (
            [(s.result, s.settled, s.measuring) for s in day.measured],
            [(s.result, s.settled, s.measuring) for s in day.soundings.counted],
            verdict,
            list(day.written),
        )
        if stamp == self._stamp:
            return
        self._stamp, banner = stamp, self.words("verdict")
        waiting = (
            "No verdict yet" if day.current or day.soundings.counted else "Nothing is measured yet"
        )
        banner.show(
            f"{SIGNS[verdict]} {verdict.upper()}: {HEADLINES[verdict]}" if verdict else waiting
        )
        banner.set_classes(verdict or "")
        blocks = [_account(state) for state in day.measured]
        blocks += filter(None, [_soundings(day.soundings.counted)])
        if day.job:
            blocks.append(
                [
                    plain(f"Job: {day.job.path.resolve()}"),
                    *(plain(f"Written: {path.resolve()}") for path in day.written),
                ]
            )
        self.words("account").show(Text("\n\n").join(Text("\n").join(block) for block in blocks))

    async def _write(self, write: Callable[[bool], Path], doing: str) -> None:
        """Call ``write(overwrite)``, and ask before it replaces a file of another kind."""
        refusals: list[OverwriteError] = []

        def attempt() -> None:
            try:
                write(False)
            except OverwriteError as error:
                refusals.append(error)

        await self.desk.with_job(attempt, doing)
        for refusal in refusals:
            text = located(refusal.cause, Path(refusal.path or "").name) + "."
            question = Question("Replace the file?", text, n="Keep it", y="Replace it")
            if await self.app.push_screen_wait(question) == "y":
                await self.desk.with_job(partial(write, True), doing)

    def action_report(self) -> None:
        self.lastlook.begin(self._write(self.desk.day.write_report, "drawing the report"))

    def action_export(self) -> None:
        async def export() -> None:
            choices = {
                f"{to} {which}": f"{name}, {which} readings"
                for which in ("good", "all")
                for to, name in FORMATS.items()
            }
            day = self.desk.day
            of_line = choices | OTHERS if day.current and day.current.taken else {}
            menu = Menu(
                "Export this line" if of_line else "Export",
                of_line | (SOUNDINGS if day.soundings.counted else {}) | MAPS,
            )
            choice = await self.app.push_screen_wait(menu)
            if choice == "remeasure":
                formats = {f"remeasure:{to}": to for to in ENDINGS}
                choice = await self.app.push_screen_wait(Menu("Write the list as", formats))
            if choice:
                to, _, which = choice.partition(" ")
                await self._write(partial(self.desk.day.export, to, which == "good"), "exporting")

        self.lastlook.begin(export())

    def action_note(self) -> None:
        async def note() -> None:
            if text := await self.app.push_screen_wait(Form("This line", {"Note": ""}, str)):
                await self.desk.with_job(partial(self.desk.day.decide, "note", None, text))

        self.lastlook.begin(note())

    def action_mend(self) -> None:
        self.lastlook.begin(actions.mend(self.lastlook))

    def action_repeat(self) -> None:
        self.lastlook.begin(actions.measure(self.lastlook, repeat=True))

    def action_give_up(self) -> None:
        async def give_up() -> None:
            text = f"{self.desk.day.state.to_come:,} readings will never be taken."
            if (
                await self.app.push_screen_wait(
                    Question("Skip the rest?", text, n="No", y="Skip them")
                )
                == "y"
            ):
                await self.desk.with_job(self.desk.day.give_up)

        self.lastlook.begin(give_up())
