"""Stand-ins for records, maps and sets, whose parts are fetched only when they are read.

Fetching a part is how the engine learns that a formula depends on it. A stand-in reports the
`__class__` of the value that it stands for, so `isinstance` and class patterns treat both alike.
`concrete` turns a stand-in back into a real value.
"""

from __future__ import annotations

import ast
import inspect
import operator
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from collections.abc import Set as AnySet
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn, cast

from cholla.checking.layered.attempts import Obstacle
from cholla.checking.layered.known import MUTATORS
from cholla.checking.layered.ranges import Range, pinned
from cholla.runtime.model.bytecode import codes_in
from cholla.runtime.model.containers import Maybe, Set, Tuple
from cholla.runtime.model.domains import Domain
from cholla.runtime.model.maps import FrozenMap, Map
from cholla.runtime.model.records import Record
from cholla.runtime.model.sets import SortedSet
from cholla.runtime.model.syntax import Definition
from cholla.runtime.model.trees import scopes_in

_FETCH, _KEPT = "_cholla_fetch", "_cholla_kept"

_augmented: dict[int, set[tuple[Any, ...]]] = {}
"""By the `id` of code that is given stand-ins, where its assignments such as `|=` stand."""


class RecordStandIn:
    """The mark of a record whose fields are fetched when they are read."""

    __slots__ = ()


@lru_cache(maxsize=256)
def _subclass(cls: type[Any]) -> type[Any]:
    """Return a subclass of a record class in which each field is a property that fetches it.

    Equality, hash, text and the user's own methods are inherited, and read those properties.
    """

    def field(name: str) -> property:
        return property(lambda self: getattr(self, _FETCH)(name))

    fields = {name: field(name) for name in Record(cls).fields}
    disguise = {"__slots__": (_FETCH, _KEPT), "__class__": property(lambda _: cls)}
    return type(cls.__name__, (cls, RecordStandIn), fields | disguise)


def record(cls: Any, fetch: Callable[[str], Any]) -> Any:
    """Return a stand-in for an instance of `cls`, whose fields come from `fetch(name)`."""
    stand_in = object.__new__(_subclass(cls))
    object.__setattr__(stand_in, _FETCH, fetch)
    return stand_in


def evolved(stand_in: Any, old: Any, changed: Collection[str]) -> Any:
    """Note that a stand-in is a copy of `old`, but for some fields. Return it."""
    object.__setattr__(stand_in, _KEPT, (old, changed))
    return stand_in


def keeps(new: Any, old: Any, name: str, domain: Domain) -> bool:
    """Say whether a field of `new` is surely that of `old`. No variable is read for that."""
    if new is old:
        return True
    if not isinstance(new, RecordStandIn):
        return isinstance(domain, Record | Map | Set) and getattr(new, name) is getattr(old, name)
    source, changed = getattr(new, _KEPT, (None, [name]))
    return name not in changed and keeps(source, old, name, domain)


def _refuse_change() -> NoReturn:
    """Refuse to change the stand-in for a comprehension, of which only a copy would change."""
    frame: Any = inspect.currentframe()
    while frame.f_globals is globals() and frame.f_back:
        frame = frame.f_back
    where = f"{Path(frame.f_code.co_filename).name}:{frame.f_lineno}"
    raise Obstacle(where, "a change to a set or dict that a formula has built")


class Members:
    """A stand-in for a set, or with `at` for a dict. Asking for one member reads no other."""

    __slots__ = ("_kind", "at", "has", "ordered")

    def __init__(
        self,
        kind: type[Any],
        keys: Callable[[], Collection[Any]],
        has: Callable[[Any], bool],
        at: Callable[[Any], Any] | None = None,
    ) -> None:
        self._kind, self.ordered, self.has, self.at = kind, keys, has, at

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self._kind

    def whole(self) -> Any:
        """Read every member, and return the real set or dict."""
        keys, at = self.ordered(), self.at
        return self._kind(iter(keys) if at is None else {key: at(key) for key in keys})

    def __contains__(self, key: Any) -> bool:
        return self.has(key)

    def __getitem__(self, key: Any) -> Any:
        return self.at(key) if self.at and self.has(key) else self._kind()[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.ordered() if self.at else self.whole())

    def __len__(self) -> int:
        return len(self.ordered())

    def __getattr__(self, name: str) -> Any:
        getattr(self._kind, name)
        if name in MUTATORS and self._kind in (set, dict):
            _refuse_change()
        if name == "get":
            return lambda key, default=None: self[key] if self.has(key) else default
        return getattr(self.ordered() if name == "keys" else self.whole(), name)


