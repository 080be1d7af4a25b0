"""The forms in which the operator overrules the picking of surface waves."""

import re
from dataclasses import replace

from lastlook.errors import InputError
from lastlook.sasw.options import EVERY, Band, WaveOptions
from lastlook.sasw.pairs import Pair
from lastlook.tui.dialogs import Form, optional_number, shown_number, typed_number


def _bands(text: str) -> tuple[Band, ...]:
    found = [
        re.fullmatch(r"([\d.,]+)-([\d.,]+)", word)
        for word in re.sub(r"\s*(-|to)\s*", "-", text).split()
    ]
    if not all(found):
        raise InputError(f"write bands as 40-55 70-90, not {text!r}")
    return tuple(
        (typed_number(own[1].strip(","), "band"), typed_number(own[2].strip(","), "band"))
        for own in found
        if own
    )


def _listed(bands: tuple[Band, ...]) -> str:
    return " ".join(f"{low:g}-{high:g}" for low, high in bands)


def picking(chosen: WaveOptions, pair: Pair) -> Form[WaveOptions]:
    name = pair.measured.name

    def read(masks: str, keeps: str, everywhere: str, start: str, end: str) -> WaveOptions:
        windows = {key: own for key, own in chosen.windows.items() if key != name}
        if start or end:
            ends = optional_number(start, "start"), optional_number(end, "end")
            first, last = (
                now if own is None else own / 1e3
                for own, now in zip(ends, pair.window, strict=True)
            )
            windows[name] = first, last
        masked = {**chosen.masks, name: _bands(masks), EVERY: _bands(everywhere)}
        kept = {**chosen.keeps, name: _bands(keeps)}
        masked, kept = ({key: own for key, own in each.items() if own} for each in (masked, kept))
        return replace(chosen, masks=masked, keeps=kept, windows=windows)

    window = [f"{1e3 * own:g}" for own in chosen.windows.get(name, ())] or ["", ""]
    fields = {
        "Mask, Hz, as 40-55": _listed(chosen.masks.get(name, ())),
        "Use all the same, Hz": _listed(chosen.keeps.get(name, ())),
        "Mask in every curve, Hz": _listed(chosen.masks.get(EVERY, ())),
        f"Window from, ms ({1e3 * pair.window[0]:.3g})": window[0],
        f"Window to, ms ({1e3 * pair.window[1]:.3g})": window[1],
    }
    return Form(f"Pair {name}. An empty field is automatic", fields, read)


def geometry(chosen: WaveOptions) -> Form[WaveOptions]:
    def read(
        offset: str, spacing: str, curve: str, forward: str, poisson: str, density: str
    ) -> WaveOptions:
        return replace(
            chosen,
            offset=optional_number(offset, "offset"),
            spacing=optional_number(spacing, "spacing"),
            curve=curve.lower() or None,
            forward=forward.lower() or None,
            poisson=optional_number(poisson, "ratio"),
            density=typed_number(density, "density"),
        )

    fields = {
        "Source to first, m": shown_number(chosen.offset),
        "Spacing, m": shown_number(chosen.spacing),
        "Curve: ridge or pairs": chosen.curve or "",
        "Model: 2d or 3d": chosen.forward or "",
        "Poisson's ratio": shown_number(chosen.poisson),
        "Density, kg/m3": shown_number(chosen.density),
    }
    return Form("Spread and ground. An empty field is automatic", fields, read)
