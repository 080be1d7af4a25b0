"""Checks a resistivity file against itself, by the columns that say the same thing twice.

Each check corrects only what holds for the file as a whole, and says so in a warning. What affects
a few electrodes or readings may be a fault in the field, and is left for the diagnosis.
"""

import numpy as np
import pandas as pd

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.ert.geometry import geometric_factor
from lastlook.ert.survey import ROLES, SIGNS_MISSING, Survey
from lastlook.formats.parsing.source import Source

TOLERANCE = 0.05
"""A file's own k and apparent resistivity are rounded; a larger difference has a cause."""
EXACT = 0.004
"""How closely the median of many ratios must match a unit or a round spacing."""
MOST = 0.8
"""The share of rows that speaks for a whole file. Noise alone turns at most half of the signs."""
MISMATCH_SHARE = 0.1
"""Rounding of very small values spoils fewer rows than this: up to 1.5 % in real exports."""
FEWEST_SIGNS = 6
"""Fewer readings than this may all be negative by chance."""
LARGEST_ERROR = 0.3
"""No survey is made with a median error above this fraction. Real files have up to 0.11."""
FOOT = 0.3048
_RECOMPUTED = "it was recomputed from the resistance"


def _column(table: pd.DataFrame, name: str) -> FloatArray:
    """Return a column with NaN for its zeros, which instruments write for what they lack."""
    values = table[name].to_numpy(float) if name in table else np.full(len(table), np.nan)
    return np.where(np.isfinite(values) & (values != 0), values, np.nan)


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    with np.errstate(all="ignore"):
        ratio = top / bottom
    return np.where(np.isfinite(ratio) & (ratio != 0), ratio, np.nan)


def _usual(ratio: FloatArray) -> float:
    """Return the median size of the ratios, or NaN if there is none."""
    known = np.abs(ratio[np.isfinite(ratio)])
    return float(np.median(known)) if len(known) else np.nan


def _near(ratio: FloatArray, value: float) -> BoolArray:
    return np.abs(np.abs(ratio) - value) <= TOLERANCE * value


def _common_factor(ratio: FloatArray) -> float:
    """Return the size that most of the ratios share, or NaN if they scatter."""
    usual = _usual(ratio)
    return usual if _near(ratio, usual).sum() >= MOST * np.isfinite(ratio).sum() else np.nan


def _match(factor: float, *candidates: float) -> float | None:
    return next((each for each in candidates if abs(factor - each) < EXACT * each), None)


def _implied_factor(table: pd.DataFrame) -> FloatArray:
    """Return the file's k, or else its apparent resistivity over its resistance."""
    measured = _column(table, "resistance")
    if np.isnan(measured).all():
        measured = _ratio(_column(table, "voltage"), _column(table, "current"))
    k = _column(table, "k")
    return _ratio(_column(table, "apparent_resistivity"), measured) if np.isnan(k).all() else k


def _shapes(numbers: IntArray, remote: BoolArray) -> IntArray:
    """Label the quadrupoles, with one label for those that are the same array moved along."""
    lowest = np.where(remote, np.iinfo(int).max, numbers).min(axis=1, keepdims=True)
    steps = np.where(remote, -1, numbers - lowest)
    return np.unique(steps, axis=0, return_inverse=True)[1].ravel()


