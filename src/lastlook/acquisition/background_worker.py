"""The worker process that ``BackgroundCheck`` starts."""

from pathlib import Path

import numpy as np

from lastlook.acquisition.background_check import FirstAnswer, Note, Request
from lastlook.acquisition.runs import quadrupoles_to_come
from lastlook.errors import LastlookError
from lastlook.ert.check import check_survey
from lastlook.ert.first_answer import first_answers
from lastlook.ert.inversion.incremental import IncrementalInversion
from lastlook.ert.inversion.section import Inversion
from lastlook.ert.inversion.volume import Volume
from lastlook.job.records import Line, StoredSounding
from lastlook.job.soundings import sounding_of
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of
from lastlook.threads import one_thread, single_threaded_blas
from lastlook.workflows.soundings import check_sounding
from lastlook.workflows.worker_pool import open_pipes, send


class _ReplacedError(Exception):
    """A newer request has come."""


class _Worker:
    """Answers requests. It keeps the last section, from which the next quick check starts."""

    def __init__(self) -> None:
        self._requests, self._answers = open_pipes()
        self._line: tuple[Path, int] | None = None
        self._section: Inversion | Volume | None = None
        self._sketcher = IncrementalInversion()

    def _abort_if_replaced(self, _stage: str = "", _share: float = 0) -> None:
        if not self._requests.empty():
            raise _ReplacedError

    def _check_sounding(self, request: Request, stored: StoredSounding) -> object:
        with Job(request.job) as job:
            sounding = sounding_of(job, stored)
        if not (len(sounding.readings) or sounding.problem):
            return None
        return check_sounding(sounding, progress=lambda text, _: self._send(request, Note(text)))

    def _check_line(self, request: Request, line: Line) -> object:
        if self._line != (key := (request.job, line.id)):
            self._line, self._section, self._sketcher = key, None, IncrementalInversion()
        # A sketch decides nothing, and the check beside it searches the same file for damage.
        with Job(request.job, verify=not request.sketch) as job:
            survey = survey_of(job, line)
            coming = quadrupoles_to_come(job, line) if request.sketch else None
        if not len(survey.readings):
            return None
        if coming is not None:
            return self._sketcher.update(survey, np.vstack([survey.quadrupoles, coming]))
        for answer in first_answers(survey) if request.first_answer else ():
            self._abort_if_replaced()
            self._send(request, FirstAnswer(answer))
        if request.final:
            result = check_survey(survey, progress=self._abort_if_replaced)
        else:
            with one_thread():  # The link, the screen and the sketch need the other cores.
                result = check_survey(
                    survey, progress=self._abort_if_replaced, earlier=self._section
                )
        self._section = result.inversion or result.volume
        return result

    def _send(self, request: Request, outcome: object) -> None:
        send(self._answers, (request, outcome))

    def serve(self) -> None:
        while request := self._requests.get():
            item = request.item
            try:
                self._abort_if_replaced()
                if isinstance(item, Line):
                    outcome = self._check_line(request, item)
                else:
                    outcome = self._check_sounding(request, item)
            except _ReplacedError:
                continue
            except Exception as error:
                cause = str(error) if isinstance(error, LastlookError) else repr(error)
                outcome = f"{item.name} could not be checked: {cause}"
            self._send(request, outcome)
            self._sketcher.prepare_next_step()


if __name__ == "__main__":
    with single_threaded_blas():
        _Worker().serve()
