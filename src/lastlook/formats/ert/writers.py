"""Surveys written for inversion programs: unified, RES2DINV, RES3DINV and R2."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from lastlook.array_types import FloatArray, IntArray
from lastlook.errors import InputError
from lastlook.ert.ip.thresholds import ASSUMED_SHARE, NO_IP_ERROR
from lastlook.ert.survey import Survey, ip_windows
from lastlook.ert.thresholds import ASSUMED_ERROR
from lastlook.formats.ert.build_survey import corrected_mark
from lastlook.formats.ert.topography import Y_IS_HORIZONTAL, y_may_be_height
from lastlook.formats.modelled import mark_of
from lastlook.formats.water_mark import water_mark, water_note
from lastlook.gps.course import align_in_plan

R2_REMOTE = 99_999.0
MOST_NODES_EACH = 8
"""With more grid nodes than this for each electrode, the electrodes stand on no common grid."""
_UNIFIED_COLUMNS = {
    "voltage": "u",
    "current": "i",
    "stated_error": "err",
    "self_potential": "sp",
    "stacking_error": "stacking_error",
    "contact_resistance": "contact_resistance",
}


@dataclass(frozen=True)
class Export:
    """The text of an output file, and what goes with it."""

    text: str
    beside: dict[str, str] = field(default_factory=dict)
    """Further files that the format needs, by what their names add to the main one's stem."""
    notes: tuple[str, ...] = ()
    """Messages for the user, such as what the format cannot hold."""

    def files(self, path: Path) -> dict[Path, str]:
        """Return the text of each file by its path, if the main file goes to ``path``."""
        others = {path.with_name(path.stem + end): text for end, text in self.beside.items()}
        return {path: self.text, **others}


def _row(values: Iterable[float]) -> str:
    return " ".join(f"{value + 0:.12g}" for value in values)


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _correction_comment(survey: Survey, comment: str) -> list[str]:
    marks = mark_of(survey), corrected_mark(survey), water_mark(survey)
    return [f"{comment} {words}" for words in marks if words]


def _without_failed(survey: Survey, format_name: str) -> tuple[Survey, tuple[str, ...]]:
    """Remove failed readings for a format that cannot mark them. Also returns a note."""
    keep = np.isfinite(survey.apparent_resistivity) & (survey.column("invalid") != 1)
    if not keep.any():
        raise InputError(f"{survey.name} has no reading that {format_name} can hold")
    note = f"{(~keep).sum():,} failed readings were left out: {format_name} has no mark for them"
    return survey.select(keep), (() if keep.all() else (note,))


def _ip_errors(survey: Survey) -> FloatArray:
    """Return the errors of the IP: the file's, or else usual ones; huge where there is no value."""
    value, stated = survey.column("ip"), survey.column("ip_error")
    size = np.abs(value[np.isfinite(value)])
    usual = ASSUMED_SHARE * (np.abs(value) + (np.median(size) if len(size) else 0))
    return np.where(np.isnan(value), NO_IP_ERROR, np.where(np.isnan(stated), usual, stated))


def _resistance_errors(survey: Survey) -> FloatArray:
    """Return the errors of the resistances in ohm: the file's, or else usual ones."""
    share = np.nan_to_num(survey.column("stated_error"), nan=ASSUMED_ERROR)
    return np.asarray(share * np.abs(survey.resistance))


def _count_without_ip(survey: Survey) -> int:
    """Return how many readings have an empty IP cell. Only an error can mark these in a file."""
    return int(np.isnan(survey.column("ip")).sum()) if "ip" in survey.readings else 0


def _no_ip_note(survey: Survey) -> tuple[str, ...]:
    """Return a note on the readings without IP, for a format that has no empty cells."""
    if not (count := _count_without_ip(survey)):
        return ()
    return (
        f"{count:,} readings have no IP; it is written as 0, with an error of 1e6, so invert the "
        "IP with the file's errors",
    )


