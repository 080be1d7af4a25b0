"""Any parser on mangled input, and any survey through each writer and its reader."""

import faulthandler
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lastlook
from lastlook.ert.geometry import geometric_factor
from lastlook.formats.atomic_write import write_files
from lastlook.formats.file_kinds import Kind, kind_at
from lastlook.formats.sequences.writers import sequence_files
from lastlook.workflows.survey_io import load_protocol
from tests import corpus, earths

CORPUS = corpus.corpus()
PIECES = [b"", b"\n", b"-", b"1e308", b"nan", b"0", b'"', b",", b" ", b"\xff", b"\0", b"9" * 30]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    faulthandler.dump_traceback_later(600, exit=True, file=sys.__stderr__)  # For an endless loop.
    yield corpus.prepare(tmp_path_factory.mktemp("corpus"))
    faulthandler.cancel_dump_traceback_later()


@pytest.mark.parametrize("name", CORPUS)
def test_the_corpus_is_sound(name, path):
    parse, data = CORPUS[name]
    parse(data, path)


@pytest.mark.slow
@pytest.mark.parametrize("name", CORPUS)
@settings(max_examples=25)
@given(st.data())
def test_cut_and_mangled_input_gives_a_result_or_our_own_error(name, path, data):
    parse, content = CORPUS[name][0], bytearray(CORPUS[name][1])
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, min(len(content), 3000)))
        length = data.draw(st.sampled_from([0, 1, 5, 60, 10**6]))
        content[at : at + length] = data.draw(st.sampled_from(PIECES))
    corpus.survives(parse, bytes(content), path)


@st.composite
def surveys(draw, remotes=True):
    """Uneven lines, on a slope or on a map, with any quadrupoles and values of any size."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    count = draw(st.integers(5, 12))
    x = draw(st.sampled_from([0, -20, 4126900])) + np.cumsum(random.choice([2, 2.25], count))
    z = draw(st.sampled_from([0, 0.125])) * np.arange(count)
    some = np.array([random.permutation(count)[:4] + 1 for _ in range(draw(st.integers(3, 20)))])
    if remotes and draw(st.booleans()):
        some[::2, 1] = 0
    chain = [(i, i + 1, i + 2, i + 3) for i in range(1, count - 2)]
    quadrupoles = np.vstack([chain, some])
    k = geometric_factor(np.column_stack([[np.nan, *x], np.zeros((count + 1, 2))]), quadrupoles)
    rho = 10 ** (draw(st.integers(-2, 6)) + random.random(len(k)))
    return earths.survey_of(x, quadrupoles, rho / k, z).select(np.abs(k) < 1e5)


@pytest.mark.parametrize("to", ["unified", "res2dinv", "csv", "r2"])
@settings(max_examples=15)
@given(surveys())
def test_a_survey_makes_the_round_trip(to, path, survey):
    path.unlink(missing_ok=True)
    lastlook.write(survey, path, to=to)
    assert kind_at(path) == Kind.SURVEY
    back = lastlook.read(path)
    path.with_name("mangled-elec.csv").unlink(missing_ok=True)
    np.testing.assert_array_equal(back.quadrupoles, survey.quadrupoles)
    np.testing.assert_allclose(back.positions, survey.positions, rtol=0, atol=1e-6)
    np.testing.assert_allclose(back.resistance, survey.resistance, rtol=1e-8)


@pytest.mark.parametrize(
    "to", ["unified", "electre", "abem-xml", "ohmpi", "abem-org", "supersting"]
)
@settings(max_examples=15)
@given(surveys(remotes=False))
def test_a_sequence_makes_the_round_trip(to, path, survey):
    path.unlink(missing_ok=True)
    lastlook.write(survey, path, to="unified")
    protocol, out = load_protocol(path), path.with_name("sequence")
    write_files(sequence_files(protocol, out, to)[0], [])
    assert kind_at(out) == Kind.PROTOCOL
    np.testing.assert_array_equal(load_protocol(out).quadrupoles, survey.quadrupoles)
