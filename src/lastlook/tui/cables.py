"""Asks which cables an ABEM meter has."""

from lastlook.formats.sequences.abem_cables import STANDARD, usual_spread
from lastlook.formats.sequences.writers import ABEM
from lastlook.tui.base_app import BaseApp
from lastlook.tui.dialogs import Menu
from lastlook.tui.file_dialog import FileDialog

FILE = "\0file"


async def ask_for_spread(first: str) -> str | None:
    """Return the name of a standard spread or the path of a file, or None if the crew cancels."""
    choices = {first: f"{first}, used last"} | {n: f"{n}: {text}" for n, text in STANDARD.items()}
    answer = await Menu("Which cables?", choices | {FILE: "My own spread or address file"}).ask()
    if answer == FILE:
        path = await FileDialog("The spread or address file").ask()
        return str(path.resolve()) if path else None
    return answer


async def cables_are_known(app: BaseApp, to: str, electrodes: int) -> bool:
    """Ask for the cables if a sequence format needs them. Return False if the crew cancels."""
    session = app.tasks.session
    if to not in ABEM:
        return True
    if spread := await ask_for_spread(session.cables or usual_spread(electrodes)):
        session.cables = spread
    return spread is not None
