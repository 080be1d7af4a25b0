"""The designs that a job keeps, so that a later visit can measure the same protocol."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lastlook.job.store import Job, now
from lastlook.protocols.protocol import Protocol


@dataclass(frozen=True)
class StoredDesign:
    """A designed protocol in a job."""

    protocol: Protocol
    options: dict[str, Any]
    """What was asked of the design, for the record."""
    created: str


def designs(job: Job) -> list[StoredDesign]:
    """Return the job's designs, oldest first."""
    rows = job.db.all("SELECT name, options, points, quadrupoles, created FROM designs ORDER BY id")
    with job.db.translating_errors():
        return [
            StoredDesign(
                Protocol(name, np.array(json.loads(points), float), np.array(json.loads(steps))),
                json.loads(options),
                created,
            )
            for name, options, points, steps, created in rows
        ]


def keep_design(job: Job, protocol: Protocol, options: Mapping[str, Any]) -> None:
    """Store a designed protocol, unless the job has it already."""
    if not any(protocol.matches(kept.protocol) for kept in designs(job)):
        job.insert(
            "designs",
            name=protocol.name,
            options=json.dumps(options),
            points=json.dumps(protocol.points.tolist()),
            quadrupoles=json.dumps(protocol.quadrupoles.tolist()),
            created=now(),
        )