def _unified_electrodes(survey: Survey) -> list[str]:
    axes = list("xyz" if survey.positions[1:, 1].any() else "xz")
    rows = list(map(_row, survey.electrodes[axes].values))
    return [str(len(rows)), "# " + " ".join(axes), *rows]


def unified_protocol(survey: Survey, quadrupoles: IntArray) -> str:
    """Return a sequence to measure in the unified format: electrodes and quadrupoles only."""
    rows = [str(len(quadrupoles)), "# a b m n", *map(_row, quadrupoles)]
    return "\n".join([*_unified_electrodes(survey), *rows, "0", ""])


def unified(survey: Survey) -> Export:
    """Write the unified data format. Failed readings are kept, and marked as not valid."""
    placed = np.asarray(survey.quadrupoles.any(axis=1))
    notes: tuple[str, ...]
    notes = () if placed.all() else (f"{(~placed).sum():,} unreadable rows were left out",)
    survey = survey.select(placed)
    valid = np.isfinite(survey.apparent_resistivity) & (survey.column("invalid") != 1)
    notes, dry = notes + water_note(survey), survey.dry  # Other programs know no water.
    columns = {"r": survey.resistance, "k": dry.k, "rhoa": dry.apparent_resistivity}
    for name, token in _UNIFIED_COLUMNS.items():
        if np.isfinite(survey.column(name)[valid]).all() and name in survey.readings:
            columns[token] = survey.column(name)
    for name in ("ip", "ip_error", *ip_windows(survey.readings)):
        if name in survey.readings:
            columns[name.replace("_error", "err").replace("_", "")] = survey.column(name)
    if "ip" in columns and np.isnan(survey.column("ip")[valid]).any():
        columns["iperr"] = _ip_errors(survey)
        notes += _no_ip_note(survey.select(valid))
    if not valid.all():
        columns["valid"] = valid.astype(float)
    table = np.nan_to_num(np.column_stack([survey.quadrupoles, *columns.values()]))
    unit = [f"# ip unit: {_one_line(survey.polarisation.unit)}"] if "ip" in columns else []
    heading = [*unit, str(len(table)), "# a b m n " + " ".join(columns)]
    lines = [*_unified_electrodes(survey), *heading, *map(_row, table), "0"]
    if y_may_be_height(survey.positions[1:]):
        lines.append(Y_IS_HORIZONTAL)
    return Export("\n".join([*lines, *_correction_comment(survey, "#"), ""]), notes=notes)


def res2dinv(survey: Survey) -> Export:
    """Write a general array of resistances, with horizontal x and each electrode's height."""
    survey, notes = _without_failed(survey, "RES2DINV")
    notes += _no_ip_note(survey) + water_note(survey)
    layout = survey.layout
    if layout.kind != "line":
        cause = f"{survey.name} is no surface line, so RES2DINV cannot hold it; use --to unified"
        raise InputError(cause)
    section = np.column_stack([layout.along(len(survey.electrodes)), survey.positions[:, 2]])
    quadrupoles = np.where(np.isnan(section[survey.quadrupoles, 0]), 0, survey.quadrupoles)
    if (quadrupoles != survey.quadrupoles).any():
        notes += ("electrodes far off the line were written as remotes",)
    quadrupoles, sign = _remotes_last(quadrupoles)
    caption = "Type of measurement (0=app. resistivity,1=resistance)"
    lines = [_title(survey), _row([layout.spacing]), "11", "0", caption, "1", str(len(sign)), "1"]
    lines.append(str(int("ip" in survey.readings)))
    lines += _general_array(survey, quadrupoles, sign, section)
    lines.append("0")
    if (points := _map_points(survey)) is not None:
        lines += ["Global Coordinates present", "Number of coordinate points", str(len(points))]
        lines += ["Local Longitude Latitude", *map(_row, points)]
    lines += ["0", "0", "0", *_correction_comment(survey, ";"), ""]
    return Export("\n".join(lines), notes=notes)


