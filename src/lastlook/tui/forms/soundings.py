"""The forms that start a sounding, and that say how it or a line is inverted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from lastlook.acquisition.measure_sounding import SoundingSetup
from lastlook.ert.result import CheckResult
from lastlook.layered.area import checked_depths
from lastlook.layered.earth import UNITS
from lastlook.layered.options import Options, parse_fixed
from lastlook.layered.result import SoundingResult
from lastlook.layered.steering import Steering
from lastlook.methods.options import relative_error
from lastlook.quality import Fit
from lastlook.tui.dialogs import (
    CURRENT_ON_OK,
    Form,
    optional_number,
    shown_number,
    typed_number,
    typed_whole,
)
from lastlook.tui.forms.model import shown_list, typed_earth, typed_list


def _tdem_setup(
    name: str, side: str, turns: str, receiver: str, sweeps: str, along: str
) -> tuple[str, SoundingSetup]:
    coincident = receiver.lower() in ("loop", "coincident")
    return name, SoundingSetup(
        typed_number(side, "side"),
        typed_whole(turns, "turns"),
        None if coincident else optional_number(receiver, "coil's offset"),
        coincident,
        typed_whole(sweeps, "sweeps") if sweeps else None,
        along=optional_number(along, "distance"),
    )


def _ves_setup(name: str, longest: str, along: str) -> tuple[str, SoundingSetup]:
    return name, SoundingSetup(
        longest=typed_number(longest, "AB/2"), along=optional_number(along, "distance")
    )


def _options(layers: str, scheme: str, fixed: str, error: str, depth: str) -> Options:
    return Options(
        typed_whole(layers, "layers") if layers else None,
        scheme.lower() or "robust",
        parse_fixed([fixed]),
        relative_error(optional_number(error, "error")),
        optional_number(depth, "depth"),
    )


def new_sounding(name: str, last: SoundingSetup, tdem: bool) -> Form[tuple[str, SoundingSetup]]:
    """Make the form for the name and the layout of a sounding, filled in as the ``last`` was."""
    fields = {"Name": name}
    if tdem:
        receiver = "loop" if last.coincident else shown_number(last.offset or 0)
        fields |= {
            "Side of the loop, m": shown_number(last.loop or 40),
            "Turns": str(last.turns),
            "Coil offset in m, or loop": receiver,
            "Sweeps (empty: as needed)": shown_number(last.sweeps),
        }
    else:
        fields["Longest AB/2, m"] = shown_number(last.longest or 100)
    fields["Along the line, m"] = ""
    read, text = (_tdem_setup, CURRENT_ON_OK) if tdem else (_ves_setup, "")
    return Form("New sounding", fields, read, text)


def inversion(result: SoundingResult) -> Form[Options]:
    """Make the form for the layers, the scheme, and what is known or wanted."""
    now = result.sounding.asked
    fixed = " ".join(f"{name}={value:g}" for name, value in now.fixed.items())
    fields = {
        "Layers (empty: as needed)": shown_number(now.layers),
        "Scheme": now.scheme,
        f"Fixed, as {'vs1=90' if result.method == 'sasw' else 'rho1=25'} h1=4": fixed,
        "Error, %": shown_number(now.error and 100 * now.error),
        "Depth to reach, m": shown_number(now.depth),
    }
    quantity = "vs" if result.method == "sasw" else "resistivity"
    count = len(fields)

    def read(*texts: str) -> Options:
        return replace(_options(*texts[:count]), steering=_steering(quantity, *texts[count:]))

    fields |= _steering_fields(now.steering, result.fit, quantity)
    return Form("Invert this sounding. An empty field is automatic", fields, read)


def line_inversion(result: CheckResult) -> Form[Steering]:
    """Make the form for the settings with which a line's section is inverted."""
    return Form(
        "Invert this line. An empty field is automatic",
        _steering_fields(result.survey.steering, result.fit, "resistivity"),
        partial(_steering, "resistivity"),
        "This changes the section. The flags and the verdict rest on the automatic one.",
    )


def _steering_fields(steering: Steering, fit: Fit | None, quantity: str) -> dict[str, str]:
    used, took = (f" (now {fit.smoothing:.3g})", f" (took {fit.iterations})") if fit else ("", "")
    start = steering.start
    return {
        f"Smoothing{used}": shown_number(steering.smoothing),
        f"Iteration limit{took}": shown_number(steering.iterations),
        f"Start values, {UNITS[quantity]}": shown_list(start.values if start else ()),
        "Start thicknesses, m": shown_list(start.thickness if start else ()),
        "Search: cooling, golden": steering.search or "",
        "Weights: cauchy, morelli": steering.weights or "",
    }


def _steering(quantity: str, *texts: str) -> Steering:
    smoothing, iterations, values, thickness, search, weights = texts
    return Steering(
        smoothing=optional_number(smoothing, "smoothing"),
        iterations=typed_whole(iterations, "iterations") if iterations else None,
        start=typed_earth(quantity, values, thickness) if values or thickness else None,
        search=search.lower() or None,
        weights=weights.lower() or None,
    )


def with_start(options: Options, chosen: Steering) -> Options:
    """Return the options with the editor's layers, in place of any number of layers or fixed one.

    Layers that are to be kept as they are do not go onto the layers of a smooth model.
    """
    steering = replace(options.steering, start=chosen.start, iterations=chosen.iterations)
    scheme = "robust" if options.scheme == "occam" and chosen.iterations == 0 else options.scheme
    return replace(options, layers=None, fixed={}, scheme=scheme, steering=steering)


def map_depths(depths: Sequence[float]) -> Form[list[float]]:
    """Make the form for the depths of the maps."""
    return Form(
        "Maps of resistivity. An empty field is automatic",
        {"Depths, m, as 5 20 50": shown_list(depths)},
        lambda text: checked_depths(typed_list(text, "depth")),
    )
