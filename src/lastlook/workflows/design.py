"""Designing a protocol from the user's options, and writing its files."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from lastlook.array_types import FloatArray
from lastlook.errors import InputError, UnknownFormatError
from lastlook.ert.timelapse.result import Comparison
from lastlook.ert.wiring_test.sequence import NAME as WIRING_TEST
from lastlook.formats.atomic_write import Output, write_files
from lastlook.formats.ert.electrode_tables import ELECTRODES, read_electrode_table
from lastlook.formats.parsing.numbers import quoted
from lastlook.formats.parsing.text import decode, read_bytes
from lastlook.formats.sequences.abem_cables import find_cables
from lastlook.formats.sequences.writers import (
    PACKING,
    sequence_files,
    sequence_format,
    sequence_outputs,
)
from lastlook.formats.tables.reading import names_in
from lastlook.gps.placement import place
from lastlook.gps.positions import Positions
from lastlook.gps.tape import Tape
from lastlook.instruments.catalogue import find_profile
from lastlook.instruments.profile import Profile, Settings, refuse_too_many_electrodes
from lastlook.instruments.registry import driver_class
from lastlook.job.database import is_job
from lastlook.limits import MOST_ELECTRODES
from lastlook.progress import Progress, silent
from lastlook.protocols.arrays import PARAMETERS, ArraySettings, array_name, check_settings
from lastlook.protocols.candidates import COMPREHENSIVE
from lastlook.protocols.cells import Polygon, rectangle
from lastlook.protocols.design import METHODS, USUAL_MAX_K, Design, DesignRequest, spread_of
from lastlook.protocols.frame import rows_of
from lastlook.protocols.jacobian import MOST_CLASSES
from lastlook.protocols.optimise import design_protocol
from lastlook.protocols.packing import packed
from lastlook.protocols.protocol import Protocol, even_line
from lastlook.validation import check_cable, check_spacing, in_range
from lastlook.workflows.correct import given_positions
from lastlook.workflows.survey_io import PathName, load_protocol

USUAL_RESISTIVITY, USUAL_CURRENT, USUAL_EXTRA = 100.0, 0.1, 30.0
"""The defaults, in ohm-m, A, and per cent of further readings for a focus."""
TRUSTED_VOLTAGE = 1e-3
"""V, where a profile does not say: a hundred times a field meter's floor, for 1 % of noise."""
Focus = str | Path | Comparison | Sequence[float] | Sequence[Sequence[float]] | Sequence[Polygon]
Like = PathName | FloatArray | Sequence[Sequence[float]]


def _polygon(numbers: FloatArray) -> Polygon:
    form = "a focus is X0,X1,TOP,BOTTOM, or three or more corners as X,DEPTH X,DEPTH ..."
    if not np.isfinite(numbers).all() or numbers.size < 4 or numbers.size % 2:
        raise InputError(form)
    polygon = rectangle(*numbers.ravel()) if numbers.size == 4 else numbers.reshape(-1, 2)
    if np.linalg.matrix_rank(polygon - polygon[0]) < 2:
        raise InputError(f"this focus has no area; {form}")
    return polygon


def focus_of(focus: Focus) -> tuple[Polygon, ...]:
    """Return the polygons of a focus given as numbers, text, a comparison or its focus file."""
    try:
        if isinstance(focus, Comparison):
            polygons: Sequence[object] = focus.focus
        elif isinstance(focus, str) and re.fullmatch(r"[-+\d.,;\se]+", focus):
            polygons = [re.findall(r"[^,;\s]+", focus)]
        elif isinstance(focus, str | Path):
            text = decode(read_bytes(Path(focus)), Path(focus))
            polygons = json.loads("\n".join(text.lines))["focus"]
        else:
            polygons = focus if len(focus) and np.ndim(focus[0]) == 2 else [focus]
        found = tuple(_polygon(np.array(polygon, dtype=float)) for polygon in polygons)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(
            f"{quoted(str(focus))} is no focus; give X0,X1,TOP,BOTTOM, a file from compare, "
            "a picture with its edges, or a section with a range of its values"
        ) from None
    if not found:
        raise InputError("the comparison found no change to focus on; leave out --focus")
    return found