def res3dinv(survey: Survey) -> Export:
    """Write a general array of resistances on the grid that the electrodes' x and y span."""
    survey, notes = _without_failed(survey, "RES3DINV")
    notes += _no_ip_note(survey) + water_note(survey)
    points = survey.positions.round(4)
    used = points[survey.used]
    x, y = np.unique(used[:, 0]), np.unique(used[:, 1])
    if survey.layout.kind == "buried" or len(x) * len(y) > MOST_NODES_EACH * len(used):
        raise InputError(
            f"the electrodes of {survey.name} are not on the surface in rows along x and y, so "
            "RES3DINV's grid cannot hold them; use --to unified"
        )
    if min(len(x), len(y)) == 1:
        notes += ("this is a single line, so an empty grid line was added beside it",)
        x, y = (np.append(at, at + survey.layout.spacing) if len(at) == 1 else at for at in (x, y))
    quadrupoles, sign = _remotes_last(survey.quadrupoles)
    lines = [_title(survey), str(len(x)), str(len(y)), "Nonuniform grid"]
    lines += ["x-location of grid-lines", _row(x), "y-location of grid-lines", _row(y), "11", "0"]
    lines += ["Type of data (0=apparent resistivity,1=resistance)", "1", str(len(sign))]
    lines += ["IP present"] if "ip" in survey.readings else []
    lines += _general_array(survey, quadrupoles, sign, points[:, :2])
    if used[:, 2].any():
        # A node without an electrode gets a weighted mean of the nearest electrodes' heights.
        nodes = np.stack(np.meshgrid(x, y), axis=-1)
        distance, near = KDTree(used[:, :2]).query(nodes, k=min(4, len(used)))
        weights = 1 / (np.square(distance) + 1e-12)
        heights = np.average(used[near, 2], axis=-1, weights=weights).round(4)
        lines += ["Topography", "1", *map(_row, heights)]
    lines += ["0", "0", "0", "0", *_correction_comment(survey, ";"), ""]
    return Export("\n".join(lines), notes=notes)


def _title(survey: Survey) -> str:
    return _one_line(survey.name).lstrip(";/! ") or "survey"


def _general_array(
    survey: Survey, quadrupoles: IntArray, sign: FloatArray, places: FloatArray
) -> list[str]:
    """Return the headers of IP and errors, and the readings, for RES2DINV and RES3DINV.

    ``places`` holds two coordinates for each electrode number.
    """
    lines: list[str] = []
    values: list[FloatArray] = [survey.resistance * sign]
    has_ip = "ip" in survey.readings
    has_error = "stated_error" in survey.readings or _count_without_ip(survey) > 0
    if has_ip:
        kind = survey.polarisation
        lines += [_one_line(kind.quantity), _one_line(kind.unit), _row(kind.timing)]
    if has_error:
        caption = "Type of error estimate (0=same unit as data)"
        lines += ["Error estimate for data present", caption, "0"]
        values.append(_resistance_errors(survey))
    if has_ip:
        values += [survey.column("ip"), _ip_errors(survey)][: 1 + has_error]
    for numbers, rest in zip(quadrupoles, np.nan_to_num(np.column_stack(values)), strict=True):
        present = numbers[numbers > 0]
        lines.append(_row([len(present), *places[present].ravel(), *rest]))
    return lines


def _remotes_last(quadrupoles: IntArray) -> tuple[IntArray, FloatArray]:
    """Reorder quadrupoles so that a remote is B, and a second one N.

    Also returns the factor of 1 or -1 that this gives each reading.
    """
    turned, sign = quadrupoles.copy(), np.ones(len(quadrupoles))
    for first in (0, 2):
        flip = turned[:, first] == 0
        turned[flip, first : first + 2] = turned[flip, first : first + 2][:, ::-1]
        sign[flip] *= -1
    reciprocal = (turned[:, 3] == 0) & (turned[:, 1] != 0)
    turned[reciprocal] = turned[reciprocal][:, [2, 3, 0, 1]]
    return turned, sign


