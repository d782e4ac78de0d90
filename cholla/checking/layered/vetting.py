"""Deciding whether a rule may be run on stand-ins: only if all that it can reach is known.

A stand-in imitates a value, and no imitation is perfect. `is` tells them apart, a mapping pattern
does not match one, and a cache hands back what it computed for another attempt. So nothing is
trusted by default. The walk below starts from the rule, the classes of the registers and the
processes' constants. It follows every name in their compiled code to the value behind it, and reads
the code of each function that it meets. Each instruction and each value must be listed in `known`,
or be the user's own and pass the same test. The first that does not is the *obstacle*.

Which object an attribute belongs to is not known before the code runs. So every attribute name that
any of the code uses is looked up on every one of the user's classes and objects that the walk
meets. If the code can compute a name, as with `getattr`, all their attributes are looked up.
"""

from __future__ import annotations

import builtins
import dis
import re
from collections import deque
from collections.abc import Mapping, MutableMapping, Sequence
from enum import Enum, EnumType
from functools import partial
from itertools import takewhile
from operator import attrgetter
from pathlib import Path
from types import CellType, CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any, NamedTuple

import attrs

from cholla.checking.layered import known
from cholla.checking.layered.attempts import Obstacle
from cholla.checking.layered.memory import CACHED, MUTABLE
from cholla.runtime.model.bytecode import cells_of, codes_in
from cholla.runtime.model.claims import Claim
from cholla.runtime.model.domains import Choice, Domain
from cholla.runtime.model.formulas import source_of_formulas
from cholla.runtime.model.inputs import Input
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.protocol import Parameter, Protocol
from cholla.runtime.model.reach import is_the_users
from cholla.runtime.model.records import Record
from cholla.runtime.model.view import reuse

_MISSING = object()
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR")
_DECLARATIONS = (Input, Parameter, Domain, Claim)
_SINGLETON_TYPES = (type(None), type(NotImplemented), object)
_BOOKKEEPING = ("__match_args__", "__slots__", "__annotate__", "__annotate_func__")
_FORMATTING = ("format", "format_map")


class Binding(NamedTuple):
    """A place where a value stands: a module's table of globals, a class, or a closure's cell."""

    owner: MutableMapping[str, Any] | type | CellType
    name: str


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_generated(function: FunctionType) -> bool:
    """Say whether attrs, dataclasses or namedtuple wrote this method."""
    code, module = function.__code__, str(function.__globals__.get("__name__"))
    is_from_attrs = code.co_filename.startswith("<attrs generated")
    return is_from_attrs or "__create_fn__" in code.co_qualname or module.startswith("namedtuple_")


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
        if isinstance(value, staticmethod | classmethod | property):
            return [value.fget if isinstance(value, property) else value.__func__]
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
            is_code = is_hook and isinstance(function, FunctionType) and not _is_generated(function)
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
        for code in codes_in(function.__code__):
            self._vet_instructions(function, code)

    def _vet_instructions(self, function: FunctionType, code: CodeType) -> None:
        """Vet each instruction of some code, and queue the values that it names.

        `top` tracks the value on top of the stack, where that is known before the code runs.
        """
        file, line = Path(code.co_filename).name, code.co_firstlineno
        instructions = [i for i in dis.get_instructions(code) if i.opname != "EXTENDED_ARG"]
        has_formulas = source_of_formulas(function) is not None
        top: Any = _MISSING
        for index, instruction in enumerate(instructions):
            line = (instruction.positions and instruction.positions.lineno) or line
            where, name, argument = f"{file}:{line}", instruction.opname, instruction.argval
            below, top = _MISSING if instruction.is_jump_target else top, _MISSING
            if name in ("LOAD_GLOBAL", "LOAD_DEREF") or (
                name in _ATTRIBUTE_LOADS and isinstance(below, ModuleType)
            ):
                top, binding = _resolved(function, name, argument, below)
                is_followed = instructions[index + 1].opname in _ATTRIBUTE_LOADS
                if top is attrgetter and (paths := _literal_arguments(instructions[index + 1 :])):
                    self._note_names_in(".".join(paths), where)
                elif top is not _MISSING and not (isinstance(top, ModuleType) and is_followed):
                    self._waiting.append((top, where, binding))
                if top is getattr or top is attrgetter:
                    self._note_names_in_text(code, where)
            elif name in _ATTRIBUTE_LOADS:
                if argument in known.MUTATORS and _is_called(instruction) and has_formulas:
                    raise Obstacle(where, f"`{argument}` in a function of formulas")
                self._note_attribute(argument, where)
                if argument in _FORMATTING and isinstance(below, str):
                    self._note_names_in(" ".join(re.findall(r"\.\w+", below)), where)
                elif argument in _FORMATTING:
                    self._note_every_attribute(where)
                if isinstance(below, type) and issubclass(below, Enum):
                    top = below.__members__.get(argument, _MISSING)
            elif name == "LOAD_CONST":
                top = argument
                self._note_pattern(instructions[index : index + 2], where)
            elif not _is_harmless(name, argument, below, code):
                raise Obstacle(where, known.CONSTRUCTS.get(name, f"the instruction {name}"))

    def _note_pattern(self, pair: Sequence[dis.Instruction], where: str) -> None:
        """Note the attributes that a class pattern reads. The constant before it names them."""
        if pair[-1].opname == "MATCH_CLASS":
            for name in pair[0].argval:
                self._note_attribute(name, where)

    def _note_names_in_text(self, code: CodeType, where: str) -> None:
        """Note each string of the code as an attribute, since `getattr` may be given it."""
        for text in code.co_consts:
            if isinstance(text, str) and text.isidentifier():
                self._note_attribute(text, where)

    def _note_names_in(self, text: str, where: str) -> None:
        for name in re.findall(r"\w+", text):
            self._note_attribute(name, where)

    def _note_every_attribute(self, where: str) -> None:
        """Note all that the user's classes and objects define, also those that are met later."""
        if not self._computes_names:
            self._computes_names = where
            for owner in self._owners:
                self._note_attributes_of(owner, where)

    def _note_attributes_of(self, owner: Any, where: str) -> None:
        is_enum = isinstance(owner, Enum | EnumType)
        internal = ("_",) if is_enum else ("__", "_abc_", "_cholla_")
        # A protocol's specification and settings are no part of its rule.
        is_protocol = issubclass(owner if isinstance(owner, type) else type(owner), Protocol)
        names = getattr(owner, "__dict__", {}).keys() - (dir(Protocol) if is_protocol else ())
        for name in sorted(names):
            if not name.startswith(internal):
                self._note_attribute(name, where)


