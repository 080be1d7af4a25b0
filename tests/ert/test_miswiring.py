import numpy as np
import pytest

import lastlook
from lastlook.ert import thresholds
from lastlook.ert.faults.wiring_search import Candidate, candidates, true_places
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from tests import earths

LAYERS = earths.two_layers(300, 25, 3.2)
CONTACT = earths.vertical_contact(500, 50, 23)


def exchange(first, second, length):
    one = {first + step: second + step for step in range(length)}
    return one | {true: label for label, true in one.items()}


def reversal(first, last):
    return {label: first + last - label for label in range(first, last + 1)}


def checked(survey):
    (result,) = lastlook.check(survey)
    return result


def named(result):
    return [(fault.kind, fault.electrodes) for fault in result.faults]


def test_a_candidate_moves_the_take_outs_that_it_names():
    rows = np.array([Candidate(1, 4, 1), Candidate(2, 2, 4), Candidate(0, 3, 2)])
    assert true_places(rows, 6).tolist() == [
        [0, 4, 2, 3, 1, 5],
        [0, 1, 5, 4, 3, 2],
        [3, 4, 2, 0, 1, 5],
    ]


def test_no_candidate_repeats_or_mirrors_another_or_the_sound_line():
    places = np.vstack([np.arange(12), true_places(np.vstack(candidates(12)), 12)])
    assert len(np.unique(np.vstack([places, 11 - places]), axis=0)) == 2 * len(places)


@pytest.mark.parametrize(
    ("earth", "kind", "cables"),
    [
        (LAYERS, "dipole", (1, 9, 8)),
        (CONTACT, "wenner", (7, 19, 6)),
        (CONTACT, "gradient", (3, 15, 5)),
    ],
    ids=["adjacent", "apart", "at no usual joint"],
)
def test_exchanged_cables_are_named_and_relabelled(earth, kind, cables):
    really = exchange(*cables)
    survey = earths.measure(earth, kind, really=really)
    result = checked(survey)
    assert (result.verdict, named(result)) == (
        "remeasure",
        [("exchanged-cables", tuple(sorted(really)))],
    )
    assert "instead" not in result.advice[0]
    true = np.array([really.get(label, label) for label in range(25)])
    assert np.array_equal(result.mended.quadrupoles, true[survey.quadrupoles])


@pytest.mark.parametrize("really", [exchange(1, 13, 12), reversal(1, 12) | reversal(13, 24)])
def test_exchanged_halves_and_their_mirror_image_are_both_named(really):
    result = checked(earths.measure(LAYERS, "schlumberger", really=really))
    assert named(result) == [("exchanged-cables", tuple(range(1, 25)))]
    assert "1 to 12 (0 to 22 m) and 13 to 24 (24 to 46 m) are exchanged" in result.advice[0]
    assert "if instead every cable is reversed" in result.advice[0]


@pytest.mark.parametrize("half", [(1, 12), (13, 24)])
def test_a_reversed_half_is_told_from_the_other_half(half):
    result = checked(earths.measure(CONTACT, "wenner", really=reversal(*half)))
    assert named(result) == [("reversed-cable", tuple(reversal(*half)))]


def test_a_rival_within_the_margin_is_named_too(monkeypatch):
    survey = earths.measure(LAYERS, "schlumberger", really=reversal(1, 12))
    monkeypatch.setattr(thresholds, "RIVAL_MARGIN", np.inf)
    advice = checked(survey).advice[0]
    assert advice.startswith("Electrodes 1 to 12 (0 to 22 m) are in reverse order.")
    assert "fit as well if instead" in advice
    assert "13 to 24 (24 to 46 m)" in advice


def test_a_joint_that_no_reading_crosses_is_reported_as_untested():
    quadrupoles = earths.array("wenner", 12)
    result = checked(earths.measure(LAYERS, np.vstack([quadrupoles, quadrupoles + 12])))
    (wiring,) = (check for check in result.checks if check.name == "wiring")
    assert named(result) == []
    assert "no reading would show whether electrodes 1 to 12" in wiring.detail


def test_a_job_relabels_exchanged_cables(tmp_path):
    really, path = exchange(1, 13, 6), tmp_path / "site.job"
    with Job(path, write=True) as job:
        add_survey(job, earths.measure(LAYERS, "wenner", really=really))
        job.decide(1, "relabel", electrodes=sorted(really), text="exchanged-cables")
    true = np.array([really.get(label, label) for label in range(25)])
    assert np.array_equal(lastlook.read(path).quadrupoles, true[earths.array("wenner", 24)])
