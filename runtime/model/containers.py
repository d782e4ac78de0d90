"""Domains made of other domains: optional values, tuples and sets."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, product
from typing import Any

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice, size_of
from cholla.runtime.model.domains import Choice, Domain, Scalar, Style
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.sets import SortedSet

_MOST_FABRICATED = 3
_NO_MEMBERS: SortedSet[Any] = SortedSet()


def count_of(domain: Domain, scope: Scope, spare: int = 0) -> float:
    """Return the number of values plus `spare`, capped where a float would overflow."""
    return spare + (0.0 if domain.is_empty(scope) else 10.0 ** min(domain.magnitude(scope), 300))


def fabricate(domain: Domain, dice: Dice, scope: Scope, style: Style) -> list[Any]:
    """Draw up to three values, as the false members of a corrupt set or keys of a corrupt map."""
    if domain.is_empty(scope):
        return []
    return [domain.draw(dice, scope, style) for _ in range(dice.below(_MOST_FABRICATED + 1))]


def as_list(data: Any, shape: str, length: int | None = None) -> list[Any]:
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

    def parts_of(self, value: Any) -> Iterable[tuple[Domain, Any]]:
        return () if value is None else ((self.inner, value),)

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
        return max(self.inner.magnitude(scope), math.log10(count_of(self.inner, scope, spare=1)))

    def bits(self, value: Any, scope: Scope) -> int:
        if isinstance(self.inner, Scalar) and self.inner.is_finite:
            return size_of(self.inner.values(scope)).bit_length()
        return 1 if value is None else 1 + self.inner.bits(value, scope)

    def encode(self, value: Any, scope: Scope) -> Any:
        if value is None:
            return {}
        data = self.inner.encode(value, scope)
        # A record that is all defaults would otherwise read back as None.
        return "default" if data == {} else data

    def decode(self, data: Any, scope: Scope) -> Any:
        if data is None or (type(data) is dict and not data):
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
        return tuple(part.confine(item, scope) for part, item in self.parts_of(value))

    def rank(self, value: Any) -> Any:
        return [part.rank(item) for part, item in self.parts_of(value)]

    def freeze(self, value: Any) -> Any:
        if type(value) is not tuple or len(value) != len(self.parts):
            return value
        return tuple([part.freeze(item) for part, item in self.parts_of(value)])

    def parts_of(self, value: Any) -> Iterable[tuple[Domain, Any]]:
        return zip(self.parts, value, strict=True)

    def default(self, scope: Scope) -> tuple[Any, ...]:
        return tuple(part.default(scope) for part in self.parts)

    def complaint(self, value: Any, scope: Scope) -> str | None:
        if type(value) is not tuple or len(value) != len(self.parts):
            return f" = {value!r}, which is not a tuple of {len(self.parts)}"
        for index, (part, item) in enumerate(self.parts_of(value)):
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
        return sum(part.bits(item, scope) for part, item in self.parts_of(value))

    def encode(self, value: Any, scope: Scope) -> Any:
        return [part.encode(item, scope) for part, item in self.parts_of(value)]

    def decode(self, data: Any, scope: Scope) -> Any:
        items = as_list(data, f"a list of {len(self.parts)}", len(self.parts))
        return tuple(part.decode(item, scope) for part, item in self.parts_of(items))

    def flat(self, value: Any) -> Any:
        return tuple(part.flat(item) for part, item in self.parts_of(value))

    def show(self, value: Any, scope: Scope) -> str:
        return f"({', '.join(part.show(item, scope) for part, item in self.parts_of(value))})"


@attrs.frozen
class Set(Domain):
    """A frozenset of values of `members`. It iterates in ascending order."""

    members: Domain

    def default(self, scope: Scope) -> frozenset[Any]:
        return _NO_MEMBERS

    def _ordered(self, value: Iterable[Any]) -> list[Any]:
        return sorted(value, key=self.members.rank)

    def inside(self) -> Sequence[Domain]:
        return (self.members,)

    def parts_of(self, value: Any) -> Iterable[tuple[Domain, Any]]:
        return ((self.members, member) for member in value)

    def is_empty(self, scope: Scope) -> bool:
        return False

    def confine(self, value: Any, scope: Scope) -> Any:
        return SortedSet(item for item in value if not self.members.complaint(item, scope))

    def rank(self, value: Any) -> Any:
        return sorted(map(self.members.rank, value))

    def complaint(self, value: Any, scope: Scope) -> str | None:
        if type(value) is not SortedSet:
            return f" = {value!r}, which is not a set"
        complaints = sorted(filter(None, (self.members.complaint(item, scope) for item in value)))
        return f" has a member{complaints[0]}" if complaints else None

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        return SortedSet(fabricate(self.members, dice, scope, style))

    def values(self, scope: Scope) -> Sequence[Any]:
        members = self.members.values(scope)
        return [SortedSet(compress(members, mask)) for mask in product((0, 1), repeat=len(members))]

    def magnitude(self, scope: Scope) -> float:
        return count_of(self.members, scope) * math.log10(2)

    def bits(self, value: Any, scope: Scope) -> int:
        return sum(1 + self.members.bits(item, scope) for item in value)

    def encode(self, value: Any, scope: Scope) -> Any:
        return [self.members.encode(item, scope) for item in self._ordered(value)]

    def decode(self, data: Any, scope: Scope) -> Any:
        items = data if isinstance(data, set | frozenset) else as_list(data, "a list")
        return SortedSet(self.members.decode(item, scope) for item in items)

    def simpler(self, value: Any, scope: Scope) -> Iterator[Any]:
        return (value - {item} for item in self._ordered(value))

    def freeze(self, value: Any) -> Any:
        if not isinstance(value, set | frozenset):
            return value
        if not value:
            return _NO_MEMBERS
        if isinstance(self.members, Scalar) and not isinstance(self.members, Choice):
            return value if type(value) is SortedSet else SortedSet(value)
        return SortedSet(map(self.members.freeze, value))

    def flat(self, value: Any) -> Any:
        return tuple(map(self.members.flat, self._ordered(value)))

    def show(self, value: Any, scope: Scope) -> str:
        return f"{{{', '.join(self.members.show(item, scope) for item in self._ordered(value))}}}"
