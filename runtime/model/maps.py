"""The domain of dicts, and the read-only dict that its registers hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from operator import itemgetter
from typing import Any, NoReturn, TypeVar

import attrs

from cholla.runtime.model.containers import Maybe, Set, Tuple, as_list, count_of, fabricate
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Choice, Domain, Scalar, Style
from cholla.runtime.model.scope import Scope

K = TypeVar("K")
V = TypeVar("V")

_KEY = itemgetter(0)


class FrozenMap(dict[K, V]):
    """A dict that cannot change, so that no rule can write to a neighbour's registers.

    `is_ranked` is set if its keys are in the order of their domain, which need not be Python's.
    """

    __slots__ = ("is_ranked",)
    is_ranked: bool

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("registers are read-only; build a new dict and return it")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        state = (None, {"is_ranked": True}) if hasattr(self, "is_ranked") else None
        return FrozenMap, (dict(self),), state


EMPTY: FrozenMap[Any, Any] = FrozenMap()


def needs_freezing(domain: Domain) -> bool:
    """Return whether a rule may write a set or a dict here. A record freezes its own fields."""
    if isinstance(domain, Maybe | Tuple):
        return any(map(needs_freezing, domain.inside()))
    return isinstance(domain, Set | Map) or (isinstance(domain, Choice) and domain.holds_sets)


def _sorts_by_itself(domain: Domain) -> bool:
    """Return whether Python's own `<` orders the values of a domain, without `rank`."""
    if isinstance(domain, Choice):
        try:
            return all(a < b for a, b in pairwise(sorted(domain.options)))
        except TypeError:
            return False
    return isinstance(domain, Tuple | Scalar)


@attrs.frozen
class Map(Domain):
    """A read-only dict from some `keys` to `entries`.

    Corruption drops entries, rewrites them and fabricates others. `usual` names the keys that a
    process normally holds, so that an arbitrary start has most of them.
    """

    keys: Domain
    entries: Domain
    usual: Callable[[Scope], Iterable[Any]] | None = attrs.field(default=None, kw_only=True)

    _freezes_keys: bool = attrs.field(init=False, eq=False, repr=False)
    _freezes_entries: bool = attrs.field(init=False, eq=False, repr=False)
    _by_rank: bool = attrs.field(init=False, eq=False, repr=False)

    @_freezes_keys.default
    def _(self) -> bool:
        return needs_freezing(self.keys)

    @_freezes_entries.default
    def _(self) -> bool:
        return needs_freezing(self.entries)

    @_by_rank.default
    def _(self) -> bool:
        return not all(map(_sorts_by_itself, self.keys.walk()))

    def inside(self) -> Sequence[Domain]:
        return (self.keys, self.entries)

    def parts_of(self, value: Any) -> Iterable[tuple[Domain, Any]]:
        for key, entry in value.items():
            yield self.keys, key
            yield self.entries, entry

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
        stored = current or dict.fromkeys(scope.asked(self.usual) if self.usual else ())
        keys = [key for key in stored if dice.chance(0.75)]
        keys += fabricate(self.keys, dice, scope, style)
        if self.entries.is_empty(scope):
            return EMPTY
        return self.freeze({k: self.entries.draw(dice, scope, style, stored.get(k)) for k in keys})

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
        per_key = max(self.entries.magnitude(scope), math.log10(count_of(self.entries, scope, 1)))
        return count_of(self.keys, scope) * per_key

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
        listed = data.items() if isinstance(data, dict) else as_list(data, shape)
        pairs = (as_list(pair, shape, 2) for pair in listed)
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
        if type(value) is not dict and (self._is_frozen(value) or not isinstance(value, Mapping)):
            return value
        if not value:
            return EMPTY
        if self._freezes_keys:
            value = {self.keys.freeze(key): entry for key, entry in value.items()}
        if self._freezes_entries:
            value = {key: self.entries.freeze(entry) for key, entry in value.items()}
        # Sorted by key, equal maps also iterate alike. Illegal keys are reported later.
        try:
            if len(value) > 1:
                value = sorted(value.items(), key=self._rank_of if self._by_rank else _KEY)
        except (TypeError, ValueError, AttributeError):
            pass
        frozen = FrozenMap(value)
        if self._by_rank:
            frozen.is_ranked = True
        return frozen

    def _is_frozen(self, value: Any) -> bool:
        """Say whether a value can stay the same object, which makes later comparisons free."""
        # The map of another register is in that one's order, which is ours if keys sort alike.
        if type(value) is not FrozenMap or self._by_rank or self._freezes_keys:
            return False
        for entry in value.values() if self._freezes_entries else ():
            if self.entries.freeze(entry) is not entry:
                return False
        return not hasattr(value, "is_ranked")

    def _rank_of(self, item: tuple[Any, Any]) -> Any:
        return self.keys.rank(item[0])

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
