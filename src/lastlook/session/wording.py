"""Rewords messages for the app, which has dialogs where the command line has options.

The layers below name the option that settles a doubt. The app's text passes through
``without_options``, which names the dialog's field instead, or else leaves that advice out.
"""

import re
from collections.abc import Iterable

GPS, PLAN, DESIGN = "e on 8", "e on 3", "e on 9"
OPENING = "asked when the file is opened"
FIELDS = {
    "--crs": ("CRS", GPS),
    "--axes": ("Axes", GPS),
    "--accuracy": ("Accuracy", GPS),
    "--gps-part": ("GPS part", GPS),
    "--forward": ("Reverse", GPS),
    "--spacing": ("True spacing", GPS),
    "--loop": ("Side of the loop", OPENING),
    "--ramp": ("Ramp", OPENING),
    "--rate": ("Sampling rate", OPENING),
    "--receivers": ("Geophones", OPENING),
    "--electrodes": ("File of electrodes", OPENING),
    "--columns": ("Columns", "c on 1"),
    "--offset": ("Source to first", "g on 0"),
    "--poisson": ("Poisson's ratios", "g on 0"),
    "--scheme": ("Scheme", "i on 0"),
    "--baud": ("Baud rate", "asked when the port is chosen"),
    "--count": ("Readings", DESIGN),
    "--max-k": ("Largest k", DESIGN),
    "--minutes": ("Or minutes", DESIGN),
    "--extra": ("Extra for the focus", DESIGN),
}
"""For an option, how the label of its field begins, and the keys that lead to that field."""
PHRASES = {
    "--forward 3d": "the 3d model (g on 0)",
    "--offset and --spacing": "the source's distance and the spacing (g on 0)",
    "--spacing gives the true one": f"{PLAN} gives the true one",
    "--focus": "a focus (a on 9)",
    "--seconds, or a --device that has it": f"a device that has it ({DESIGN})",
    "--device": "the choice of instrument",
    "use --to unified": "export it as Unified",
    "say so with --no-ip": "say so: press i, then w",
    "which --remeasure lists": "which are on the list to measure again",
    "give them with --gps": "give them on 8",
    "give --gps, or --crs for a file's own": "measure with a GPS receiver connected (c on 8)",
    "Positions go with --gps or --electrodes": "o on 8 opens positions",
    " (acquire --resume)": "",
    "--baud gives another rate": '"Another port, or baud rate" gives another',
    ", or use --topography": "",
    ", or run lastlook repair with --accept": "",
    ", or use --partial to read what is there": "",
}
"""Wordings that the name of a field would not fit into. They are replaced first."""
NOTE = "Note: "
"""What follows this on a line was typed by the crew, and is never changed."""

_OPTION = re.compile(r"(?<![^\s(])--[a-z]+(?:-[a-z]+)*(?![\w-]|\.\w)")
_CLAUSE_END = re.compile(r"((?<=\S)[.;](?: |$))")


def options_in(texts: Iterable[str]) -> set[str]:
    """Return the command-line options that these messages name."""
    return {option for text in texts for option in _OPTION.findall(text)}


def _without_clauses(text: str) -> str:
    """Leave out each clause that names an option. If no other is left, use the option's words."""
    parts = _CLAUSE_END.split(text)
    clauses = zip(parts[::2], [*parts[1::2], ""], strict=True)
    kept = ""
    for index, (clause, end) in enumerate(clauses):
        if not _OPTION.search(clause):
            kept += clause + end
        elif index == 0:  # The first clause holds the cause.
            kept += _OPTION.sub(lambda found: f'"{found[0][2:].replace("-", " ")}"', clause) + end
        elif kept.endswith("; "):
            kept = kept[:-2] + end
    return kept.rstrip()


def _reworded(line: str) -> str:
    text, mark, note = line.partition(NOTE)
    if not _OPTION.search(text):
        return line
    for phrase, words in PHRASES.items():
        text = text.replace(phrase, words)
    said = set()

    def field(found: re.Match[str]) -> str:
        if found[0] not in FIELDS:
            return found[0]
        label, where = FIELDS[found[0]]
        is_new = where not in said
        said.add(where)
        return f'"{label}" ({where})' if is_new else f'"{label}"'

    text = _without_clauses(_OPTION.sub(field, text))
    return f"{text} {mark}{note}" if mark else text


def without_options(text: str) -> str:
    """Return a message that names no command-line option."""
    return "\n".join(map(_reworded, text.split("\n"))) if "--" in text else text
