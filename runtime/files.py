"""Writing files so that a failure never damages what was there."""

from __future__ import annotations

import os
from pathlib import Path
from typing import BinaryIO

from cholla.runtime.errors import InputError

PathLike = str | os.PathLike[str]


def require_writable(path: PathLike) -> Path:
    """Raise `InputError` if a path cannot be written. Call this before the work, not after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: the folder {target.parent} does not exist")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {target}: it is not a regular file")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {target}: the folder {target.parent} is read-only")
    return target


def partial_name(target: Path) -> Path:
    """Return the temporary name under which a file is written until it is complete."""
    return target.with_name(f"{target.name}.{os.getpid()}.partial")


def write_fully(file: BinaryIO, data: bytes, path: PathLike) -> None:
    """Write to an unbuffered file, which may take only a part at a time."""
    rest = memoryview(data)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a temporary file and rename it, so that a failure leaves any older file intact."""
    target = require_writable(path).resolve()
    partial = partial_name(target)
    try:
        with partial.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.exists(partial):
            partial.unlink()