def seconds_per_injection(profile: Profile, settings: Settings | None = None) -> float | None:
    """Return how long the instrument takes for one injection, or None if that is not known."""
    if profile.driver:
        return driver_class(profile.driver).seconds_per_injection(settings or profile.defaults)
    return profile.timing.seconds_per_injection


def _largest_k(profile: Profile | None, resistivity: float | None) -> float:
    """Return the k, in metres, at which the expected ground gives the least trusted voltage."""
    ground = resistivity or USUAL_RESISTIVITY
    if profile is None or profile.transmitter.max_current is None:
        return USUAL_MAX_K * ground / USUAL_RESISTIVITY
    current = profile.defaults.current or min(profile.transmitter.max_current, USUAL_CURRENT)
    voltage = profile.receiver.trusted_voltage if profile.receiver else TRUSTED_VOLTAGE
    return ground * current / voltage


def _is_numbered_list(path: Path) -> bool:
    """Return whether a file has a heading of positions, over rows that could pass for A B M N."""
    try:
        text = decode(read_bytes(path), path)
    except InputError:
        return False
    rows = [line.strip() for line in text.lines if line.strip()][1:]
    has_fours = all(re.fullmatch(r"[-\d.]+([,;\s]+[-\d.]+){3}", row) for row in rows)
    return has_fours and ELECTRODES.fits(names_in(text, ELECTRODES))


def _listed_points(path: Path) -> FloatArray:
    """Return x, y and z from a list of electrodes, in the order of their numbers."""
    table = read_electrode_table(path)
    points = table.points[~table.remote]
    if table.numbers is None:
        return points
    cable, number = table.numbers[~table.remote].T
    if not cable.any() and number.max(initial=0) != len(number):
        missing = np.setdiff1d(np.arange(1, len(number) + 1), number)[0]
        raise InputError(
            f"electrode {missing} is not listed; number them from 1 without gaps", path
        )
    return np.asarray(points[np.lexsort((number, cable))])


def points_like(like: Like, line: str | None = None, spacing: float | None = None) -> FloatArray:
    """Return x, y and z in metres of the electrodes of a survey, a sequence, a job or a list."""
    if not isinstance(like, str | os.PathLike):
        try:
            points = np.array(like, dtype=float)
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.shape[1:] != (3,) or not np.isfinite(points).all():
            raise InputError("give the electrodes as rows of x, y and z in metres")
    elif not is_job(Path(like)) and _is_numbered_list(Path(like)):
        points = _listed_points(Path(like))
    else:
        try:
            return load_protocol(like, spacing, line).points
        except UnknownFormatError as unknown:
            try:
                points = _listed_points(Path(like))
            except InputError as error:
                cause = f"{unknown.cause}. As a list of electrodes: {error.cause}"
                raise UnknownFormatError(cause, Path(like), error.line or unknown.line) from None
    if spacing is not None:
        raise InputError("a list of electrodes gives their positions; leave out --spacing")
    return points


def _points(
    electrodes: int | None,
    spacing: float | None,
    like: Like | None,
    line: str | None,
    gps: Positions | None,
) -> FloatArray:
    """Return x, y and z of each electrode in metres, from the options that describe the spread."""
    check_spacing(spacing)
    if like is not None:
        points = points_like(like, line, spacing)
        if electrodes not in (None, len(points)):
            path = like if isinstance(like, str | Path) else None
            raise InputError(f"it has {len(points)} electrodes; leave out --electrodes", path)
    elif line is not None:
        raise InputError("--line names a line of the job that --like gives")
    elif electrodes is None or spacing is None:
        raise InputError("give --electrodes and --spacing, or a file's electrodes with --like")
    else:
        points = even_line(min(max(electrodes, 0), MOST_ELECTRODES), spacing)
    if not 4 <= (count := len(points) if electrodes is None else electrodes) <= MOST_ELECTRODES:
        raise InputError(f"a protocol needs 4 to {MOST_ELECTRODES:,} electrodes, not {count:,}")
    if gps is None:
        return points
    ground = place(gps, Tape(points, np.arange(1, count + 1))).ground
    return np.asarray(np.round(ground - [*ground[0, :2], 0], 3))


