"""The process that ``live.LiveCheck`` starts. Requests and results are pickled on its pipes."""

import os
import pickle
import sys
import threading
from pathlib import Path
from queue import SimpleQueue

from lastlook.errors import LastlookError
from lastlook.ert.check import check_survey
from lastlook.ert.inversion import Inversion
from lastlook.ert.result import CheckResult
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of
from lastlook.workflows.live import Request


class _ReplacedError(Exception):
    """A newer request has come."""


def _take_requests(requests: SimpleQueue[Request]) -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def serve() -> None:
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: SimpleQueue[Request] = SimpleQueue()
    threading.Thread(target=_take_requests, args=(requests,), daemon=True).start()
    sections: dict[tuple[Path, int], Inversion | None] = {}

    def give_way(_stage: str, _share: float) -> None:
        if not requests.empty():
            raise _ReplacedError

    while True:
        request = requests.get()
        key = request.job, request.line.id
        outcome: CheckResult | str | None = None
        try:
            with Job(request.job) as job:
                survey = survey_of(job, request.line)
            if len(survey.readings):
                earlier = None if request.final else sections.get(key)
                outcome = check_survey(survey, progress=give_way, earlier=earlier)
                sections = {key: outcome.inversion}
        except _ReplacedError:
            continue
        except LastlookError as error:
            outcome = str(error)
        except Exception as error:
            outcome = f"the background check failed ({error!r}); the readings are not affected"
        pickle.dump((request, outcome), results)
        results.flush()


if __name__ == "__main__":
    serve()
