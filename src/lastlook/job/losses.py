"""The warnings that the lines and soundings of a repaired job give about lost data."""

from lastlook.job.store import Job
from lastlook.quality import ACCEPTED, UNSETTLED

SETTLED = "the job was repaired: "
"""The start of the warning about a loss that no longer prevents the verdict "ok"."""


def loss_warnings(job: Job, line: int | None = None, sounding: int | None = None) -> list[str]:
    """Return the warnings about the losses of one line or sounding, and of the whole job.

    A loss is settled once its run has been measured, or the crew has accepted it in a note.
    """
    table, owner = ("decisions", "line") if line else ("sounding_decisions", "sounding")
    rows = job.db.all(
        f"SELECT text, run, holds_verdict AND NOT EXISTS (SELECT 1 FROM {table} d "
        f"WHERE d.{owner} = ?1 AND kind = 'note' AND lower(trim(d.text)) = ?2 AND undone IS NULL "
        "AND julianday(d.time) >= julianday(losses.time)) "
        f"FROM losses WHERE {owner} = ?1 OR coalesce(line, sounding) IS NULL ORDER BY id",
        line or sounding,
        ACCEPTED,
    )
    finished = {run.id for run in job.runs() if run.done == run.count} if rows else set()
    return [
        (UNSETTLED if holds and run not in finished else SETTLED) + text
        for text, run, holds in rows
    ]