def counted_from_one(
    source: Source, table: pd.DataFrame, electrodes: FloatArray | None
) -> pd.DataFrame:
    """Add 1 to the electrode numbers if 0 is the first electrode, and not a remote.

    ``electrodes`` holds x, y, z of the listed electrodes, or is None for an even line. Where the
    file has a geometric factor or implies one, that decides. Otherwise the rows with a 0 must be
    the same arrays as the other rows.
    """
    given = table.reindex(columns=ROLES, fill_value=-1).to_numpy(float)
    sound = ((given >= -1) & (given < 1e4) & (given == given.round())).all(axis=1)
    sound &= ~table["unreadable"].to_numpy(bool)
    numbers = given[sound].astype(int)
    zeros = (numbers == 0).sum(axis=1)
    with_zero = zeros > 0
    if not with_zero.any() or with_zero.all() or zeros.max() > 1:
        return table
    if electrodes is None:
        electrodes = np.outer(np.arange(numbers.max() + 1.0), [1, 0, 0])
    if numbers.max() >= len(electrodes):
        return table

    positions = np.vstack([np.full(3, np.nan), electrodes])
    ratio = _ratio(_implied_factor(table)[sound], geometric_factor(positions, numbers + 1))
    factor = _common_factor(ratio[~with_zero])
    if np.isfinite(factor) and np.isfinite(ratio[with_zero]).any():
        as_remote = geometric_factor(positions, numbers.clip(0))
        otherwise = _near(_ratio(_implied_factor(table)[sound], as_remote), factor)[with_zero]
        fitting = _near(ratio, factor)[with_zero]
        from_zero = fitting.mean() >= MOST and fitting.sum() > otherwise.sum()
        reason = "its own apparent resistivity or k fits only that way"
    else:
        shapes = _shapes(numbers, numbers < 0)
        a, b, m, n = numbers.T
        regular = ((abs(a - b) == abs(m - n)) | (a + b == m + n)) & (numbers >= 0).all(axis=1)
        alike = (np.isin(shapes, shapes[~with_zero]) | regular)[with_zero]
        # A remote serves more readings than any electrode on the line; an end electrode does not.
        uses = np.bincount(numbers[numbers >= 0])
        from_zero = alike.mean() >= MOST and uses[0] <= uses[1:].max(initial=0)
        reason = "the rows with a 0 are the same arrays as the others"
    if not from_zero:
        return table
    source.warn(f"its electrodes are counted from 0, as {reason}; each number is one higher here")
    roles = [role for role in ROLES if role in table]
    return table.assign(
        **{role: table[role].mask(table[role] >= 0, table[role] + 1) for role in roles}
    )


def errors_as_fractions(source: Source, table: pd.DataFrame) -> pd.DataFrame:
    """Read a ``stated_error`` that has no unit as percent, if it is too large for a fraction."""
    if not (usual := _usual(_column(table, "stated_error"))) > LARGEST_ERROR:
        return table
    source.warn(f"its errors, about {usual:.2g}, are too large for fractions; taken as percent")
    return table.assign(stated_error=table["stated_error"] / 100)


def without_implausible_errors(source: Source, table: pd.DataFrame) -> pd.DataFrame:
    """Drop stated errors that are so large that every fault would pass as noise."""
    if not (usual := _usual(_column(table, "stated_error"))) > LARGEST_ERROR:
        return table
    source.warn(
        f"its errors are about {usual:.0%} of the values, so their unit is in doubt; "
        "they were not used"
    )
    return table.drop(columns="stated_error")


def in_si_units(source: Source, survey: Survey) -> pd.DataFrame:
    """Return the readings, with any column rescaled that the others show to be in milli-units."""
    table = survey.readings.copy()

    def rescale(name: str, factor: float, unit: str, witness: str) -> None:
        table[name] *= factor
        source.warn(f"its {name} was taken to be in {unit}, as only that fits its {witness}")

    def rescale_raw(factor: float | None, witness: str) -> None:
        if factor == 1e3 and _usual(_column(table, "current")) < 1:
            rescale("voltage", 1e3, "V, and not mV", witness)
        elif factor == 1e3:
            rescale("current", 1e-3, "mA", witness)
        elif factor:
            rescale("voltage", factor, "mV" if factor == 1e-3 else "uV", witness)

    k = _column(table, "k")
    expected = _ratio(_column(table, "apparent_resistivity"), np.where(np.isnan(k), survey.k, k))
    raw = _ratio(_column(table, "voltage"), _column(table, "current"))
    if np.isnan(_column(table, "resistance")).all():
        factor = _match(_common_factor(_ratio(expected, raw)), 1e3, 1e-3, 1e-6)
        rescale_raw(factor, "apparent resistivity")
        raw = _ratio(_column(table, "voltage"), _column(table, "current"))
        return _in_one_range(source, table, "voltage", _ratio(expected, raw))
    factor = _match(_common_factor(_ratio(expected, _column(table, "resistance"))), 1, 1e-3, 1e3)
    if factor not in (None, 1):
        rescale("resistance", factor, "mOhm" if factor < 1 else "kOhm", "apparent resistivity")
    listed = _ratio(expected, _column(table, "resistance"))
    table = _in_one_range(source, table, "resistance", listed)
    ratio = _ratio(_column(table, "resistance"), raw)
    unit = _match(_common_factor(ratio), 1e3, 1e-3, 1e-6)
    # A number below 1 is a usual current in amperes, and too small a one in milliamperes.
    if unit == 1e3 and not factor and _usual(_column(table, "current")) < 1:
        rescale("resistance", 1e-3, "mOhm", "voltage and current")
    elif unit:
        rescale_raw(unit, "resistance")
    elif rows := _mismatch(table, ratio):
        source.warn(f"its resistance is not its voltage over its current {rows}; it was kept")
    return table


