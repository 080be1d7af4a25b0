"""The user's options for a layered inversion."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Self

from lastlook.errors import InputError
from lastlook.layered.steering import AUTOMATIC, Steering

SCHEMES = ("robust", "hybrid", "marquardt", "occam")
MOST_LAYERS, MOST_SMOOTH_LAYERS = 12, 60
_PARAMETER = re.compile(r"(rho|vs|h)([1-9]\d?)")


@dataclass(frozen=True)
class Options:
    """The number of layers, the scheme, and what is known or wanted beforehand."""

    layers: int | None = None
    scheme: str = "robust"
    fixed: Mapping[str, float] = field(default_factory=dict)
    """Fixed parameters, such as ``{"rho1": 25, "h1": 14.5}``. Layer 1 is the top."""
    error: float | None = None
    """The relative error of the readings, as a fraction."""
    depth: float | None = None
    """Metres that the sounding is meant to reach."""
    steering: Steering = AUTOMATIC

    def __post_init__(self) -> None:
        if self.scheme not in SCHEMES:
            raise InputError(f"unknown scheme {self.scheme!r}; there are {', '.join(SCHEMES)}")
        most = MOST_SMOOTH_LAYERS if self.scheme == "occam" else MOST_LAYERS
        if self.layers is not None and self.layers not in range(1, most + 1):
            more = "; --scheme occam takes more" if self.layers > most == MOST_LAYERS else ""
            raise InputError(f"the layers must number 1 to {most}, not {self.layers}{more}")
        if self.depth is not None and not 0 < self.depth <= 1e4:
            raise InputError(f"the depth must lie between 0 and 10000 m, not {self.depth:g}")
        for name, value in self.fixed.items():
            if not _PARAMETER.fullmatch(name):
                raise InputError(f"{name!r} cannot be fixed; write rho1, h1, rho2 or vs1 and so on")
            if not 1e-2 <= value <= 1e6:
                raise InputError(f"{name} must lie between 0.01 and 1000000, not {value:g}")
        if self.least_layers > (self.layers or most):
            raise InputError(f"what is fixed needs at least {self.least_layers} layers")
        if self.scheme == "occam" and self.least_layers > len(self.top_thicknesses) + 1:
            raise InputError("a smooth model can fix only its top layers; give their thicknesses")
        if self.scheme == "marquardt" and (self.steering.smoothing or self.steering.search):
            raise InputError("the marquardt scheme has no smoothing to set or to search for")
        if (start := self.steering.start) and self.scheme != "occam":
            count = len(start.values)
            if self.layers not in (None, count) or count < self.least_layers:
                needed = self.layers or f"at least {self.least_layers}"
                raise InputError(f"the starting model has {count} layers, and {needed} are needed")

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Return the options that a job has stored. Before format 4 they have no steering."""
        stored = dict(json.loads(text))
        steering = Steering.from_json(stored.pop("steering", {}))
        return cls(**stored, steering=steering)

    def _named(self) -> list[tuple[str, int, float]]:
        """Return the kind, the layer number and the value of each fixed parameter."""
        found = ((_PARAMETER.fullmatch(name), value) for name, value in self.fixed.items())
        return [(each[1], int(each[2]), value) for each, value in found if each]

    @property
    def least_layers(self) -> int:
        """The smallest number of layers that has all the fixed parameters."""
        return max((layer + (kind == "h") for kind, layer, _ in self._named()), default=1)

    @property
    def top_thicknesses(self) -> list[float]:
        """The fixed thicknesses in metres, from the top down to the first that is free."""
        names = takewhile(self.fixed.__contains__, (f"h{layer}" for layer in range(1, 100)))
        return [self.fixed[name] for name in names]

    def places(self, count: int, top: int | None = None) -> dict[int, float]:
        """Return the fixed values by parameter index, in a model of ``count`` layers.

        If ``top`` is given, only that many layers from the top are included.
        """
        return {
            layer - 1 + count * (kind == "h"): value
            for kind, layer, value in self._named()
            if top is None or layer <= top
        }


def parse_fixed(texts: Iterable[str]) -> dict[str, float]:
    """Return the fixed parameters in texts such as "rho1=25" and "h1=14.5"."""
    fixed = {}
    for text in texts:
        for word in re.split(r"[,;\s]+(?=[A-Za-z])", text.strip()) if text.strip() else ():
            name, _, number = word.lower().partition("=")
            try:
                value = float(number.replace(",", "."))
            except ValueError:
                value = math.nan
            if math.isnan(value):
                raise InputError(f"write what is fixed as rho1=25 or h1=14.5, not {word!r}")
            fixed[name.strip()] = value
    return fixed
