"""Opens jobs and data files, and asks for whatever a file does not say."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from lastlook.errors import InputError
from lastlook.formats.overrides import HeaderOverrides
from lastlook.job.database import DamagedJobError, is_job
from lastlook.layered.sounding import Sounding
from lastlook.session.wording import options_in
from lastlook.tui.base_app import BaseApp
from lastlook.tui.columns_dialog import REFUSALS, open_table
from lastlook.tui.dialogs import Form, Question, confirm, optional_number, typed_number
from lastlook.tui.widgets.label import sentence
from lastlook.workflows.importing.files import DataFiles, has_file, joined_lines, read_files
from lastlook.workflows.repair import Repair, repair, repaired_name
from lastlook.workflows.survey_io import header_overrides

HEADER_FIELDS = {
    "--loop": "Side of the loop, m",
    "--ramp": "Ramp, us",
    "--rate": "Sampling rate, Hz",
    "--receivers": "Geophones, m from source",
    "--electrodes": "File of electrodes",
}
"""For each option that completes a file's header, the label of the field that asks for it."""
MOST_LISTED = 5


def _overrides(given: HeaderOverrides, options: Sequence[str], *texts: str) -> HeaderOverrides:
    """Return ``given`` with the values that were typed for these options."""
    typed = dict.fromkeys(HEADER_FIELDS, "") | dict(zip(options, texts, strict=True))
    ramp, listed = optional_number(typed["--ramp"], "ramp"), typed["--electrodes"]
    new = header_overrides(
        optional_number(typed["--loop"], "side"),
        ramp and ramp / 1e6,
        [typed_number(text.strip(",;"), "distance") for text in typed["--receivers"].split()],
        optional_number(typed["--rate"], "sampling rate"),
        Path(os.path.expanduser(listed.strip("'\""))) if listed else None,
    )
    values = {name: value for name, value in vars(new).items() if value not in (None, (), "")}
    return replace(given, **values)


def _doubts(files: DataFiles) -> list[str]:
    """Return the problems and warnings of the datasets that a value for the header would settle."""
    texts = [each.problem for each in files.datasets if isinstance(each, Sounding)]
    texts += [text for each in files.datasets for text in getattr(each, "warnings", ())]
    return [text for text in texts if options_in([text]) & HEADER_FIELDS.keys()]


async def _read(app: BaseApp, path: Path, ask_columns: bool) -> DataFiles | None:
    """Read a file or a folder. Return None if it is absent or unknown, or if the crew gives up.

    A damaged one gives no dataset, and its error.
    """
    found: list[DataFiles] = []

    def read(given: HeaderOverrides) -> None:
        found.append(read_files(path, given))

    async def attempt(columns: str) -> bool:
        given = HeaderOverrides(columns=columns)
        while True:
            found.clear()
            try:
                await app.tasks.run_on_job(read, given, doing="reading", raises=(InputError,))
                doubts = _doubts(found[0]) if found and not path.is_dir() else []
            except REFUSALS:
                raise
            except InputError as error:
                if not options_in(doubts := [error.cause]) & HEADER_FIELDS.keys():
                    app.tasks.explain(error)
                    if os.path.lexists(path) and not is_job(path):
                        found.append(DataFiles(skipped=[InputError(error.cause, path)]))
                    return bool(found)
            if not (options := [key for key in HEADER_FIELDS if key in options_in(doubts)]):
                return bool(found)
            fields = {HEADER_FIELDS[option]: "" for option in options}
            text = sentence(doubts[0].split("; ")[0].rpartition(": ")[2])
            text += " If you leave this empty, the file is opened as it is." if found else ""
            form = Form(path.name, fields, partial(_overrides, given, options), text)
            if (answer := await form.ask()) is None or (found and answer == given):
                return answer is not None
            given = answer

    return found[0] if await open_table(app, path, attempt, ask_columns) else None


async def _open_job(app: BaseApp, path: Path) -> bool:
    """Open a job, or create it if there is none. A damaged one can be repaired."""
    tasks = app.tasks
    work = tasks.session.open if os.path.lexists(path) else tasks.session.create
    try:
        return await tasks.run_on_job(work, path, raises=(DamagedJobError,))
    except DamagedJobError as error:
        return await _offer_repair(app, error, path)


