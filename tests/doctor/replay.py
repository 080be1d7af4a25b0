"""Plays the transcript of a first contact back to today's drivers, with no port and no network."""

import json
import time
from functools import partial

from lastlook import errors
from lastlook.acquisition.doctor.contact import examine, link_for
from lastlook.acquisition.doctor.recorder import CALLS
from lastlook.instruments.link import TICK
from lastlook.instruments.profile import Profile


class Replay:
    """Takes over the calls of an unopened link, and answers as the instrument did.

    A request gets what followed its next appearance in the transcript. Calls before that are passed
    over, since a mended driver no longer repeats a request whose reply it now understands.
    """

    def __init__(self, link, calls):
        self.link, self.calls = link, [call for call in calls if call["call"] != "note"]
        self.last = None
        for name in CALLS:
            if hasattr(link, name):
                setattr(link, name, getattr(self, name, partial(self.answer, name)))

    def answer(self, name, *arguments):
        wanted = name, next(iter(arguments), None)
        places = (
            i for i, call in enumerate(self.calls) if (call["call"], call.get("data")) == wanted
        )
        if (place := next(places, None)) is None:
            if name == "send" and wanted == self.last:  # One more try than on the day: silence.
                return None
            raise errors.InstrumentError(f"the transcript has no answer to {wanted}")
        call, self.calls, self.last = self.calls[place], self.calls[place + 1 :], wanted
        if "error" in call:
            raise getattr(errors, call["error"])(call["message"])
        return call.get("result")

    def open(self):
        self.answer("open")
        self.link._buffer, self.link.logins = b"", getattr(self.link, "logins", 0) + 1

    def send(self, data):
        self.answer("send", data.decode("latin-1"))

    def changed_at(self, folder, file):
        """Of the looks at a folder while lastlook listened, the last stands for all."""
        is_again = self.last == ("changed_at", folder)
        found = self.answer("changed_at", folder)
        while is_again and self._is_next("changed_at") and self.calls[0]["data"] == folder:
            found = self.answer("changed_at", folder)
        return found

    def read_file(self, path, size=-1):
        return b""  # A transcript has no file's content.

    def _is_next(self, name):
        return bool(self.calls) and self.calls[0]["call"] == name

    def discard(self):
        """Bytes that were discarded on the day came too late for one request, and still do."""
        if self._is_next("discard"):
            self.answer("discard")
        if self._is_next("discarded"):
            self.calls[0] = self.calls[0] | {"call": "receive"}
            self.link.receive()
        self.link._buffer = b""

    def receive(self):
        if not self._is_next("receive"):
            time.sleep(TICK)
            return b""
        data = self.calls[0].get("data")
        self.answer("receive", data)
        return data.encode("latin-1")


def replay(transcript, wait=0.2):
    """Return the ``FirstContact`` that today's lastlook makes of a transcript's text."""
    document = json.loads(transcript)
    assert document["lastlook_transcript"] == 1
    profile = Profile.model_validate_json(json.dumps(document["profile"]))
    link = link_for(profile, document["port"], document["baud"])
    Replay(link, document["calls"])
    return examine(profile, document["port"], document["baud"], wait, link=link)
