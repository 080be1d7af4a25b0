"""The HTML report: one file, with nothing to fetch."""

import base64
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from lastlook.ert.result import CheckResult
from lastlook.quality import HEADLINES, REASONS, Status
from lastlook.report import correction_figures, figures, wording
from lastlook.report.correction_text import findings

MOST_LISTED = 500


@dataclass(frozen=True)
class _Panel:
    title: str
    caption: str
    png: str | None = None


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode("ascii")


def _panels(result: CheckResult) -> Iterator[_Panel]:
    on_line = result.survey.layout.kind == "line"
    yield _Panel(
        "Pseudosection" if on_line else "Readings",
        "Each reading as it was last recorded. Crosses are bad and rings are suspect.",
        _png(figures.pseudosection(result)),
    )
    if result.inversion is not None:
        undone = " The faults above are undone or left out." if result.faults else ""
        yield _Panel(
            "Inverted section",
            f"A quick, smooth model, faded where the readings see little.{undone} "
            f"Fit: {wording.fit_line(result)}.",
            _png(figures.section(result, result.inversion)),
        )
        yield _Panel(
            "Residuals",
            "Scattered colour is noise. Stripes running down from one place point at an electrode.",
            _png(figures.residuals(result)),
        )
    if placed := result.correction:
        plan = correction_figures.plan_and_profile(placed)
        yield _Panel("Plan and heights", " ".join(placed.account), _png(plan))
        change = correction_figures.before_and_after(placed)
        yield _Panel("Corrected geometric factors", " ".join(findings(placed)), _png(change))
    if result.pairs.empty:
        yield _Panel("Reciprocal errors", "No reading was repeated or measured in reciprocal.")
    else:
        caption = f"Errors: {wording.error_line(result)}. Pairs above the dashed line are flagged."
        yield _Panel("Reciprocal errors", caption, _png(figures.pair_errors(result)))
    yield _Panel(
        "Electrode health",
        "A faulty electrode also spoils some readings of its neighbours.",
        _png(figures.electrode_health(result)),
    )


def _flagged(result: CheckResult) -> list[dict[str, object]]:
    flagged = result.readings[result.readings["status"] != Status.GOOD]
    rows = flagged.sort_values(["status", "row"]).head(MOST_LISTED).to_dict("records")
    return [{str(key): value for key, value in row.items()} for row in rows]


def render(results: Sequence[CheckResult]) -> str:
    environment = Environment(
        loader=PackageLoader("lastlook.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        results=results,
        panels=_panels,
        flagged=_flagged,
        wording=wording,
        HEADLINES=HEADLINES,
        REASONS=REASONS,
    )
