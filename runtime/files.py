"""Writing files so that a failure never damages what was there."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from cholla.runtime.errors import InputError

PathLike = str | os.PathLike[str]

_HEADER_OF_SWEEP_RESULTS = re.compile(rb"graph\W+protocol\W+daemon\W+corrupt\W+seed\W+verdict")

_read_by_protocols: set[Path] = set()


def protect(path: Path) -> None:
    """Let no output of this process replace a file that a protocol's code has opened."""
    if os.path.isfile(path):
        _read_by_protocols.add(path)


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


def unused_name(stem: str) -> str:
    """Return the first of stem.toml, stem-2.toml and so on that does not exist."""
    names = (f"{stem}.toml" if n == 1 else f"{stem}-{n}.toml" for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


def require_replaceable(path: PathLike) -> Path:
    """Like `require_writable`, but also refuse a file that no output is meant to replace."""
    target, what = require_writable(path), None
    with suppress(OSError), target.open("rb") as file:
        if target.resolve().suffix.lower() == ".py":
            what = "Python code"
        elif _HEADER_OF_SWEEP_RESULTS.search(file.read(1024)):
            what = "the results of a sweep"
        elif _identity(target) in map(_identity, list(_read_by_protocols)):
            what = "a file that a protocol reads"
    if what:
        raise InputError(f"cannot write {path}: that would replace {what}")
    return target


def _identity(path: PathLike) -> object:
    """Return what is equal for two names of one file, be they links or differ in letter case."""
    with suppress(OSError):
        status = os.stat(path)
        return status.st_dev, status.st_ino
    return os.path.realpath(path)


def require_destinations(
    *paths: PathLike | None, inputs: Iterable[object] = (), appended: PathLike | None = None
) -> None:
    """Refuse, before any work, a file that cannot be written or that would destroy another.

    Of the `inputs`, those count that are paths of files. `appended` is written, but not replaced.
    """
    written = [*map(require_writable, filter(None, [appended]))]
    written += map(require_replaceable, filter(None, paths))
    read = (path for path in inputs if isinstance(path, str | os.PathLike) and os.path.exists(path))
    taken = set(map(_identity, read)) if written else set()
    for path in written:
        if (identity := _identity(path)) in taken:
            raise InputError(f"cannot write {path}: this command also reads or writes that file")
        taken.add(identity)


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


@contextmanager
def replacing(path: PathLike, is_ours: bool = False) -> Iterator[Callable[[str | bytes], None]]:
    """Yield a function that writes to a temporary file, which takes `path`'s place at the end.

    So a failure leaves any older file intact. One that `is_ours` may be of a kind that is kept.
    """
    target = (require_writable if is_ours else require_replaceable)(path).resolve()
    partial = partial_name(target)

    def write(piece: str | bytes) -> None:
        file.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)

    try:
        with partial.open("wb") as file:
            yield write
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.exists(partial):
            partial.unlink()


def write_atomically(path: PathLike, content: str | bytes | Iterable[str]) -> None:
    """Write a whole file or nothing. A long text can be given in pieces, as they come."""
    with replacing(path) as write:
        for piece in [content] if isinstance(content, str | bytes) else content:
            write(piece)
