"""The forms in which the operator overrules the picking of surface waves."""

import re
from dataclasses import replace
from typing import cast

from lastlook.errors import InputError
from lastlook.sasw.options import EVERY, Band, WaveOptions
from lastlook.sasw.pairs import Pair
from lastlook.tui.dialogs import Form, optional_number, shown_number, typed_number


def _bands(text: str) -> tuple[Band, ...]:
    """Parse frequency bands in hertz, written as 40-55 70-90."""
    bands = []
    for word in re.sub(r"\s*(-|to)\s*", "-", text).split():
        if not re.fullmatch(r"[\d.,]+-[\d.,]+", word):
            raise InputError(f"write bands as 40-55 70-90, not {text!r}")
        low, high = (typed_number(end.strip(","), "band") for end in word.split("-"))
        bands.append((low, high))
    return tuple(bands)


def _listed(bands: tuple[Band, ...]) -> str:
    return " ".join(f"{low:g}-{high:g}" for low, high in bands)


def _numbers(text: str, name: str) -> tuple[float, ...]:
    """Parse numbers that are parted by spaces."""
    return tuple(typed_number(word.rstrip(",;"), name) for word in text.split())


def _spaced(values: tuple[float, ...]) -> str:
    return " ".join(map(shown_number, values))


def picking(options: WaveOptions, pair: Pair) -> Form[WaveOptions]:
    """Make the form for one receiver pair's masked bands and time window."""
    name = pair.measured.name

    def read(masks: str, keeps: str, everywhere: str, start: str, end: str) -> WaveOptions:
        windows = {key: window for key, window in options.windows.items() if key != name}
        if start or end:
            ends = optional_number(start, "start"), optional_number(end, "end")
            first, last = (
                now if typed is None else typed / 1e3
                for typed, now in zip(ends, pair.window, strict=True)
            )
            windows[name] = first, last
        masked = {**options.masks, name: _bands(masks), EVERY: _bands(everywhere)}
        kept = {**options.keeps, name: _bands(keeps)}
        masked = {key: bands for key, bands in masked.items() if bands}
        kept = {key: bands for key, bands in kept.items() if bands}
        return replace(options, masks=masked, keeps=kept, windows=windows)

    window = [f"{1e3 * seconds:g}" for seconds in options.windows.get(name, ())] or ["", ""]
    fields = {
        "Mask, Hz, as 40-55": _listed(options.masks.get(name, ())),
        "Use all the same, Hz": _listed(options.keeps.get(name, ())),
        "Mask in every curve, Hz": _listed(options.masks.get(EVERY, ())),
        f"Window from, ms ({1e3 * pair.window[0]:.3g})": window[0],
        f"Window to, ms ({1e3 * pair.window[1]:.3g})": window[1],
    }
    return Form(f"Pair {name}. An empty field is automatic", fields, read)


def geometry(options: WaveOptions) -> Form[WaveOptions]:
    """Make the form for the spread, the forward model and the ground's properties."""

    def read(
        offset: str,
        spacing: str,
        curve: str,
        forward: str,
        representative: str,
        point: str,
        poisson: str,
        density: str,
        boundaries: str,
    ) -> WaveOptions:
        return replace(
            options,
            offset=optional_number(offset, "offset"),
            spacing=optional_number(spacing, "spacing"),
            curve=curve.lower() or None,
            forward=forward.lower() or None,
            representative=representative.lower() or None,
            fundamental=cast("Band", _numbers(point, "point")) or None,
            poisson=_numbers(poisson, "ratio") or None,
            density=_numbers(density, "density") or WaveOptions.density,
            boundaries=_numbers(boundaries, "depth"),
        )

    fields = {
        "Source to first, m": shown_number(options.offset),
        "Spacing, m": shown_number(options.spacing),
        "Curve: ridge or pairs": options.curve or "",
        "Model: 2d or 3d": options.forward or "",
        "Fit: global or array": options.representative or "",
        "Fundamental at Hz, m/s": _spaced(options.fundamental or ()),
        "Poisson's ratios, top first": ""
        if options.poisson is None
        else _spaced(options.poissons_ratios),
        "Densities, kg/m3": _spaced(options.densities),
        "They change at depths, m": _spaced(options.boundaries),
    }
    return Form("Spread and ground. An empty field is automatic", fields, read)
