"""Asks what a line's next run is, and guides the crew through a roll-along."""

from functools import partial

from lastlook.acquisition.roll import Roll, instructions
from lastlook.acquisition.run_choice import Intent, Options
from lastlook.protocols.protocol import Protocol
from lastlook.session.hints import next_step
from lastlook.tui.actions import run_after_memory_check, switch_off
from lastlook.tui.base_app import BaseApp
from lastlook.tui.dialogs import Form, Menu, confirm, typed_whole


async def upload(app: BaseApp, protocol: Protocol, is_new_line: bool = False) -> None:
    """Ask what a protocol is for if that is open, upload it, and go to the next step."""
    instrument, found = app.tasks.instrument, [Options()]
    if not is_new_line and not await app.tasks.run_on_instrument(
        "comparing it with the line", lambda: found.append(instrument.options_for(protocol))
    ):
        return
    options = found[-1]
    intent: Intent | None = options.intents[0]
    if len(options.intents) > 1:
        labels = {str(key): label for key, label in options.labels.items()}
        answer = await Menu(f"What is {protocol.name} for?", labels).ask()
        intent = next((each for each in options.intents if each == answer), None)
    if intent == "roll":
        await roll_along(app, options.roll, protocol)
    elif intent:
        work = partial(instrument.upload, protocol, intent=intent)
        if await run_after_memory_check(app, "uploading", work):
            await app.action_go(next_step(instrument)[0])


async def measure_again(app: BaseApp) -> None:
    """Plan a repeat visit to the current line, and go to the next step. No current flows."""
    instrument, state = app.tasks.instrument, app.tasks.session.state
    text = (
        f"This starts another visit to {state.name}, with its protocol and its settings. The "
        "earlier readings are kept, and the change is shown as you measure.\n\n"
        f"Lay the cables on the same stakes, with take-out 1 at electrode 1."
    )
    if not await confirm("Measure this line again", text, "Not now", "They are laid"):
        return
    if await run_after_memory_check(app, "uploading", instrument.measure_again):
        await app.action_go(next_step(instrument)[0])


def _left_behind(app: BaseApp, roll: Roll) -> str:
    """Return a warning if a roll would leave readings that still need their electrodes."""
    state = app.tasks.session.state
    if roll.replaces or roll.end == roll.start:
        return ""
    if state.result is None or not state.settled:
        return "The check of this spread is not finished, so it may still need readings."
    wanted = state.result.to_repeat(all_doubts=False)
    lost = int((roll.start.reaches(wanted) & ~roll.end.reaches(wanted)).sum())
    if state.verdict == "ok" or not lost:
        return ""
    return (
        f"This spread is not ok yet. {lost:,} of the readings to repeat use the electrodes that "
        "you are about to pick up."
    )


async def roll_along(
    app: BaseApp, suggested: int | None = None, protocol: Protocol | None = None
) -> None:
    """Switch off, tell the crew which cable to move where, and go to the test of the spread."""
    instrument, state = app.tasks.instrument, app.tasks.session.state

    def plan(text: str) -> Roll:
        size = typed_whole(text.removeprefix("-"), "number of electrodes")
        return instrument.plan_roll(-size if text.startswith("-") else size, protocol)

    fields = {"Electrodes to move by": str(suggested or instrument.usual_roll())}
    title = (
        "Correct the roll; 0 takes it back" if state.awaits_spread else "Roll along; -N goes back"
    )
    text = "How many electrodes will you carry from the start to the far end? Move nothing yet."
    if not (roll := await Form(title, fields, plan, text).ask()):
        return
    if (warning := _left_behind(app, roll)) and not await confirm(
        "Before you move the cable", warning, "Not yet", "Roll all the same"
    ):
        return
    if not (is_off := await switch_off(app)):
        return
    steps = instructions(app.tasks.session.open_job, roll)
    count = len(roll.protocol.quadrupoles)
    parts = [is_off, "\n".join(f"{number}. {step}" for number, step in enumerate(steps, 1))]
    parts += [f"{count:,} readings are new there."] if count else []
    if count and state.placement:
        parts.append("Survey the new electrodes on 8 GPS.")
    elif count and 1 in roll.start.electrodes and 1 not in state.marks:
        parts.append("The line has no position yet. Leave a stake at electrode 1.")
    parts += ["Here, y moves the simulator's spread."] if instrument.simulator else []
    if not await confirm("Move the cable", "\n\n".join(parts), "Not yet", "It is moved"):
        return
    # The move is recorded first, since it stands even if the meter is still unplugged.
    if await app.tasks.run_on_job(instrument.record_roll, roll):
        await run_after_memory_check(app, "uploading", instrument.load_run)
        await app.action_go(next_step(instrument)[0])
