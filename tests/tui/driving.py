"""Driving the app by its keys, and reading its screen."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager

from lastlook.tui.widgets.canvas import REDRAW_SECONDS
from tests.waiting import DEADLINE


def asynchronous(test):
    @functools.wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(test(*arguments, **fixtures))

    return run


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def session(self):
        return self.app.tasks.session

    @property
    def instrument(self):
        return self.app.tasks.instrument

    @property
    def screen(self):
        strips = self.app.screen._compositor.render_strips()
        return "\n".join(strip.text.rstrip() for strip in strips)

    async def until(self, condition):
        give_up = time.monotonic() + DEADLINE
        while not condition():
            assert time.monotonic() < give_up, f"it never happened:\n{self.screen}"
            await asyncio.sleep(0.02)

    async def sees(self, words):
        await self.until(lambda: words in " ".join(self.screen.split()))

    async def press(self, keys, then=None):
        await self.pilot.press(*keys.split())
        if then:
            await self.sees(then)

    async def type(self, text, then=None):
        await self.pilot.press(*str(text))
        await self.press("enter", then)

    async def click(self, words):
        await self.until(lambda: words in self.screen)
        y, row = next((y, row) for y, row in enumerate(self.screen.split("\n")) if words in row)
        await self.pilot.click(offset=(row.index(words), y))

    async def idle(self, words=""):
        await self.sees(words)
        await self.until(lambda: not self.app.tasks.task)

    async def settled(self):
        await self.until(
            lambda: not self.app.tasks.task and self.session.verdict and not self.session.checking
        )
        await self.redrawn()

    async def redrawn(self):
        await asyncio.sleep(REDRAW_SECONDS)
        self.app.tick()
        await self.pilot.pause()


@asynccontextmanager
async def using(app, size=(80, 24)):
    async with app.run_test(size=size) as pilot:
        await app.ready()
        yield User(pilot)
