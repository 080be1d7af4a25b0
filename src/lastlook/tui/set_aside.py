"""The dialogs that set a line, a sounding or an unread file aside, and that take it back."""

from collections.abc import Sequence

from lastlook.job.set_aside import checked_reason
from lastlook.tui.base_app import BaseApp
from lastlook.tui.dialogs import Form, Menu

EFFECT = "It stays in the job, but no longer counts for the verdict. The report gives your reason."


async def set_aside(app: BaseApp, names: Sequence[str]) -> None:
    """Ask which of these is to be set aside, if there are several, and why."""
    choices = {name: name for name in names}
    name = names[0] if len(names) == 1 else await Menu("Set aside", choices).ask()
    if name and (why := await Form(f"Set {name} aside", {"Why": ""}, checked_reason, EFFECT).ask()):
        await app.tasks.run_on_job(app.tasks.session.set_aside, name, why)


async def take_back(app: BaseApp) -> None:
    """Ask which of the things that are set aside is to count again."""
    session = app.tasks.session
    choices = {name: f"{name}: {reason}" for name, reason in session.reasons.items()}
    if name := await Menu("Count it again", choices).ask():
        await app.tasks.run_on_job(session.set_aside, name, None)
