"""The user's code that a rule can reach: what it names, directly or not."""

from __future__ import annotations

import inspect
import sys
import sysconfig
from collections.abc import Iterator
from itertools import chain
from types import FunctionType, ModuleType
from typing import Any

from cholla.runtime.model.bytecode import names_in, values_named_by
from cholla.runtime.model.parts import with_its_parts
from cholla.runtime.model.protocol import Protocol

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def is_the_users(thing: Any, home: str) -> bool:
    """Return whether a function, class or module is a protocol author's code, and not a library's.

    `home` is the protocol's package, which counts as the author's even if it is installed.
    """
    name = getattr(thing, "__module__", None) or ""
    if isinstance(thing, ModuleType):
        name = thing.__name__
    elif isinstance(thing, FunctionType):
        # A library may give its own function the module of the class that it adds it to.
        name = thing.__globals__.get("__name__", name)
    if name.startswith("cholla."):
        return name.startswith("cholla.protocols.")
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    is_library = file.startswith(_INSTALLED) or name.partition(".")[0] in sys.stdlib_module_names
    return name.partition(".")[0] == home or not is_library


def _named_by(function: FunctionType, protocol: Protocol[Any], home: str) -> Iterator[Any]:
    """Yield what a function names: itself, through modules, or in tables, classes and objects."""
    names = names_in(function.__code__)
    values = [*(value for _, value in values_named_by(function)), *(function.__defaults__ or ())]
    for name in names:
        defined = [vars(at)[name] for at in (protocol, *type(protocol).__mro__) if name in vars(at)]
        values += defined if "super" in names else defined[:1]
    seen = set()
    for value in values:
        if id(value) in seen:
            continue
        seen.add(id(value))
        yield value
        kind = value if isinstance(value, type) else type(value)
        if isinstance(value, dict | list | tuple):
            values += filter(callable, value.values() if isinstance(value, dict) else value)
        elif isinstance(value, ModuleType):
            values += map(vars(value).get, names)
        elif is_the_users(kind, home) and not issubclass(kind, Protocol):
            wanted = [*names, "__call__"]
            if not hasattr(kind, "__attrs_attrs__"):  # attrs generates its own __init__.
                wanted.append("__init__")
            values += [vars(cls).get(name) for cls in kind.__mro__ for name in wanted]
        else:
            inner = ("__wrapped__", "__func__", "func", "fget")
            values += [getattr(value, name, None) for name in inner]


class Reach:
    """The user's code that a rule can reach, found from the names that it uses.

    Attributes:
        functions: The rule, and the user's functions that it names, directly or not.
    """

    def __init__(self, protocol: Protocol[Any]) -> None:
        self._caches: list[Any] = []
        reached = (self._from_the_rule_of(each) for each in with_its_parts(protocol))
        self.functions = list(dict.fromkeys(chain.from_iterable(reached)))

    def _from_the_rule_of(self, protocol: Protocol[Any]) -> list[FunctionType]:
        rule, home = inspect.unwrap(type(protocol).rule), type(protocol).__module__.split(".")[0]
        functions = [rule] if isinstance(rule, FunctionType) else []
        self._caches.append(getattr(type(protocol).rule, "cache_clear", None))
        for function in functions:
            for value in _named_by(function, protocol, home):
                if callable(value) and is_the_users(value, home):
                    self._caches.append(getattr(value, "cache_clear", None))
                    if isinstance(value, FunctionType) and value not in functions:
                        functions.append(value)
        return functions

    def clear_caches(self) -> None:
        """Empty the `functools` caches of the rule and of the functions that it reaches."""
        for clear in filter(None, self._caches):
            clear()