def _array_settings(
    dipoles: int | str | Sequence[int], levels: int | None, spread: int | None
) -> ArraySettings:
    listed = dipoles if isinstance(dipoles, str) else " ".join(map(str, np.ravel(dipoles)))
    lengths = listed.replace(",", " ").split()
    for name, texts in (("dipoles", lengths), ("levels", [levels]), ("spread", [spread])):
        for text in (str(each) for each in texts if each is not None):
            if not re.fullmatch(r"[1-9]\d{0,8}", text):
                raise InputError(f"the {name} must be whole and 1 or more, not {quoted(text)}")
    return ArraySettings(tuple(sorted(set(map(int, lengths)))), levels, spread)


def design(
    electrodes: int | None = None,
    spacing: float | None = None,
    *,
    arrays: Sequence[str] = (),
    dipoles: int | str | Sequence[int] = (),
    levels: int | None = None,
    spread: int | None = None,
    all_candidates: bool = False,
    method: str | None = None,
    count: int | None = None,
    minutes: float | None = None,
    max_k: float | None = None,
    resistivity: float | None = None,
    focus: Focus | None = None,
    extra_percent: float | None = None,
    reciprocal_percent: float = 0.0,
    roll: int | None = None,
    dead: Sequence[int] = (),
    wiring_test: bool = False,
    cable: int | None = None,
    cables: PathName | None = None,
    like: Like | None = None,
    line: str | None = None,
    gps: PathName | Positions | None = None,
    depth: float | None = None,
    classes: int | None = None,
    device: PathName | Profile | None = None,
    seconds: float | None = None,
    progress: Progress = silent,
) -> Design:
    """Design a protocol: standard arrays, or the readings that resolve the ground best.

    Args:
        electrodes: The number of electrodes on a straight line.
        spacing: Their spacing, in metres.
        arrays: Names of arrays. Alone, they are used as they are. With ``method``, ``count`` or
            ``minutes`` they are the candidates, which by default are all stable quadrupoles.
            On a grid or in boreholes they run along each row. Boreholes also have ``cross-hole``.
        dipoles: The dipole lengths in spacings, for all arrays but Wenner and pole-pole.
        levels: The largest separation n, or the largest a of Wenner and pole-pole, in spacings.
        spread: The number of potential dipoles between a gradient array's current electrodes.
        all_candidates: Take every candidate, in place of a choice among them.
        method: How readings are chosen: ``compare-r`` or ``jacobian``.
        count: The number of readings to choose.
        minutes: The measuring time to fill. It needs ``seconds`` or a ``device``.
        max_k: The largest geometric factor, in metres.
        resistivity: The expected resistivity in ohm-m, which sets the default of ``max_k``, and
            how much less a reading with a large k is worth.
        focus: An area that gets further readings: (x0, x1, top, bottom) or a list of (x, depth)
            corners in metres, a ``Comparison`` or the path of its focus file, or the result
            of ``read_focus``.
        extra_percent: The further readings for the focus, in per cent. The default is 30.
        reciprocal_percent: The share of readings that also get their reciprocal, in per cent.
        roll: The number of electrodes that move at each roll-along station.
        dead: The numbers of electrodes to leave out.
        wiring_test: Design the short sequence that proves the order of the electrodes, in place of
            a survey. ``check`` recognises its readings.
        cable: The number of take-outs on a cable, for the wiring test.
        cables: The cables of an ABEM meter: ``2X21``, ``4X21``, ``4X21-LONG``, ``numbered``, or an
            LS spread file or SAS address file. Take-outs that they do not connect are left out.
            Give it to ``write_protocol`` too.
        like: In place of ``electrodes``: a survey, sequence, job or list of electrodes, or rows of
            x, y and z in metres. They may form a line, a grid, several lines or boreholes.
        line: The name of the line, if ``like`` has several.
        gps: Surveyed positions of the electrodes, or the path of their file.
        depth: The depth of the section to resolve, in metres.
        classes: The number of classes of the Jacobian method.
        device: The instrument's profile, or its name or path. It sets the channels and limits.
        seconds: The time of one injection, in seconds.
        progress: Called with a stage and the share done, from 0 to 1. It can cancel by raising.

    Returns:
        The protocol, with its resolution and its measuring time.

    Raises:
        InputError: If an option is missing or out of range, or the options contradict each other.
    """
    for value, name, low, high, unit in (
        (count, "the count", 1, 1e7, "readings"),
        (minutes, "the time", 0.01, 1e5, "minutes"),
        (seconds, "an injection", 0.001, 3600, "s"),
        (max_k, "the limit on k", 0.001, 1e12, "m"),
        (resistivity, "the resistivity", 0.01, 1e7, "ohm-m"),
        (extra_percent, "the extra readings", 0, 1000, "%"),
        (reciprocal_percent, "the reciprocals", 0, 100, "%"),
        (classes, "the classes", 1, MOST_CLASSES, ""),
    ):
        in_range(value, name, low, high, unit)
    points = _points(electrodes, spacing, like, line, given_positions(gps, None))
    if cables is not None:
        dead = sorted({*dead, *find_cables(cables, len(points)).first(len(points)).unconnected})
    size = float(np.ptp(points, axis=0).max())
    in_range(depth, "the depth", round(size / len(points), 3), round(2 * size, 3), "m")
    in_range(roll, "the roll", 1, len(points) - 1, "electrodes")
    for number in dead:
        in_range(number, "a dead electrode", 1, len(points), "")
    arrays = [arrays] if isinstance(arrays, str) else arrays
    names = [name for listed in arrays for name in listed.split(",")]
    names = [name if name == COMPREHENSIVE else array_name(name, PARAMETERS) for name in names]
    if method is not None and (method := method.lower()) not in METHODS:
        raise InputError(f"unknown method {quoted(method)}; there are {', '.join(METHODS)}")
    check_cable(cable, wiring_test)
    settings = _array_settings(dipoles, levels, spread)
    of_a_choice = method, count, minutes, classes, focus is not None
    of_a_survey = names, settings.given, all_candidates, max_k, resistivity, roll, depth
    if wiring_test and (any(of_a_choice) or any(of_a_survey) or reciprocal_percent):
        raise InputError(
            "the wiring test is a fixed sequence; leave out the options that choose readings"
        )
    if all_candidates and any(of_a_choice):
        raise InputError(
            "all candidates leave nothing to choose; leave out the method, count, time, classes "
            "and focus"
        )
    spread_rows = rows_of(spread_of(points)) if settings.given else []
    longest_row = max(map(len, spread_rows), default=len(points))
    check_settings(settings, [] if COMPREHENSIVE in names else names, longest_row)
    if wiring_test:
        names = [WIRING_TEST]
    is_chosen = count or minutes or classes or not names or COMPREHENSIVE in names
    if method is None and is_chosen and not all_candidates:
        method = "jacobian" if classes else "compare-r"
    if extra_percent and focus is None:
        raise InputError("--extra goes with --focus")
    profile = device if device is None or isinstance(device, Profile) else find_profile(device)
    source = "candidates" if all_candidates else method
    name = f"{source or '+'.join(names)}-{len(points)}"
    if profile:
        if profile.method != "ert":
            raise InputError(f"{profile.id} is no resistivity meter")
        refuse_too_many_electrodes(Protocol(name, points, np.empty((0, 4), dtype=int)), profile)
        seconds = seconds or seconds_per_injection(profile)
    if minutes and seconds is None:
        raise InputError(
            "--minutes needs the time of one injection; give --seconds, or a --device that has it"
        )
    if minutes and seconds and minutes * 60 < seconds:
        raise InputError(f"that time is too short for one injection of {seconds:g} s")
    extra_percent = USUAL_EXTRA if extra_percent is None else extra_percent
    request = DesignRequest(
        *(name, points, tuple(names), method, count),
        injections=int(minutes * 60 / seconds) if minutes and seconds else None,
        classes=classes,
        max_k=max_k or (_largest_k(profile, resistivity) if source or resistivity else None),
        depth=depth,
        dead=tuple(dead),
        focus=() if focus is None else focus_of(focus),
        extra=0 if focus is None else extra_percent / 100,
        reciprocals=reciprocal_percent / 100,
        roll=roll,
        device=profile.id if profile else None,
        sequence_format=profile.sequence_format if profile else None,
        seconds_per_injection=seconds,
        cable=cable,
        array_settings=settings,
        all_candidates=all_candidates,
        readable_k=_largest_k(profile, resistivity),
    )
    if profile and (channels := profile.channels):
        request = replace(
            request, channels=channels.count, rule=channels.rule, whole_injections=True
        )
    # On a short line the products are small, and threads only get in each other's way.
    with threadpool_limits(limits=1 if len(points) < 48 else None, user_api="blas"):
        return design_protocol(request, progress)


