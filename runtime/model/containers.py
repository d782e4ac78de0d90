"""Domains made of other domains: optional values, tuples, sets and maps."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import compress, pairwise, product
from typing import Any, NoReturn, TypeVar

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import (
    Choice,
    Domain,
    Scalar,
    Scope,
    Style,
)

K = TypeVar("K")
V = TypeVar("V")

_MOST_FABRICATED = 3


class FrozenMap(dict[K, V]):
    """A dict that cannot change, so that no rule can write to a neighbour's registers."""

    __slots__ = ()

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("registers are read-only; build a new dict and return it")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMap, (dict(self),)


EMPTY: FrozenMap[Any, Any] = FrozenMap()


def _count(domain: Domain, scope: Scope, spare: int = 0) -> float:
    """Return the number of values plus `spare`, capped where a float would overflow."""
    return spare + (0.0 if domain.is_empty(scope) else 10.0 ** min(domain.magnitude(scope), 300))


def _fabricate(domain: Domain, dice: Dice, scope: Scope, style: Style) -> list[Any]:
    if domain.is_empty(scope):
        return []
    return [domain.draw(dice, scope, style) for _ in range(dice.below(_MOST_FABRICATED + 1))]


def needs_freezing(domain: Domain) -> bool:
    """Return whether a rule may write a set or a dict here. A record freezes its own fields."""
    if isinstance(domain, Maybe | Tuple):
        return any(map(needs_freezing, domain.inside()))
    return isinstance(domain, Set | Map)


def _sorts_by_itself(domain: Domain) -> bool:
    if isinstance(domain, Choice):
        try:
            return all(a < b for a, b in pairwise(sorted(domain.options)))
        except TypeError:
            return False
    return isinstance(domain, Tuple | Scalar)


def _as_list(data: Any, shape: str, length: int | None = None) -> list[Any]:
    if not isinstance(data, list | tuple) or length not in (None, len(data)):
        raise InputError(f"expected {shape}, not {data!r}")
    return list(data)


@attrs.frozen
class Maybe(Domain):
    """None, or a value of `inner`. Files write None as `{}` or "none"."""

    inner: Domain

    def __attrs_post_init__(self) -> None:
        if isinstance(self.inner, Maybe):
            object.__setattr__(self, "inner", self.inner.inner)
        if isinstance(self.inner, Choice) and None in self.inner.options:
            raise InputError("Maybe adds None, which this Choice has already")

    def inside(self) -> Sequence[Domain]:
        return (self.inner,)

    def is_empty(self, scope: Scope) -> bool:
        return False

    def confine(self, value: Any, scope: Scope) -> Any:
        if value is None or isinstance(self.inner, Scalar) or self.inner.is_empty(scope):
            return super().confine(value, scope)
        return self.inner.confine(value, scope)

    def rank(self, value: Any) -> Any:
        return () if value is None else (self.inner.rank(value),)

    def default(self, scope: Scope) -> None:
        return None

    def complaint(self, value: Any, scope: Scope) -> str | None:
        return None if value is None else self.inner.complaint(value, scope)

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        if dice.below(4) == 0 or self.inner.is_empty(scope):
            return None
        return self.inner.draw(dice, scope, style, current)

    def values(self, scope: Scope) -> Sequence[Any]:
        return [None, *self.inner.values(scope)]

    def magnitude(self, scope: Scope) -> float:
        return math.log10(_count(self.inner, scope, spare=1))

    def bits(self, value: Any, scope: Scope) -> int:
        if isinstance(self.inner, Scalar) and self.inner.is_finite:
            return len(self.inner.values(scope)).bit_length()
        return 1 if value is None else 1 + self.inner.bits(value, scope)

    def encode(self, value: Any, scope: Scope) -> Any:
        if value is None:
            return {}
        data = self.inner.encode(value, scope)
        # A record that is all defaults would otherwise read back as None.
        return "default" if data == {} else data

    def decode(self, data: Any, scope: Scope) -> Any:
        if data is None or data == {}:
            return None
        try:
            return self.inner.decode(data, scope)
        except InputError:
            if data in ("none", "default"):
                return None if data == "none" else self.inner.default(scope)
            raise

    def simpler(self, value: Any, scope: Scope) -> Iterator[Any]:
        if value is not None:
            yield None
            yield from self.inner.simpler(value, scope)

    def freeze(self, value: Any) -> Any:
        return None if value is None else self.inner.freeze(value)

    def flat(self, value: Any) -> Any:
        return None if value is None else self.inner.flat(value)

    def show(self, value: Any, scope: Scope) -> str:
        return "none" if value is None else self.inner.show(value, scope)