def _on_the_whole(function: Callable[..., Any]) -> Callable[..., Any]:
    def method(*arguments: Any) -> Any:
        return function(*[x.whole() if type(x) is Members else x for x in arguments])

    return method


@contextmanager
def given_to(definitions: Iterable[Definition]) -> Iterator[None]:
    """Tell the stand-ins which functions they will meet during the block."""
    before = dict(_augmented)
    for definition in definitions:
        assignments = (each for each in scopes_in(definition) if type(each) is ast.AugAssign)
        if spans := {(a.lineno, a.end_lineno, a.col_offset, a.end_col_offset) for a in assignments}:
            _augmented.update(dict.fromkeys(map(id, codes_in(definition.code)), spans))
    try:
        yield
    finally:
        _augmented.clear()
        _augmented.update(before)


def _is_in_place(caller: FrameType) -> bool:
    """Say whether a frame is at an augmented assignment, such as `|=`."""
    if not (spans := _augmented.get(id(caller.f_code))):
        return False
    span = next(islice(caller.f_code.co_positions(), caller.f_lasti // 2, None))
    if None in span:
        raise Obstacle("the rule", "an assignment such as `|=` under `-X no_debug_ranges`")
    return span in spans


def _reflected(name: str) -> Callable[..., Any]:
    """Return the method for a stand-in on the right of an operator.

    A real set declines `|=` with a stand-in, and Python then calls this as it would for `|`. Only
    the caller's source shows that the set itself must change.
    """

    def method(self: Members, other: Any) -> Any:
        caller = cast("Any", inspect.currentframe()).f_back
        prefix = "i" if _is_in_place(caller) else ""
        return getattr(operator, f"__{prefix}{name}__")(other, self.whole())

    return method


def _in_place(self: Members, other: Any) -> Any:
    return _refuse_change() if self.__class__ in (set, dict) else NotImplemented


for _function in (hash, repr, reversed):
    setattr(Members, f"__{_function.__name__}__", _on_the_whole(_function))
for _name in ("eq", "lt", "le", "gt", "ge", "and", "or", "sub", "xor"):
    setattr(Members, f"__{_name}__", _on_the_whole(getattr(operator, f"__{_name}__")))
for _name in ("and", "or", "sub", "xor"):
    setattr(Members, f"__r{_name}__", _reflected(_name))
    setattr(Members, f"__i{_name}__", _in_place)


def frozen(domain: Domain, value: Any) -> Any:
    """Apply `domain.freeze` to a value that may be a stand-in, without fetching any part of it."""
    if type(value) is Members and isinstance(domain, Map) and value.at:
        return Members(
            FrozenMap,
            lambda: domain.freeze(dict.fromkeys(value)),
            value.has,
            lambda key: frozen(domain.entries, value[key]),
        )
    if type(value) is Members and isinstance(domain, Set) and not value.at:
        return Members(SortedSet, value.ordered, value.has)
    return domain.freeze(value)


def concrete(domain: Domain, value: Any) -> Any:
    """Return the real value that a stand-in stands for in this attempt, by reading all of it."""
    match domain:
        case Record() if value.__class__ is domain.cls:
            fields = domain.fields.values()
            return domain.cls(
                *(concrete(each.domain, getattr(value, each.name)) for each in fields)
            )
        case Map() if isinstance(value, Mapping):
            keys, entries = domain.keys, domain.entries
            return domain.freeze({concrete(keys, k): concrete(entries, value[k]) for k in value})
        case Set() if isinstance(value, AnySet):
            return SortedSet(concrete(domain.members, member) for member in value)
        case Tuple() if type(value) is tuple and len(value) == len(domain.parts):
            return tuple(map(concrete, domain.parts, value))
        case Maybe() if value is not None:
            return concrete(domain.inner, value)
    return tuple(concrete(domain, x) for x in value) if type(value) is tuple else pinned(value)


class _Transparent(type):
    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        found = type(*arguments, **keywords)
        is_stand_in = issubclass(found, Range | Members | RecordStandIn)
        return arguments[0].__class__ if is_stand_in and len(arguments) == 1 else found

    def __instancecheck__(cls, instance: Any) -> bool:
        return isinstance(instance, type)


class TrueType(metaclass=_Transparent):
    """A substitute for `type` that gives, for a stand-in, the type of what it stands for."""
