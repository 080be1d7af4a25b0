"""Asking for the site, the client and the crew, and writing the hand-over or one file."""

import os
from collections.abc import Callable
from pathlib import Path

from lastlook.errors import InputError, located
from lastlook.formats.atomic_write import OverwriteError
from lastlook.job.header import FIELDS, header_of, set_header
from lastlook.tui.base_app import BaseApp
from lastlook.tui.dialogs import Form, confirm
from lastlook.workflows.handover.write import default_folder


async def write_or_ask(app: BaseApp, write: Callable[[bool], Path], doing: str) -> None:
    """Call ``write(overwrite)``, and ask before it replaces a file of another kind."""
    try:
        await app.tasks.run_on_job(write, False, doing=doing, raises=(OverwriteError,))
    except OverwriteError as error:
        text = located(error.cause, Path(error.path or "").name) + "."
        if await confirm("Replace the file?", text, "Keep it", "Replace it"):
            await app.tasks.run_on_job(write, True, doing=doing)


async def _header_fields(app: BaseApp) -> dict[str, str]:
    """Return the job's entries by their labels, or nothing if they cannot be read."""
    session, entries = app.tasks.session, dict[str, str]()
    await app.tasks.run_on_job(lambda: entries.update(header_of(session.open_job)))
    return {name.title(): text for name, text in entries.items()}


async def _store_header(app: BaseApp, texts: tuple[str, ...]) -> bool:
    entries = dict(zip(FIELDS, texts, strict=True))
    return await app.tasks.run_on_job(lambda: set_header(app.tasks.session.open_job, **entries))


async def edit_header(app: BaseApp) -> None:
    """Ask for the site, the client and the crew, and keep them in the job."""
    if fields := await _header_fields(app):
        texts = await Form("For the report", fields, lambda *texts: texts).ask()
        if texts and await _store_header(app, texts):
            app.tasks.tell("the site, the client and the crew are kept in the job")


async def hand_over(app: BaseApp) -> None:
    """Ask for the header and the folder, and write the hand-over."""
    tasks, session = app.tasks, app.tasks.session
    if not (fields := await _header_fields(app)):
        return
    job = session.open_job.path

    def read(*texts: str) -> tuple[str, ...]:
        if not texts[-1] or "\0" in texts[-1]:
            raise InputError("name the folder")
        return texts

    fields["Folder, beside the job"] = default_folder(job).name
    texts = await Form("Hand over to the office", fields, read).ask()
    if not (texts and await _store_header(app, texts[:-1])):
        return
    folder = job.parent / Path(os.path.expanduser(texts[-1].strip('"')))
    doing = "writing the hand-over"
    try:
        await tasks.run_on_job(
            session.hand_over, folder, False, doing=doing, raises=(OverwriteError,)
        )
    except OverwriteError:
        text = f"{folder.name} is an earlier hand-over of this job."
        if await confirm("Replace it?", text, "Keep it", "Replace it"):
            await tasks.run_on_job(session.hand_over, folder, True, doing=doing)