def _literal_arguments(following: Sequence[dis.Instruction]) -> list[str]:
    """Return the arguments of the call that these instructions make, if all are literal strings."""
    loads = list(takewhile(lambda each: each.opname in ("LOAD_CONST", "PUSH_NULL"), following))
    texts = [load.argval for load in loads if load.opname == "LOAD_CONST"]
    call = following[len(loads)]
    is_whole = call.opname in ("PRECALL", "CALL") and call.arg == len(texts)
    is_plain = not call.is_jump_target and all(type(text) is str for text in texts)
    return texts if is_whole and is_plain else []


def _is_called(load: dis.Instruction) -> bool:
    """Say whether an attribute is loaded as a method. Python 3.12 marks that in the text only."""
    return load.opname == "LOAD_METHOD" or "NULL|self" in load.argrepr


def _resolved(
    function: FunctionType, instruction: str, name: str, module: Any
) -> tuple[Any, Binding | None]:
    """Return the value that a name stands for, and its place."""
    if instruction == "LOAD_DEREF":
        cell = cells_of(function).get(name)
        return (cell.cell_contents, Binding(cell, name)) if cell else (_MISSING, None)
    if instruction != "LOAD_GLOBAL":
        return getattr(module, name, _MISSING), Binding(vars(module), name)
    space = function.__globals__
    # pytest rewrites a test's `assert` to call its own helpers, but only once it has failed.
    if name.startswith("@py"):
        return _MISSING, None
    return space.get(name, getattr(builtins, name, _MISSING)), Binding(space, name)


def _is_harmless(instruction: str, argument: Any, top: Any, code: CodeType) -> bool:
    if instruction == "IS_OP":
        # A stand-in never stands for one of these, so `is` and `==` agree.
        is_singleton = isinstance(top, bool | type | Enum) or type(top) in _SINGLETON_TYPES
        return is_singleton and top is not _MISSING
    if instruction == "STORE_DEREF":
        # `nonlocal` is refused. A `:=` in a comprehension compiles to the same, and is allowed.
        return argument not in code.co_freevars or code.co_name.startswith("<")
    if instruction == "STORE_ATTR":
        return code.co_name == "__init__"
    return instruction.startswith(known.INSTRUCTIONS)