@attrs.frozen(init=False)
class Tuple(Domain):
    """A tuple with one value from each part."""

    parts: tuple[Domain, ...]

    def __init__(self, *parts: Domain) -> None:
        self.__attrs_init__(parts)

    def inside(self) -> Sequence[Domain]:
        return self.parts

    def confine(self, value: Any, scope: Scope) -> Any:
        return tuple(part.confine(item, scope) for part, item in self._paired(value))

    def rank(self, value: Any) -> Any:
        return [part.rank(item) for part, item in self._paired(value)]

    def freeze(self, value: Any) -> Any:
        if type(value) is not tuple or len(value) != len(self.parts):
            return value
        return tuple([part.freeze(item) for part, item in self._paired(value)])

    def _paired(self, value: Iterable[Any]) -> Iterator[tuple[Domain, Any]]:
        return zip(self.parts, value, strict=True)

    def default(self, scope: Scope) -> tuple[Any, ...]:
        return tuple(part.default(scope) for part in self.parts)

    def complaint(self, value: Any, scope: Scope) -> str | None:
        if type(value) is not tuple or len(value) != len(self.parts):
            return f" = {value!r}, which is not a tuple of {len(self.parts)}"
        for index, (part, item) in enumerate(self._paired(value)):
            if complaint := part.complaint(item, scope):
                return f"[{index}]{complaint}"
        return None

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        return tuple(part.draw(dice, scope, style) for part in self.parts)

    def values(self, scope: Scope) -> Sequence[Any]:
        return list(product(*(part.values(scope) for part in self.parts)))

    def magnitude(self, scope: Scope) -> float:
        return sum(part.magnitude(scope) for part in self.parts)

    def bits(self, value: Any, scope: Scope) -> int:
        return sum(part.bits(item, scope) for part, item in self._paired(value))

    def encode(self, value: Any, scope: Scope) -> Any:
        return [part.encode(item, scope) for part, item in self._paired(value)]

    def decode(self, data: Any, scope: Scope) -> Any:
        items = _as_list(data, f"a list of {len(self.parts)}", len(self.parts))
        return tuple(part.decode(item, scope) for part, item in self._paired(items))

    def flat(self, value: Any) -> Any:
        return tuple(part.flat(item) for part, item in self._paired(value))

    def show(self, value: Any, scope: Scope) -> str:
        return f"({', '.join(part.show(item, scope) for part, item in self._paired(value))})"


@attrs.frozen
class Set(Domain):
    """A frozenset of values of `members`."""

    members: Domain

    def default(self, scope: Scope) -> frozenset[Any]:
        return frozenset()

    def _ordered(self, value: Iterable[Any]) -> list[Any]:
        return sorted(value, key=self.members.rank)

    def inside(self) -> Sequence[Domain]:
        return (self.members,)

    def is_empty(self, scope: Scope) -> bool:
        return False

    def confine(self, value: Any, scope: Scope) -> Any:
        return frozenset(item for item in value if not self.members.complaint(item, scope))

    def rank(self, value: Any) -> Any:
        return sorted(map(self.members.rank, value))

    def complaint(self, value: Any, scope: Scope) -> str | None:
        if type(value) is not frozenset:
            return f" = {value!r}, which is not a set"
        complaints = sorted(filter(None, (self.members.complaint(item, scope) for item in value)))
        return f" has a member{complaints[0]}" if complaints else None

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        return frozenset(_fabricate(self.members, dice, scope, style))

    def values(self, scope: Scope) -> Sequence[Any]:
        members = self.members.values(scope)
        return [frozenset(compress(members, mask)) for mask in product((0, 1), repeat=len(members))]

    def magnitude(self, scope: Scope) -> float:
        return _count(self.members, scope) * math.log10(2)

    def bits(self, value: Any, scope: Scope) -> int:
        return sum(1 + self.members.bits(item, scope) for item in value)

    def encode(self, value: Any, scope: Scope) -> Any:
        return [self.members.encode(item, scope) for item in self._ordered(value)]

    def decode(self, data: Any, scope: Scope) -> Any:
        return frozenset(self.members.decode(item, scope) for item in _as_list(data, "a list"))

    def simpler(self, value: Any, scope: Scope) -> Iterator[Any]:
        return (value - {item} for item in self._ordered(value))

    def freeze(self, value: Any) -> Any:
        return frozenset(value) if isinstance(value, set) else value

    def flat(self, value: Any) -> Any:
        return tuple(map(self.members.flat, self._ordered(value)))

    def show(self, value: Any, scope: Scope) -> str:
        return f"{{{', '.join(self.members.show(item, scope) for item in self._ordered(value))}}}"


