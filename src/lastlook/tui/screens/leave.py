"""The Leave site screen, which gives the verdict and what is still open, and writes files."""

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from lastlook.base_result import Result, count_of_ok
from lastlook.errors import located
from lastlook.ert.result import CheckResult
from lastlook.ert.settling.find import DOUBTS_CHECK
from lastlook.formats.atomic_write import OverwriteError
from lastlook.formats.sequences.writers import ENDINGS
from lastlook.layered.result import SoundingResult
from lastlook.quality import Verdict
from lastlook.report.summaries import ert, sasw
from lastlook.report.summaries import soundings as sounding_text
from lastlook.sasw.result import WaveResult
from lastlook.session.checked_item import CheckedItem, R
from lastlook.session.job import JobSession
from lastlook.tui import actions, handover
from lastlook.tui.base_app import in_background
from lastlook.tui.dialogs import Form, Menu, confirm
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.label import PlainLabel, plain, sentence
from lastlook.verdict import HEADLINES, CheckStatus, headline_of, worst

SIGNS = {Verdict.OK: "\u2713", Verdict.REMEASURE: "!", Verdict.UNUSABLE: "\u00d7"}
FORMATS = {
    "unified": "Unified (pyGIMLi, BERT)",
    "res2dinv": "RES2DINV",
    "res3dinv": "RES3DINV",
    "r2": "R2",
    "csv": "CSV",
}
READINGS = {"usable": "without the bad readings", "all": "with the bad readings"}
LINE_EXPORTS = {
    "remeasure": "The list to measure again",
    "corrected": "RES2DINV, corrected by GPS at the nominal positions",
}
SOUNDING_EXPORTS = {
    "models": "The soundings' layers, CSV",
    "soundings:usf": "TDEM soundings, USF",
    "soundings:csv": "Soundings, CSV",
}
MAP_EXPORTS = {
    "geojson": "Map of the job, GeoJSON",
    "kml": "Map of the job, KML",
    "gpx": "Map of the job, GPX",
}


def _check_lines(result: Result) -> list[str]:
    """Return any reservations, each check that has not passed, and the names of the others."""
    lines = [result.headline] if result.reservations else []
    for check in result.checks:
        if check.name == DOUBTS_CHECK:
            lines.append(check.detail)
        elif check.status != CheckStatus.PASSED:
            lines.append(
                f"{check.status.replace('-', ' ').capitalize()}: {check.name}. {check.detail}"
            )
    passed = [check.name for check in result.checks if check.status == CheckStatus.PASSED]
    return [*lines, f"Passed: {', '.join(passed)}."] if passed else lines


def _banner(session: JobSession, verdict: Verdict) -> tuple[str, str]:
    """Return the text and the style class of the job's verdict.

    Several soundings get a count, because one poor sounding does not make the others unusable.
    """
    soundings = [state.result for state in session.soundings.counted if state.result]
    if len(soundings) > 1 and any(result.verdict != Verdict.OK for result in soundings):
        lines = filter(None, (state.verdict for state in session.measured))
        none_usable = all(result.verdict == Verdict.UNUSABLE for result in soundings)
        verdict = worst([*lines, Verdict.UNUSABLE if none_usable else Verdict.REMEASURE])
        return (
            f"{SIGNS[verdict]} {count_of_ok(soundings, 'soundings')} {HEADLINES[verdict]}",
            verdict,
        )
    reservations = session.reservations
    if len(reservations) > 2:
        reservations = (f"there are {len(reservations)} reservations, which are listed below",)
    text = f"{SIGNS[verdict]} {verdict.upper()}: {headline_of(verdict, reservations)}"
    return text, "reserved" if verdict == Verdict.OK and reservations else verdict


def _line_details(result: CheckResult) -> list[str]:
    """Return a line's counts of readings, and then its advice, fit, warnings and notes."""
    counts = result.readings["status"][~result.readings["superseded"]].value_counts()
    totals = [f"{sign} {counts.get(kind, 0):,} {kind}" for kind, sign in ert.SYMBOLS.items()]
    advice = [f"{number}. {text}" for number, text in enumerate(result.advice, 1)]
    lines = ["  ".join(totals), *(advice or [ert.reassurance(result)])]
    lines += _check_lines(result)
    lines += [f"Fit: {ert.fit_line(result, timed=False)}."] if result.fit else []
    lines += [f"Warning: {sentence(text)}" for text in result.warnings]
    lines += [f"Columns: {account}" for account in ert.column_accounts(result)]
    return lines + [f"Note: {text}" for text in result.survey.notes]


def _sounding_details(result: SoundingResult) -> list[str]:
    """Return a sounding's fit, and then its site class, advice and warnings."""
    lines = [sounding_text.fit_line(result)]
    if isinstance(result, WaveResult) and result.site:
        lines.append(sentence(sasw.site_line(result)))
    lines += [fault.advice for fault in result.faults]
    lines += _check_lines(result)
    lines += [f"Warning: {sentence(text)}" for text in result.warnings]
    account = result.sounding.column_account
    return lines + ([f"Columns: {account}"] if account else [])


