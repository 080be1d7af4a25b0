"""A field day, by keys alone. A test plays it, and scripts/screenshot.py makes its pictures."""

from tests.tui.driving import using

JOB = "hill"
TEST = "a tests contacts and wiring"
WIRED = "The wiring is right and the survey can start."


async def measure(user):
    await user.press("5 s")
    await user.until(lambda: not user.session.state.run)
    await user.settled()


async def _test_spread(user):
    await user.idle(TEST)
    await user.press("a")
    await user.idle(WIRED)


async def _survey(user, last, both=True):
    """Survey the last electrode of the line, or ``both`` of its ends."""
    await user.press("8", then="surveyed.")
    if both:
        await user.press("home enter", then="Stand at electrode 2,")
    await user.press("end", then=f"Stand at electrode {last}")
    await user.press("enter", then="to survey it again")
    await user.settled()


async def _first_spread(user, look):
    await user.press("n", then="Name, in this folder")
    await user.type(JOB, then="Connect an instrument; enter chooses it, and then its port")
    await look(user, "instrument")
    await user.press("enter enter")
    await user.idle("e edits the line, and enter uploads")
    await user.press("e", then="Name of the line")
    await user.press("e a s t tab tab")
    await user.type(16, then="east: 76 readings, 16 electrodes")
    await look(user, "protocol")
    await user.press("enter")
    await _test_spread(user)
    await measure(user)
    await user.sees("The line is ok. 8 surveys it, l rolls along, 3 starts another")
    await look(user, "spread")
    await user.press("8 c", then="Simulator")
    await user.press("enter", then="GPS SIM fixed")
    await _survey(user, 16)
    await user.sees("Survey both ends")
    await look(user, "gps")


async def _roll_with_a_swap(user, look):
    await user.press("5 l", then="Electrodes to move by 4")
    await look(user, "roll-by")
    await user.press("enter", then="1. Pick up the cable on electrodes 1-4 (0 to 6 m).")
    await user.sees("Lay it the same way round on electrodes 17-20 (32 to 38 m).")
    await user.sees("The transmitter is off")
    await look(user, "roll")
    await user.press("y")
    await user.idle("20/16")
    await user.press("f", then="Swap two take-outs")
    await user.press("down enter", then="Take-outs")
    await user.type("9,10", then=TEST)
    await user.press("a")
    await user.idle("Electrodes 13 and 14 (24 and 26 m) are swapped. On the rolled spread")
    await user.sees("Press m to mend")
    await look(user, "swap")
    await user.press("m", then="It is mended")
    await user.sees("that is take-outs 9-10")
    await user.press("y", then="Hands off, then w tests the wiring")
    await user.press("w")
    await user.idle(WIRED)
    await measure(user)


async def _roll_and_quit(user):
    await user.press("l", then="Electrodes to move by 4")
    await user.press("enter", then="take-out 1 is at electrode 9 (16 m)")
    await user.press("y")
    await user.idle(TEST)
    await user.press("q")


async def _resume(user, look):
    await user.sees(f"Recent: {JOB}.job")
    await look(user, "job")
    await user.press("enter", then="east has 32 of 32 readings to go")
    await user.press("r", then="Simulator, used last")
    await user.press("enter enter")
    await user.idle("GPS SIM fixed")
    await user.sees("24/16")
    await _test_spread(user)
    await measure(user)
    await _survey(user, 24, both=False)
    await user.press("5", then="The line is ok. l rolls along")
    await look(user, "section")


async def _second_line(user, look):
    await user.press("3", then="For another line, e names it")
    await user.sees("16 electrodes")
    await user.press("e", then="Name of the line")
    await user.type("north", then="north: 76 readings")
    await user.press("enter")
    await _test_spread(user)
    await measure(user)
    await _survey(user, 16)
    await user.press("6", then="Reading 1:")
    await user.press("b", then="bad: ")
    await user.settled()
    await look(user, "review")
    await user.press("u", then="\u25cf good")
    await user.settled()


async def _sounding(user, look):
    await user.press("0", then="For a sounding, connect its instrument on 2")
    await user.press("2", then="To connect another instrument")
    await user.press("down down down", then="\u2500 open-tdem")
    await user.press("enter enter")
    await user.idle("n starts a sounding")
    await user.press("n", then="Side of the loop")
    await user.press("enter")
    await user.idle("This one is done")
    await user.settled()
    await look(user, "sounding")


async def _hand_over(user, look):
    await user.press("7", then="You can leave; o writes the hand-over")
    await user.sees("3 of 3 lines and soundings are ok")
    await user.sees("east at 15 m crosses north at 15 m")
    await look(user, "site")
    await user.press("o", then="Hand over to the office")
    await user.press("H i l l tab T o w n tab")
    await look(user, "names")
    await user.type("Day shift")
    await user.until(lambda: user.session.written)  # Reading the screen would slow the drawing.
    await user.sees("Written:")
    await look(user, "written")


async def play(new_app, look, size=(80, 24), using=using):
    """Play the day in the current folder, and await ``look(user, name)`` at each main screen."""
    async with using(new_app(), size) as user:
        await _first_spread(user, look)
        await _roll_with_a_swap(user, look)
        await _roll_and_quit(user)
    async with using(new_app(), size) as user:
        await _resume(user, look)
        await _second_line(user, look)
        await _sounding(user, look)
        await _hand_over(user, look)
