"""The forms for layers that the crew types, and for a loop or a spread that it plans."""

from collections.abc import Iterable

import numpy as np

from lastlook.errors import InputError
from lastlook.layered.earth import RANGES, UNITS, Earth
from lastlook.layered.model import PELTON, LayeredModel
from lastlook.modelling.plan import NOISE, Plan, planned_setup
from lastlook.modelling.setups import Setup, with_noise
from lastlook.sasw.options import WaveOptions
from lastlook.tui.dialogs import Form, Menu, optional_number, typed_number, typed_whole
from lastlook.validation import in_range

EXAMPLES = {
    "resistivity": Earth(resistivity=[100, 10, 300], thickness=[10, 20]),
    "vs": Earth(vs=[150, 250, 500], thickness=[3, 8]),
}
"""Layers to begin with, if there is no model."""


def earth_of(model: LayeredModel) -> Earth:
    """Return a fitted model as layers to edit. All take the chargeable layer's tau and c."""
    given = {model.quantity: model.values, "thickness": model.thickness}
    if model.chargeability is not None:
        pelton = {name: getattr(model, name) for name in PELTON}
        given |= {name: np.nan_to_num(x, nan=np.nanmax(x)) for name, x in pelton.items()}
    return Earth(**{name: np.clip(x, *RANGES[name][1:3]).tolist() for name, x in given.items()})


def typed_list(text: str, name: str) -> list[float]:
    """Parse numbers that are parted by blanks. A comma within a number is its decimal mark."""
    return [typed_number(word.rstrip(",;"), name) for word in text.split()]


def shown_list(values: Iterable[float]) -> str:
    return " ".join(f"{float(f'{value:.4g}'):g}" for value in values)


def typed_earth(quantity: str, values: str, thickness: str, *pelton: str) -> Earth:
    """Parse layers. ``pelton`` has their chargeabilities, time constants and exponents, if any."""
    names = quantity, "thickness", "chargeability", "time_constant", "exponent"
    texts = zip(names, (values, thickness, *pelton), strict=False)
    return Earth(**{name: typed_list(text, name.replace("_", " ")) for name, text in texts})


def layers(earth: Earth, is_transient: bool) -> Form[Earth]:
    """Make the form for all the layers. A transient's may be polarisable."""
    fields = {
        f"Values, {UNITS[earth.quantity]}": shown_list(earth.values),
        "Thicknesses, m": shown_list(earth.thickness),
    }
    if is_transient:
        fields |= {
            "Chargeabilities, 0 to 0.99": shown_list(earth.chargeability),
            "Time constant, s": shown_list(earth.time_constant),
            "Exponent, up to 1": shown_list(earth.exponent),
        }
    title = "The layers from the top, parted by blanks"
    return Form(title, fields, lambda *texts: typed_earth(earth.quantity, *texts))


def _loop(side: str, turns: str, receiver: str, ramp: str, current: str, noise: str) -> Setup:
    coincident, microseconds = receiver.lower() == "loop", optional_number(ramp, "ramp")
    in_range(level := typed_number(noise, "noise"), "the noise", 0, 1e6, "nV/m2")
    plan = Plan(
        loop=typed_number(side, "side"),
        turns=typed_whole(turns, "turns"),
        offset=None if coincident else optional_number(receiver, "coil's offset"),
        coincident=coincident,
        ramp=microseconds and microseconds / 1e6,
        current=typed_number(current, "current"),
    )
    return with_noise(planned_setup(plan), level / 1e9)


def _sounding(longest: str) -> Setup:
    return planned_setup(Plan(longest=typed_number(longest, "AB/2")))


def _spread(count: str, spacing: str, offset: str, poisson: str) -> Setup:
    step, first = typed_number(spacing, "spacing"), typed_number(offset, "offset")
    if not 2 <= (geophones := typed_whole(count, "geophones")) <= 1000:
        raise InputError(f"the geophones must number 2 to 1000, not {geophones}")
    plan = Plan(receivers=[first + step * number for number in range(geophones)])
    ratios = tuple(typed_list(poisson, "ratio"))
    return planned_setup(plan, waves=WaveOptions(poisson=ratios or None))


async def ask_plan(earth: Earth | None) -> tuple[Setup, Earth] | None:
    """Ask for a loop or a spread. Return it with the ``earth``, or with one that suits it."""
    loop = {
        "Side of the loop, m": "40",
        "Turns": "1",
        "Coil offset in m, or loop": "0",
        "Ramp, us (empty: usual)": "",
        "Current, A": "1",
        "Noise at 1 ms, nV/m2": f"{1e9 * NOISE:g}",
    }
    spread = {
        "Geophones": "24",
        "Spacing, m": "2",
        "Source to first, m": "4",
        "Poisson's ratio": "",
    }
    forms = {
        "tdem": ("A TDEM loop", loop, _loop),
        "ves": ("A Schlumberger sounding", {"Longest AB/2, m": "100"}, _sounding),
        "sasw": ("A spread of geophones", spread, _spread),
    }
    names = {method: form[0] for method, form in forms.items()}
    if not (method := await Menu("What would it see? No current flows", names).ask()):
        return None
    if (setup := await Form[Setup](*forms[method]).ask()) is None:  # type: ignore[arg-type]
        return None
    example = EXAMPLES["vs" if method == "sasw" else "resistivity"]
    if earth is None or earth.quantity != example.quantity:
        return setup, example
    plain = Earth(resistivity=earth.resistivity, vs=earth.vs, thickness=earth.thickness)
    return setup, earth if method == "tdem" else plain
