"""The site, the client and the crew, which head a job's report."""

from lastlook.errors import InputError
from lastlook.job.store import Job, now

FIELDS = ("site", "client", "crew")
LONGEST = 500
"""The most characters in one entry."""


def header_of(job: Job) -> dict[str, str]:
    """Return the latest entry of each of the ``FIELDS``, or an empty text."""
    stored = dict(job.db.all("SELECT field, text FROM header ORDER BY id"))
    return {field: stored.get(field, "") for field in FIELDS}


def set_header(job: Job, **entries: str | None) -> None:
    """Store the entries that are not None, in one transaction. Earlier ones stay in the table."""
    with job.transaction():
        before = header_of(job)
        for field, entry in entries.items():
            if entry is not None and (text := " ".join(entry.split())) != before[field]:
                if len(text) > LONGEST:
                    raise InputError(f"the {field} has over {LONGEST} characters; shorten it")
                job.insert("header", field=field, text=text, time=now())
