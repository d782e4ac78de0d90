"""The files that a protocol's code opens by itself: its tables, and helpers that it runs by path.

Python reports each `open` to an audit hook. The file is put down to the user's code that is on the
stack, so it does not matter which library reads it, nor whether at import or in a run.
"""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from cholla.runtime import files
from cholla.scenarios.user_code.places import holds_libraries

_MOST_BYTES_COMPARED = 1 << 20

_by_package: dict[str, Reads] = {}


def _state_of(file: Path) -> object:
    """Return something that an edit changes. Times alone can miss a quick one."""
    with suppress(OSError, ValueError):
        status = file.stat()
        # A pipe or a device has no size, and reading it would take what is meant for the protocol.
        if 0 < status.st_size <= _MOST_BYTES_COMPARED and file.is_file():
            return file.read_bytes()
        return status.st_size and (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return None


class Reads:
    """The files that some modules have read or looked for, each as it was the first time."""

    def __init__(self) -> None:
        self._states: dict[Path, object] = {}

    def __iter__(self) -> Iterator[Path]:
        return iter(list(self._states))

    def add(self, file: Path) -> None:
        if file not in self._states:
            self._states[file] = None  # Taking the state opens the file, which leads here again.
            self._states[file] = _state_of(file)
            files.protect(file)

    def are_unedited(self) -> bool:
        return all(_state_of(file) == self._states[file] for file in self)


def _readers() -> Iterator[Reads]:
    """Yield the records of the watched code that is running in this thread."""
    frame = inspect.currentframe()
    # Cholla looks into a file before it replaces that, which is no reading by the protocol.
    while frame and frame.f_globals is not vars(files):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package in _by_package:
            yield _by_package[package]
        frame = frame.f_back


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open":
        return
    path, _, flags = arguments
    if isinstance(path, int) or flags & (os.O_WRONLY | os.O_CREAT):
        return
    for reads in _readers():
        name = os.path.abspath(os.fsdecode(path))
        with suppress(ValueError):  # Python opens a module's .pyc in place of its source.
            name = source_from_cache(name) if name.endswith(".pyc") else name
        if not holds_libraries(name):
            reads.add(Path(name))


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def watch(package: str) -> Reads:
    """Return a record of what the modules of a package will read."""
    _listen()
    return _by_package.setdefault(package, Reads())
