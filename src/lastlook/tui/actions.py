"""Actions that several screens share: measure, mend a fault, and simulate one."""

import math
from collections.abc import Callable
from functools import partial

from lastlook.acquisition.settle import require_settling
from lastlook.acquisition.upload import UnsavedReadingsError
from lastlook.errors import InputError
from lastlook.instruments.simulators.faults import OF_ELECTRODES
from lastlook.report.summaries.ert import duration
from lastlook.tui.base_app import BaseApp
from lastlook.tui.dialogs import CURRENT_ON_OK, Form, Menu, confirm, typed_number
from lastlook.workflows.design import seconds_per_injection

MENDS = {
    "swapped": "swapped",
    "reversed-cable": "reversed-cable",
    "exchanged-cables": "exchanged-cables",
    "noisy-electrode": "poor-contact",
    "dead-electrode": "dead-electrode",
}
"""For each fault that the check names, the simulator's fault that mending removes."""
LINE_FAULTS = {
    "swapped:13,14": "Swap two take-outs",
    "reversed-cable:9,16": "Reverse a cable",
    "poor-contact:7": "A poor contact",
    "dead-electrode:7": "A dead electrode",
    "spikes:3": "Spikes",
    "exchanged-cables:9-16,17-24": "Exchange two cables",
    "failing-electrode:7": "An electrode that fails later",
    "ip-noise": "IP: noise",
    "polarised-electrodes": "IP: polarised electrodes",
    "coupling": "IP: coupling",
}
TDEM_FAULTS = {
    "sferics": "Sferics",
    "saturation": "A saturated receiver",
    "fence": "A fence",
    "open-loop": "An open loop",
}
METER_FAULTS = {
    "low-battery": "A low battery",
    "garbled:10": "Garbled bytes",
    "silence:8": "Silence for 8 s",
    "unplugged:8": "Unplug it for 8 s",
    "unplugged": "Unplug it until mended",
}


async def run_after_memory_check(app: BaseApp, task: str, work: Callable[[bool], None]) -> bool:
    """Call ``work(overwrite)``, and ask first if that would erase readings in the meter."""
    try:
        return await app.tasks.run_on_instrument(task, work, False, raises=(UnsavedReadingsError,))
    except UnsavedReadingsError as error:
        text = f"The meter holds {error.count:,} readings that no job may have."
        text += " g on Instrument downloads them."
    erase = await confirm("Erase them?", text, "Keep them", "Erase them")
    return erase and await app.tasks.run_on_instrument(task, work, True)


async def test_spread(app: BaseApp, contacts: bool) -> None:
    """Test the wiring of the current line, or all its ``contacts`` and then that. Current flows."""
    instrument = app.tasks.instrument
    work = instrument.test_spread if contacts else instrument.test_wiring
    await run_after_memory_check(app, "testing contacts" if contacts else "testing wiring", work)


async def measure(app: BaseApp, repeat: bool = False) -> None:
    """Measure the current line's run, or with ``repeat`` its flagged readings. Current flows."""
    instrument = app.tasks.instrument
    state = app.tasks.session.current
    if state and state.is_settling and not repeat:
        await settle(app)
        return
    if state and state.wiring and not (state.wiring.has_passed or state.has_started):
        text = " ".join([state.wiring.wiring.detail, *state.wiring.advice])
        if not await confirm("The wiring is not proved", text, "Not yet", "Measure as it is"):
            return
    if repeat and instrument.meter:
        await app.action_go("measure")
    work = instrument.repeat_flagged if repeat else instrument.measure
    await run_after_memory_check(app, "measuring", work)


async def settle(app: BaseApp) -> None:
    """Ask how long the doubts of the current line may take, and settle them. Current flows."""
    instrument, state = app.tasks.instrument, app.tasks.session.state
    if (meter := instrument.meter) is None:
        return

    def read(text: str) -> float:
        minutes = typed_number(text, "time")
        require_settling(meter.profile, minutes)
        return minutes

    each = seconds_per_injection(meter.profile, instrument.settings(meter.profile)) or 0
    seconds = each * state.to_settle
    title = f"Settle doubts: {state.to_settle} readings, up to {duration(seconds)}"
    fields = {"Minutes at most": str(max(math.ceil(seconds / 60), 1))}
    if minutes := await Form(title, fields, read, CURRENT_ON_OK).ask():
        await app.action_go("measure")
        await run_after_memory_check(app, "measuring", partial(instrument.settle, minutes))


async def switch_off(app: BaseApp) -> str:
    """Switch off before the crew handles the cables. Return what to tell them, unless it failed."""
    tasks, off = app.tasks, list[bool]()
    await tasks.end_task("pause")
    await tasks.run_on_instrument(
        "switching off", lambda: off.append(tasks.instrument.switch_off())
    )
    if tasks.instrument.live:
        return ""
    return "The transmitter is off." if any(off) else "Switch the transmitter off."


async def mend(app: BaseApp) -> None:
    """Switch the transmitter off, and only then ask the crew to mend the line's first fault."""
    tasks, instrument = app.tasks, app.tasks.instrument
    if not (faults := tasks.session.state.to_mend):
        if tasks.session.state.faults:
            raise InputError("the spread has left those electrodes; l on Measure rolls it back")
        return
    fault = faults[0]
    if not (text := await switch_off(app)):
        return
    text += f"\n\n{fault.advice}\n\n"
    if tasks.session.state.has_started or fault not in tasks.session.state.wiring_faults:
        text += "The readings so far that use it are then listed to repeat."
    else:
        text += "w on Contacts then tests the wiring."
    if instrument.simulator:
        text += " Here, y mends the simulator."
    if await confirm("Mend it now", text, "Not now", "It is mended"):
        if instrument.simulator and fault.kind in MENDS:
            instrument.simulator.mend(MENDS[fault.kind])
        await tasks.run_on_job(tasks.session.resolve_fault, "repair", fault)


async def simulate_fault(app: BaseApp) -> None:
    """Let the crew choose a fault for the simulator, or mend all of its faults."""
    faults = TDEM_FAULTS if app.tasks.instrument.sounding_method == "tdem" else LINE_FAULTS
    choices = {"mend": "Mend everything", **faults, **METER_FAULTS}
    choice = await Menu("In the simulator", choices).ask()
    if (simulator := app.tasks.instrument.simulator) is None or choice is None:
        return
    kind, _, numbers = choice.partition(":")
    if choice == "mend":
        simulator.mend()
    elif kind in OF_ELECTRODES:
        fields = {"Take-outs": numbers}
        await Form(choices[choice], fields, lambda text: simulator.fault(f"{kind}:{text}")).ask()
    else:
        simulator.fault(choice)
