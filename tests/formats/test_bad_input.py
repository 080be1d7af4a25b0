import re

import numpy as np
import pytest

import lastlook
from lastlook.formats.parsing import text as text_layer
from tests import samples


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        (" \r\n\n", "the file is empty"),
        (bytes(range(256)) * 4, "binary"),
        (b"PK\x03\x04" + bytes(60), "spreadsheet"),
        (b"\x07\x00\x00\x80" + bytes(60), "Syscal binary file is not read; export"),
        (b"\x03\0\0\0SYSCAL" + bytes(60), "binx, which is not read; export"),
        ("1 4 2 3\n2 5 3 4\n", "a sequence, with no readings"),
        ("\nDear diary,\nit rained.", "line 2: unknown format, starting 'Dear diary,'"),
        (samples.syscal().splitlines()[0], "line 1: no readings"),
        (samples.syscal().replace(",200.00,", ",0.00,"), "line 2: none of its 12 readings"),
        ("Spa.1,Spa.2,Spa.3,Vp,In\n0,1,2,3,4", "line 1: .* no column for xn"),
        (
            samples.unified().replace("\n2 3 4 5 ", "\n2 3 4 50 "),
            "line 14: row 2 uses electrode 50",
        ),
        (samples.unified().replace("8#", "7#"), "line 10: .*correct the electrode count"),
        (samples.unified()[:45], "line 6: .*(cut off|electrode 4 of 8)"),
        (samples.unified().replace("8#", "900000000#"), "line 1: .* the limit is 5,000"),
        (samples.unified().replace("\n12\n", "\n2000000\n"), "line 11: .* limit is 1,000,000"),
        (samples.res2dinv().replace("\n12\n", "\n9e9\n"), "line 7: .* limit is 1,000,000"),
        ("x" * 200_000, "line 1: longer than the limit"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_an_unusable_file_gets_its_name_line_and_cause(parse, content, cause):
    with pytest.raises(lastlook.InputError, match=r"line\.txt.*" + cause):
        parse(content)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(lastlook.InputError, match="limit of 200 MB"):
        lastlook.read(tmp_path / "huge.csv")


@pytest.mark.parametrize("name", ["unified", "res2dinv", "agi-stg"])
def test_a_file_with_fewer_readings_than_it_announces_is_read_only_on_request(parse, name):
    lines = samples.FORMATS[name]().removesuffix("0\n0\n0\n0\n").splitlines()
    text = "\n".join([*lines[:-3], lines[-3][:5]])
    with pytest.raises(lastlook.InputError, match=r"line \d+: the file is cut off: 12 .*--partial"):
        parse(text)
    survey = parse(text, partial=True)
    np.testing.assert_allclose(survey.resistance[:9], samples.RESISTANCE[:9], rtol=1e-5)
    assert lastlook.check(survey)[0].verdict == "remeasure"


def test_a_half_written_last_row_is_never_taken_for_a_value(parse):
    text = samples.syscal()
    survey = parse(text[: text.rindex("200.00") + 2])
    assert np.isnan(survey.resistance).tolist() == [False] * 11 + [True]
    assert "line 13: the file is cut off" in survey.warnings[0]


@pytest.mark.parametrize("name", samples.FORMATS)
@pytest.mark.parametrize("damage", ["word", "short"])
def test_a_bad_row_is_reported_and_the_others_are_kept(parse, name, damage):
    lines = samples.FORMATS[name]().splitlines()
    line = parse("\n".join(lines)).readings["line"][6]
    row = lines[line - 1]
    lines[line - 1] = (
        re.sub(r"-\d+\.\d+\S*?(?=[,\s]|$)", "oops", row) if damage == "word" else row[:5]
    )
    (result,) = lastlook.check(parse("\n".join(lines)), invert=False)
    assert result.readings["reasons"].tolist() == [()] * 6 + [("unreadable",)] + [()] * 5
    assert result.warnings[0].startswith(f"line.txt, line {line}: ")


def test_a_table_over_the_limit_is_refused_before_it_is_decoded(command, save, monkeypatch):
    monkeypatch.setattr(text_layer, "MOST_READINGS", 1000)
    head, row, *_ = samples.syscal().splitlines(keepends=True)
    assert command("check", save(head + (row + "\n") * 1000), "--no-invert").status == 0
    monkeypatch.setattr(text_layer, "characters", None)
    assert "limit is 1,000 readings" in command("check", save(head + row * 1001)).err


@pytest.mark.parametrize("current", ["1e-300", "1e-320"])
def test_a_resistance_too_large_for_any_meter_is_a_failed_reading(parse, current):
    survey = parse(samples.syscal().replace(",200.00,", f",{current},", 1))
    (result,) = lastlook.check(survey, invert=False)
    assert result.readings["status"].tolist() == ["bad"] + ["good"] * 11
    assert "failed" in result.readings["reasons"][0]
