"""A walk from a protocol in memory to every function, class and value of the user's that it uses.

The walk describes each thing in words that are the same in every process and version of Python: a
function by its text and by what its names stand for, a class by its members, a value by its
contents, and whatever is a library's by its name alone. The rest of the user's files is left out,
so a script or a notebook may change around its protocol.
"""

from __future__ import annotations

import ast
import copyreg
import dataclasses
import dis
import functools
import inspect
import os
import random
import sys
import typing
import weakref
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from hashlib import blake2b
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import attrs

from cholla.runtime.model.bytecode import cells_of, codes_in, names_in
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.syntax import is_generated
from cholla.scenarios.user_code.caches import cache_names
from cholla.scenarios.user_code.loading import PRIVATE_PREFIX, load_of
from cholla.scenarios.user_code.places import (
    IMPORTING_FUNCTIONS,
    Import,
    imports_in,
    is_always_a_library,
    is_library,
    places_of,
    programs_spec,
)
from cholla.scenarios.user_code.syntax import Syntax, syntax_of

_LOOKING_UP_BY_TEXT = ("getattr", "hasattr", "vars", "dir", "__dict__", "getmembers", "attrgetter")
_SEEING_ALL_GLOBALS = ("globals", "eval", "exec")
_MADE_BY_PYTHON = ("_abc_impl", "_is_protocol")
_MADE_FOR_NAMED_TUPLES = ("_make", "_replace", "_asdict")
_MERE_WRAPPERS = (staticmethod, classmethod, type(functools.cache(len)))
_WITHOUT_CONTENTS = (random.Random, weakref.WeakKeyDictionary, weakref.WeakValueDictionary)


def _digest(*parts: object) -> str:
    return blake2b(ascii(parts).encode(), digest_size=16).hexdigest()


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def module_name_of(thing: Any) -> str:
    """Return the module of a function, class or module. `functools.wraps` does not mislead it."""
    if isinstance(thing, FunctionType):
        return str(thing.__globals__.get("__name__", "__main__"))
    return str(thing.__name__ if isinstance(thing, ModuleType) else thing.__module__)


