"""The Contacts screen, which tests the electrodes' contact resistances and shows them as bars."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from lastlook.acquisition.contact_test import contact_advice, contact_status, poor_electrodes
from lastlook.ert.wiring_test.result import WiringTestResult
from lastlook.report.summaries.ert import SYMBOLS, figure
from lastlook.tui import actions
from lastlook.tui.base_app import in_background
from lastlook.tui.dialogs import Form, typed_whole
from lastlook.tui.screens.base import BaseScreen
from lastlook.tui.widgets.canvas import Canvas, centred
from lastlook.tui.widgets.label import PlainLabel
from lastlook.validation import check_cable

NARROWEST = 19
DECADES = 2, 5.5
"""The logarithm of the resistance in ohms at the two ends of a bar."""


class ContactBars(Canvas, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1, 0)", show=False),
        Binding("down", "move(1, 0)", show=False),
        Binding("left", "move(0, -1)", show=False),
        Binding("right", "move(0, 1)", show=False),
    ]
    electrodes: Sequence[int] = ()
    contacts: Mapping[int, float] = {}
    rolled = 0
    """The number of the line's electrodes that come before take-out 1."""
    cursor = 0
    _rows, _width, _first = 1, NARROWEST, 0

    def show(self, electrodes: Sequence[int], contacts: Mapping[int, float]) -> None:
        self.electrodes, self.contacts = electrodes, contacts
        self.cursor = min(max(self.cursor, 0), max(len(electrodes) - 1, 0))
        self.changed(tuple(electrodes), tuple(contacts.items()), self.cursor)

    def action_move(self, rows: int, columns: int) -> None:
        self.cursor += rows + columns * self._rows
        self.show(self.electrodes, self.contacts)

    def on_click(self, event: events.Click) -> None:
        if at := event.get_content_offset(self):
            self.cursor = self._first + min(at.y, self._rows - 1)
            self.action_move(0, at.x // self._width)

    def _bar(self, index: int) -> Text:
        number = self.electrodes[index]
        name = f"{number:>4}/{number - self.rolled:<3}" if self.rolled else f"{number:>4} "
        label = Text(name, self.selected if index == self.cursor else "")
        room = self._width - len(name) - 8
        if (ohm := self.contacts.get(number)) is None:
            return Text.assemble(label, "\u00b7".ljust(self._width - len(name)))
        share = (math.log10(min(max(ohm, 1), 1e9)) - DECADES[0]) / (DECADES[1] - DECADES[0])
        bar = "\u25ac" * min(max(round(share * room), 1), room)
        status = contact_status(ohm)
        value = "open" if math.isinf(ohm) else figure(round(ohm / 1e3, 1))
        text = f"{SYMBOLS[status]}{value:>5} {bar}".ljust(self._width - len(name))
        return Text() + label + Text(text, self.colour(status))

    def paint(self, width: int, height: int) -> list[Text]:
        count = len(self.electrodes)
        if not count:
            return centred("No line yet", width, height)
        columns = min(max(width // NARROWEST, 1), max(math.ceil(count / height), 2))
        self._rows, self._width = min(math.ceil(count / columns), height), width // columns
        page = self._rows * columns
        self._first = self.cursor // page * page
        last = min(self._first + page, count)
        return [
            Text().join(map(self._bar, range(self._first + row, last, self._rows)))
            for row in range(self._rows)
        ]


def _wiring_text(test: WiringTestResult) -> str:
    """Return the outcome of the wiring test. The banner gives the advice on its first fault."""
    if "before_repair" in test.survey.readings and not test.faults:
        return "Wiring: not tested since it was mended."
    return " ".join([f"Wiring: {test.headline}", *test.advice[bool(test.faults) :]])


class ContactsScreen(BaseScreen):
    HELP = (
        "Each bar is an electrode's contact resistance, on a log scale. Over 10 kOhm is suspect, "
        "and over 150 kOhm bad. Water the electrode or drive it deeper, choose it with the arrows, "
        "and press enter.\n\nIf a finds every contact good, the wiring test follows. It names "
        "swapped take-outs, and reversed or exchanged cables. m mends what it names, and w runs it "
        "again. c sets the take-outs on a cable, which adds readings between the cables."
        "\n\nA test puts current on the cables."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "all", "Test all"),
        Binding("enter", "one", "Retest"),
        Binding("p", "poor", "Retest the poor"),
        Binding("w", "wiring", "Wiring"),
        Binding("m", "mend", "Mend"),
        Binding("c", "cable", "Cable", show=False),
    ]

    def body(self) -> ComposeResult:
        yield PlainLabel(id="advice", classes="line")
        yield PlainLabel(id="wiring", classes="line")
        yield ContactBars(classes="ruled")

    def available_actions(self) -> dict[str, object]:
        state, can = self.session.current, self.instrument.switches
        tests = self.instrument.tests_contacts
        poor = state and tests and poor_electrodes(state.contacts)
        return {
            "all": state and can,
            "one": state and tests,
            "poor": poor,
            "wiring": state and can and state.can_test_wiring,
            "mend": state and state.to_mend and not state.has_started,
        }

    def show(self) -> None:
        state, instrument = self.session.current, self.instrument
        contacts = state.contacts if state else {}
        electrodes = state.electrodes if state else []
        text = (
            f"{len(contacts)} of {len(electrodes)} tested, all good." if contacts else "Not tested."
        )
        if instrument.switches and not (instrument.tests_contacts or contacts):
            text = "This meter tests its electrodes at each start, also of the wiring test."
        if instrument.meter and not instrument.switches:
            text = "This meter has four terminals, and cannot test a whole line."
        self.label("advice").show(contact_advice(contacts, state.spread if state else None) or text)
        wiring = self.label("wiring")
        wiring.display = bool(state and state.wiring)
        wiring.show(_wiring_text(state.wiring) if state and state.wiring else "")
        bars = self.query_one(ContactBars)
        bars.rolled = state.spread.rolled if state else 0
        title = f"Electrode{'/take-out' if bars.rolled else ''}, contact in kOhm"
        if bars.border_title != title:
            bars.border_title = title
        bars.show(electrodes, contacts)

    def _test(self, electrodes: list[int]) -> None:
        self.start_on_instrument("testing contacts", self.instrument.measure_contacts, electrodes)

    def action_all(self) -> None:
        self.app.begin(actions.test_spread(self.app, contacts=True))

    def action_wiring(self) -> None:
        self.app.begin(actions.test_spread(self.app, contacts=False))

    @in_background
    async def action_cable(self) -> None:
        instrument = self.instrument

        def keep(text: str) -> bool:
            cable = typed_whole(text, "number of take-outs") if text else None
            check_cable(cable, True)
            instrument.cable = cable
            return True

        await Form("Wiring test", {"Take-outs on a cable": str(instrument.cable or "")}, keep).ask()

    def action_mend(self) -> None:
        self.app.begin(actions.mend(self.app))

    def action_one(self) -> None:
        bars = self.query_one(ContactBars)
        self._test([bars.electrodes[bars.cursor]])

    def action_poor(self) -> None:
        self._test(poor_electrodes(self.session.state.contacts))
