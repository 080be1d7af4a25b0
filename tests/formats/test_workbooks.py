"""Workbooks: each sheet is read, and one beyond the limits is refused before it is unpacked."""

import struct
import zipfile
from pathlib import Path

import pytest

import lastlook
from lastlook.formats.tables.archives import Archive
from lastlook.limits import MOST_MEMBERS, MOST_UNPACKED_BYTES
from tests.formats.workbooks import ods, xlsx, zipped

CASES = Path(__file__).parent / "cases"
ROWS = [["AB/2 (m)", "MN/2 (m)", "Rho"], [1.5, 0.5, 119.8], [2, 0.5, 119.4], [3, 0.5, 118.1]]
FAR_CELL = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
REPEATED = (
    '<table:table-row table:number-rows-repeated="1000000">'
    '<table:table-cell table:number-columns-repeated="1000" {}/></table:table-row>'
)


def resistivities(sounding):
    return sounding.readings["apparent_resistivity"].tolist()


@pytest.fixture
def unopened(monkeypatch):
    """Fail if the library gets the workbook: it would allocate every cell."""
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)


@pytest.mark.parametrize("write", [xlsx, ods])
def test_each_sheet_is_a_sounding_and_the_others_are_named(save, write):
    feet = [["AB/2 (ft)", "MN/2 (ft)", "Rho (ohm-ft)"], *ROWS[1:]]
    sheets = {"Notes": [["Rain at noon"]], "North": ROWS, "South": feet, "Unused": ROWS[:1]}
    north, south = lastlook.read_soundings(save(write(sheets), "book"))
    assert (north.name, south.name) == ("North", "South")
    assert resistivities(north) == [119.8, 119.4, 118.1]
    assert resistivities(south)[0] == pytest.approx(119.8 * 0.3048)
    assert ["Notes" in north.warnings[0], "Unused" in north.warnings[1]] == [True, True]


def test_lines_and_their_points_come_from_workbooks_too(save):
    def line(ohm):
        return [[*"ABMN", "R (ohm)"], *([i, i + 3, i + 1, i + 2, ohm] for i in range(1, 6))]

    path = save(xlsx({"L1": line(8), "L2": line(4), "VES": ROWS}))
    assert [each.name for each in lastlook.check(path, invert=False)] == ["L1", "L2", "VES"]
    assert set(lastlook.read(path, line="L2").readings["resistance"]) == {4}
    with pytest.raises(lastlook.InputError, match="--line: L1, L2"):
        lastlook.read(path)
    points = ods({"A": [["Lat", "Lon"], [40.5, 23.2], [40.6, 23.2]]})
    assert lastlook.read_positions(save(points)).parts[0].plan[1].tolist() == [23.2, 40.6]


def test_an_old_excel_workbook():
    (sounding,) = lastlook.read_soundings(CASES / "ves-workbook.xls")
    assert resistivities(sounding) == [119.8, 119.4, 118.1, 112.5]


def test_the_real_workbook(data):
    soundings = lastlook.read_soundings(data.parent / "cases/real/ves-gbalo.xlsx")
    assert [(s.name, len(s.readings)) for s in soundings] == [(f"SE{i}", 32) for i in range(1, 5)]
    assert [resistivities(each)[0] for each in soundings] == [943, 294, 1125, 457]


def test_an_error_names_the_sheet_and_its_row(save):
    bad = [[""], [""], ["AB/2 (rods)", "MN/2", "Rho"], *ROWS[1:]]
    with pytest.raises(lastlook.InputError, match="line 3: sheet 'Second': the unit 'rods'"):
        lastlook.read_soundings(save(xlsx({"First": ROWS, "Second": bad})))


def test_numbers_typed_as_text_with_a_decimal_comma_beside_true_numbers(save):
    rows = [ROWS[0], ["1,5", "0,5", 119.125], [2, "0,5", "1.119,4"]]
    assert resistivities(*lastlook.read_soundings(save(xlsx({"A": rows})))) == [119.125, 1119.4]


def test_an_archive_that_unpacks_beyond_the_limit_is_not_unpacked(save, monkeypatch):
    data = xlsx({"A": ROWS}, " " * MOST_UNPACKED_BYTES)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(lastlook.InputError, match="unpacks to 50 MB; the limit is 50 MB"):
        lastlook.read_soundings(save(data))


def test_an_archive_that_understates_its_size_is_refused(save, unopened):
    data = bytearray(xlsx({"A": ROWS}, " " * 1_000_000))
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, 100)
    with pytest.raises(lastlook.InputError, match=r"sheet1\.xml' in the archive is damaged"):
        lastlook.read_soundings(save(bytes(data)))


def test_an_archive_of_too_many_files_is_refused():
    data = zipped({str(number): "" for number in range(MOST_MEMBERS + 1)})
    with pytest.raises(lastlook.InputError, match="more files than the limit of 5,000"):
        Archive(data, Path("many.kmz"))


@pytest.mark.parametrize(
    "data",
    [
        xlsx({"A": ROWS}, FAR_CELL),
        ods({"A": ROWS}, REPEATED.format('office:value-type="float" office:value="1"')),
        (CASES / "ves-workbook.xls").read_bytes() + struct.pack("<4H", 0x203, 14, 65535, 255),
    ],
    ids=["xlsx", "ods", "xls"],
)
def test_a_small_workbook_that_spans_too_many_cells_is_refused(save, unopened, data):
    with pytest.raises(lastlook.InputError, match="cells; the limit is 2,000,000"):
        lastlook.read_soundings(save(data))


@pytest.mark.parametrize(
    "data",
    [
        xlsx({"A": ROWS}, '<row r="1048576"><c r="XFD1048576" s="1"/></row>'),
        ods({"A": ROWS}, REPEATED.format("")),
    ],
    ids=["xlsx", "ods"],
)
def test_cells_that_are_only_formatted_do_not_count(save, data):
    assert len(lastlook.read_soundings(save(data))[0].readings) == 3


@pytest.mark.parametrize("name", ["ves-workbook.xlsx", "ves-workbook.xls"])
def test_a_workbook_that_is_cut_off_is_called_damaged(save, name):
    data = (CASES / name).read_bytes()
    with pytest.raises(lastlook.InputError, match="damaged"):
        lastlook.read_soundings(save(data[:700] + data[-400:-30]))
