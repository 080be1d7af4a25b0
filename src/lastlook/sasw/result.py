"""What a check of a surface-wave test returns."""

from dataclasses import dataclass, field

import pandas as pd

from lastlook.layered.result import SoundingResult
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import Pair
from lastlook.sasw.ridge import Ridge
from lastlook.sasw.site import Site


@dataclass(frozen=True, eq=False)
class WaveResult(SoundingResult):
    """``readings`` is the curve that was inverted: ``frequency``, ``wavelength``, and velocities as
    ``observed`` and ``predicted``. ``traces`` has the status of each channel of each hit.
    ``composite`` has every ``spread``'s velocities, by ``method`` pairs or ridge.
    """

    traces: pd.DataFrame = field(default_factory=pd.DataFrame)
    composite: pd.DataFrame = field(default_factory=pd.DataFrame)
    pairs: tuple[Pair, ...] = ()
    ridges: tuple[Ridge, ...] = ()
    chosen: WaveOptions = field(default_factory=WaveOptions)
    """With the forward model and the curve that were used."""
    disagreements: tuple[tuple[float, float, float], ...] = ()
    """Bands in Hz, each with the pairs' velocity over the ridge's."""
    site: Site | None = None
    enough_hits: bool | None = None
    """None for spectra, whose hits are not known."""

    def layers(self) -> pd.DataFrame:
        """The model's table, with ``vp`` and the ``shear_modulus`` and ``youngs_modulus`` in Pa."""
        table, own = super().layers(), self.chosen
        if self.model is None:
            return table
        modulus = own.density * table["vs"] ** 2
        return table.assign(
            vp=table["vs"] * own.vp_over_vs,
            shear_modulus=modulus,
            youngs_modulus=2 * modulus * (1 + own.poissons_ratio),
        )
