"""What is put into a job comes back unchanged after it is reopened, and is stored only once."""

import json
import sqlite3
from contextlib import closing
from dataclasses import asdict

import numpy as np
import pytest

import lastlook
from lastlook.gps.fixes import Fix
from lastlook.job import soundings
from lastlook.job.positions import mark_text, marked_fixes, positions_of, positions_text
from lastlook.job.store import Job
from lastlook.job.surveys import add_survey
from lastlook.job.waves import record_of, record_row
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.records import Spectrum
from tests import decays, earths, hammer

LINE = earths.measure(earths.half_space(50), "wenner", 12)


def fix_at(longitude, **more):
    return Fix("2026-05-04T10:00:00", longitude, 40.5, quality="gps", accuracy=2.5, **more)


def test_a_sounding_imported_twice_is_stored_once_and_its_decisions_can_be_undone(job, save):
    (sounding,) = lastlook.read_soundings(
        save(decays.usf(decays.usf_block(decays.decay())), "a.usf")
    )
    with Job(job, write=True) as stored:
        assert soundings.add_sounding(stored, sounding) == soundings.add_sounding(stored, sounding)
        soundings.decide(stored, 1, "reject", row=2)
        soundings.decide(stored, 1, "set-aside")
        assert soundings.read_soundings_of(stored) == []
        assert soundings.undo(stored, 1) == "set-aside"
    (back,) = lastlook.read_soundings(job)
    assert back.readings["voltage"].tolist() == sounding.readings["voltage"].tolist()
    assert np.flatnonzero(back.readings["rejected"]).tolist() == [1]
    assert (back.systems[0].layout, back.systems[0].ramp) == (
        sounding.systems[0].layout,
        sounding.systems[0].ramp,
    )


def test_only_new_hits_join_their_spread_and_its_options_are_kept(job):
    hits = hammer.hits(hammer.SOIL, [2, 4], 25, count=2)
    options = WaveOptions(
        masks={"1-2": ((5.0, 9.0),)},
        windows={"1-2": (0.0, 0.2)},
        poisson=0.3,
        density=(1700, 2000),
        boundaries=(2,),
        fundamental=(20, 170),
    )
    with Job(job, write=True) as stored:
        for given in (hits[:1], hits, hits):
            soundings.add_sounding(stored, hammer.sounding(given))
        soundings.decide(stored, 1, "waves", text=json.dumps(asdict(options)))
    (back,) = lastlook.read_soundings(job)
    assert np.array_equal([hit.traces for hit in back.records], [hit.traces for hit in hits])
    assert back.chosen == options


def test_a_spectrum_keeps_its_phase():
    values = {"frequency": [5.0, 10.0], "cross": [1 + 2j, -3j], "coherence": [0.9, 0.5]}
    arrays = {name: np.array(column) for name, column in values.items()}
    spectrum = Spectrum(name="a", source=0.0, receivers=np.array([2.0, 4.0]), **arrays)
    back = record_of(json.loads(json.dumps(record_row(spectrum))))
    assert {name: getattr(back, name).tolist() for name in values} == values


def test_the_latest_mark_of_each_electrode_gives_its_position(job):
    with Job(job, write=True) as stored:
        line = add_survey(stored, LINE).id
        for electrode, longitude in ((12, 22.2), (1, 22.0), (12, 22.1)):
            fix = fix_at(longitude, simulated=True)
            stored.decide(line, "mark", electrodes=[electrode], text=mark_text(fix))
        marks = marked_fixes(stored.decisions(line))
        assert {number: fix.longitude for number, fix in marks.items()} == {1: 22.0, 12: 22.1}
        assert np.isnan(marks[1].height)
        marked = positions_of(stored.decisions(line))
        stored.decide(line, "positions", text=positions_text(marked))
    with Job(job) as stored:
        back = positions_of(stored.decisions(line))
    assert back.warnings == ("the positions are a simulator's",)
    assert back.parts[0].table.equals(marked.parts[0].table)


def test_a_terrameter_project_is_named_and_left_unchanged(job):
    with closing(sqlite3.connect(job)) as connection:
        connection.execute("CREATE TABLE DP_ABMN (ID INTEGER)")
    before = job.read_bytes()
    with pytest.raises(lastlook.InputError, match="Terrameter LS project, and no job"):
        Job(job, write=True)
    assert job.read_bytes() == before
