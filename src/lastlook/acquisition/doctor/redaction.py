"""Takes passwords, and the names of users, hosts and private folders, out of a text."""

import base64
import json
import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, quote_plus, unquote

from lastlook.instruments import mqtt, ssh
from lastlook.instruments.drivers.terrameter_console import HOME
from lastlook.instruments.state import state_folder

HIDDEN = "HIDDEN"
"""It has letters only, so that a reply keeps its form when a word of it is replaced."""
SHORTEST = 4
"""A password of fewer characters is part of too many words, and is hidden only as a whole word."""
_ADDRESS = re.compile(
    r"(?P<scheme>\w+://)(?:(?P<user>[^:@/]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>\[[^\]]*\]|[^:/?]*)(?P<rest>[^?]*)",
    re.DOTALL,
)
_NAMED_SECRET = re.compile(
    r"""((?:pass(?:word|wd|phrase)|secret|api_?key)\\?["']?\s*[:=]\s*)"""
    r"""(?:(\\?["']).*?(?<!\\)\2|[^\s,;}]+)""",
    re.IGNORECASE,
)
_LOGIN = re.compile(r"(\w://[^\s:@/]*):\S*@")
_USER_FOLDER = re.compile(
    rf"(?!{HOME}\b)(?:/home/|/Users/)[^/\s'\"]+|[A-Za-z]:[\\/]+Users[\\/]+[^\\/\r\n'\"]+"
)


def _in_base64(data: bytes) -> list[str]:
    """Return the characters that these bytes alone decide, at each place in a longer text."""
    forms = []
    for before in range(3):
        text = base64.b64encode(bytes(before) + data).decode()
        forms.append(text[-(-4 * before // 3) : 4 * (before + len(data)) // 3])
    return [*forms, *(form.translate(str.maketrans("+/", "-_")) for form in forms)]


def _forms(password: str) -> set[str]:
    """Return the ways in which a meter, a broker or an error could write a password."""
    data = password.encode(errors="replace")
    forms = {password, data.decode("latin-1"), quote(data, safe=""), quote(data), quote_plus(data)}
    forms |= {json.dumps(password)[1:-1], repr(password)[1:-1], repr(data)[2:-1]}
    if len(password) >= SHORTEST:
        forms |= {*_in_base64(data), data.hex(), data.hex().upper()}
    return forms


def _as_word(text: str) -> str:
    return rf"(?<![A-Za-z0-9]){re.escape(text)}(?![A-Za-z0-9])"


class Redactor:
    """Knows the secrets of a port, as the user has typed that, and those of the environment.

    Attributes:
        port: The port without its login, its host and its options, and still a valid one.
    """

    def __init__(self, port: str) -> None:
        address = _ADDRESS.match(port := port.strip())
        passwords, self._names = [], dict[str, str]()
        self._options: list[str] = []
        """The values of options that name a file or a host."""
        if address:
            typed, scheme = address["password"] or "", address["scheme"]
            passwords = [typed, unquote(typed)]
            if scheme.lower().startswith(("mqtt", "ssh")):
                passwords += [os.environ.get(name, "") for name in (mqtt.PASSWORD, ssh.PASSWORD)]
            options = re.findall(r"[?&](?:ca|name|web)=([^&]+)", port[address.end() :])
            self._options = [form for value in options for form in (value, unquote(value))]
            user = address["user"] or ("root" if scheme.lower() == "ssh://" else "")
            users = {user, unquote(user)} - {""}
            self._names |= {_as_word(name): "USER" for name in users}
            # Where the password is the user's name, the places of its mark would give that away.
            passwords = [password for password in passwords if password not in users]
            if host := address["host"]:
                self._names[f"(?i:{re.escape(host)})" if "[" in host else _as_word(host)] = "HOST"
                self._names[_as_word(host.strip("[]").lower())] = "HOST"
            port = f"{scheme}{'USER@' if user else ''}HOST{address['rest']}"
        forms = {form for password in passwords if password for form in _forms(password)}
        self._passwords = "|".join(
            re.escape(form) if len(form) >= SHORTEST else _as_word(form)
            for form in sorted(forms, key=len, reverse=True)
        )
        self._folders = [state_folder()]
        with suppress(OSError, RuntimeError):  # A user may have no home, and a folder may be gone.
            self._folders += [Path.home()]
            self._folders += [Path.cwd()]
        self.port = self._without_folders(port)

    def without_passwords(self, text: str) -> str:
        """Return a text that may be shown to the owner."""
        text = re.sub(self._passwords, HIDDEN, text) if self._passwords else text
        return _NAMED_SECRET.sub(rf"\1\2{HIDDEN}\2", _LOGIN.sub(r"\1@", text))

    def _without_folders(self, text: str) -> str:
        for folder in sorted(self._folders, key=lambda each: -len(each.parts)):
            if len(folder.parts) > 2:  # A folder such as /tmp or /dev is nobody's own.
                text = re.sub(rf"{re.escape(str(folder))}(?![\w.-])", "~", text)
        return _USER_FOLDER.sub("~", text)

    def anonymous(self, text: str) -> str:
        """Return a text that may be sent to others."""
        text = self.without_passwords(text)
        for value in self._options:
            text = re.sub(_as_word(value), HIDDEN, text)
        text = self._without_folders(text)
        for pattern, name in self._names.items():
            text = re.sub(pattern, name, text)
        return text
