"""A list of --columns that no input takes is never ignored in silence."""

import pytest

import lastlook
from tests import earths

OF_A_SOUNDING = "ab/2,mn/2,rho"


@pytest.mark.parametrize(
    "words",
    [
        ["check", "line.ohm", "--no-invert"],
        ["convert", "line.ohm", "out.dat"],
        ["compare", "line.ohm", "line.ohm"],
        ["design", "--electrodes", "12", "--spacing", "2", "--array", "wenner"],
    ],
)
def test_a_list_for_another_kind_of_table_gives_a_warning(command, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    lastlook.write(earths.measure(earths.half_space(100), "wenner", 12), "line.ohm")
    ran = command(*words, "--columns", OF_A_SOUNDING)
    assert f"--columns {OF_A_SOUNDING} was not used" in ran.out + ran.err


def test_only_the_list_that_is_left_over_is_named(save):
    path = save("".join(f"{half},0.5,100\n" for half in (2, 3, 5, 8, 12, 20)), "ves.csv")
    (result,) = lastlook.check(path, invert=False, columns=f"{OF_A_SOUNDING};label,north,east")
    (warning,) = (text for text in result.warnings if "was not used" in text)
    assert warning.startswith("--columns label,north,east ")
