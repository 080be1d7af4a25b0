"""Lines that were inverted together, in words."""

from lastlook.report.planes import frame_note
from lastlook.site.together import JointModel


def headline(model: JointModel) -> str:
    """Name the lines of a joint model."""
    return f"{len(model.lines)} lines inverted together: {model.survey.name}"


def facts(model: JointModel) -> list[tuple[str, str]]:
    """Return the size and the fit of a joint model, and each line's verdict, with their labels."""
    survey, fit = model.survey, model.volume.fit
    shared = int((model.electrodes["joint"].value_counts() > 1).sum())
    size = f"{len(survey.readings):,} readings on {len(survey.used):,} electrodes"
    rows = [
        ("Data", f"{size}, with {shared} on more than one line" if shared else size),
        ("Fit", f"RMS {fit.rms_percent:.1f} %, chi2 {fit.chi2:.2f}"),
        ("Axes", frame_note(model.volume.frame)),
    ]
    for line in model.lines:
        found = f"Its own check: {line.verdict}.", *(fault.advice for fault in line.faults)
        rows.append((line.name, " ".join(found)))
    return [row for row in rows if row[1]]