def _in_one_range(
    source: Source, table: pd.DataFrame, name: str, ratio: FloatArray
) -> pd.DataFrame:
    """Rescale the rows of a column that were copied from another range of the meter.

    ``ratio`` is the file's apparent resistivity over ours. The file's is believed only where it
    is nearer than ours to that of the whole line.
    """
    listed = np.abs(_column(table, "apparent_resistivity"))
    factor = np.select([_near(ratio, 1e-3), _near(ratio, 1e3)], [1e-3, 1e3], 1.0)
    factor[np.abs(np.log10(listed / _usual(listed))) > 1.5] = 1
    if (factor == 1).all() or _near(ratio / factor, 1).sum() < MOST * np.isfinite(ratio).sum():
        return table
    source.warn(
        f"its {name} is off by a factor of 1,000 in {(factor != 1).sum():,} rows, as its apparent "
        "resistivity shows; they were taken to be in another unit",
        int(table["line"].iloc[int((factor != 1).argmax())]),
    )
    return table.assign(**{name: table[name] * factor})


def _mismatch(table: pd.DataFrame, ratio: FloatArray) -> str:
    """Say in which rows the ratio is not 1, if there are more than rounding explains."""
    known = np.isfinite(ratio)
    wrong = known & ~_near(ratio, 1)
    if wrong.sum() <= MISMATCH_SHARE * known.sum():
        return ""
    first = int(table["line"].iloc[int(wrong.argmax())])
    return f"in {wrong.sum():,} of {known.sum():,} rows, first in line {first}"


def to_scale(source: Source, survey: Survey) -> Survey:
    """Compare the file's k and apparent resistivity with what its positions give.

    Positions are rescaled if they are in feet, or only count the electrodes. In any other
    mismatch the positions and the resistance hold.
    """
    table, layout = survey.readings, survey.layout
    has_k = not np.isnan(_column(table, "k")).all()
    name = "geometric factor" if has_k else "apparent resistivity"
    ratio = _ratio(_implied_factor(table), survey.k)
    factor, usual = _common_factor(ratio), _usual(ratio)
    # Over relief or below ground, a program may have calculated k with another model.
    is_flat = not np.ptp(survey.positions[survey.used, 2]) if len(survey.used) else True
    points = survey.positions[1:]
    if _match(factor, FOOT):
        source.warn(f"its positions were taken to be in feet, as only that fits its {name}")
        return survey.with_positions(FOOT * points)
    if is_flat and abs(layout.spacing - 1) < 1e-6 and 0.05 < factor < 90:
        spacing = _match(factor, round(20 * factor) / 20, FOOT * round(factor / FOOT))
        if spacing and abs(spacing - 1) > TOLERANCE:
            source.warn(
                f"its {name} shows that the electrodes are {spacing:g} m apart, and not 1 m; "
                "if that is wrong, give the true spacing with --spacing"
            )
            return survey.with_positions(points * [spacing, spacing, 1])
    differs = f"the file's {name} is {usual:.3g} times what its positions give; {_RECOMPUTED}"
    if layout.kind == "buried":
        if abs(usual - 1) > TOLERANCE:
            source.warn(f"{differs} with the geometric factor of buried electrodes")
    elif abs(factor - 1) > TOLERANCE or (not is_flat and not has_k and abs(usual - 1) > TOLERANCE):
        if unit := _match(factor, 1 / FOOT, 100):
            differs += f", as it seems to be given in {'cm' if unit == 100 else 'feet'},"
        source.warn(
            f"{differs} and the stored spacing; if that is wrong, give the true one with --spacing "
            f"({layout.spacing * usual:.3g} m would fit)"
        )
    elif is_flat and (rows := _mismatch(table, ratio)):
        source.warn(
            f"the file's {name} differs from what its positions give {rows}; {_RECOMPUTED}. "
            "Check the electrode numbers, the positions and the order of the columns"
        )
    return survey


