"""The usual export leaves out the bad readings only, and says how many."""

import pandas as pd
import pytest

import lastlook
from tests import decays
from tests.office.conftest import SPIKES


def test_suspect_readings_stay_unless_only_good_ones_are_asked_for(line, stored, command):
    count, suspect = len(line.readings), int((line.column("stacking_error") > 0.05).sum())
    usual = command("convert", stored, "usual.csv", "--no-bad")
    assert f"{count - 3} of {count} readings kept, {suspect} of them suspect" in usual.err
    assert "left out: 3 bad\n" in usual.err
    assert set(range(1, count + 1)) - set(pd.read_csv("usual.csv")["row"]) == {
        row + 1 for row in SPIKES
    }
    strict = command("convert", stored, "strict.csv", "--only-good")
    assert f"left out: 3 bad, {suspect} suspect" in strict.err
    assert len(pd.read_csv("strict.csv")) == count - 3 - suspect


def test_a_result_gives_the_same_readings_to_write(line):
    (result,) = lastlook.check(line)
    assert result.usable.resistance == pytest.approx(line.readings["resistance"].drop(SPIKES))


def test_the_models_table_gives_the_reservation_of_an_ok(save, tmp_path):
    (result,) = lastlook.check(save(decays.usf(decays.usf_block(decays.decay()))), invert=False)
    lastlook.write_models(result, tmp_path / "models.csv")
    table = pd.read_csv(tmp_path / "models.csv")
    assert (result.verdict, table.columns[-1]) == ("ok", "reservation")
    assert table["reservation"][0] == result.reservations[0]
