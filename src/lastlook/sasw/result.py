"""What a check of a surface-wave test returns."""

from dataclasses import dataclass, field

import pandas as pd

from lastlook.layered.result import SoundingResult
from lastlook.sasw.elastic import elastic_of
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import Pair
from lastlook.sasw.ridge import Ridge
from lastlook.sasw.site import Site


@dataclass(frozen=True, eq=False)
class WaveResult(SoundingResult):
    """The verdict on one surface-wave test, and the evidence for it.

    ``readings`` is the dispersion curve that was inverted: ``frequency`` (Hz), ``wavelength`` (m),
    and the ``observed`` and ``predicted`` phase velocities (m/s). Its ``mode`` is 0 for the
    fundamental, and 1 for a higher mode. ``traces`` has the status of each
    channel of each hit. ``composite`` has the velocities of every ``spread``, with the ``method``
    (pairs or ridge) that gave them.

    ``sounding``, ``verdict``, ``checks``, ``unread``, ``faults``, ``advice``, ``warnings``,
    ``model`` and ``fit`` are as in ``SoundingResult``.

    Attributes:
        pairs: The filtered spectra and phases of each pair of receivers.
        ridges: The phase-shift image, its ``branches`` and their fundamental mode, for each source
            position with enough channels.
        chosen: The options, including the forward model and the curve that were used.
        disagreements: Bands where pairs and ridge differ: both ends in Hz, and the ratio of their
            velocities.
        site: The site figures of the profile, or None without a model.
        enough_hits: Whether enough hits were taken. None for spectra, whose hits are not known.
        faster_ridges: The ridges that were left out as higher modes, being faster than another.
    """

    traces: pd.DataFrame = field(default_factory=pd.DataFrame)
    composite: pd.DataFrame = field(default_factory=pd.DataFrame)
    pairs: tuple[Pair, ...] = ()
    ridges: tuple[Ridge, ...] = ()
    chosen: WaveOptions = field(default_factory=WaveOptions)
    disagreements: tuple[tuple[float, float, float], ...] = ()
    site: Site | None = None
    enough_hits: bool | None = None
    faster_ridges: tuple[str, ...] = ()

    def layers(self) -> pd.DataFrame:
        """Return the model as a table.

        Returns:
            A row for each layer, with ``vp`` (m/s), ``shear_modulus`` and ``youngs_modulus`` (Pa),
            ``poisson`` and ``density`` (kg/m3) added. It is empty without a model.
        """
        table, chosen = super().layers(), self.chosen
        if self.model is None:
            return table
        elastic = elastic_of(self.model.thickness, chosen)
        modulus = elastic.density * table["vs"] ** 2
        return table.assign(
            vp=table["vs"] * elastic.vp_over_vs,
            shear_modulus=modulus,
            youngs_modulus=2 * modulus * (1 + elastic.poisson),
            poisson=elastic.poisson,
            density=elastic.density,
        )
