"""What a rule can reach besides its view: random generators, and containers that it may change.

Only what the protocol, its classes or its rule name directly is found.
"""

from __future__ import annotations

import inspect
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from typing import Any

from cholla.runtime.model.protocol import Protocol


def _named_by(protocol: Protocol[Any]) -> list[Any]:
    spaces: list[Any] = [vars(owner) for owner in (protocol, *type(protocol).__mro__[:-3])]
    spaces.append(vars(protocol.registers))
    with suppress(TypeError, ValueError):
        spaces += inspect.getclosurevars(inspect.unwrap(protocol.rule))[:2]
    values = [value for space in spaces for name, value in space.items() if name[:2] != "__"]
    return [*values, *(getattr(protocol.rule, "__defaults__", None) or ())]


def _position(generator: Any) -> object:
    if hasattr(generator, "getstate"):
        return generator.getstate()
    if not hasattr(generator, "get_state"):
        return repr(generator.bit_generator.state)
    _, key, index, *_ = generator.get_state()
    return key.tobytes(), index


def _refill(container: Any, contents: Any) -> None:
    container.clear()
    (container.extend if isinstance(container, list) else container.update)(contents)


def _differs(container: Any, contents: Any) -> bool:
    try:
        return bool(container != contents)
    except ValueError:  # It holds arrays.
        return True


class Outside:
    def __init__(self, protocol: Protocol[Any]) -> None:
        named = _named_by(protocol)
        self._kept = [(c, copy(c)) for c in named if isinstance(c, dict | list | set)]
        numpy = sys.modules.get("numpy.random")
        kinds = (random.Random, *([numpy.Generator, numpy.RandomState] if numpy else []))
        own = [g for g in named if isinstance(g, kinds) and type(g) is not random.SystemRandom]
        self._generators = [random, *own, *([numpy] if numpy else [])]

    def positions(self) -> list[object]:
        """Return something that changes whenever one of the generators is used."""
        return list(map(_position, self._generators))

    def is_changed(self) -> bool:
        return any(_differs(container, contents) for container, contents in self._kept)

    @contextmanager
    def as_at_first(self) -> Iterator[None]:
        """Put the containers back. After an error they stay so, and the next run fails alike."""
        changed = [(c, first, copy(c)) for c, first in self._kept if _differs(c, first)]
        for container, first, _ in changed:
            _refill(container, first)
        try:
            yield
        finally:
            for container, first, _ in changed:
                _refill(container, first)
        for container, _, latest in changed:
            _refill(container, latest)
