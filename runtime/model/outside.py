"""The state that a protocol's code can reach besides its arguments.

A rule must be a pure function of its view. The usual ways to break that are to use a random
generator, or to store something in a dict, list or set. `Outside` finds such objects, so that their
use can be detected and undone. It finds only what the protocol, its classes, its rule, its
faults or its specification name directly.
"""

from __future__ import annotations

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from types import FunctionType
from typing import Any

from cholla.runtime.model.bytecode import values_named_by
from cholla.runtime.model.declarations import OwnFault
from cholla.runtime.model.parts import with_its_parts
from cholla.runtime.model.protocol import Protocol


def _named_by(protocol: Protocol[Any]) -> list[Any]:
    spaces: list[Any] = [vars(owner) for owner in (protocol, *type(protocol).__mro__[:-3])]
    spaces.append(vars(protocol.registers))
    functions: list[Any] = [protocol.rule, protocol.legitimate, protocol.infinitely_often]
    functions += [v.function for space in spaces for v in space.values() if type(v) is OwnFault]
    defaults: list[Any] = []
    for function in functions:
        functions += filter(None, [getattr(function, "__wrapped__", None)])
        defaults += getattr(function, "__defaults__", None) or ()
        if isinstance(function := getattr(function, "__func__", function), FunctionType):
            spaces += [{name: value} for name, value in values_named_by(function)]
    values = [value for space in spaces for name, value in space.items() if name[:2] != "__"]
    return [*values, *defaults]


def _position(generator: Any) -> object:
    """Return a value that represents the state of a random generator of Python's or NumPy's."""
    if hasattr(generator, "getstate"):
        return generator.getstate()
    if not hasattr(generator, "get_state"):
        return repr(generator.bit_generator.state)
    _, key, index, *_ = generator.get_state()
    return key.tobytes(), index


def _restore(pairs: list[tuple[Any, Any]]) -> None:
    for container, contents in pairs:
        if _differs(container, contents):
            container.clear()
            (container.extend if isinstance(container, list) else container.update)(contents)


def _differs(container: Any, contents: Any) -> bool:
    try:
        return bool(container != contents)
    except ValueError:  # It holds arrays.
        return True


class Outside:
    """Watches the random generators and mutable containers that a protocol's code names."""

    def __init__(self, protocol: Protocol[Any]) -> None:
        found = (value for each in with_its_parts(protocol) for value in _named_by(each))
        named = list({id(value): value for value in found}.values())
        self._kept = [(c, copy(c)) for c in named if isinstance(c, dict | list | set)]
        numpy = sys.modules.get("numpy.random")
        kinds = (random.Random, *([numpy.Generator, numpy.RandomState] if numpy else []))
        own = [g for g in named if isinstance(g, kinds) and type(g) is not random.SystemRandom]
        self._generators = [random, *own]

    def positions(self) -> list[object]:
        """Return something that changes whenever one of the generators is used."""
        # NumPy loads this module at its first use, which may be inside a rule.
        numpy = filter(None, [sys.modules.get("numpy.random")])
        return list(map(_position, (*self._generators, *numpy)))

    def draws(self, action: Callable[[], object]) -> bool:
        """Call `action`, and return whether it used one of the generators."""
        before = self.positions()
        action()
        return self.positions() != before

    def is_changed(self) -> bool:
        """Return whether a container differs from what it held when this object was made."""
        return any(_differs(container, contents) for container, contents in self._kept)

    @contextmanager
    def as_at_first(self) -> Iterator[None]:
        """Give the containers their first contents for the block, and their latest afterwards.

        After an error they keep their first contents, so that the next run fails in the same way.
        """
        latest = [(container, copy(container)) for container, _ in self._kept]
        _restore(self._kept)
        try:
            yield
        finally:
            _restore(self._kept)
        _restore(latest)
