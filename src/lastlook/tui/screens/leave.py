"""The Leave site screen, which gives the verdict and what is still open, and writes files."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll

from lastlook.formats.sequences.writers import ENDINGS
from lastlook.quality import Verdict
from lastlook.report.terminal.site import SIGNS
from lastlook.session.hints import site_hint
from lastlook.session.line import LineState
from lastlook.session.site import State
from lastlook.session.soundings import SoundingState
from lastlook.site.overview import SiteOverview
from lastlook.site.together import JointModel
from lastlook.tui import actions, handover, set_aside
from lastlook.tui.base_app import in_background
from lastlook.tui.cables import cables_are_known
from lastlook.tui.dialogs import Form, Menu, confirm
from lastlook.tui.handover import write_or_ask
from lastlook.tui.screens.sliced import SLICE_KEYS, SlicedScreen
from lastlook.tui.site_text import item_text, set_aside_text, site_text
from lastlook.tui.widgets.label import PlainLabel, plain
from lastlook.tui.widgets.site import SiteList, SitePlan
from lastlook.tui.widgets.together import JointVolume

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
    "vtk": "The model, VTK for ParaView",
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


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _banner(site: SiteOverview, verdict: Verdict | None) -> tuple[str, str]:
    """Return the text and the style class of the site's verdict."""
    if site.set_aside and not site.items:
        return f"{site.count} {site.headline}", site.verdict
    if not site.items:
        return "Nothing is measured yet", ""
    count = f" {site.count}" if len(site.items) > 1 else ""
    if verdict is None:
        return f"No verdict yet.{count}", ""
    lead = count or f" {site.verdict.upper()}:"
    text = f"{SIGNS[site.verdict]}{lead} {site.headline}"
    return text, "reserved" if site.reservations else site.verdict


