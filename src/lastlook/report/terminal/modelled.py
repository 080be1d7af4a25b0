"""The response of the user's earth, and what its layers add to it, drawn in text."""

import numpy as np
from rich.text import Text

from lastlook.layered.earth import UNITS
from lastlook.methods.registry import METHODS
from lastlook.modelling.response import Modelled
from lastlook.report.summaries.ert import figure
from lastlook.report.terminal.escape import printable
from lastlook.report.terminal.xy_plot import Axis, Series, plot

SEEN_STYLES = {"yes": "green", "barely": "yellow", "no": "red"}


def title(modelled: Modelled) -> str:
    """Name the quantity of the response, and its unit."""
    curve = METHODS[modelled.method].curve
    return curve.title if curve else "Apparent resistivity, ohm-m"


def response_plot(modelled: Modelled, width: int, height: int, ink: str = "green") -> list[Text]:
    """Draw the response as a line, over the measured readings in ``ink`` and the dim noise."""
    table, curve = modelled.readings, METHODS[modelled.method].curve
    column, scale, unit = (curve.column, curve.scale, curve.unit) if curve else ("spacing", 1, "m")
    table = table.sort_values(column).assign(x=lambda rows: scale * rows[column])

    def series(name: str, where: object = slice(None), style: str = "", symbol: str = "") -> Series:
        rows = table.loc[where]  # type: ignore[call-overload]
        return Series(rows["x"].to_numpy(float), rows[name].abs().to_numpy(float), style, symbol)

    drawn = [series(name, style="dim") for name in table.filter(regex=r"^mode_[1-9]").columns]
    moments = table.get("moment", 0 * table["row"])
    for moment in np.unique(moments):
        drawn.append(series("noise", moments == moment, "dim"))
        drawn.append(series("predicted", moments == moment, "bold", "" if curve else "\u00b7"))
    drawn.append(series("predicted", table["predicted"] < 0, "bold", "-"))
    drawn.append(series("observed", table["usable"], ink, "\u2022"))
    x, y = Axis(unit, log=True, least_span=0.5), Axis(log=True, least_span=0.3)
    return plot(drawn, width, height, x, y)


def layer_lines(modelled: Modelled) -> list[Text]:
    """Return the headings and each layer as aligned lines, with the change that it makes."""
    earth = modelled.earth
    rows = [("Layer", "Top, m", "Thick, m", UNITS[earth.quantity], "Change", "Readings", "Seen")]
    for layer in modelled.layers.to_dict("records"):
        thickness = "" if np.isnan(layer["thickness"]) else figure(layer["thickness"])
        place = str(layer["layer"]), figure(layer["top"]), thickness, figure(layer[earth.quantity])
        rows.append((*place, f"{layer['change']:.1f}", str(layer["readings"]), layer["seen"]))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        Text.assemble(
            "  ".join(map(str.ljust, row[:-1], widths)) + "  ",
            (row[-1], SEEN_STYLES.get(row[-1], "")),
            style="" if number else "bold",
        )
        for number, row in enumerate(rows)
    ]


def finding(modelled: Modelled) -> str:
    """Say which layers the readings would miss, and how well the earth fits any measured ones."""
    layers, sentences = modelled.layers, []
    for seen, words in (("no", "Lost in the noise"), ("barely", "Barely above the noise")):
        if numbers := layers["layer"][layers["seen"] == seen].tolist():
            noun = "layers" if len(numbers) > 1 else "layer"
            sentences.append(f"{words}: {noun} {', '.join(map(str, numbers))}.")
    sentences = sentences or ["Every layer changes the response by far more than the noise."]
    if modelled.rms_percent is not None:
        sentences.append(f"It misses the measured readings by {modelled.rms_percent:.1f} % RMS.")
    return " ".join(sentences)


def headline(modelled: Modelled) -> Text:
    """Return one line with the name and the finding."""
    words = printable(f" {modelled.name}: {finding(modelled)}")
    return Text.assemble((" MODELLED ", "bold reverse"), (words, "bold"))


def summary(modelled: Modelled, width: int) -> list[Text]:
    """Return the finding, the curve, the layers and the assumptions."""
    errors = 100 * modelled.readings["error"].median()
    legend = (
        f"Change is the most that a layer moves a reading, in units of its noise and its error of "
        f"{errors:.2g} %. A layer that is seen may still not be resolved."
    )
    return [
        *(headline(modelled), Text(), Text(title(modelled), "bold")),
        *response_plot(modelled, min(width, 100) - 1, 13),
        *(Text(), *layer_lines(modelled), Text()),
        *map(Text, (legend, *modelled.assumptions)),
    ]
