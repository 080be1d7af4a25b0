"""The forms that start a sounding, and that say how it is inverted."""

from lastlook.acquisition.measure_sounding import SoundingSetup
from lastlook.layered.options import Options, parse_fixed
from lastlook.layered.result import SoundingResult
from lastlook.methods.options import relative_error
from lastlook.tui.dialogs import Form, optional_number, shown_number, typed_number, typed_whole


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
    title = "New sounding. Current flows on OK" if tdem else "New sounding"
    return Form(title, fields, _tdem_setup if tdem else _ves_setup)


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
    return Form("Invert this sounding", fields, _options)
