"""Every file of the shared data, against what its list of sources says of it."""

import csv
import re

import numpy as np
import pytest

import lastlook
from lastlook.ert.flags.evidence import gather_evidence
from lastlook.workflows.survey_io import load_protocol, read_contents

REFUSED = {
    "ert/abem-amp/no-positions.amp": "gives no positions",
    "ert/syscal-bin/small.binx": "export it as .bin or as CSV",
    "tdem/temfast_binary.tem": "binary file; save it",
    "sequences/abem_ls_spread_2X21.xml": "this is a spread",
}
ANSWERS = re.compile(r"_(values|dispersion|model|fit|gates|reference)\.|\.mde$")
"""Other people's results and tables, which tests compare with, and no crew would check."""


@pytest.fixture
def sources(data):
    with (data / "SOURCES.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {row["file"]: row["about"] for row in rows}


@pytest.mark.slow
def test_every_survey_has_its_published_counts(data, sources):
    compared = 0
    for name, about in sources.items():
        pattern = r"(\d+) electrodes used, (\d+) readings(?: \((\d+) failed\))?, (\d+) recip"
        if counts := re.search(pattern, about):
            survey = lastlook.read(data / name)
            evidence = gather_evidence(survey, None)
            electrodes, readings, failed, pairs = (int(each or 0) for each in counts.groups())
            assert (len(survey.used), len(survey.readings)) == (electrodes, readings), name
            if failed:
                assert evidence.flags.bad("failed", "marked-invalid").sum() == failed, name
            if not survey.readings.filter(["invalid"]).any(axis=None):
                assert evidence.pairs.table["reciprocal"].sum() == pairs, name
            compared += 1
    assert compared >= 64


@pytest.mark.slow
def test_every_other_file_reads_or_is_refused_for_its_reason(data, sources):
    for name, about in sources.items():
        if "electrodes used" in about or ANSWERS.search(name):
            continue
        read = (
            load_protocol
            if name.startswith("sequences")
            else lambda p: read_contents(p, None, False)
        )
        if name in REFUSED:
            with pytest.raises(lastlook.InputError, match=REFUSED[name]):
                read(data / name)
        elif name.startswith(("gps", "ert")):
            assert len(lastlook.read_positions(data / name).parts[0].table), name
        else:
            assert read(data / name), name


def test_a_syscal_dump_equals_its_export(data):
    dump, export = (
        lastlook.read(data / "ert/syscal-bin" / n) for n in ("small.bin", "small-export.csv")
    )
    np.testing.assert_array_equal(dump.quadrupoles, export.quadrupoles)
    np.testing.assert_allclose(dump.positions, export.positions, atol=0.005)
    # The export is rounded: to 0.001 mV and mA, and to 0.01 % and mV/V.
    for column, rounding in (
        ("voltage", 1e-6),
        ("current", 1e-6),
        ("stacking_error", 1e-4),
        ("ip", 0.01),
    ):
        np.testing.assert_allclose(dump.column(column), export.column(column), 1e-6, rounding)


@pytest.mark.parametrize(
    ("files", "verdict", "words"),
    [
        ("syscal-bin/stray-records-n*", "ok", ["records 1 and 327 to 328 are strays"]),
        (
            "syscal-bin/stray-records-r*",
            "remeasure",
            ["records 326 to 345 are strays", "Electrodes 1 to 8 (0 to 7 m) are not connected"],
        ),
        ("syscal-bin/stray-*", "remeasure", ["cables reversed", "1 to 8 lie beyond electrode 40"]),
        ("prime/open-circuit.tab", "unusable", ["not connected: the meter sees an open circuit"]),
        ("abem-lund-ohm/*", "unusable", ["344 of 428 pairs by over 10%, and by 105%"]),
        ("syscal-bin/bonn-*", "ok", ["bonn-reciprocal was measured with the cables reversed"]),
        ("syscal-txt/bonn-*", "ok", ["bonn-reciprocal was measured with the cables reversed"]),
        # The odd readings of the second spread's last electrodes repeat within 1 %.
        ("syscal-bin/rollalong-*", "ok", ["moved on by 24 electrodes"]),
    ],
)
@pytest.mark.slow
def test_real_mishaps_are_told_in_plain_words(data, files, verdict, words):
    (result,) = lastlook.check(*sorted((data / "ert").glob(files)))
    assert result.verdict == verdict
    for each in words:
        assert each in " ".join([*result.advice, *result.warnings])