class LeaveScreen(SlicedScreen):
    HELP = (
        "You can leave only when every line and sounding is finished, checked and ok. An ok that "
        "rests on little says so. With several, the arrows choose one for its details, enter "
        "opens it, and page down scrolls. The plan shows those with positions (8), and + where "
        "two lines cross.\n\nw writes the report, and e "
        "exports; both go beside the job. n adds a note to the line. z gives up the readings "
        "that a run has not taken, so that the line is judged as it is. a sets a line, a "
        "sounding or an unread file aside, with a reason, and u takes it back.\n\n"
        "o writes the whole hand-over for the office into a folder. c names the site, the client "
        "and the crew. m, r and d mend, repeat and settle doubts on the current line. "
        "j inverts lines together, and w then writes that."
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
        Binding("a", "set_aside", "Set aside"),
        Binding("u", "take_back", show=False),
        Binding("pagedown", "page(1)", show=False, priority=True),
        Binding("pageup", "page(-1)", show=False, priority=True),
        Binding("j", "join", "Join"),
        *SLICE_KEYS,
    ]
    _files_shown = 0
    _states: Sequence[State] = ()
    """The lines and soundings in the list."""
    _listed: object = None
    _joint: tuple[SiteOverview, JointModel] | None = None
    """The volume that is shown in place of the verdict's details, and the site that it is of."""

    def body(self) -> ComposeResult:
        yield PlainLabel(id="verdict")
        with Horizontal(id="site"):
            yield SiteList()
            yield SitePlan()
        with VerticalScroll(classes="box"):
            yield PlainLabel(id="summary")
        yield JointVolume()

    @property
    def _chosen(self) -> State | None:
        """The line or sounding that is highlighted in the list, or else the current line."""
        lists = self.query(SiteList)
        index = lists.first().chosen if lists and len(self._states) > 1 else None
        is_listed = index is not None and index < len(self._states)
        return self._states[index or 0] if is_listed else self.session.current

    def available_actions(self) -> dict[str, object]:
        session, chosen, meter = self.session, self._chosen, self.instrument.meter
        # The cables lie on the current line, so a look at another must not measure it.
        state = session.current if chosen is session.current else None
        measures_lines = meter and meter.profile.method == "ert"
        return {
            **self.slice_actions(),
            "join": session.verdict and len(session.measured) > 1 and not self.tasks.task,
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
            "repeat": state and state.to_repeat and measures_lines and not state.run,
            "set_aside": self._states and not self.tasks.task,
            "take_back": session.reasons and not self.tasks.task,
            "give_up": isinstance(chosen, LineState) and chosen.run and not self.tasks.task,
        }

    def further_work(self) -> str:
        return site_hint(self.session)

    def show(self) -> None:
        session, rows = self.session, self.query_one(SiteList)
        site = session.site_of(states := session.on_site)
        current = states.index(session.current) if session.current in states else None
        if self._listed != (listed := (site, current)):
            self._listed, self._states = listed, states
            rows.show(site, current)
        verdict, chosen = session.verdict, rows.chosen
        if self._joint and self._joint[0] is not site:
            self._joint = None
        if not self.has_changed(site, verdict, chosen, self.size, [*session.written], self._joint):
            return
        self._lay_out(site)
        text, style = _banner(site, verdict)
        self.label("verdict").show(text)
        is_slim = len(states) > 1 and self.size.height < 30
        self.label("verdict").set_classes(f"{style} slim" if is_slim else style)
        self.query_one(SitePlan).show(site, chosen)
        if len(states) > 1 and chosen is None:
            blocks = site_text(site, text)
        else:
            blocks = [item_text(item, text) for item in site.items[chosen or 0 :][:1]]
        blocks += set_aside_text(site)
        if session.job:
            written = (f"Written: {path.resolve()}" for path in session.written)
            blocks.append(plain("\n".join([f"Job: {session.job.path.resolve()}", *written])))
        self.label("summary").show(Text("\n\n").join(blocks))
        if len(session.written) > self._files_shown:  # They are listed last, perhaps out of sight.
            self.query_one(VerticalScroll).scroll_end(animate=False)
        self._files_shown = len(session.written)

    def _lay_out(self, site: SiteOverview) -> None:
        """Show the list if there are several items, and beside it the plan if there is one."""
        panes, rows = self.query_one("#site"), self.query_one(SiteList)
        is_several, most = len(site.items) > 1, (self.size.height - 4) // 2
        self.query_one(JointVolume).show_model(self._joint[1] if self._joint else None)
        self.query_one(VerticalScroll).display = not self._joint
        if self._joint:
            panes.display = False
            self.set_focus(None)
            return
        if is_several != panes.display or self.focused is None:
            self.set_focus(rows if is_several else self.query_one(VerticalScroll))
        panes.display = is_several
        panes.styles.height = most if site.system else min(len(site.items) + 3, most)
        self.query_one(SitePlan).display = bool(site.system)

    def on_option_list_option_highlighted(self) -> None:
        self.query_one(VerticalScroll).scroll_home(animate=False)

    def on_option_list_option_selected(self) -> None:
        if self.query_one(SiteList).chosen is None or not self.tasks.is_free():
            return
        if isinstance(state := self._chosen, LineState):
            self.session.current = state
            self.app.begin(self.app.action_go("measure" if state.run else "review"))
        elif isinstance(state, SoundingState):
            self.session.soundings.current = state
            self.app.begin(self.app.action_go("soundings"))

    def action_page(self, way: int) -> None:
        box = self.query_one(VerticalScroll)
        box.scroll_relative(y=way * (box.size.height - 1), animate=False)

    def action_set_aside(self) -> None:
        chosen = self._chosen if self.query_one(SiteList).chosen is not None else None
        names = [
            each.name for each in ([chosen] if chosen in self._states else self._states) if each
        ]
        self.app.begin(set_aside.set_aside(self.app, names))

    def action_take_back(self) -> None:
        self.app.begin(set_aside.take_back(self.app))

    def action_hand_over(self) -> None:
        self.app.begin(handover.hand_over(self.app))

    def action_header(self) -> None:
        self.app.begin(handover.edit_header(self.app))

    def action_report(self) -> None:
        session, joint = self.session, self._joint
        write = partial(session.write_joint_model, joint[1]) if joint else session.write_report
        self.app.begin(write_or_ask(self.app, write, "drawing the report"))

    @in_background
    async def action_join(self) -> None:
        if self._joint:
            self._joint = None
            return
        session, instrument, names = self.session, self.instrument, list[str]()
        if len(session.measured) > 2:
            form = Form("Invert together", {"Lines, or empty for all": ""}, _names)
            if (typed := await form.ask()) is None:
                return
            names = typed

        def work() -> None:
            self._joint = session.site, session.invert_together(names, self.stoppable_progress)
            for warning in self._joint[1].warnings:
                instrument.warn(warning)

        await self.tasks.run_on_instrument("inverting", work)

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
            to, count = (choice or "").partition(":")[2], session.state.spread.take_outs
            choice = choice if await cables_are_known(self.app, to, count) else None
        if choice:
            to, _, which = choice.partition(" ")
            self.app.begin(
                write_or_ask(self.app, partial(session.export, to, which == "usable"), "exporting")
            )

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
        if isinstance(state := self._chosen, LineState):
            text = f"{state.to_come:,} readings of {state.name} will never be taken."
            if await confirm("Skip the rest?", text, "No", "Skip them"):
                await self.tasks.run_on_job(self.session.give_up, state)
