"""What a repaired job has lost, as its lines and soundings tell it."""

from lastlook.job.store import Job
from lastlook.quality import ACCEPTED, UNSETTLED

SETTLED = "the job was repaired: "
"""How the warning of a loss begins once it no longer holds the verdict."""


def loss_warnings(job: Job, line: int | None = None, sounding: int | None = None) -> list[str]:
    """Return the losses of one line or one sounding, and those of the whole job.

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
