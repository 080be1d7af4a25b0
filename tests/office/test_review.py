"""Filters, histograms, and decisions on many readings at once."""

import sqlite3
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lastlook
from lastlook.ert.review.columns import COLUMNS, NumberColumn, has_values
from lastlook.ert.review.filters import parse_filter
from lastlook.ert.review.histogram import histogram
from lastlook.job import soundings
from lastlook.job.selections import marked_ids
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from lastlook.report.terminal.pseudosection import Grid, PseudosectionData, pseudosection_text
from lastlook.report.terminal.review import histogram_text
from tests import decays, earths
from tests.job.test_repair import wipe_reading
from tests.office.conftest import SPIKES


@pytest.fixture(scope="module")
def result(line):
    return lastlook.check(line)[0]


@pytest.mark.parametrize(
    ("filters", "query"),
    [
        (["rho>60"], "apparent_resistivity > 60"),
        (["rho = 40..60"], "40 <= apparent_resistivity <= 60"),
        (["rho!=40..60"], "not 40 <= apparent_resistivity <= 60"),
        (["rho=..40,200.."], "apparent_resistivity <= 40 or apparent_resistivity >= 200"),
        (["stacking<=7", "stacking>=7"], "stacking_error == 0.07"),
        (["stacking<7"], "stacking_error < 0.01"),
        (["electrode=7,9"], "a in (7, 9) or b in (7, 9) or m in (7, 9) or n in (7, 9)"),
        (["electrode!=7"], "a != 7 and b != 7 and m != 7 and n != 7"),
        (["STATUS!=Good", "a>3"], "status != 'good' and a > 3"),
        (["reason=misfit", "status=bad"], "row in (21, 52, 78)"),
    ],
)
def test_filters_select_what_they_say(filters, query, result):
    expected = result.readings.query(query)["row"].tolist()
    assert 0 < len(expected) < len(result.readings)
    assert lastlook.review(result, *filters).readings["row"].tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rho", "is no filter"),
        ("roh>5", "no column is called 'roh'"),
        ("rho>1,5", "'1,5' in the filter .* is no number"),
        ("rho=nan", "is no number"),
        ("rho=..", "is no number"),
        ("rho=9..3", "runs backwards"),
        ("status>good", "has no order"),
        ("reason=bent", "'bent' is no reason"),
        ("contact>5", "no reading of .* has a value for contact"),
    ],
)
def test_a_filter_that_cannot_be_used_is_refused(text, cause, result):
    with pytest.raises(lastlook.InputError, match=cause):
        lastlook.review(result, text)


def test_every_histogram_counts_each_reading_once(result):
    found = lastlook.review(result, "status=bad")
    for column in COLUMNS:
        if has_values(column, result) and column.name not in ("electrode", "reason"):
            bars = found.histogram(column.name)
            assert (bars["count"].sum(), bars["selected"].sum()) == (len(found.selected), 3)
            assert bars["label"].is_unique
    rho = result.readings["apparent_resistivity"]
    for label, count, _ in found.histogram("rho").to_numpy()[1:-1]:
        assert rho.between(*map(float, label.split(" to ")), "left").sum() == count


@given(
    st.lists(st.floats(-1e9, 1e9) | st.sampled_from([0, np.nan, np.inf]), min_size=1, max_size=30),
    st.sampled_from(["linear", "log"]),
    st.integers(4, 24),
)
def test_a_histogram_of_any_values_fits_its_room_and_loses_none(values, scale, most):
    column = NumberColumn("any", "Any", "", lambda _: np.array(values, float), scale)
    bars = histogram(None, column, np.ones(len(values), dtype=bool), most)
    assert len(bars) <= most
    assert sum(bar.count for bar in bars) == np.isfinite(values).sum()
    assert max(map(len, histogram_text(bars, 66))) <= 66


@given(st.sampled_from(["rho", "status", "electrode", ""]), st.text("<>=!., -+e019bad", max_size=9))
def test_any_text_is_a_filter_that_reads_back_or_is_refused(name, rest):
    with suppress(lastlook.InputError):
        found = parse_filter(name + rest)
        assert parse_filter(found.text) == found


@pytest.mark.slow
def test_a_bulk_action_is_one_decision_that_one_undo_takes_back(stored, line):
    def table(name):
        with closing(sqlite3.connect(stored)) as connection:
            return connection.execute(f"SELECT * FROM {name}").fetchall()

    raw, on_five = table("readings"), (line.quadrupoles == 5).any(axis=1)
    done = lastlook.review(stored, "electrode=5", action="reject")
    assert done.done == f"rejected {on_five.sum()} readings"
    assert (done.result.survey.column("rejected") == on_five).all()
    assert (len(table("decisions")), table("readings")) == (1, raw)

    restored = lastlook.review(stored, "reason=rejected", action="restore").result
    assert np.flatnonzero(restored.readings["status"] == "bad").tolist() == SPIKES
    with Job(stored, write=True) as job:
        assert job.undo(1).kind == "restore"
    assert (lastlook.read(stored).column("rejected") == on_five).all()
    undone = lastlook.review(stored, action="undo")
    assert undone.done == f"undone: rejected {on_five.sum()} readings with electrode=5"
    assert undone.result.headline == "You can leave."


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("site.job --reject", "give a filter"),
        ("site.job --undo", "nothing to undo"),
        ("site.job --undo --where a=1", "takes no filter"),
        ("site.job --where a=1 --reject --keep", "only one of"),
        ("line.csv --where a=1 --reject", "only a job keeps decisions"),
    ],
)
def test_an_action_that_is_unclear_is_refused(words, cause, stored, line, command):
    lastlook.write(line, "line.csv")
    done = command("review", *words.split())
    assert (done.status, cause in done.err) == (2, True)


