"""The manual's examples run, and what it lists is what there is."""

import re
import shlex
import shutil
import tomllib

import numpy as np
import pytest

import lastlook
from lastlook.quality import REASONS
from tests import earths, hammer, lines
from tests.conftest import ROOT

PAGES = {
    path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}
SERVES_UNTIL_STOPPED = ("simulate", "watch")
pytestmark = pytest.mark.usefixtures("_no_live_check")


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", PAGES[page], re.MULTILINE | re.DOTALL)
    return [text for tag, text in found if tag == language]


def examples(page):
    """Return each block's commands, with the output that the page shows directly below it."""
    pattern = r"^```(\w*)\n(.*?)^```$(?:\n\n```output\n(.*?)^```$)?"
    found = re.findall(pattern, PAGES[page], re.MULTILINE | re.DOTALL)
    return [(calls, shown) for tag, text, shown in found if not tag and (calls := commands(text))]


def commands(text):
    return [shlex.split(row)[1:] for row in text.splitlines() if row.startswith("lastlook ")]


def not_printed(shown, printed):
    """Return the shown pieces that were not printed. Wrapping is ignored, and ... marks a cut."""
    pieces = [" ".join(piece.split()) for piece in re.split(r"\n|\.\.\.", shown)]
    text = " ".join(printed.split())
    return [piece for piece in pieces if piece and f" {piece} " not in f" {text} "]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the examples, and with the files that a reader would have of their own."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "field_data", tmp_path / "field_data")
    for day, name in enumerate(("may.csv", "june.csv", "july.csv")):
        wet = earths.vertical_contact(100, 100 - 15 * day, 19)
        lastlook.write(earths.measure(wet, noise=0.003, seed=day), name)
    line = earths.measure(earths.half_space(50), "wenner", 16)
    for name in ("line.dat", "line.ohm"):
        lastlook.write(line, name)
    east = 412690 + 2.0 * np.arange(16)
    (tmp_path / "points.csv").write_text(
        lines.rows(np.column_stack([east, 0 * east + 4507185, 0 * east]))
    )
    for number, hit in enumerate(hammer.hits(hammer.SOIL, hammer.SPREAD, 25)):
        (tmp_path / f"hit{number}.sg2").write_bytes(hammer.seg2(hit))
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in sorted(PAGES) if examples(page)])
def test_its_commands_run_and_print_what_it_shows(page, desk, command, simulate):
    ports = {}

    def run(words):
        if words[0] in SERVES_UNTIL_STOPPED:
            words.append("--help")  # This still refuses an unknown option.
        if "--port" in words:
            device = words[words.index("--device") + 1]
            if device not in ports:
                sounding = {"sounding": 100} if "--sounding" in words else {}
                ports[device] = simulate(device, **sounding).port
            words[words.index("--port") + 1] = ports[device]
            words += ["--no-prompt"] if words[0] == "acquire" else []
        expanded = [
            argument
            for word in words
            for argument in (sorted(desk.glob(word)) if "*" in word else [word])
        ]
        done = command(*expanded)
        assert done.status == 0, f"{shlex.join(words)}\n{done.err}"
        return done.err + done.out

    for calls, shown in examples(page):
        printed = "".join(run(words) for words in calls)
        assert not_printed(shown, printed) == [], printed


def test_every_output_that_it_shows_is_below_its_commands():
    for page in PAGES:
        assert [shown for _, shown in examples(page) if shown] == blocks(page, "output"), page


@pytest.mark.slow
def test_its_python_runs(desk, capsys):
    names = {}
    for page in PAGES:
        for code in blocks(page, "python"):
            exec(code, names)
    printed = capsys.readouterr().out.splitlines()
    assert "swapped" in printed[0]
    assert printed[-1] == "ok"


def test_its_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            path = (ROOT if page == "README.md" else ROOT / "docs") / (target or page)
            assert path.exists(), f"{page}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[path.name].lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
                assert anchor in slugs, f"{page}: {target}#{anchor}"
    assert all(f"(docs/{page})" in PAGES["README.md"] for page in PAGES.keys() - {"README.md"})


def test_it_names_every_reason_function_and_device():
    manual = "".join(PAGES.values())
    functions = [name for name in lastlook.__all__ if name.islower()]
    assert [reason for reason in REASONS if f"`{reason}`" not in manual] == []
    assert [name for name in functions if f"`{name}(" not in PAGES["api.md"]] == []
    meters = [device["id"] for device in lastlook.devices() if device["method"] != "gps"]
    assert [name for name in meters if f"`{name}`" not in PAGES["instruments.md"]] == []


def test_its_layers_are_those_that_are_enforced():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]
    rows = re.findall(r"^\| (`.*?`) \|", PAGES["architecture.md"], re.MULTILINE)
    listed = [row.replace("`", "").replace(", ", " | ") for row in rows]
    assert listed == contracts["contracts"][0]["layers"]
