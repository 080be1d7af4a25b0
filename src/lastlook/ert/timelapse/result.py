"""The changes that a comparison found, and the area to focus the next survey on."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy
from scipy.spatial import ConvexHull

from lastlook.array_types import BoolArray, FloatArray
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.survey import Survey
from lastlook.quality import Fit

DEVIATIONS, LEAST_CHANGE, OF_THE_PEAK = 3.0, 0.03, 0.5
"""A change is significant if it exceeds all three: a multiple of its noise, a change of log
resistivity, and a share of the largest change."""
MOST_AREAS = 3


@dataclass(frozen=True, eq=False)
class Change:
    """The change from the base survey to one later survey.

    Attributes:
        name: The name of the later survey.
        percent: The change of resistivity in per cent, on the grid of the base's section.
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
    """The result of a time-lapse comparison of surveys of one line.

    Attributes:
        name: The name of the base survey.
        base: The section of the base survey.
        changes: The change from the base to each later survey.
        spacing: The electrode spacing in metres.
        warnings: The warnings of the surveys and of the comparison.
        surveys: The surveys that were compared, with the base first.
        times: The time of each survey since the base, if they were inverted together. It is in
            days where dates were known. None if each later survey was inverted as a pair.
    """

    name: str
    base: Inversion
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
        middles = ((edges[:-1] + edges[1:]) / 2 for edges in (self.base.x, self.base.depth))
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
        smooth = np.abs(scipy.ndimage.uniform_filter(size * significant, (9, 3)))
        return np.asarray(smooth * (smooth > max(OF_THE_PEAK * smooth.max(), LEAST_CHANGE)))

    @cached_property
    def drift(self) -> FloatArray:
        """How far the change has moved between the last two steps: along, and down, in metres."""
        steps = [self._significant_change(step) for step in range(len(self.changes))[-2:]]
        if len(steps) < 2 or not all(step.any() for step in steps):
            return np.zeros(2)
        centres = [np.tensordot(step, self._centres, 2) / step.sum() for step in steps]
        reach = np.ptp(self._centres[(steps[0] + steps[1]) > 0], axis=0)
        # Change all along the line, or in places far apart, is not one moving body.
        moved: FloatArray = centres[1] - centres[0]
        return moved if reach[0] < 0.4 * np.ptp(self.base.x) else np.zeros(2)

    @cached_property
    def focus(self) -> tuple[FloatArray, ...]:
        """The areas to focus the next survey on, as polygons of distance and depth in metres.

        They cover the latest change with a margin, and where ``drift`` will take it next.
        """
        size = self._significant_change(len(self.changes) - 1)
        labels, count = scipy.ndimage.label(size > 0)
        area = np.outer(np.diff(self.base.x), np.diff(self.base.depth))
        weights = np.bincount(labels.ravel(), (size * area).ravel(), count + 1)
        margin = self.spacing / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        limits = [self.base.x[0], 0], [self.base.x[-1], self.base.depth[-1]]
        polygons = []
        for label in np.argsort(-weights)[:MOST_AREAS]:
            if weights[label] > 0.2 * weights.max():
                cells = self._centres[labels == label]
                grown = np.vstack([cells, cells + self.drift])[:, None] + margin
                corners = np.clip(grown.reshape(-1, 2), *limits)
                polygons.append(corners[ConvexHull(corners).vertices].round(2))
        return tuple(polygons)
