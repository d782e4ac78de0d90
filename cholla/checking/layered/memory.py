"""Isolating attempts, so that nothing which a rule stores in one survives into the next.

The same stand-in stands for another value in each attempt. So whatever a rule stores about it, in a
cache, a dict or a half-used iterator, is wrong in the next attempt. There are three defences:

    `bypassing`      keeps stand-ins out of `functools.cache`
    `Snapshot`       puts the rule's own lists, dicts and sets back as they were
    `mutable_parts`  finds what could change inside a formula's value, which several readers share
"""

from __future__ import annotations

import gc
from collections import deque
from collections.abc import Callable, Iterable
from enum import Enum
from functools import lru_cache
from operator import is_
from types import FunctionType, ModuleType
from typing import Any

from cholla.checking.layered import standins
from cholla.checking.layered.attempts import Obstacle
from cholla.checking.layered.known import PLAIN_TYPES
from cholla.checking.layered.ranges import Range
from cholla.runtime.model.bytecode import cells_of
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.parts import Part
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.view import View

CACHED = type(lru_cache(int))
MUTABLE = (list, dict, set, deque)
UNCACHED = "_cholla_uncached"
MOST_COMPARED_EACH_TIME = 64
CHANGED_IN_A_CACHE = "a cached list, dict or set that is changed later"


class Machinery:
    """The mark of the engine's own objects, which a lambda among formulas closes over."""

    __slots__ = ()


_STAND_INS = (Range, standins.Members, standins.RecordStandIn)
_CLOSED = (type, ModuleType, Enum, Protocol, Part, View, Machinery, *_STAND_INS)
"""Instances of these hold nothing that a rule can change."""
_closed_types = set(PLAIN_TYPES)


def _is_plain(value: Any) -> bool:
    if type(value) is tuple:
        return all(map(_is_plain, value))
    return type(value) in PLAIN_TYPES or issubclass(type(value), Enum | Protocol)


def bypassing(cached: Any, results: list[Snapshot]) -> Callable[..., Any]:
    """Return a function that uses a cache only for plain arguments, which hold no stand-in.

    A cached list or dict outlives the attempt, so the rule must leave it as it is. `results` gets
    a snapshot of each. The cache is a new one, so that a spoilt result never reaches a run.
    """
    function = cached.__wrapped__
    where = getattr(function, "__name__", "the rule")

    @lru_cache(maxsize=None, typed=cached.cache_parameters()["typed"])
    def kept(*arguments: Any) -> tuple[Any, Snapshot | None]:
        if (parts := mutable_parts(result := function(*arguments))) is None:
            raise Obstacle(where, "an iterator in a cache")
        if parts:
            results.append(Snapshot(parts))
        return result, Snapshot(parts, MOST_COMPARED_EACH_TIME) if parts else None

    def call(*arguments: Any, **keywords: Any) -> Any:
        if keywords or not _is_plain(arguments):
            return function(*arguments, **keywords)
        result, contents = kept(*arguments)
        if contents and contents.has_changed():
            raise Obstacle(where, CHANGED_IN_A_CACHE)
        return result

    setattr(call, UNCACHED, function)
    return call


def _contents(container: Any) -> list[Any]:
    return [*container, *container.values()] if isinstance(container, dict) else [*container]


class Snapshot:
    """The contents of some lists, dicts and sets at one moment.

    Contents are compared by identity, because comparing a stand-in would read it.
    """

    __slots__ = ("_large", "_small")

    def __init__(self, containers: Iterable[Any], most_compared: float = float("inf")) -> None:
        """Record the contents. A container above `most_compared` is compared by length alone."""
        kept = [(each, len(each), _contents(each)) for each in containers]
        self._small = [entry for entry in kept if entry[1] <= most_compared]
        self._large = [entry for entry in kept if entry[1] > most_compared]

    def _changed(self) -> list[tuple[Any, int, list[Any]]]:
        changed = [entry for entry in self._large if len(entry[0]) != entry[1]]
        for entry in self._small:
            container, length, contents = entry
            if len(container) != length or not all(map(is_, _contents(container), contents)):
                changed.append(entry)
        return changed

    def has_changed(self) -> bool:
        return bool(self._changed())

    def restore(self) -> None:
        for container, length, contents in self._changed():
            container.clear()
            if isinstance(container, dict):
                for key, value in zip(contents[:length], contents[length:], strict=True):
                    container[key] = value
            else:
                (container.update if isinstance(container, set) else container.extend)(contents)


def mutable_parts(value: Any) -> list[Any] | None:
    """Return the lists, dicts and sets inside a value; or None if it holds an iterator."""
    found, waiting, seen = [], [value], set[int]()
    while waiting:
        kind = type(part := waiting.pop())
        if kind in _closed_types:
            continue
        if kind is tuple:
            waiting += part
        elif issubclass(kind, _CLOSED):
            _closed_types.add(kind)
        elif hasattr(kind, "__next__"):
            return None
        elif id(part) not in seen:
            seen.add(id(part))
            if issubclass(kind, MUTABLE) and kind is not FrozenMap:
                found.append(part)
            if kind is FunctionType:
                waiting += [cell.cell_contents for cell in cells_of(part).values()]
                waiting += part.__defaults__ or ()
            else:
                waiting += gc.get_referents(part)
    return found
