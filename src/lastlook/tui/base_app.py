"""The part of the app that screens, dialogs and actions use. It imports none of them."""

import asyncio
from abc import abstractmethod
from collections.abc import Awaitable, Callable
from functools import wraps
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar, cast

from textual.app import App
from textual.dom import DOMNode

if TYPE_CHECKING:  # It loads the numerical libraries, which the first screen does not wait for.
    from lastlook.tui.task_runner import TaskRunner

Node = TypeVar("Node", bound=DOMNode)
P = ParamSpec("P")


class BaseApp(App[None]):
    """Gives access to the task runner and the state of the cables, and runs waiting work."""

    def __init__(self) -> None:
        super().__init__()
        self._tasks: TaskRunner | None = None
        self._loaded = asyncio.Event()

    @property
    def loaded(self) -> bool:
        """Whether the libraries have loaded, so that ``tasks`` can be used."""
        return self._tasks is not None

    @property
    def tasks(self) -> "TaskRunner":
        assert self._tasks is not None
        return self._tasks

    @property
    def cables_live(self) -> bool:
        return self._tasks is not None and self._tasks.instrument.live

    @property
    def danger(self) -> str:
        """The alarm for a transmitter that should be off and may not be; otherwise empty."""
        return self._tasks.danger if self._tasks else ""

    async def ready(self) -> "TaskRunner":
        """Wait until the libraries have loaded, and return the task runner."""
        await self._loaded.wait()
        return self.tasks

    def begin(self, work: Awaitable[object]) -> None:
        """Start work that waits for a thread or an answer. Keys still act; errors are shown."""

        async def guarded() -> None:
            try:
                await work
            except Exception as error:
                if self._tasks is None:
                    raise
                self._tasks.explain(error)

        self.run_worker(guarded())

    def available_actions(self) -> dict[str, object]:
        """Map actions of the whole app to a value that is true if they apply now."""
        tasks = self._tasks
        line = tasks.session.current if tasks else None
        checks = line.result.checks if line and line.result else ()
        return {
            "ip": any(check.name == "ip" for check in checks) and self.screen.name != "ip",
            "stop": tasks and (tasks.task or self.cables_live),
            "switched_off": self.danger,
            "simulate_fault": tasks and tasks.instrument.simulator,
        }

    def action_dismiss_warning(self) -> None:
        if self._tasks:
            self._tasks.warning = ""

    @abstractmethod
    def with_tab_titles(self, text: str) -> str:
        """Make a message name each screen as its tab does."""

    @abstractmethod
    async def action_go(self, name: str) -> None:
        """Show the named screen once the app has loaded, unless a dialog is open."""


def in_background(
    method: Callable[Concatenate[Node, P], Awaitable[object]],
) -> Callable[Concatenate[Node, P], None]:
    """Make an async method start through ``BaseApp.begin``, so that it never holds up a key."""

    @wraps(method)
    def start(node: Node, /, *arguments: P.args, **keywords: P.kwargs) -> None:
        cast(BaseApp, node.app).begin(method(node, *arguments, **keywords))

    return start