def packed_for_format(design: Design, to: str) -> Design:
    """Pack a design that names no device for the channels of the format's instrument."""
    if design.brief.device or design.brief.is_wiring_test or to not in PACKING:
        return design
    request = replace(design.brief, channels=PACKING[to][0], rule=PACKING[to][1])
    if (request.channels, request.rule) == (design.brief.channels, design.brief.rule):
        return design
    return replace(
        design, brief=request, protocol=packed(design.protocol, request.channels, request.rule)
    )


def _rolled_path(path: Path, to: str) -> Path:
    ending = ".up" if to == "abem-org" else f"-roll{path.suffix}"
    return path.parent / f"{path.stem}{ending}"


def protocol_outputs(path: Path, to: str | None, device: str | None, rolls: bool) -> list[Output]:
    """Return the files that ``write_protocol`` will write for a design that is not made yet."""
    to = sequence_format(path, to, find_profile(device).sequence_format if device else None)
    outputs = sequence_outputs(path, to)
    rolled = sequence_outputs(_rolled_path(path, to), to) if rolls else []
    return outputs + [output for output in rolled if output not in outputs]


def write_protocol(
    design: Design,
    path: PathName,
    *,
    to: str | None = None,
    cables: PathName | None = None,
    inputs: Sequence[Path] = (),
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Write a design in the sequence format of its instrument.

    Args:
        design: The result of ``design``.
        path: The file to write. Some formats, and a roll-along, add files beside it.
        to: ``electre``, ``abem-xml``, ``abem-org``, ``supersting``, ``ohmpi`` or ``unified``. By
            default the file's name decides, or else the device.
        cables: The cables of an ABEM meter: ``2X21``, ``4X21``, ``4X21-LONG``, ``numbered``, or an
            LS spread file or SAS address file. By default the number of electrodes decides.
        inputs: Files that must not be replaced.
        overwrite: Whether to replace a file of another kind. A job or an input is never replaced.

    Returns:
        Notes for the crew.

    Raises:
        InputError: If the format is unknown or cannot hold the design, or a file cannot be written.
    """
    path = Path(path)
    to = sequence_format(path, to, design.brief.sequence_format)
    design = packed_for_format(design, to)
    texts: dict[Path, str] = {}
    notes: list[str] = []
    for target, protocol in ((path, design.protocol), (_rolled_path(path, to), design.rolled)):
        if protocol:
            files, remarks = sequence_files(protocol, target, to, cables)
            texts, notes = texts | files, notes or list(remarks)
    write_files(texts, inputs, overwrite)
    return (*notes, *(f"{other} was written too" for other in texts if other != path))
