"""Depth slices and sections of a time-lapse change under a grid or between boreholes."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lastlook.array_types import IntArray
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.ert.timelapse.result import Change, Comparison, averaged, edges_of
from lastlook.report.planes import Cut, Plane, Slices, borehole_plane, middles
from lastlook.report.summaries.timelapse import scale_of


def ratio_ends(comparison: Comparison) -> tuple[float, float]:
    """Return the ends of the colour scale that all changes share, as ratios to the base."""
    ratio = float(np.exp(scale_of(comparison)))
    return 1 / ratio, ratio


def change_plane(comparison: Comparison, change: Change) -> Plane:
    """Return the change between boreholes that lie in one plane."""
    assert isinstance(comparison.base, Inversion)
    plane = borehole_plane(comparison.surveys[0], comparison.base)
    assert plane.cells
    ratios = replace(plane.cells, values=1 + change.percent / 100, is_ratio=True)
    return replace(plane, cells=ratios)


class ChangeSlices(Slices):
    """Cuts the change in a volume."""

    is_ratio = True

    def __init__(self, comparison: Comparison, change: Change) -> None:
        assert isinstance(comparison.base, Volume)
        ratios = replace(comparison.base, resistivity=1 + change.percent / 100)
        super().__init__(comparison.surveys[0], ratios)
        self.ends = ratio_ends(comparison)

    @cached_property
    def _largest(self) -> tuple[int, ...]:
        """The cell of the largest change that is well covered."""
        volume = self.volume
        size = np.abs(averaged(volume, np.log(volume.resistivity) * volume.opacity))
        return tuple(map(int, np.unravel_index(size.argmax(), size.shape)))

    def layers(self, most: int) -> IntArray:
        """Return up to ``most`` well-covered layers, with that of the largest change among them."""
        layers = super().layers(most).copy()
        layers[np.abs(layers - self._largest[-1]).argmin()] = self._largest[-1]
        return layers

    @cached_property
    def best(self) -> Cut:
        """The cut through the largest change."""
        axes = zip(edges_of(self.volume), self._largest, strict=True)
        x, y, depth = (float(middles(edges)[cell]) for edges, cell in axes)
        return Cut(depth, (y, x))