class Survey:
    """What some objects consist of. It imports the helpers that their functions would import.

    Attributes:
        digest: Changes whenever the user's code or constants do, but for code that is `textless`.
        functions: The user's functions that were reached, each with its source if that is known.
        classes: The user's classes that were reached.
        files: The files of all that was reached.
        late_imports: The user's modules that functions import, by the names that they ask for.
        is_complete: False if a run may use code that the walk could not find.
        obstacle: Why the code cannot be sent to another process, if it cannot.
    """

    def __init__(self, root: object) -> None:
        kinds = [cls for cls in type(root).__mro__ if issubclass(cls, Protocol)]
        self._homes = [cls.__module__.partition(".")[0] for cls in kinds]
        home = getattr(inspect.getmodule(type(root)), "__file__", None)
        self._folder = os.path.dirname(os.path.abspath(home)).rstrip(os.sep) if home else ""
        self._is_users: dict[str, bool] = {}
        self._mentioned: set[str] = set()
        self._caches: frozenset[str] = frozenset()
        self.late_imports: dict[str, ModuleType] = {}
        self.is_complete = True
        self.obstacle: str | None = None
        # Which members of a module matter, and what is a cache, shows only in the functions.
        while True:
            before = len(self._mentioned)
            self.digest = self._walk(root)
            caches = self._caches | cache_names([*filter(None, self.functions.values())])
            if (len(self._mentioned), caches) == (before, self._caches):
                break
            self._caches = caches

    @property
    def textless(self) -> list[CodeType]:
        """The code whose source is unknown, or has been edited since it was imported."""
        return [function.__code__ for function, syntax in self.functions.items() if not syntax]

    def find(self, name: str) -> ModuleSpec | None:
        """Find the user's top-level module that the program gets for a name."""
        return programs_spec(name) if self.is_users(name) else None

    def is_users(self, module_name: str) -> bool:
        """Say whether a module is the user's. A protocol's own package is, even if installed."""
        top = module_name.partition(".")[0]
        if top not in self._is_users:
            is_own = top == "__main__" or top in self._homes or load_of(top)
            spec = None if is_own else programs_spec(top)
            is_installed = is_always_a_library(top) or (spec and is_library(spec))
            # A script's own statistics.py hides Python's.
            is_beside = spec and any(str(at.parent) == self._folder for at in places_of(spec))
            self._is_users[top] = not is_installed or bool(
                is_beside and top in sys.stdlib_module_names
            )
        return self._is_users[top]

    def members_of(self, module: ModuleType) -> dict[str, Any]:
        """Return those members of one of the user's modules that the code may ask for."""
        wants_all = not self._mentioned.isdisjoint(_LOOKING_UP_BY_TEXT)
        return {
            name: value
            for name, value in vars(module).items()
            if name in self._mentioned
            or name == "__getattr__"
            or (wants_all and not name.startswith(("__", "@")))
            if name not in ("__builtins__", "__spec__", "__loader__")
        }

    def _walk(self, root: object) -> str:
        self.functions: dict[FunctionType, Syntax | None] = {}
        self.classes: list[type] = []
        self.files: set[Path] = set()
        # Each object is held on to, so that its id stays its own.
        self._described: dict[int, tuple[object, str]] = {}
        self._namesakes: Counter[str] = Counter()
        self._waiting: dict[str, Any] = {}
        try:
            definitions = [self._describe(root)]
            while self._waiting:
                thing = self._waiting.pop(label := min(self._waiting))
                definitions.append(_digest(label, *self._definition(thing)))
        except RecursionError:
            self.is_complete, self.obstacle = False, "its data is nested too deeply"
            return ""
        return _digest(*definitions)

    def _describe(self, value: Any) -> str:
        if value is None or type(value) in (bool, float, complex, bytes):
            return repr(value)
        if type(value) is int:
            return hex(value)
        if type(value) is str or isinstance(value, PurePath):
            text = PRIVATE_PREFIX.sub("", str(value))
            return ascii(text.removeprefix(self._folder))
        if id(value) not in self._described:
            self._described[id(value)] = value, "itself"
            if isinstance(value, FunctionType | type | ModuleType):
                self._described[id(value)] = value, self._label(value)
            else:
                self._described[id(value)] = value, _digest(*self._contents(value))
        return self._described[id(value)][1]

    def _label(self, thing: FunctionType | type | ModuleType) -> str:
        """Return a name for a function, class or module, and see to its definition if need be."""
        module = module_name_of(thing)
        name = "module" if isinstance(thing, ModuleType) else thing.__name__
        if self.is_users(module):
            self._namesakes[name] += 1
            self._waiting[label := f"{name} {self._namesakes[name]}"] = thing
            return label
        if isinstance(thing, ModuleType):
            return thing.__name__
        # Python moves its own things between modules from version to version.
        package = "" if (top := module.partition(".")[0]) in sys.stdlib_module_names else top
        if not isinstance(thing, FunctionType):
            return f"{package}.{name}"
        # A library's decorator holds the user's function.
        registry = getattr(thing, "registry", None)
        held = registry or getattr(thing, "__wrapped__", None) or _enclosed(thing)
        return _digest(package, name, self._describe(held))

    def _named(self, values: Mapping[str, Any]) -> list[tuple[str, str]]:
        """Describe the members of a namespace, but for what the caches among them hold."""
        return [
            (name, self._describe(type(value)() if self._is_cache(name, value) else value))
            for name, value in sorted(values.items(), key=lambda pair: pair[0])
        ]

    def _is_cache(self, name: str, value: object) -> bool:
        return name in self._caches and type(value) in (dict, list, set)

    def _contents(self, value: Any) -> list[object]:
        kind, describe = type(value), self._describe
        if kind in (tuple, list):
            return [kind.__name__, *map(describe, value)]
        if kind in (dict, MappingProxyType):
            return ["dict", *((describe(key), describe(item)) for key, item in value.items())]
        if isinstance(value, set | frozenset):
            return [describe(kind), *sorted(map(describe, value))]
        if isinstance(value, Enum):
            return [describe(kind), value.name, describe(value.value)]
        if isinstance(value, MethodType):
            return [describe(value.__func__), describe(value.__self__)]
        if isinstance(value, property):
            return [describe(value.fget), describe(value.fset)]
        if typing.get_origin(value):
            return ["type", describe(typing.get_args(value))]
        if isinstance(value, _WITHOUT_CONTENTS):
            return [describe(kind)]
        if kind in _MERE_WRAPPERS:
            return [describe(kind), describe(value.__wrapped__)]
        if kind is functools.cached_property:
            return [describe(kind), describe(value.func)]
        if kind.__module__.startswith("cholla.") and attrs.has(kind):
            # Leaving out the defaults lets a later release add fields.
            given = {f.name: getattr(value, f.name) for f in attrs.fields(kind)}
            fields = attrs.fields_dict(kind)
            given = {k: v for k, v in given.items() if v is not fields[k].default}
            return [describe(kind), *self._named(given)]
        return [describe(kind), *self._state(value)]

    def _state(self, value: Any) -> list[object]:
        """Describe any other object by what pickle would keep of it."""
        try:
            reduce = copyreg.dispatch_table.get(type(value))
            reduced: Any = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:  # It is a lock or the like, or has refused to be pickled.
            return [*self._named(getattr(value, "__dict__", {}))]
        if isinstance(reduced, str):
            return [reduced, self._describe(getattr(value, "__wrapped__", None))]
        state: Any
        _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
        is_namespace = type(state) is dict and all(type(key) is str for key in state)
        held = self._named(state) if is_namespace else self._describe(state)
        return [held, self._describe((arguments, [*(items or ())], [*(pairs or ())]))]

    def _definition(self, thing: FunctionType | type | ModuleType) -> list[object]:
        if isinstance(thing, FunctionType):
            file: str | None = thing.__code__.co_filename
        else:
            file = getattr(inspect.getmodule(thing), "__file__", None)
        if file and os.path.isfile(file):
            self.files.add(Path(file).resolve())
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, ModuleType):
            return [*self._named(self.members_of(thing))]
        self.classes.append(thing)
        kinds = self._describe((*thing.__bases__, type(thing)))
        return [kinds, self._describe([*_fields(thing)]), *self._named(dict(self._members(thing)))]

    def _members(self, cls: type) -> Iterator[tuple[str, Any]]:
        """Yield what the user wrote in a class, without what Python or attrs have added."""
        added = set(_MADE_BY_PYTHON)
        if issubclass(cls, tuple):
            added.update(_MADE_FOR_NAMED_TUPLES, getattr(cls, "_fields", ()))
        if issubclass(cls, Enum):
            added.update(
                cls.__members__, (n for n in vars(cls) if n[0] == "_" == n[-1] and n != "_missing_")
            )
        for name, value in vars(cls).items():
            function = getattr(value, "__func__", value)
            if _is_special(name):
                if isinstance(function, FunctionType) and self._is_written(function, name):
                    yield name, value
                elif name == "__getattr__":  # attrs keeps a class's cached properties here.
                    yield name, getattr(value, "__defaults__", None)
                elif name in ("__eq__", "__lt__"):
                    yield name, True
                elif name in self._mentioned and not callable(value):
                    yield name, value
            elif name not in added and not inspect.ismemberdescriptor(value):
                yield name, value

    def _is_written(self, function: FunctionType, name: str) -> bool:
        is_added = name.startswith("__annotate") or is_generated(function)
        return not is_added and self.is_users(module_name_of(function))

    def _function(self, function: FunctionType) -> list[object]:
        code, space = function.__code__, function.__globals__
        self.functions[function] = syntax = syntax_of(function)
        if syntax:
            used = set(syntax.globals)
            nodes = ast.walk(syntax.node)
            self._mentioned.update(node.attr for node in nodes if isinstance(node, ast.Attribute))
            self._mentioned.update(used.intersection(_LOOKING_UP_BY_TEXT))
            imports = list(imports_in(syntax.node))
        else:
            self._mentioned.update(used := set(names_in(code)))
            steps = (step for part in codes_in(code) for step in dis.get_instructions(part))
            imports = [Import(step.argval) for step in steps if step.opname == "IMPORT_NAME"]
            imports += [Import(None)] * (not used.isdisjoint(IMPORTING_FUNCTIONS))
        if not used.isdisjoint(_SEEING_ALL_GLOBALS) or (syntax and "sys.modules" in syntax.text):
            used.update(name for name in space if not name.startswith(("_", "@")))
            self.obstacle = f"{function.__name__} looks up its globals by their names"
        marks = {k: v for k, v in vars(function).items() if not _is_special(k)}
        return [
            syntax and syntax.text,
            self._named({name: space[name] for name in used - {"__name__"} if name in space}),
            self._named({**_enclosed(function), **marks}),
            self._describe((function.__defaults__, function.__kwdefaults__)),
            [self._describe(self._imported(function, each)) for each in imports],
        ]

    def _imported(self, function: FunctionType, wanted: Import) -> list[ModuleType]:
        """Do an import that a function would do, and return the modules if they are the user's."""
        (name, names, level), space = wanted, function.__globals__
        if name is None:
            self.is_complete = False
            self.obstacle = f"{function.__name__} computes the name of a module that it imports"
            return []
        load, top = load_of(module_name_of(function)), name.partition(".")[0]
        if not level and not (load.find(top) if load else self.find(top)):
            return []
        self._mentioned.update(names)
        do_import = load.do_import if load else __import__
        try:
            last = do_import(name, space, None, names or ["_"], level)
            parts = resolve_name("." * level + name, space.get("__package__")).split(".")
        except (Exception, SystemExit) as error:
            self.obstacle = f"{function.__name__} cannot import {name}: {error}"
            return []
        # In a load, the names that the modules have are longer than those that are asked for.
        actual, modules = last.__name__.split("."), []
        while parts and (module := sys.modules.get(".".join(actual))):
            modules.append(self.late_imports.setdefault(".".join(parts), module))
            parts, actual = parts[:-1], actual[:-1]
        return modules[:1] if names else modules


def _enclosed(function: FunctionType) -> dict[str, Any]:
    return {name: cell.cell_contents for name, cell in sorted(cells_of(function).items())}


def _fields(cls: type) -> Iterable[object]:
    """Return what a class declares as its fields or members."""
    if issubclass(cls, Enum):
        return [(name, member.value) for name, member in cls.__members__.items()]
    if attrs.has(cls):
        keys = (
            "name",
            "default",
            "converter",
            "validator",
            "metadata",
            "eq",
            "eq_key",
            "order_key",
        )
        return [[getattr(field, key) for key in keys] for field in attrs.fields(cls)]
    if dataclasses.is_dataclass(cls):
        declared = [
            (f.name, f.compare, f.default, f.default_factory) for f in dataclasses.fields(cls)
        ]
        return [[each for each in field if each is not dataclasses.MISSING] for field in declared]
    return []
