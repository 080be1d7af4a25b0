"""The worker process that ``BackgroundCheck`` starts."""

from pathlib import Path

from lastlook.acquisition.background_check import Request
from lastlook.errors import LastlookError
from lastlook.ert.check import check_survey
from lastlook.ert.inversion.incremental import Sketcher
from lastlook.ert.inversion.section import Inversion
from lastlook.job.store import Job
from lastlook.job.surveys import survey_of
from lastlook.threads import one_thread, own_threads_only
from lastlook.workflows.worker_pool import open_pipes, send


class _ReplacedError(Exception):
    """A newer request has come."""


class _Worker:
    """Answers requests. It keeps the last section, from which the next quick check starts."""

    def __init__(self) -> None:
        self._requests, self._answers = open_pipes()
        self._line: tuple[Path, int] | None = None
        self._section: Inversion | None = None
        self._sketcher = Sketcher()

    def _abort_if_replaced(self, _stage: str, _share: float) -> None:
        if not self._requests.empty():
            raise _ReplacedError

    def _answer(self, request: Request) -> object:
        if self._line != (line := (request.job, request.line.id)):
            self._line, self._section, self._sketcher = line, None, Sketcher()
        with Job(request.job) as job:
            survey = survey_of(job, request.line)
        if not len(survey.readings):
            return None
        if request.sketch:
            return self._sketcher.update(survey)
        if request.final:
            result = check_survey(survey, progress=self._abort_if_replaced)
        else:
            with one_thread():  # The link, the screen and the sketch need the other cores.
                result = check_survey(
                    survey, progress=self._abort_if_replaced, earlier=self._section
                )
        self._section = result.inversion
        return result

    def serve(self) -> None:
        while request := self._requests.get():
            try:
                outcome = self._answer(request)
            except _ReplacedError:
                continue
            except LastlookError as error:
                outcome = str(error)
            except Exception as error:
                outcome = f"the background check failed ({error!r}); the readings are not affected"
            send(self._answers, (request, outcome))
            self._sketcher.get_ready()


if __name__ == "__main__":
    with own_threads_only():
        _Worker().serve()
