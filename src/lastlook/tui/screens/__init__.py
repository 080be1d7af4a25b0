"""The app's screens. To add one, write a ``BaseScreen`` and list it here."""

import re

SCREENS = {
    "job": ("Job", "job.JobScreen"),
    "instrument": ("Instrument", "instrument.InstrumentScreen"),
    "protocol": ("Protocol", "protocol.ProtocolScreen"),
    "contacts": ("Contacts", "contacts.ContactsScreen"),
    "measure": ("Measure", "measure.MeasureScreen"),
    "review": ("Review", "review.ReviewScreen"),
    "leave": ("Leave site", "leave.LeaveScreen"),
    "positions": ("GPS", "positions.PositionsScreen"),
    "design": ("Design", "design.DesignScreen"),
    "soundings": ("Soundings", "soundings.SoundingsScreen"),
}
"""Name, title and class, in the order of their number keys. Each is imported when first needed."""
WITHOUT_TABS = {"ip": ("IP", "ip.IpScreen")}
"""The screens that a letter opens, in the same form."""
SHORT_TITLES = {
    "Instrument": "Meter",
    "Protocol": "Plan",
    "Contacts": "Test",
    "Measure": "Run",
    "Leave site": "Leave",
    "Soundings": "Sound",
}
_NUMBERS = {title: number % 10 for number, (title, _) in enumerate(SCREENS.values(), 1)}
_MENTION = re.compile(rf"\b([Oo]n) (?:\d )?({'|'.join(SHORT_TITLES)})\b")


def tab_titles(width: int) -> dict[str, str]:
    """Map each screen's title to the one that its tab has in a terminal of this width."""
    is_narrow = sum(len(title) + 4 for title in _NUMBERS) > width + 1
    return {title: SHORT_TITLES.get(title, title) if is_narrow else title for title in _NUMBERS}


def with_tab_titles(text: str, width: int) -> str:
    """Make words such as "on Measure" give the number and the title that the tab has."""
    titles = tab_titles(width)
    return _MENTION.sub(lambda on: f"{on[1]} {_NUMBERS[on[2]]} {titles[on[2]]}", text)
