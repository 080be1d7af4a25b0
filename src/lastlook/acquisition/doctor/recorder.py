"""Stands between a driver and its link: it lets only questions through, and records each call."""

import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from lastlook.errors import InstrumentError
from lastlook.instruments.link import Link
from lastlook.instruments.mqtt import BrokerLink, is_debugging

CALLS = ("open", "send", "receive", "discard", "run", "read_file", "changed_at", "write_file")
"""The methods by which a link of any kind reaches its instrument."""
MOST_RECEIVED, LONGEST_MESSAGE = 200_000, 4000
"""The bytes that are recorded in all, and of one MQTT message. A driver reads no further in one."""
Event = dict[str, Any]
"""A call, as the transcript has it. Bytes are text in Latin-1, which has a character for each."""


class Recorder:
    """Takes over the calls of a link.

    Args:
        link: A link that has not been opened.
        questions: The pattern of all that may be sent, or None if that is not known.
        on_call: Called before each call. It may raise to cancel.
    """

    def __init__(self, link: Link, questions: str | None, on_call: Callable[[], None]) -> None:
        self.events: list[Event] = []
        self._questions, self._on_call = questions, on_call
        self._has_messages = isinstance(link, BrokerLink)
        self._began, self._received = time.monotonic(), 0
        self._is_discarding = False
        link.only_fetches = link.is_recorded = True
        for name in CALLS:
            if hasattr(link, name):
                setattr(link, name, partial(self._call, name, getattr(link, name)))

    def texts(self, *calls: str) -> list[str]:
        """Return what these calls have sent or received."""
        return [each["data"] for each in self.events if each["call"] in calls and "data" in each]

    def anonymous(self, hide: Callable[[str], str]) -> list[Event]:
        """Return the events, with ``hide`` applied to all that came from the instrument."""

        def hidden(value: Any) -> Any:
            if isinstance(value, dict):
                return {hide(key): item for key, item in value.items()}
            if isinstance(value, list | tuple):
                return list(map(hidden, value))
            return hide(value) if isinstance(value, str) else value

        events = []
        for event in self.events:
            shown = event | {
                key: hidden(event[key]) for key in event.keys() & {"result", "message"}
            }
            if event["call"] not in ("send", "run", "changed_at") and "data" in event:
                # It is cut only now, or the start of a secret could remain.
                shown["data"] = hide(event["data"])[
                    : LONGEST_MESSAGE if self._has_messages else None
                ]
            events.append(shown)
        return events

    def note(self, name: str, data: object) -> None:
        """Keep a fact for the reader of the transcript."""
        self._add({"call": "note", "about": name, "result": data})

    def _add(self, event: Event) -> None:
        self.events.append({"at": round(time.monotonic() - self._began, 2), **event})

    def _refuse_orders(self, name: str, text: str) -> None:
        is_listed = self._questions is None or re.fullmatch(self._questions, text)
        if name == "write_file" or (name in ("send", "run") and not is_listed):
            raise InstrumentError(f"lastlook does not send {text[:60]!r} at a first contact")

    def _call(self, name: str, method: Callable[..., Any], *arguments: Any) -> Any:
        self._on_call()
        event: Event = {"call": name}
        if arguments:
            first = arguments[0]
            event["data"] = first.decode("latin-1") if isinstance(first, bytes) else first
            self._refuse_orders(name, event["data"])
        self._is_discarding |= name == "discard"
        try:
            result = method(*arguments)
        except InstrumentError as error:
            self._add(event | {"error": type(error).__name__, "message": str(error)})
            raise
        finally:
            self._is_discarding &= name != "discard"
        if name == "receive":
            self._add_received(result)
        elif name == "read_file":  # The files of a meter hold its owner's data.
            self._add(event | {"size": len(result)})
        elif name != "discard":
            self._add(event if result is None else event | {"result": result})
        return result

    def _add_received(self, data: bytes) -> None:
        if not data or self._received > MOST_RECEIVED or is_debugging(data):
            return
        call = "discarded" if self._is_discarding else "receive"
        text = data.decode("latin-1")
        self._received += min(len(text), LONGEST_MESSAGE)
        # The pieces of a stream are joined, so that a secret is found even if it came in two.
        if not self._has_messages and self.events[-1]["call"] == call:
            self.events[-1]["data"] += text
        else:
            self._add({"call": call, "data": text})