def test_a_data_file_is_added_to_a_job_to_be_reviewed(line, command):
    lastlook.write(line, "line.csv")
    assert command("add", "new.job", "line.csv").status == 0
    assert (
        "rejected 3 readings" in command("review", "new.job", "--where=misfit>99", "--reject").err
    )
    assert np.flatnonzero(lastlook.read("new.job").column("rejected")).tolist() == SPIKES


def marked(survey, name, where):
    return replace(survey, readings=survey.readings.assign(**{name: where}))


def test_rejecting_a_few_readings_of_a_sound_line_leaves_a_plain_ok(line):
    (result,) = lastlook.check(marked(line, "rejected", line.readings.index.isin(SPIKES)))
    assert (result.headline, result.checks[-1].name) == ("You can leave.", "decisions")


def test_keeping_bad_readings_is_a_reservation(line):
    current = np.where(line.readings.index % 40 == 0, 1, 0)
    (result,) = lastlook.check(marked(marked(line, "overload", current), "kept", current))
    assert result.reservations == (
        f"the crew kept {current.sum()} readings that the checks find bad",
    )


def test_calling_a_line_without_signal_good_earns_no_plain_ok(line):
    weak = marked(line, "voltage", 1e-7).select(~line.readings.index.isin(SPIKES))
    (result,) = lastlook.check(marked(weak, "kept", True))
    assert "as recorded, the verdict is unusable" in result.headline


def test_rejecting_the_reciprocals_that_disagree_earns_no_plain_ok():
    normal = earths.array("dipole", 20)
    both = np.vstack([normal, np.array(normal)[:, [2, 3, 0, 1]]])
    survey = earths.measure(earths.two_layers(100, 30, 3), both, 20)
    is_reciprocal = np.arange(len(both)) >= len(normal)
    survey = marked(survey, "resistance", survey.resistance * np.where(is_reciprocal, 1.5, 1))
    (result,) = lastlook.check(marked(survey, "rejected", is_reciprocal))
    assert f"only after the crew rejected {len(normal)} readings" in result.headline


def test_rejecting_most_of_a_line_is_no_ok(stored):
    assert lastlook.review(stored, "depth>2", action="reject").result.verdict == "unusable"


def test_keeping_a_spike_of_a_sounding_is_a_reservation(save, job):
    spacings = np.geomspace(1.5, 150, 16)
    values = decays.schlumberger(spacings, 0.5) * np.where(np.arange(16) == 8, 1.25, 1)
    rows = "".join(f"{ab:.4f},0.5,{rho:.4f}\n" for ab, rho in zip(spacings, values, strict=True))
    (sounding,) = lastlook.read_soundings(save(f"AB/2,MN/2,rhoa\n{rows}"))
    assert lastlook.check(sounding)[0].readings["status"][8] == "bad"
    with Job(job, write=True) as opened:
        soundings.decide(opened, soundings.add_sounding(opened, sounding).id, "keep", 9)
    assert "the crew kept 1 reading" in lastlook.check(job)[0].headline


def test_a_repair_keeps_a_bulk_decision_off_readings_that_it_lost(job, tmp_path):
    with Job(job, write=True) as opened:
        add_survey(opened, survey := earths.measure(earths.half_space(50), "wenner", 16))
    count = len(survey.readings)
    lastlook.review(job, f"row>={count - 2}", action="reject")
    wipe_reading(job, count - 1)
    lastlook.repair(job, new := tmp_path / "new.job")
    with Job(new) as opened:
        saved = opened.reading_ids(1)
        assert count not in saved
        assert set(marked_ids(opened.decisions(1)[0])) == set(saved) & {count - 2, count - 1}


@pytest.mark.parametrize("status", ["suspect", "bad"])
def test_flags_on_every_reading_leave_the_colours_of_the_pseudosection(status, result):
    def colours(grade):
        picture = PseudosectionData.of(result.survey, result.survey.apparent_resistivity)
        picture.grade[1:] = grade
        lines = pseudosection_text(picture, Grid(picture, 80, 12), coloured=True)[:-2]
        return {span.style.bgcolor for text in lines for span in text.spans}, lines

    found, lines = colours(1 if status == "suspect" else 2)
    assert len(found) > len(colours(0)[0]) / 2 > 4
    assert ("?" if status == "suspect" else "\u00d7") in lines[0].plain
