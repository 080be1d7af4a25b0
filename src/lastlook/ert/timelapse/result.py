"""The changes that a comparison found, and the area to focus the next survey on."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from pathlib import Path

import numpy as np
import scipy
from scipy.spatial import ConvexHull

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.survey import Survey
from lastlook.quality import Fit

DEVIATIONS, LEAST_CHANGE, OF_THE_PEAK = 3.0, 0.03, 0.5
"""A change is significant if it exceeds all three: a multiple of its noise, a change of log
resistivity, and a share of the largest change."""
MOST_AREAS = 3


def edges_of(model: Inversion | Volume) -> list[FloatArray]:
    """Return the cell edges along each axis of a model, in metres. Depth is the last."""
    return [model.x, model.y, model.depth] if isinstance(model, Volume) else [model.x, model.depth]


def averaged(model: Inversion | Volume, values: FloatArray) -> FloatArray:
    """Return the running mean of values on a model's cells, over about two electrode spacings."""
    # The columns under a line are a quarter of a spacing wide, and other cells about a whole one.
    return np.asarray(scipy.ndimage.uniform_filter(values, 3 if model.frame else (9, 3)))


@dataclass(frozen=True, eq=False)
class Change:
    """The change from the base survey to one later survey.

    Attributes:
        name: The name of the later survey.
        percent: The change of resistivity in per cent, on the grid of the base's model.
        noise_percent: The standard deviation of that change which noise alone would cause.
        matched: The number of usable quadrupoles that both surveys have.
        outliers: The number of those that the change does not explain.
        median_percent: The median change of the readings themselves, in per cent.
        fit: How well the change explains the ratios of the readings.
    """

    name: str
    percent: FloatArray
    noise_percent: FloatArray
    matched: int
    outliers: int
    median_percent: float
    fit: Fit


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of a time-lapse comparison of surveys of one line, grid or set of boreholes.

    Attributes:
        name: The name of the base survey.
        base: The section of the base survey, or its volume.
        changes: The change from the base to each later survey.
        spacing: The electrode spacing in metres.
        warnings: The warnings of the surveys and of the comparison.
        surveys: The surveys that were compared, with the base first.
        times: The time of each survey since the base, if they were inverted together. It is in
            days where dates were known. None if each later survey was inverted as a pair.
    """

    name: str
    base: Inversion | Volume
    changes: tuple[Change, ...]
    spacing: float
    warnings: tuple[str, ...]
    surveys: tuple[Survey, ...]
    times: tuple[float, ...] | None = None

    @property
    def sources(self) -> list[Path]:
        """The files that the surveys were read from."""
        return [source for survey in self.surveys for source in survey.sources]

    @cached_property
    def _centres(self) -> FloatArray:
        middles = ((edges[:-1] + edges[1:]) / 2 for edges in edges_of(self.base))
        return np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1)

    def _significant_change(self, step: int) -> FloatArray:
        """Return the size of the change since the survey before, or 0 where it is too small."""
        now, *before = self.changes[: step + 1][::-1][:2]
        size = np.log1p(now.percent / 100) - sum(np.log1p(each.percent / 100) for each in before)
        noise = np.max([each.noise_percent for each in (now, *before)], axis=0) / 100
        limit = np.maximum(DEVIATIONS * noise, LEAST_CHANGE)
        significant: BoolArray = (np.abs(size) > limit) & (self.base.opacity > 0.5)
        if not significant.any():
            return np.zeros(size.shape)
        # The top cells change with every shower and every electrode, and need no extra readings.
        smooth = np.abs(averaged(self.base, size * significant))
        return np.asarray(smooth * (smooth > max(OF_THE_PEAK * smooth.max(), LEAST_CHANGE)))

    @cached_property
    def drift(self) -> FloatArray:
        """How far the change has moved between the last two steps, in metres.

        The distances are along and down, and in a volume along x, along y and down.
        """
        still = np.zeros(self._centres.shape[-1])
        steps = [self._significant_change(step) for step in range(len(self.changes))[-2:]]
        if len(steps) < 2 or not all(step.any() for step in steps):
            return still
        centres = [np.tensordot(step, self._centres, step.ndim) / step.sum() for step in steps]
        reach = np.ptp(self._centres[(steps[0] + steps[1]) > 0], axis=0)
        # Change all along the line, or in places far apart, is not one moving body.
        moved: FloatArray = centres[1] - centres[0]
        extent = np.array([np.ptp(edges) for edges in edges_of(self.base)])
        return moved if (reach < 0.4 * extent)[:-1].all() else still

    @cached_property
    def areas(self) -> tuple[FloatArray, ...]:
        """For each area of the ``focus``, points that fill it, on the axes of ``base``."""
        size, edges = self._significant_change(len(self.changes) - 1), edges_of(self.base)
        labels, count = scipy.ndimage.label(size > 0)
        cell_sizes = reduce(np.multiply.outer, map(np.diff, edges))
        weights = np.bincount(labels.ravel(), (size * cell_sizes).ravel(), count + 1)
        margin = self.spacing / 2 * np.array(list(product((-1, 1), repeat=len(edges))))
        limits = np.array([each[[0, -1]] for each in edges]).T
        areas = []
        for label in np.argsort(-weights)[:MOST_AREAS]:
            if weights[label] > 0.2 * weights.max():
                cells = self._centres[labels == label]
                grown = np.vstack([cells, cells + self.drift])[:, None] + margin
                areas.append(np.clip(grown.reshape(-1, len(edges)), *limits))
        return tuple(areas)

    @cached_property
    def focus(self) -> tuple[FloatArray, ...]:
        """The areas to focus the next survey on, as polygons of distance and depth in metres.

        They cover the latest change with a margin, and where ``drift`` will take it next. In a
        volume, the distance is its ``x``, and an area spans all of ``y``.
        """
        seen_from_the_side = (points[:, [0, -1]] for points in self.areas)
        return tuple(each[ConvexHull(each).vertices].round(2) for each in seen_from_the_side)
