"""The switch addresses in ABEM's sequences."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import lastlook
from lastlook.formats.file_kinds import Kind, kind_at
from lastlook.workflows.survey_io import load_protocol


def wiring(path, tags=("Id", "X", "Name", "SwitchAddress")):
    electrodes = ElementTree.parse(path).iter("Electrode")
    return [tuple(each.findtext(tag).strip() for tag in tags) for each in electrodes]


def addresses(path):
    if str(path).endswith(".adr"):
        return [int(line.split()[1]) for line in Path(path).read_text("utf-8").splitlines()[3:]]
    return [int(address) for (address,) in wiring(path, ["SwitchAddress"])]


@pytest.fixture
def design(command):
    def design(electrodes, name, *options, array="wenner"):
        line = "--electrodes", electrodes, "--spacing", 2, "--array", array
        return command("design", *line, "-o", name, *options)

    return design


@pytest.mark.parametrize("options", [(), ("--cables", "2x21")])
def test_our_2x21_spread_is_wired_as_the_real_one(design, data, options):
    assert "those of 2X21" in design(41, "line.xml", *options).err
    assert wiring("line-spread.xml") == wiring(data / "sequences" / "abem_ls_spread_2X21.xml")


def test_the_real_spread_file_gives_its_own_addresses(design, data):
    real = data / "sequences" / "abem_ls_spread_2X21.xml"
    design(41, "line.xml", "--cables", real)
    assert wiring("line-spread.xml") == wiring(real)


@pytest.mark.parametrize(("name", "beside"), [("a.xml", "a-spread.xml"), ("a.org", "a.adr")])
@pytest.mark.parametrize(
    ("count", "spread", "expected"),
    [
        (24, None, [*range(1, 21), 33, 34, 35, 36]),
        (64, None, [*range(1, 65)]),
        (24, "numbered", [*range(1, 25)]),
        (41, "4X21-LONG", [*range(22, 32), *range(1, 21, 2), *range(33, 54, 2), *range(55, 65)]),
    ],
)
def test_each_spread_has_its_addresses(design, name, beside, count, spread, expected):
    design(count, name, *(["--cables", spread] if spread else []))
    assert addresses(beside) == expected
    assert kind_at(Path(name)) == Kind.PROTOCOL
    assert kind_at(Path(beside)) in (Kind.SPREAD, Kind.ADDRESSES)


@pytest.mark.slow
def test_four_cables_leave_out_the_even_take_outs_of_the_outer_two(design):
    assert "will leave out" in design(81, "whole.xml").err
    assert "will leave out" not in design(81, "line.xml", "--cables", "4X21").err
    wired = np.array(addresses("line-spread.xml"))
    assert wired[:4].tolist() == [22, 0, 23, 0]
    cables = range(22, 32), range(1, 21), range(33, 54), range(55, 65)
    assert wired[wired > 0].tolist() == [address for cable in cables for address in cable]
    assert np.unique(load_protocol("line.xml").quadrupoles).tolist() == [*np.flatnonzero(wired) + 1]


def own_spread(rows):
    form = "<Electrode><Id>{}</Id><X>{}</X><SwitchAddress>{}</SwitchAddress></Electrode>"
    return f"<Spread><Cable>{''.join(form.format(*row) for row in rows)}</Cable></Spread>"


def test_a_mirrored_cable_counts_by_position_and_not_by_id(design, save):
    mine = save(own_spread((n, 8 - n, n) for n in range(1, 9)), "mine.xml")
    design(8, "a.org", "--cables", mine)
    assert addresses("a.adr") == [8, 7, 6, 5, 4, 3, 2, 1]
    design(6, "b.xml", "--cables", "a.adr")
    assert addresses("b-spread.xml") == [8, 7, 6, 5, 4, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            own_spread((n, n, min(n, 7)) for n in range(1, 9)),
            "2 of its electrodes have the address",
        ),
        (own_spread((n, n, 60 + n) for n in range(1, 9)), "up to 64, not '65'"),
        (own_spread((n, n, n) for n in range(1, 6)), "5 take-outs, which is too few for 8"),
        (own_spread((n, "far", n) for n in range(1, 9)), "needs numbers as its X"),
        ("<Protocol/>", "no spread file"),
        ("1 8\n1 0\n8\n1 1 1-1\n3 2 1-2\n", "expected electrode 2, found 3"),
    ],
)
def test_a_spread_that_cannot_be_right_is_refused(design, save, text, words):
    run = design(8, "a.xml", "--cables", save(text, "mine.txt"))
    assert (run.status, Path("a.xml").exists()) == (2, False)
    assert words in " ".join(run.err.split())


def test_a_spread_is_refused_where_it_means_nothing_or_would_be_replaced(design):
    assert "a spread is 2X21" in design(8, "a.xml", "--cables", "3X21").err
    assert "not for unified" in design(8, "a.ohm", "--cables", "2X21").err
    design(8, "a.org")
    assert "the spread that was given" in design(8, "a.org", "--cables", "a.adr").err


@pytest.mark.parametrize(
    ("array", "code"),
    [("wenner", 1), ("pole-pole", 4), ("dipole-dipole", 5), ("pole-dipole", 6),
     ("schlumberger", 10), ("wenner,dipole-dipole", 11), ("wenner,pole-dipole", 6)],
)  # fmt: skip
def test_an_org_file_has_the_code_of_its_array(design, array, code):
    design(16, "a.org", array=array)
    assert Path("a.org").read_text("utf-8").split()[0] == str(code)


def test_long_names_get_address_files_of_eight_characters_that_differ(tmp_path):
    planned, names = lastlook.design(12, 1, arrays=["wenner"]), set()
    for path in (tmp_path / "north line 1.org", tmp_path / "north line 2.org"):
        notes = lastlook.write_protocol(planned, path)
        names.add(name := path.read_text("utf-8").splitlines()[1].split()[0])
        assert (len(name), (tmp_path / name).exists()) == (12, True)
        assert f"the instrument wants the file named {name[:8]}.org" in notes
    assert len(names) == 2
