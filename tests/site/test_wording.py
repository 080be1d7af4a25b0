"""No message reaches the app with the name of a command-line option in it."""

import ast
import re
from pathlib import Path

import pytest

import lastlook
from lastlook.session.wording import FIELDS, PHRASES, without_options
from lastlook.tui.screens import tab_titles, with_tab_titles
from lastlook.tui.widgets.label import plain

SOURCE = Path(lastlook.__file__).parent
OPTION = re.compile(r"(^|[\s(])--[a-z]")


def texts_in(path):
    """Yield a module's strings but its docstrings. A formatted value becomes X."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
    skipped |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in (node for node in nodes if node not in skipped):
        if isinstance(node, ast.JoinedStr):
            yield "".join(p.value if isinstance(p, ast.Constant) else "X" for p in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


@pytest.fixture(scope="module")
def texts():
    paths = [path for path in SOURCE.rglob("*.py") if path.parent.name not in ("cli", "options")]
    return {path: list(texts_in(path)) for path in paths if path.name != "wording.py"}


@pytest.mark.slow
def test_no_message_below_the_command_line_shows_an_option_in_the_app(texts):
    messages = [text for found in texts.values() for text in found if OPTION.search(text)]
    assert len(messages) > 80
    for message in messages:
        shown = plain(f"a.dat: it failed. {message}").plain
        assert not OPTION.search(shown), message
        assert shown.startswith("a.dat: it failed."), message


@pytest.mark.slow
def test_each_named_field_is_in_a_dialog_and_each_phrase_in_a_message(texts):
    labels = [text for path, found in texts.items() if "tui" in path.parts for text in found]
    for label, _ in FIELDS.values():
        assert any(text.startswith(label) for text in labels), label
    every = "\n".join(text for found in texts.values() for text in found)
    assert [phrase for phrase in PHRASES if phrase not in every] == []


def test_the_app_writes_messages_only_through_plain_text():
    modules = (path for path in (SOURCE / "tui").rglob("*.py") if path.name != "label.py")
    raw = r"printable\(|Text\([^)]*\.(advice|cause|warnings?|detail|problem)\b"
    assert [path.name for path in modules if re.search(raw, path.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "it lies outside; check --crs and --axes",
            'it lies outside; check "CRS" (e on 8) and "Axes"',
        ),
        ("It is cut off; use --new-option. Copy it again.", "It is cut off. Copy it again."),
        ("Raise it. Or give --new-option", "Raise it."),
        ("--new-option takes 1.5 or 2; try again", '"new option" takes 1.5 or 2; try again'),
        ("line--crs.dat and --old.txt were read", "line--crs.dat and --old.txt were read"),
        ("Note: rerun with --crs; ask Ana", "Note: rerun with --crs; ask Ana"),
    ],
)
def test_an_option_becomes_its_field_or_its_advice_is_left_out(message, shown):
    assert without_options(message) == shown


@pytest.mark.parametrize(("width", "name"), [(80, "4 Test"), (160, "4 Contacts")])
def test_a_message_names_a_screen_as_its_tab_does(width, name):
    assert with_tab_titles("w on Contacts tests it", width) == f"w on {name} tests it"
    assert with_tab_titles("Next, on 4 Contacts: go", width) == f"Next, on {name}: go"
    assert tab_titles(width)["Contacts"] == name[2:]