def _map_points(survey: Survey) -> FloatArray | None:
    """Return rows of chainage, easting and northing, or None if the line is not on a map."""
    layout = survey.layout
    plan = survey.positions[layout.order, :2]
    if survey.map_points is None and plan[:, 1].any():
        return np.column_stack([layout.chainage, plan])
    return survey.map_points


def r2(survey: Survey) -> Export:
    """Write R2's protocol.dat, and the electrode list that goes with it."""
    survey, notes = _without_failed(survey, "R2")
    notes += _no_ip_note(survey) + water_note(survey, is_marked=False)
    if mark_of(survey):
        notes += ("R2 has no place to say that readings are modelled; they will pass as measured",)
    quadrupoles, sign = _remotes_last(survey.quadrupoles)
    points = survey.positions[1:]
    electrodes = [[*point, 0] for point in points]
    for role, side in ((1, -1), (3, 1)):
        if not quadrupoles[:, role].all():
            electrodes.append([side * R2_REMOTE, 0, 0, 1])
            quadrupoles[quadrupoles[:, role] == 0, role] = len(electrodes)
    columns = [np.arange(1, len(sign) + 1), *quadrupoles.T, survey.resistance * sign]
    if "ip" in survey.readings:
        columns.append(np.nan_to_num(survey.column("ip")))
        notes += (f"column 7 is IP in {_one_line(survey.polarisation.unit)}, not an error",)
    if _count_without_ip(survey):
        columns += [_resistance_errors(survey), _ip_errors(survey)]
        notes += ("columns 8 and 9 are the errors of the resistance and of the IP",)
    protocol = [str(len(sign)), *map(_row, np.column_stack(columns)), ""]
    surface = survey.layout.surface
    listed = ["label,x,y,z,remote,buried"]
    for label, (x, y, z, remote) in enumerate(electrodes, 1):
        buried = surface is not None and z < surface and not remote
        listed.append(_row([label, x, y, z, remote, int(buried)]).replace(" ", ","))
    return Export("\n".join(protocol), {"-elec.csv": "\n".join([*listed, ""])}, notes)


def onto_the_map(survey: Survey, points: FloatArray) -> FloatArray:
    """Turn and shift points of a survey onto the map of its surveyed positions, if it has any.

    They are not stretched by the map's scale. If the map is not in metres, they become east and
    north of the first electrode.
    """
    if survey.correction is None:
        return points
    frame, ground = survey.correction.placement.frame, survey.correction.placement.ground
    in_metres = not frame.is_geographic and frame.unit == 1
    target = frame.on_map(ground) if in_metres else ground - ground[0]
    return align_in_plan(points, survey.positions[1:], target)


def surveyed_for(to: str, survey: Survey) -> Survey:
    """Adapt a survey with corrected positions to the coordinates that format ``to`` holds."""
    if (correction := survey.correction) is None:
        return survey
    points = survey.positions[1:].copy()
    if to == "res2dinv" and survey.layout.kind == "line":
        points[survey.layout.order - 1, :2] = np.outer(survey.layout.chainage, [1, 0])
    elif to == "res3dinv":  # Its electrodes must stand on the nodes of a grid.
        points[:, :2] = correction.nominal.positions[1:, :2]
    else:
        points = onto_the_map(survey, points)
    plain = replace(survey.with_positions(points.round(5)), correction=None)
    # RES2DINV cannot hold a bend, and no format a remote's position, so the values are scaled.
    scale = np.nan_to_num(survey.k / plain.k, nan=1.0)
    if np.abs(scale - 1).max(initial=0) < 1e-3:
        return plain
    readings = plain.readings.assign(resistance=plain.resistance * scale, corrected=1)
    return replace(plain, readings=readings)
