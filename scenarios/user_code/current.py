"""The module of a protocol's file as it is now: run once, and again after any edit."""

from __future__ import annotations

import logging
import sys
import threading
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from cholla.scenarios.user_code.loading import Load
from cholla.scenarios.user_code.places import imports_of
from cholla.scenarios.user_code.survey import Survey

_LOG = logging.getLogger("cholla")


class _Loaded(NamedTuple):
    """A file's module.

    Attributes:
        loads: The load that has all helpers to itself, and any other that the module came from.
        programs: The program's own modules with the names of those helpers, as they were then.
    """

    module: ModuleType
    loads: list[Load]
    programs: dict[str, ModuleType | None]

    def is_current(self) -> bool:
        is_unedited = all(load.reads.are_unedited() for load in self.loads)
        return is_unedited and all(sys.modules.get(n) is m for n, m in self.programs.items())


_loaded: dict[Path, _Loaded] = {}
_one_at_a_time = threading.RLock()


def _are_alike(ours: ModuleType, theirs: ModuleType) -> bool:
    # A package also holds whichever of its submodules have been imported so far.
    names = [n for n in vars(ours) if n[:2] != "__" and f"{ours.__name__}.{n}" not in sys.modules]
    one, other = (Survey([vars(module).get(n) for n in names]) for module in (ours, theirs))
    return (one.digest, one.textless) == (other.digest, other.textless)


def _file_of(module: ModuleType | None) -> Path | None:
    file = getattr(module, "__file__", None)
    return Path(file).resolve() if file else None


def _load(file: Path) -> _Loaded:
    """Run a file. It shares the helpers that the program has imported, if they are as in the files.

    Otherwise the program and the protocol would each have their own copy of a helper's enum.
    """
    module = (alone := Load(file)).run()
    helpers = {name: each for name, each in alone.helpers().items() if each is not module}
    programs = {name: sys.modules.get(name) for name in helpers}
    twins = {
        name: theirs
        for name, theirs in programs.items()
        if theirs and _file_of(theirs) and _file_of(theirs) == _file_of(helpers[name])
    }
    if differing := [name for name in twins if not _are_alike(helpers[name], twins[name])]:
        _LOG.warning(
            f"{file.name} runs with {differing[0]} as its file has it, "
            "which differs from the module that your program has imported"
        )
    shared = {name.partition(".")[0] for name in twins}
    if any(each.level for each in imports_of(file)):
        shared.discard(module.__name__.split(".")[1])  # Relative imports stay within the load.
    if differing or not shared:
        return _Loaded(module, [alone], programs)
    sharing = Load(file, shared)
    return _Loaded(sharing.run(), [alone, sharing], programs)


def current_module(file: Path) -> ModuleType:
    """Return the module of a file, whose path is resolved. Its code's errors are passed on."""
    with _one_at_a_time:
        if file not in _loaded or not _loaded[file].is_current():
            _loaded[file] = _load(file)
        return _loaded[file].module
