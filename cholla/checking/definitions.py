"""Sending workers the syntax trees of a protocol's functions, since they lack the user's files."""

from __future__ import annotations

import gc
import pickle
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from cholla.runtime.model.bytecode import values_named_by
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.reach import is_the_users
from cholla.runtime.model.syntax import RECEIVED, NoSource, definition_of


def _functions_behind(protocol: Protocol[Any], params: object) -> Iterator[FunctionType]:
    """Yield each of the user's functions that a protocol or its parameters hold in any way."""
    home = type(protocol).__module__.partition(".")[0]
    values, seen = [protocol, params], set()
    for value in values:
        if id(value) in seen:
            continue
        seen.add(id(value))
        if isinstance(value, FunctionType | type | ModuleType) and not is_the_users(value, home):
            continue
        if isinstance(value, FunctionType):
            yield value
            values += [named for _, named in values_named_by(value)]
            values += [value.__defaults__, value.__kwdefaults__, vars(value)]
        elif isinstance(value, ModuleType):
            values += [held for name, held in vars(value).items() if not name.startswith("__")]
        else:
            values += gc.get_referents(value)


@lru_cache(maxsize=8)
def _receive(pickled: bytes) -> None:
    RECEIVED.update(pickle.loads(pickled))


class Definitions:
    """Unpickling this teaches a process the definitions. Until it is pickled, it costs nothing."""

    def __init__(self, protocol: Protocol[Any], params: object) -> None:
        self._protocol, self._params = protocol, params

    @cached_property
    def _pickled(self) -> bytes:
        found = {}
        for function in _functions_behind(self._protocol, self._params):
            # Every worker has Cholla's own files.
            if not str(function.__globals__.get("__name__")).startswith("cholla."):
                with suppress(NoSource):
                    found[function.__code__] = definition_of(function)
        return bytes(cloudpickle.dumps(found))

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self._pickled,)
