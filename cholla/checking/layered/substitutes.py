"""Changing what some names mean in a protocol's modules, for the length of one derivation.

`min`, `max` and `type` become versions that know stand-ins, and cached functions keep stand-ins out
of their caches. A function that pytest rewrote gets its plain code back, since pytest reads all the
values in a failed `assert`. On real values all of these act as before, so no other thread notices.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from types import CellType
from typing import Any

from cholla.checking.layered.attempts import Obstacle
from cholla.checking.layered.memory import CHANGED_IN_A_CACHE, Snapshot, bypassing
from cholla.checking.layered.ranges import for_ranges
from cholla.checking.layered.reading import Binding
from cholla.checking.layered.standins import TrueType, given_to
from cholla.checking.layered.vetting import Vetting
from cholla.runtime.model.bytecode import names_in
from cholla.runtime.model.syntax import definition_of
from cholla.runtime.model.view import reuse

ONE_PROOF_AT_A_TIME = threading.RLock()
"""A proof in another thread would take the substitutes for the user's own code."""

_BUILTINS = {"min": for_ranges(min), "max": for_ranges(max), "type": TrueType}


def never_reusing(view: Any, slot: Hashable, function: Callable[..., Any], *arguments: Any) -> Any:
    """Replace `reuse` with a plain call, so that no stand-in is cached."""
    return function(*arguments)


def _rebind(binding: Binding, value: Any) -> None:
    if isinstance(binding.owner, CellType):
        binding.owner.cell_contents = value
    elif isinstance(binding.owner, type):
        setattr(binding.owner, binding.name, value)
    else:
        binding.owner[binding.name] = value


@contextmanager
def substituted(vetting: Vetting) -> Iterator[None]:
    """Install the substitutes in the vetted code for the length of the block."""
    results: list[Snapshot] = []
    with ExitStack() as undoing:
        undoing.enter_context(given_to(map(definition_of, vetting.functions)))
        for function in vetting.functions:
            if (plain := definition_of(function).code) is not function.__code__:
                undoing.callback(setattr, function, "__code__", function.__code__)
                function.__code__ = plain
            space = function.__globals__
            for name in (_BUILTINS.keys() - space.keys()).intersection(names_in(function.__code__)):
                undoing.callback(space.pop, name, None)
                space[name] = _BUILTINS[name]
        for binding, cached in vetting.caches:
            undoing.callback(_rebind, binding, cached)
            _rebind(binding, never_reusing if cached is reuse else bypassing(cached, results))
        yield
    if any(contents.has_changed() for contents in results):
        raise Obstacle("the rule", CHANGED_IN_A_CACHE)
