"""Output files are written whole or not at all.

An output never replaces an input or a part of a job. It replaces an earlier output of its own kind
freely, and any other file only if the user says so.
"""

import os
import secrets
import stat
from collections.abc import Iterable, Mapping
from pathlib import Path

from lastlook import windows
from lastlook.errors import InputError
from lastlook.formats.file_kinds import JOB_KINDS, Kind, kind_at, kind_of

Output = tuple[Path | None, Kind | None]
"""A file to write, if one was asked for, and its kind, if that is known yet."""


class OverwriteError(InputError):
    """An output would replace files that only the user can give up.

    ``cause`` names no option, so that the app can show it as a question.
    """

    def __str__(self) -> str:
        advice = "Choose another name, or give --overwrite (in Python, overwrite=True)"
        return f"{super().__str__()}. {advice}"


def guard_outputs(
    outputs: Iterable[Output], inputs: Iterable[Path | None] = (), overwrite: bool = False
) -> None:
    """Refuse outputs that could not or must not be written. Call it before any long work.

    Raises ``OverwriteError`` for files that ``overwrite`` would allow to be replaced, and
    ``InputError`` for all else.
    """
    taken = dict.fromkeys(filter(None, inputs), "an input")
    losses: list[tuple[Path, str]] = []
    for path, kind in outputs:
        if path is None:
            continue
        for other, role in taken.items():
            if not windows.name_mistake(path) and _same(path, other):
                raise InputError(f"this is also {role}; choose another name for the output", path)
        taken[path] = "another output"
        present = _present_kind(path)
        if present in JOB_KINDS:
            cause = f"this is {present}, which no output replaces; choose another name"
            raise InputError(cause, path)
        if present:
            _require_not_open(path)
        if present and kind and (present != kind or present == Kind.OTHER):
            losses.append((path, f"is {present}, and {kind} would replace it"))
        elif present and kind and not path.stat().st_mode & stat.S_IWUSR:
            losses.append((path, "is read-only"))
    if losses and not overwrite:
        (path, loss), *others = losses
        causes = [f"this {loss}", *(f"{other.name} {loss}" for other, loss in others)]
        raise OverwriteError("; ".join(causes), path)


def guard_log(path: Path, inputs: Iterable[Path]) -> None:
    """Raise ``InputError`` unless traffic can be appended to this file without spoiling it."""
    if (present := _present_kind(path)) not in (None, Kind.TRAFFIC):
        raise InputError(f"this is {present}; choose another name for the traffic log", path)
    if present is None:
        guard_outputs([(path, None)], inputs)


def _present_kind(path: Path) -> Kind | None:
    if mistake := windows.name_mistake(path):
        raise InputError(mistake, path)
    try:
        if path.is_dir():
            raise InputError("this is a folder; name a file for the output", path)
        if path.is_block_device():
            raise InputError("this is a disk; name a file for the output", path)
        if not path.parent.is_dir():
            raise InputError(f"the folder {path.parent} does not exist", path)
        return kind_at(path)
    except OSError as error:
        raise InputError(f"cannot be written: {windows.cause_of(error)}", path) from None


def _require_not_open(path: Path) -> None:
    try:
        windows.require_not_open(path)
    except OSError as error:
        raise InputError(f"cannot be written: {windows.cause_of(error)}", path) from None


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def write_files(
    files: Mapping[Path, str | bytes], inputs: Iterable[Path] = (), overwrite: bool = False
) -> None:
    """Write each text beside its target, and move them into place once all are on disk.

    If ``guard_outputs`` refuses one of the files, none is written.
    """
    contents = {
        path: text if isinstance(text, bytes) else text.encode("utf-8", errors="replace")
        for path, text in files.items()
    }
    guard_outputs([(path, kind_of(data)) for path, data in contents.items()], inputs, overwrite)
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, data in contents.items():
            if path.exists() and not path.is_file():
                path.write_bytes(data)  # A pipe or a device must not be replaced by a file.
                continue
            target = path.resolve()
            draft = target.with_name(f".lastlook-{secrets.token_hex(4)}.part")
            with draft.open("xb") as file:
                drafts[target] = draft
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            windows.replace(draft, path)
    except OSError as error:
        raise InputError(f"cannot be written: {windows.cause_of(error)}", path) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
