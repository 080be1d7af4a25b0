import numpy as np
import pytest

import lastlook
from lastlook.protocols.arrays import ARRAYS, standard_array
from lastlook.protocols.injections import injections
from lastlook.protocols.protocol import measurable
from lastlook.workflows.survey_io import load_protocol

TWO = [[1, 2, 3, 4], [1, 2, 4, 5]]
PLACES = "".join(f"{i + 1},{2 * i},0\n" for i in range(5))
SPREAD = "".join(f"<Electrode><Id> {i + 1} </Id><X> {2 * i} </X></Electrode>" for i in range(5))
XML = """<Protocol><SpreadFile> S.XML </SpreadFile><Sequence>
<Measure><Tx> 1 2 </Tx><Rx>3 4<Focus/></Rx><Rx>\n4 5\n</Rx></Measure></Sequence></Protocol>"""
ELECTRE = (
    "#\tX\tY\tZ\n"
    + PLACES.replace("\n", ",0\n").replace(",", "\t")
    + "#\tA\tB\tM\tN\n1\t1\t2\t3\t4\n2\t1\t2\t4\t5\n"
)
FILES = {
    "electre": (ELECTRE, 2),
    "supersting": (
        f";made\n:header\nprogID=a\n:geometry\n{PLACES}:commands\n;A,B\n1,2,3,4,5,0,0,0,0,0,0,12\n",
        2,
    ),
    "unified": ("5\n# x z\n0 0\n2 0\n4 0\n6 0\n8 0\n2\n# a b m n\n1 2 3 4\n1 2 4 5\n0\n", 2),
    "abem-xml": (XML, 2),
    "abem-org": ("5 Dipole\nLONG.ADR two cables\n1 2 3 4\n1 2 4 5\n", 1),
    "ohmpi": ("1 2 3 4\n1 2 4 5", 1),
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_sequence_format_gives_its_quadrupoles(kind, encoding, save):
    text, spacing = FILES[kind]
    save(f"<Spread><Cable>{SPREAD}</Cable></Spread>", "s.xml")
    path = save(text.replace("\n", "\r\n").encode(encoding))
    protocol = load_protocol(path)
    assert (protocol.quadrupoles.tolist(), protocol.points[1, 0]) == (TWO, spacing)
    assert bool(protocol.warnings) == (kind in ("abem-xml", "abem-org", "ohmpi"))
    assert (load_protocol(path, 5).points[4, 0], load_protocol(path, 5).warnings) == (20, ())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2 3 4\n1 2 2 5\n", "line 2: 1 2 2 5 uses an electrode twice"),
        ("1 2 3 4\n1 2 3\n", "line 2: expected A, B, M and N"),
        ("1 2 3 4\n1 2 3 999999\n", "line 2: electrode 999999"),
        (ELECTRE.replace("4\t5\n", "4\t6\n"), "line 9: electrode 6 is not one of 1 to 5"),
        (FILES["unified"][0].replace("2\n# a", "3\n# a"), "quadrupole 3 of 3"),
        ('<!DOCTYPE p [<!ENTITY a "1 2">]>\n' + XML, "DOCTYPE"),
        (XML[:-9], "damaged XML"),
        ("hello\n", "A protocol is a survey, or one of"),
    ],
)
def test_a_bad_sequence_names_its_line(text, words, save):
    with pytest.raises(lastlook.InputError, match=words):
        load_protocol(save(text))


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("electre_DD72.txt", 4738),
        ("electre_DD72_roll.txt", 2776),
        ("ohmpi_wenner16.txt", 35),
        ("abem_ls_protocol_DipoleDipole2x21.xml", 348),
    ],
)
def test_real_sequences_have_their_counts(name, count, data):
    assert len(load_protocol(data / "sequences" / name).quadrupoles) == count


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("count", [4, 5, 24, 64])
def test_a_standard_array_is_measurable_positive_and_has_no_repeat(name, count):
    protocol = standard_array(name, count, 1.0, reciprocals=True)
    assert measurable(protocol.quadrupoles).all()
    assert (protocol.survey.k > 0).all()
    assert len(np.unique(protocol.quadrupoles, axis=0)) == len(protocol.quadrupoles)
    assert protocol.survey.used.tolist() == list(range(1, count + 1))


def test_readings_share_an_injection_by_the_meters_rule():
    rows = [[1, 2, 3, 4], [1, 2, 4, 5], [1, 2, 6, 7], [1, 2, 7, 8], [2, 3, 8, 9]]
    sizes = lambda *rule: [len(each) for each in injections(rows, *rule)]  # noqa: E731
    assert sizes(10, "chain") == [2, 2, 1]
    assert sizes(3, "shared-current") == [3, 1, 1]
    assert sizes(1, "single") == [1] * 5
