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


async def loading_the_meter(app: "Lastlook", task: str, work: Callable[[bool], None]) -> bool:
    """Do work that replaces the meter's memory, asking first if that would lose readings."""
    try:
        return await app.desk.with_instrument(task, partial(work, False), UnsavedReadingsError)
    except UnsavedReadingsError as error:
        text = f"The meter holds {error.count:,} readings that no job may have."
        text += " g on Instrument downloads them."
    answer = await app.push_screen_wait(
        Question("Erase them?", text, n="Keep them", y="Erase them")
    )
    return answer == "y" and await app.desk.with_instrument(task, partial(work, True))


async def measure(app: "Lastlook", repeat: bool = False) -> None:
    station = app.desk.station
    if repeat and station.meter:
        await app.action_go("measure")
    await loading_the_meter(app, "measuring", station.repeat_flagged if repeat else station.measure)


async def mend(app: "Lastlook") -> None:
    """Nobody touches a cable before the transmitter is off."""
    desk = app.desk
    state = desk.day.state
    if not state.faults:
        return
    fault = state.faults[0]
    await desk.halt("pause")
    confirmed: list[bool] = []
    await desk.with_instrument("switching off", lambda: confirmed.append(desk.station.switch_off()))
    if desk.station.live:
        return
    first = "The transmitter is off." if any(confirmed) else "Switch the transmitter off."
    text = (
        f"{first}\n\n{fault.advice}\n\nThe readings so far that use it are then listed to repeat."
    )
    if desk.station.simulator:
        text += " Here, y mends the simulator."
    if (
        await app.push_screen_wait(Question("Mend it now", text, n="Not now", y="It is mended"))
        == "y"
    ):
        if desk.station.simulator and fault.kind in MENDS:
            desk.station.simulator.mend(MENDS[fault.kind])
        await desk.with_job(partial(desk.day.settle, "repair", fault))


async def simulate_fault(app: "Lastlook") -> None:
    own = OF_TDEM if app.desk.station.sounds == "tdem" else TROUBLES
    choice = await app.push_screen_wait(
        Menu("In the simulator", {"mend": "Mend everything", **own, **OF_ANY})
    )
    if (simulator := app.desk.station.simulator) is None or choice is None:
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