def check_product(source: Source, table: pd.DataFrame, resistance: FloatArray) -> None:
    """Warn if the file's apparent resistivity is not its own k times its resistance."""
    expected = _ratio(_column(table, "apparent_resistivity"), _column(table, "k"))
    if rows := _mismatch(table, _ratio(expected, resistance)):
        source.warn(
            f"the file's apparent resistivity is not k times the resistance {rows}; {_RECOMPUTED}"
        )


def _at_few_electrodes(survey: Survey, rows: BoolArray) -> bool:
    """Return whether one or two electrodes account for these readings, as in a wiring fault."""
    quadrupoles = survey.quadrupoles[rows]
    numbers, uses = np.unique(quadrupoles[quadrupoles > 0], return_counts=True)
    if survey.layout.kind == "line":  # A remote with a stated position is in every reading.
        uses = np.where(np.isin(numbers, survey.layout.order), uses, 0)
    busiest = np.argsort(-uses, kind="stable")[:2]
    suspects = numbers[busiest[uses[busiest] > 2 * np.median(uses)]]
    return bool(np.isin(quadrupoles, suspects).any(axis=1).mean() >= MOST)


def polarity(source: Source, survey: Survey, resistance: FloatArray, unsigned: bool) -> FloatArray:
    """Return 1 or -1 for each reading, to undo signs that are all missing or all reversed.

    ``unsigned`` says that the format is known to hold no signs.
    """
    has_signs = (resistance < 0).any()
    uniform_ground = np.where(survey.k < 0, -1.0, 1.0)
    if unsigned and not has_signs:
        return uniform_ground
    measured = np.isfinite(_ratio(resistance, survey.k))
    negative = measured & (np.sign(resistance) != uniform_ground)
    if negative.sum() >= FEWEST_SIGNS and not _at_few_electrodes(survey, negative):
        is_most = negative.sum() > MOST * measured.sum()
        # A planned array recurs along the line, and one that wrong numbers have made does not.
        shapes = _shapes(survey.quadrupoles, survey.quadrupoles == 0)[negative]
        if not has_signs and (is_most or np.mean(np.bincount(shapes)[shapes] > 2) >= MOST):
            source.warn(
                f"{SIGNS_MISSING}: no resistance is negative, though "
                f"{negative.sum():,} should be. They got the sign that uniform ground gives, so "
                "a truly negative reading cannot be seen"
            )
            return uniform_ground
        if is_most:
            source.warn(
                f"every sign is reversed: {negative.sum():,} of {measured.sum():,} apparent "
                "resistivities were negative, and all signs were turned. A and B, or M and N, "
                "are exchanged in the file or at the meter"
            )
            return np.full(len(resistance), -1.0)
    signs = _ratio(survey.column("apparent_resistivity"), np.sign(resistance) * survey.k)
    if np.isnan(_column(survey.readings, "k")).all() and (signs < 0).sum() > (signs > 0).sum():
        source.warn(f"the file's apparent resistivity has the wrong sign; {_RECOMPUTED}")
    return np.ones(len(resistance))