@attrs.frozen
class Map(Domain):
    """A read-only dict from some `keys` to `entries`.

    Corruption drops entries, rewrites them and fabricates others. `usual` names the keys that a
    process normally holds, so that an arbitrary start has most of them.
    """

    keys: Domain
    entries: Domain
    usual: Callable[[Scope], Iterable[Any]] | None = attrs.field(default=None, kw_only=True)

    _nested: bool = attrs.field(init=False, eq=False, repr=False)
    _by_rank: bool = attrs.field(init=False, eq=False, repr=False)

    @_nested.default
    def _(self) -> bool:
        return needs_freezing(self.entries)

    @_by_rank.default
    def _(self) -> bool:
        return not all(map(_sorts_by_itself, self.keys.walk()))

    def inside(self) -> Sequence[Domain]:
        return (self.keys, self.entries)

    def is_empty(self, scope: Scope) -> bool:
        return False

    def confine(self, value: Any, scope: Scope) -> Any:
        keys = () if self.entries.is_empty(scope) else value
        kept = (key for key in keys if not self.keys.complaint(key, scope))
        return self.freeze({key: self.entries.confine(value[key], scope) for key in kept})

    def rank(self, value: Any) -> Any:
        return [(self.keys.rank(key), self.entries.rank(entry)) for key, entry in value.items()]

    def default(self, scope: Scope) -> Any:
        return EMPTY

    def complaint(self, value: Any, scope: Scope) -> str | None:
        if type(value) is not FrozenMap:
            return f" = {value!r}, which is not a dict"
        for key, entry in value.items():
            if complaint := self.keys.complaint(key, scope):
                return f" has a key{complaint}"
            if complaint := self.entries.complaint(entry, scope):
                return f"[{self.keys.show(key, scope)}]{complaint}"
        return None

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        held = current or dict.fromkeys(self.usual(scope) if self.usual else ())
        keys = [key for key in held if dice.chance(0.75)]
        keys += _fabricate(self.keys, dice, scope, style)
        if self.entries.is_empty(scope):
            return EMPTY
        return self.freeze({k: self.entries.draw(dice, scope, style, held.get(k)) for k in keys})

    def nudge(self, value: Any, dice: Dice, scope: Scope) -> Any:
        entries = dict(value)
        if entries and dice.chance(0.8):
            key = dice.pick(list(entries))
            entry = entries.pop(key)
            if dice.chance(0.8):
                entries[key] = self.entries.nudge(entry, dice, scope)
        elif not (self.keys.is_empty(scope) or self.entries.is_empty(scope)):
            entries[self.keys.draw(dice, scope, "small")] = self.entries.draw(dice, scope, "small")
        return self.freeze(entries)

    def values(self, scope: Scope) -> Sequence[Any]:
        keys, absent = self.keys.values(scope), object()
        return [
            self.freeze(
                {k: entry for k, entry in zip(keys, row, strict=True) if entry is not absent}
            )
            for row in product([absent, *self.entries.values(scope)], repeat=len(keys))
        ]

    def magnitude(self, scope: Scope) -> float:
        per_key = max(self.entries.magnitude(scope), math.log10(_count(self.entries, scope, 1)))
        return _count(self.keys, scope) * per_key

    def bits(self, value: Any, scope: Scope) -> int:
        keys, entries = self.keys, self.entries
        return sum(keys.bits(k, scope) + entries.bits(entry, scope) for k, entry in value.items())

    def encode(self, value: Any, scope: Scope) -> Any:
        return [
            [self.keys.encode(key, scope), self.entries.encode(entry, scope)]
            for key, entry in value.items()
        ]

    def decode(self, data: Any, scope: Scope) -> Any:
        shape = "a list of [key, value] pairs"
        pairs = (_as_list(pair, shape, 2) for pair in _as_list(data, shape))
        return self.freeze(
            {self.keys.decode(k, scope): self.entries.decode(entry, scope) for k, entry in pairs}
        )

    def simpler(self, value: Any, scope: Scope) -> Iterator[Any]:
        if len(value) > 1:
            yield EMPTY
        for key in value:
            yield self.freeze({k: entry for k, entry in value.items() if k != key})
        for key, entry in value.items():
            for simpler in self.entries.simpler(entry, scope):
                yield self.freeze({**value, key: simpler})

    def freeze(self, value: Any) -> Any:
        if type(value) is not dict and (type(value) is FrozenMap or not isinstance(value, Mapping)):
            return value
        if not value:
            return EMPTY
        if self._nested:
            value = {key: self.entries.freeze(entry) for key, entry in value.items()}
        return FrozenMap(value if len(value) == 1 else self._in_order(value))

    def _in_order(self, value: Mapping[Any, Any]) -> Iterable[tuple[Any, Any]]:
        """Sort by key, so that equal maps also iterate alike. Illegal keys are reported later."""
        try:
            if self._by_rank:
                return sorted(value.items(), key=lambda item: self.keys.rank(item[0]))
            return sorted(value.items())
        except (TypeError, ValueError, AttributeError):
            return value.items()

    def flat(self, value: Any) -> Any:
        return tuple((self.keys.flat(k), self.entries.flat(entry)) for k, entry in value.items())

    def show(self, value: Any, scope: Scope) -> str:
        keys, entries = self.keys, self.entries
        shown = (f"{keys.show(k, scope)}: {entries.show(v, scope)}" for k, v in value.items())
        return f"{{{', '.join(shown)}}}"

    def leaves(self, value: Any, scope: Scope, path: str) -> Iterator[tuple[str, str]]:
        for key, entry in value.items():
            yield from self.entries.leaves(entry, scope, f"{path}[{self.keys.show(key, scope)}]")

    def layers(self) -> list[str]:
        return self.entries.layers()