def _summary(item: CheckedItem[R], details: Callable[[R], list[str]]) -> Text:
    """Describe a line or a sounding. The first of its details stands beside its verdict."""
    if (result := item.result) is None or not item.settled:
        return plain(f"{item.name}: {'measuring' if item.measuring else 'checking'}...", "bold")
    beside, *below = details(result)
    heading = plain(f"{SIGNS[result.verdict]} {item.name}: {result.verdict}", "bold")
    return Text("\n").join([heading + Text(f"   {beside}", "not bold"), *map(plain, below)])


class LeaveScreen(BaseScreen):
    HELP = (
        "The verdict is the worst of the job's lines; soundings are counted. An ok that rests on "
        "little says so. w writes the report, and e "
        "exports; both go beside the job. n adds a note to the line. z gives up the readings "
        "that a run has not taken, so that the line is judged as it is.\n\n"
        "o writes the whole hand-over for the office into a folder. c names the site, the client "
        "and the crew."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("o", "hand_over", "Hand over"),
        Binding("w", "report", "Report"),
        Binding("e", "export", "Export"),
        Binding("n", "note", "Note"),
        Binding("c", "header", "Crew"),
        Binding("m", "mend", "Mend"),
        Binding("r", "repeat", "Repeat"),
        Binding("d", "settle", "Doubts"),
        Binding("z", "give_up", "Skip rest"),
    ]
    _files_shown = 0

    def body(self) -> ComposeResult:
        yield PlainLabel(id="verdict")
        with VerticalScroll(classes="box"):
            yield PlainLabel(id="summary")

    def available_actions(self) -> dict[str, object]:
        session, state, meter = self.session, self.session.current, self.instrument.meter
        return {
            "hand_over": session.counted and not self.tasks.task,
            "header": session.job,
            "report": session.verdict,
            "export": session.verdict,
            "note": state and state.taken,
            "mend": state and state.faults and meter,
            "settle": state
            and state.to_settle
            and self.instrument.switches
            and not self.tasks.task,
            "repeat": state and state.to_repeat and meter and not state.run,
            "give_up": state and state.run and not self.tasks.task,
        }

    def show(self) -> None:
        session, verdict = self.session, self.session.verdict
        items = [(item.result, item.settled, item.measuring) for item in session.counted]
        if not self.has_changed(items, verdict, list(session.written)):
            return
        soundings, banner = session.soundings.counted, self.label("verdict")
        waiting = "No verdict yet" if session.current or soundings else "Nothing is measured yet"
        text, style = _banner(session, verdict) if verdict else (waiting, "")
        banner.show(text)
        banner.set_classes(style)
        blocks = [_summary(state, _line_details) for state in session.measured]
        if soundings:
            soundings.sort(key=lambda state: state.verdict == Verdict.OK)
            blocks.append(
                Text("\n").join(_summary(state, _sounding_details) for state in soundings)
            )
        if session.job:
            written = (f"Written: {path.resolve()}" for path in session.written)
            blocks.append(plain("\n".join([f"Job: {session.job.path.resolve()}", *written])))
        self.label("summary").show(Text("\n\n").join(blocks))
        if len(session.written) > self._files_shown:  # They are listed last, perhaps out of sight.
            self.query_one(VerticalScroll).scroll_end(animate=False)
        self._files_shown = len(session.written)

    @in_background
    async def _write(self, write: Callable[[bool], Path], doing: str) -> None:
        """Call ``write(overwrite)``, and ask before it replaces a file of another kind."""
        try:
            await self.tasks.run_on_job(write, False, doing=doing, raises=(OverwriteError,))
        except OverwriteError as error:
            text = located(error.cause, Path(error.path or "").name) + "."
            if await confirm("Replace the file?", text, "Keep it", "Replace it"):
                await self.tasks.run_on_job(write, True, doing=doing)

    def action_hand_over(self) -> None:
        self.app.begin(handover.hand_over(self.app))

    def action_header(self) -> None:
        self.app.begin(handover.edit_header(self.app))

    def action_report(self) -> None:
        self._write(self.session.write_report, "drawing the report")

    @in_background
    async def action_export(self) -> None:
        session, choices = self.session, {}
        if session.current and session.current.taken:
            for which, (to, name) in product(READINGS, FORMATS.items()):
                choices[f"{to} {which}"] = f"{name}, {READINGS[which]}"
            choices |= LINE_EXPORTS
        title = "Export this line" if choices else "Export"
        choices |= SOUNDING_EXPORTS if session.soundings.counted else {}
        choice = await Menu(title, choices | MAP_EXPORTS).ask()
        if choice == "remeasure":
            formats = {f"remeasure:{to}": to for to in ENDINGS}
            choice = await Menu("Write the list as", formats).ask()
        if choice:
            to, _, which = choice.partition(" ")
            self._write(partial(session.export, to, which == "usable"), "exporting")

    @in_background
    async def action_note(self) -> None:
        if text := await Form("This line", {"Note": ""}, str).ask():
            await self.tasks.run_on_job(self.session.decide, "note", None, text)

    def action_mend(self) -> None:
        self.app.begin(actions.mend(self.app))

    def action_settle(self) -> None:
        self.app.begin(actions.settle(self.app))

    def action_repeat(self) -> None:
        self.app.begin(actions.measure(self.app, repeat=True))

    @in_background
    async def action_give_up(self) -> None:
        text = f"{self.session.state.to_come:,} readings will never be taken."
        if await confirm("Skip the rest?", text, "No", "Skip them"):
            await self.tasks.run_on_job(self.session.give_up)
