"""What several screens can do: measure, mend a fault, repeat, and trouble the simulator."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from lastlook.acquisition.upload import UnsavedReadingsError
from lastlook.tui.dialogs import Form, Menu, Question

if TYPE_CHECKING:
    from lastlook.tui.app import Lastlook

MENDS = {
    "swapped": "swapped",
    "reversed-cable": "reversed-cable",
    "noisy-electrode": "poor-contact",
    "dead-electrode": "dead-electrode",
}
"""What mending each named fault does in a simulator."""
TROUBLES = {
    "swapped:13,14": "Swap two take-outs",
    "reversed-cable:9,16": "Reverse a cable",
    "poor-contact:7": "A poor contact",
    "dead-electrode:7": "A dead electrode",
    "spikes:3": "Spikes",
}
OF_TDEM = {
    "sferics": "Sferics",
    "saturation": "A saturated receiver",
    "fence": "A fence",
    "open-loop": "An open loop",
}
OF_ANY = {
    "low-battery": "A low battery",
    "garbled:10": "Garbled bytes",
    "silence:8": "Silence for 8 s",
    "unplugged:8": "Unplug it for 8 s",
    "unplugged": "Unplug it until mended",
}


async def run_after_memory_check(app: "Lastlook", task: str, work: Callable[[bool], None]) -> bool:
    """Do work that replaces the meter's memory, asking first if that would lose readings."""
    try:
        return await app.tasks.run_on_instrument(task, partial(work, False), UnsavedReadingsError)
    except UnsavedReadingsError as error:
        text = f"The meter holds {error.count:,} readings that no job may have."
        text += " g on Instrument downloads them."
    answer = await app.push_screen_wait(
        Question("Erase them?", text, n="Keep them", y="Erase them")
    )
    return answer == "y" and await app.tasks.run_on_instrument(task, partial(work, True))


async def measure(app: "Lastlook", repeat: bool = False) -> None:
    instrument = app.tasks.instrument
    if repeat and instrument.meter:
        await app.action_go("measure")
    await run_after_memory_check(
        app, "measuring", instrument.repeat_flagged if repeat else instrument.measure
    )


async def mend(app: "Lastlook") -> None:
    """Nobody touches a cable before the transmitter is off."""
    tasks = app.tasks
    state = tasks.session.state
    if not state.faults:
        return
    fault = state.faults[0]
    await tasks.end_task("pause")
    confirmed: list[bool] = []
    await tasks.run_on_instrument(
        "switching off", lambda: confirmed.append(tasks.instrument.switch_off())
    )
    if tasks.instrument.live:
        return
    first = "The transmitter is off." if any(confirmed) else "Switch the transmitter off."
    text = (
        f"{first}\n\n{fault.advice}\n\nThe readings so far that use it are then listed to repeat."
    )
    if tasks.instrument.simulator:
        text += " Here, y mends the simulator."
    if (
        await app.push_screen_wait(Question("Mend it now", text, n="Not now", y="It is mended"))
        == "y"
    ):
        if tasks.instrument.simulator and fault.kind in MENDS:
            tasks.instrument.simulator.mend(MENDS[fault.kind])
        await tasks.run_on_job(partial(tasks.session.resolve_fault, "repair", fault))


async def simulate_fault(app: "Lastlook") -> None:
    own = OF_TDEM if app.tasks.instrument.sounding_method == "tdem" else TROUBLES
    choice = await app.push_screen_wait(
        Menu("In the simulator", {"mend": "Mend everything", **own, **OF_ANY})
    )
    if (simulator := app.tasks.instrument.simulator) is None or choice is None:
        return
    kind, _, numbers = choice.partition(":")
    if choice == "mend":
        simulator.mend()
    elif kind in MENDS.values():
        await app.push_screen_wait(
            Form(
                TROUBLES[choice],
                {"Electrodes": numbers},
                lambda own: simulator.fault(f"{kind}:{own}"),
            )
        )
    else:
        simulator.fault(choice)
