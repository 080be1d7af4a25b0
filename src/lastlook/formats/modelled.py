"""The mark by which a file says that its readings are modelled, in any format."""

import re
from dataclasses import replace
from typing import TypeVar, cast

from lastlook.ert.survey import Survey
from lastlook.formats.water_mark import with_marked_water
from lastlook.layered.earth import Earth
from lastlook.layered.sounding import Sounding
from lastlook.quality import MODELLED

_Dataset = TypeVar("_Dataset", bound=Survey | Sounding)
_MARK = re.compile(re.escape(MODELLED.encode()) + rb"(?: \([-+\w ./]{1,200}\))?")


def mark_for(earth: Earth) -> str:
    """Return the mark, with the layers if they are few. It holds no separator of any table."""
    layers = str(earth).replace(",", "").replace(";", " and")
    return f"{MODELLED} ({layers})" if len(layers) <= 200 else MODELLED


def mark_of(dataset: Survey | Sounding) -> str:
    """Return the mark of a modelled line or sounding, or an empty text."""
    found = (_MARK.match(warning.encode(errors="replace")) for warning in dataset.warnings)
    return next((match[0].decode() for match in found if match), "")


def with_mark(dataset: _Dataset, content: bytes) -> _Dataset:
    """Return the dataset with a warning, if the content of its file has the mark.

    A line also gets the water that its file gives.
    """
    if isinstance(dataset, Survey):
        dataset = cast(_Dataset, with_marked_water(dataset, content))
    if (found := _MARK.search(content)) is None or mark_of(dataset):
        return dataset
    return replace(dataset, warnings=(found[0].decode(), *dataset.warnings))
