"""Output files are written whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from lastlook.errors import InputError


def guard_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, outputs that could not or must not be written."""
    taken = dict.fromkeys(inputs, "an input")
    for path in outputs:
        for other, role in taken.items():
            if _same(path, other):
                raise InputError(f"this is also {role}; choose another name for the output", path)
        try:
            if path.is_dir():
                raise InputError("this is a folder; name a file for the output", path)
            if not path.parent.is_dir():
                raise InputError(f"the folder {path.parent} does not exist", path)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", path) from None
        taken[path] = "another output"


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def write_files(files: Mapping[Path, str | bytes], inputs: Iterable[Path] = ()) -> None:
    """Write each text beside its target, and move them into place once all are on disk."""
    guard_outputs(files, inputs)
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, text in files.items():
            data = text if isinstance(text, bytes) else text.encode("utf-8", errors="replace")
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
            draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
