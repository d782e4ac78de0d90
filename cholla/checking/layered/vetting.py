"""Deciding whether a rule may be run on stand-ins: only if all that it can reach is known.

A stand-in imitates a value, and no imitation is perfect. `is` tells them apart, a mapping pattern
does not match one, and a cache hands back what it computed for another attempt. So nothing is
trusted by default. The walk below starts from the rule, the classes of the registers and the
processes' constants. It follows every name in their source to the value behind it, and reads
the source of each function that it meets. Each construct and each value must be listed in `known`,
or be the user's own and pass the same test. The first that does not is the *obstacle*.

Which object an attribute belongs to is not known before the code runs. So every attribute name that
any of the code uses is looked up on every one of the user's classes and objects that the walk
meets. If the code can compute a name, as with `getattr`, all their attributes are looked up.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from enum import Enum, EnumType
from functools import partial
from operator import attrgetter
from types import FunctionType, MemberDescriptorType, MethodType
from typing import Any

import attrs

from cholla.checking.layered import known
from cholla.checking.layered.attempts import Obstacle
from cholla.checking.layered.memory import CACHED, MUTABLE
from cholla.checking.layered.reading import Binding, Reading
from cholla.runtime.model.declarations import Declared
from cholla.runtime.model.domains import Choice, Domain
from cholla.runtime.model.inputs import Input
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.parts import Part
from cholla.runtime.model.protocol import Parameter, Protocol
from cholla.runtime.model.reach import is_the_users
from cholla.runtime.model.records import Record
from cholla.runtime.model.syntax import is_generated
from cholla.runtime.model.view import Granted, reuse

_DECLARATIONS = (Input, Parameter, Domain, Declared)
_BOOKKEEPING = ("__match_args__", "__slots__", "__annotate__", "__annotate_func__")


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_foreign_hook(cls: type, name: str, function: Any) -> bool:
    """Say whether a special method is something other than a function or an inherited slot."""
    is_slot = getattr(function, "__objclass__", None) in cls.__mro__ or name == "__new__"
    is_code = callable(function) or isinstance(function, property)
    return is_code and not is_slot and not isinstance(function, FunctionType)


def _called_by_fields(cls: type) -> list[Any]:
    """Return the functions that the generated methods of an attrs class or a dataclass call."""
    called: list[Any] = []
    for field in attrs.fields(cls) if attrs.has(cls) else ():
        is_register = isinstance(getattr(field.converter, "__self__", None), Domain)
        called += [] if is_register else [field.converter, field.validator]
        default = getattr(field.default, "factory", field.default)
        called += [field.eq_key, field.order_key, field.repr]
        called += [] if default is attrs.NOTHING else [default]
    for field in vars(cls).get("__dataclass_fields__", {}).values():
        called += filter(callable, [field.default_factory])
    return called


class Vetting:
    """What the walk from one instance's rule has found.

    Attributes:
        obstacle: The first construct that is not known, if there is one.
        functions: The user's functions that the rule can reach.
        caches: Where each cached function stands, so that the cache can be bypassed.
        containers: The lists, dicts and sets that outlive a call of the rule.
        constants: Those containers that belong to the constants or inputs of single processes.
    """

    def __init__(self, instance: Instance) -> None:
        protocol = instance.protocol
        self._home = type(protocol).__module__.partition(".")[0]
        self.obstacle: Obstacle | None = None
        self.functions: list[FunctionType] = []
        self.caches: list[tuple[Binding, Any]] = []
        self.containers: list[Any] = []
        self.constants: list[Any] = []
        self._seen: dict[int, Any] = {}
        self._waiting: deque[tuple[Any, str, Binding | None]] = deque()
        self._owners: list[Any] = []
        self._attributes: dict[str, str] = {}
        self._computes_names: str | None = None
        try:
            self._walk(instance)
        except Obstacle as obstacle:
            self.obstacle = obstacle.with_traceback(None)

    def _walk(self, instance: Instance) -> None:
        where = f"{type(instance.protocol).__name__}.rule"
        self._note_attribute("rule", where)
        self._waiting.append((instance.protocol, where, None))
        for domain in instance.record.walk():
            if isinstance(domain, Record | Choice):
                held = domain.cls if isinstance(domain, Record) else domain.options
                self._waiting.append((held, where, None))
        for values in instance.input_values.values():
            self._waiting += [(value, where, None) for value in values.values()]
        self._finish()
        shared = len(self.containers)
        if "constants" in self._attributes:
            where = self._attributes["constants"]
            self._waiting += [(scope.constants, where, None) for scope in instance.scopes.values()]
            self._finish()
        self.containers, self.constants = self.containers[:shared], self.containers[shared:]

    def _finish(self) -> None:
        """Vet the waiting values, and all that they lead to."""
        while self._waiting:
            value, where, binding = self._waiting.popleft()
            if type(value) is CACHED or value is reuse:
                self._vet_cache(value, where, binding)
            elif value is type:
                # A proof shadows the global name `type`, and an alias would get round that.
                space = binding.owner if binding and binding.name == "type" else None
                if not isinstance(space, dict) or "type" in space:
                    raise Obstacle(where, "`type` under another name")
            elif value is getattr or value is attrgetter:
                self._note_every_attribute(where)
            elif type(value) not in known.PLAIN_TYPES and id(value) not in self._seen:
                self._seen[id(value)] = value
                self._waiting += [(part, where, None) for part in self._parts(value, where)]

    def _vet_cache(self, cached: Any, where: str, binding: Binding | None) -> None:
        if binding is None:
            raise Obstacle(where, "a cached function that stands in no variable of its own")
        self.caches.append((binding, cached))
        if cached is not reuse:
            self._waiting.append((cached.__wrapped__, where, None))

    def _parts(self, value: Any, where: str) -> Sequence[Any]:
        """Vet one value, and return the values inside it."""
        if known.is_known_callable(value) or isinstance(value, _DECLARATIONS):
            return ()
        if isinstance(value, Part):
            return [value.protocol]
        if type(value) is Granted:
            return [value.own, *value.by_part.values()]
        if isinstance(value, MUTABLE) and type(value) is not FrozenMap:
            self.containers.append(value)
        if isinstance(value, (tuple, frozenset, Mapping, *MUTABLE)):
            entries = value.values() if isinstance(value, Mapping) else ()
            if getattr(value, "__dict__", None):
                self._note_owner(value)
            return [type(value), getattr(value, "default_factory", None), *value, *entries]
        if isinstance(value, FunctionType) and is_the_users(value, self._home):
            self._vet_code(value)
            if vars(value):
                self._note_owner(value)
            return [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if type(value) is partial:
            return [value.func, *value.args, *value.keywords.values()]
        if type(value) is object or type(value).__name__ == "_tuplegetter":
            return ()
        if isinstance(value, type) and (value is Protocol or is_the_users(value, self._home)):
            return self._class_parts(value, where)
        if is_the_users(type(value), self._home) and not isinstance(value, type):
            self._note_owner(value)
            return [type(value), *([value.value] if isinstance(value, Enum) else [])]
        name = getattr(value, "__name__", None) or type(value).__name__
        raise Obstacle(where, f"`{name}`")

    def _class_parts(self, cls: type, where: str) -> Sequence[Any]:
        """Return the values to vet in a class, and queue the special methods that Python calls."""
        if cls is Protocol:
            return ()
        self._note_owner(cls)
        parts: list[Any] = [*cls.__bases__, *_called_by_fields(cls)]
        if is_the_users(type(cls), self._home):
            raise Obstacle(where, f"the metaclass `{type(cls).__name__}`")
        for name in () if attrs.has(cls) else vars(cls).get("__match_args__", ()):
            self._note_attribute(name, where)
        for name, member in vars(cls).items():
            function = getattr(member, "__func__", getattr(member, "__wrapped__", member))
            is_hook = (_is_special(name) and name not in _BOOKKEEPING) or name == "_missing_"
            is_code = is_hook and isinstance(function, FunctionType) and not is_generated(function)
            is_used = not issubclass(cls, Protocol) or name != "__init__"
            if is_code and is_used and is_the_users(function, self._home):
                self._waiting.append((member, where, Binding(cls, name)))
            elif is_hook and _is_foreign_hook(cls, name, function):
                parts.append(member)
        return parts

    def _note_owner(self, owner: Any) -> None:
        """Look up every attribute name seen so far on one of the user's classes or objects."""
        self._owners.append(owner)
        for name, where in self._attributes.items():
            self._look_up(owner, name, where)
        if self._computes_names:
            self._note_attributes_of(owner, self._computes_names)

    def _note_attribute(self, name: str, where: str) -> None:
        """Look up an attribute name on every one of the user's classes and objects seen so far."""
        if _is_special(name) and name not in known.SPECIAL_NAMES:
            raise Obstacle(where, f"`{name}`")
        if name not in self._attributes and not _is_special(name):
            self._attributes[name] = where
            for owner in self._owners:
                self._look_up(owner, name, where)

    def _look_up(self, owner: Any, name: str, where: str) -> None:
        if not isinstance(owner, type):
            is_slot = isinstance(getattr(type(owner), name, None), MemberDescriptorType)
            held = (
                getattr(owner, name, None) if is_slot else getattr(owner, "__dict__", {}).get(name)
            )
            self._waiting.append((held, where, None))
            return
        member = vars(owner).get(name)
        if isinstance(member, MemberDescriptorType):
            # attrs keeps the value of a cached property in a slot that is no field.
            if attrs.has(owner) and name not in attrs.fields_dict(owner):
                raise Obstacle(where, f"the cached property `{name}`")
        elif not (name == "constants" and issubclass(owner, Protocol)):
            self._waiting.append((member, where, Binding(owner, name)))

    def _vet_code(self, function: FunctionType) -> None:
        self.functions.append(function)
        reading = Reading(function)
        self._waiting += reading.values
        for name, where in reading.attributes:
            self._note_attribute(name, where)
        if reading.computes_names:
            self._note_every_attribute(reading.computes_names)

    def _note_every_attribute(self, where: str) -> None:
        """Note all that the user's classes and objects define, also those that are met later."""
        if not self._computes_names:
            self._computes_names = where
            for owner in self._owners:
                self._note_attributes_of(owner, where)

    def _note_attributes_of(self, owner: Any, where: str) -> None:
        is_enum = isinstance(owner, Enum | EnumType)
        internal = ("_",) if is_enum else ("__", "_abc_", "_attrs_", "_cholla_")
        # A protocol's specification and settings are no part of its rule.
        is_protocol = issubclass(owner if isinstance(owner, type) else type(owner), Protocol)
        names = getattr(owner, "__dict__", {}).keys() - (dir(Protocol) if is_protocol else ())
        for name in sorted(names):
            if not name.startswith(internal):
                self._note_attribute(name, where)