async def _offer_repair(app: BaseApp, error: DamagedJobError, path: Path) -> bool:
    """Ask whether to repair a damaged job. If so, say what is lost and open the copy."""
    app.tasks.explain(error)
    copy = repaired_name(path := Path(error.path or path))
    text = f"All that can be read from {path.name} can be saved as {copy.name}. It stays as it is."
    if await Question("This job is damaged", text, r="Repair it", n="Not now").ask() != "r":
        return False
    done: list[Repair] = []
    if not await app.tasks.run_on_job(lambda: done.append(repair(path, copy)), doing="repairing"):
        return False
    await Question("Repaired", str(done[0]), o="Open it").ask()
    return await _open_job(app, copy)


async def _where_to(app: BaseApp, files: DataFiles, name: str) -> str | None:
    """Return "a" to add files to the open job, "s" to keep them apart in it, or "n" for a new job.

    Nothing can be taken out of a job again, so the crew is asked unless the answer is plain.
    """
    session = app.tasks.session
    if (job := session.job) is None:
        return "n" if files.datasets else None
    if not files.datasets:
        text = f"{sentence(files.damaged[0].cause)} Is {name} of the same site as {job.path.name}?"
        is_asked = session.on_site or session.reasons
        return "a" if is_asked and await confirm("It cannot be read", text, "No", "Yes") else None
    only_soundings = all(isinstance(each, Sounding) for each in files.datasets)
    if only_soundings and session.soundings.states:
        return "a"
    if not session.on_site or all(has_file(job, data) for data in files.contents.values()):
        return "a"
    joined: list[str] = []
    if not await app.tasks.run_on_job(lambda: joined.extend(joined_lines(job, files))):
        return None
    if not joined:
        text = f"Is {name} of the same site as {job.path.name}?"
        return await Question("Add it?", text, a="Add it to this job", n="Start a new job").ask()
    text = f"{name} fits the electrodes and the readings of {', '.join(joined)}."
    answers = {"a": "Join them", "s": "It is another line", "n": "New job"}
    return await Question("The same line?", text, **answers).ask()


async def _add(app: BaseApp, files: DataFiles, first: Path, answer: str | None) -> bool:
    tasks = app.tasks
    work = partial(tasks.session.add, files, answer == "a")
    if answer == "n":
        work = partial(tasks.session.open_files, first, files)
    try:
        if not (answer and await tasks.run_on_job(work, doing="adding", raises=(DamagedJobError,))):
            return False
    except DamagedJobError as error:
        return await _offer_repair(app, error, first) and await _add(app, files, first, "a")
    if damaged := files.damaged:
        names = "\n".join(f"{Path(e.path or '').name}: {e.cause}" for e in damaged[:MOST_LISTED])
        text = f"{names}\n\nCopy each again and open it, or set it aside on Leave site (7)."
        await Question(f"Not read: {len(damaged)} of the files", text, c="Close").ask()
    return True


async def _go_on(app: BaseApp) -> None:
    """Go to the screen that suits the job, and offer to resume an interrupted run."""
    tasks, session = app.tasks, app.tasks.session
    state, unread = session.current, any(not file.reason for file in session.unread)
    if state and state.run and state.taken and not state.why_set_aside:
        text = f"{state.line.name} has {state.to_come:,} of {state.run.count:,} readings to go."
        question = Question("An interrupted run", text, r="Resume it", l="Look at it first")
        answer = await question.ask()
        resume_on = "measure" if tasks.instrument.meter else "instrument"
        await app.action_go(resume_on if answer == "r" else "review")
    elif unread or (state and state.taken and len(session.on_site) > 1):
        await app.action_go("leave")
    elif session.soundings.states and not (state and state.taken):
        await app.action_go("soundings")
    else:
        await app.action_go("review" if state and state.taken else "instrument")


async def open_paths(app: BaseApp, paths: Sequence[Path], ask_columns: bool = False) -> None:
    """Open a job, data files and folders, and then go to the screen that suits them.

    The files go into the job among the ``paths``, which is created if it is absent. A damaged one
    holds the site's verdict. With ``ask_columns``, the crew first names a table's columns.
    """
    if not app.tasks.is_free():
        return
    jobs = [
        p for p in paths if is_job(p) or (p.suffix.lower() == ".job" and not os.path.lexists(p))
    ]
    if len(jobs) > 1:
        raise InputError(f"the app opens one job, not both {jobs[0].name} and {jobs[1].name}")
    files, others = DataFiles(), [path for path in paths if path not in jobs]
    for path in others:
        if (found := await _read(app, path, ask_columns)) is None:
            return
        files.extend(found)
    if jobs and not await _open_job(app, jobs[0]):
        return
    if others:
        answer = "a" if jobs else await _where_to(app, files, others[0].name)
        if not await _add(app, files, others[0], answer):
            return
    await _go_on(app)
