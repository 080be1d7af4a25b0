"""Geotom: RES2DINV's index arrays, with current, voltage and error after a semicolon."""

import re
from dataclasses import replace

import numpy as np

from lastlook.ert.survey import Survey
from lastlook.formats.ert import res2dinv
from lastlook.formats.parsing.numbers import numbers
from lastlook.formats.parsing.source import Source
from lastlook.formats.parsing.text import Text
from lastlook.formats.parsing.tokens import Cursor

_TAIL = re.compile(r"\s\S+\s*;\s+([-\d.,]+)\s+([-\d.,]+)\s+([-\d.,]+)\s*$")


def recognise(text: Text) -> bool:
    head = [line for line in text.lines[:200] if len(line) < 200]
    has_comments = any(line.lstrip().startswith("//") for line in head)
    return has_comments and any(map(_TAIL.search, head)) and bool(res2dinv.recognise(text))


def read(source: Source) -> Survey:
    survey, mark = res2dinv.read(source), Cursor(source.text, ("//",)).mark
    tails = [_TAIL.search(source.text.lines[line - 1][-200:]) for line in survey.readings["line"]]
    cells = [tail.groups() if tail else ("", "", "") for tail in tails]
    current, voltage, error = (numbers(column, mark) for column in zip(*cells, strict=True))
    # Geotom's resistivity has no sign, so the voltage's is used. The file does not say which way
    # the current flows, so the direction is chosen that makes most resistivities positive.
    voltage_sign = np.where(np.nan_to_num(voltage) == 0, np.nan, np.sign(voltage))
    sign = voltage_sign * np.sign(survey.resistance)
    sign = np.nan_to_num(sign * (1 if np.nansum(sign) >= 0 else -1), nan=1)
    readings = survey.readings.assign(
        resistance=sign * survey.resistance,
        current=current / 1e3,
        voltage=np.copysign(voltage / 1e3, sign * survey.resistance),
        stacking_error=error / 100,
    )
    return replace(survey, format="geotom", readings=readings)
