"""The registers of a process as a tree of variables, and what is known of each after each round.

A *variable* is the unit that becomes final. The finer the registers are split, the fewer false
dependencies there are. A record or tuple (`Fields`) has a part for each field. A map or set
(`Keyed`) has one variable for its set of keys, one for the presence of each key that a formula asks
about, and a part for each entry. Anything else is a single `Variable`.

All three kinds of part have the same four methods:

    read          returns what the rule sees of the part in the current attempt
    last          returns its final value
    example       returns a real value that fits what is known after a round, for the audit
    mismatches    yields the variables in which a real value does not fit what is known
"""

from __future__ import annotations

import math
import operator
import typing
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from cholla.checking.layered import standins
from cholla.checking.layered.ranges import Ends
from cholla.checking.limits import SMALL_DOMAIN
from cholla.runtime.model.containers import Maybe, Set, Tuple
from cholla.runtime.model.domains import Boolean, Domain, Identifier, Integer, is_infinite
from cholla.runtime.model.maps import FrozenMap, Map
from cholla.runtime.model.rational import Rational
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.sets import SortedSet


class Possible(NamedTuple):
    """A set of values that a variable can hold.

    Attributes:
        span: The bounds of the numbers in the set, if it has a range of them.
        others: The values that are listed one by one.
        dense: Whether `span` includes the fractions between its bounds, or only the integers.
    """

    span: Ends | None
    others: tuple[Any, ...] = ()
    dense: bool = False

    def has(self, value: Any) -> bool:
        is_number = type(value) is int or (self.dense and type(value) is Fraction)
        if self.span and is_number and self.span[0] <= value <= self.span[1]:
            return True
        return value in self.others

    @property
    def count(self) -> float:  # type: ignore[override]
        width = self.span[1] - self.span[0] if self.span else -1
        return math.inf if self.dense and width > 0 else len(self.others) + width + 1

    def __and__(self, other: Possible) -> Possible:
        others = tuple(filter(other.has, self.others))
        if not (self.span and other.span):
            return Possible(None, others)
        low, high = max(self.span[0], other.span[0]), min(self.span[1], other.span[1])
        return Possible((low, high) if low <= high else None, others, self.dense)


def everything(domain: Domain, scope: Scope) -> Possible | None:
    """Return all that a variable can hold at the start, unless that is too much to follow."""
    if isinstance(domain, Maybe):
        inner = everything(domain.inner, scope)
        return inner and Possible(inner.span, (None, *inner.others), inner.dense)
    if isinstance(domain, Rational):
        low, high = domain.ends(scope)
        return Possible((low, math.inf if domain.unbounded else high), dense=True)
    if isinstance(domain, Integer) or type(domain) is Identifier:
        values = domain.values(scope)
        return Possible((values[0], math.inf if is_infinite(domain) else values[-1]))
    if domain.magnitude(scope) > math.log10(SMALL_DOMAIN) or any(map(is_infinite, domain.walk())):
        return None
    return Possible(None, tuple(domain.values(scope)))


class VariableStore(typing.Protocol):
    """What a variable needs of the derivation that it belongs to."""

    def adopt(self, variable: Variable) -> None:
        """Register a new variable."""

    def read(self, variable: Variable) -> Any:
        """Return what the variable stands for in the attempt under way."""

    def require_final(self, variable: Variable) -> None:
        """Stop the attempt under way, unless the variable is final."""


class Source(typing.Protocol):
    """Where the values of a test come from."""

    def within(self, variable: Variable, possible: Possible) -> Any:
        """Return one of the values that are still possible for a variable."""

    def free(self, domain: Domain, scope: Scope, like: Any) -> Any:
        """Return any value of a domain. `like` has the keys that its maps will have in the end."""


class Place(NamedTuple):
    """Where a part lies in the registers of one process.

    Attributes:
        name: Its path, as in "cycles[(1, 2)].runs.left".
        kind: The same path without the keys. Variables of one kind are followed together.
        layers: The layers that it counts towards.
        steps: The functions that lead from the whole registers to this part, applied in order.
    """

    store: VariableStore
    scope: Scope
    name: str = ""
    kind: str = ""
    layers: tuple[str, ...] = ()
    steps: tuple[Callable[[Any], Any], ...] = ()

    def down(self, step: Callable[[Any], Any], name: str, kind: str, *layers: str | None) -> Place:
        """Return the place of a part inside this one."""
        names = ((self.name + name).lstrip("."), (self.kind + kind).lstrip("."))
        within = self.layers or tuple(filter(None, layers))
        return Place(self.store, self.scope, *names, within, (*self.steps, step))


class Variable:
    """One variable, with its history: after round `rounds[i]` it holds a value in `known[i]`.

    Attributes:
        final: The round after which it holds `value` for ever, once that is known.
        start: If it is followed while it narrows, all that it can hold at first.
        waits_on: A variable that kept it from becoming final.
    """

    __slots__ = (
        "domain",
        "final",
        "known",
        "on_final",
        "place",
        "rounds",
        "start",
        "value",
        "waits_on",
    )

    def __init__(self, place: Place, domain: Domain, on_final: Any = None) -> None:
        self.place, self.domain, self.on_final = place, domain, on_final
        self.rounds: list[int] = []
        self.known: list[Possible] = []
        self.final: int | None = None
        self.value: Any = None
        self.start: Possible | None = None
        self.waits_on: Variable | None = None
        place.store.adopt(self)

    @property
    def title(self) -> str:
        scope = self.place.scope
        return f"{self.place.name} at {scope.network.name(scope.id)}"

    def learn(self, possible: Possible, round: int) -> None:
        """Record what the variable can hold after a round. A single value makes it final."""
        self.rounds.append(round)
        self.known.append(possible)
        if possible.count == 1:
            self.final = round
            self.value = possible.span[0] if possible.span else possible.others[0]

    def after(self, round: int) -> Possible | None:
        """Return what the variable can hold after a round, or None if nothing is known by then."""
        index = bisect_right(self.rounds, round)
        return self.known[index - 1] if index else None

    def read(self) -> Any:
        return self.place.store.read(self) if self.final is None else self.value

    def last(self) -> Any:
        return self.value

    def example(self, round: int, source: Source) -> Any:
        """Return a value that fits all that is known after a round."""
        if self.final is not None and self.final <= round:
            return self.value
        if round and (possible := self.after(round)):
            return source.within(self, possible)
        return source.free(self.domain, self.place.scope, self.value)

    def mismatches(self, value: Any, round: int) -> Iterator[Variable]:
        """Yield the variables that cannot be as in `value` after a round."""
        if (possible := self.after(round)) and not possible.has(value):
            yield self


class Fields:
    """The variables of a record or a tuple: one part for each field."""

    def __init__(self, place: Place, domain: Record | Tuple) -> None:
        self._parts: dict[Any, Part]
        self._build: Callable[..., Any]
        self._stand_in: Any = None
        if isinstance(domain, Record):
            self._parts = {
                name: part_for(
                    place.down(operator.attrgetter(name), f".{name}", f".{name}", field.layer),
                    field.domain,
                )
                for name, field in domain.fields.items()
            }
            self._build, self._get = domain.cls, getattr
            self._stand_in = standins.record(domain.cls, lambda name: self._parts[name].read())
        else:
            self._parts = {
                i: part_for(place.down(operator.itemgetter(i), f"[{i}]", f"[{i}]"), part)
                for i, part in enumerate(domain.parts)
            }
            self._build, self._get = lambda *parts: parts, operator.getitem  # type: ignore[assignment]

    def read(self) -> Any:
        if self._stand_in is None:
            return tuple([part.read() for part in self._parts.values()])
        return self._stand_in

    def last(self) -> Any:
        return self._build(*[part.last() for part in self._parts.values()])

    def example(self, round: int, source: Source) -> Any:
        return self._build(*[part.example(round, source) for part in self._parts.values()])

    def mismatches(self, value: Any, round: int) -> Iterator[Variable]:
        for key, part in self._parts.items():
            yield from part.mismatches(self._get(value, key), round)


class Keyed:
    """The variables of a map or a set. An entry gets its own once it is sure to be there."""

    def __init__(self, place: Place, domain: Map | Set) -> None:
        self._place, self._domain = place, domain
        self._members = domain.inside()[0]
        self._has: dict[Any, Variable] = {}
        self._entries: dict[Any, Part] = {}
        self._order: Any = None
        # Every layer inside changes when a key comes or goes.
        keys = place.down(frozenset, "", "", *domain.layers())
        self._keys = Variable(keys, Set(self._members), self._enter)
        kind, at = (FrozenMap, self._at) if isinstance(domain, Map) else (SortedSet, None)
        self._stand_in = standins.Members(kind, self._ordered, self._contains, at)

    def _shown(self, key: Any) -> str:
        members, scope = self._members, self._place.scope
        return f"[{repr(key) if members.complaint(key, scope) else members.show(key, scope)}]"

    def _enter(self, keys: Sequence[Any]) -> None:
        """Create the parts for the entries of these keys, if this is a map."""
        if isinstance(self._domain, Map):
            for key in sorted(keys, key=self._members.rank):
                if key not in self._entries:
                    place = self._place.down(operator.itemgetter(key), self._shown(key), "[]")
                    self._entries[key] = part_for(place, self._domain.entries)

    def _ordered(self) -> Any:
        keys = self._keys.read()
        if self._order is None or self._order[0] is not keys:
            is_map = isinstance(self._domain, Map)
            self._order = keys, self._domain.freeze(dict.fromkeys(keys)) if is_map else keys
        return self._order[1]

    def _presence(self, key: Any) -> Variable:
        """Return the Boolean variable that says whether a key is there."""
        if key not in self._has:
            key = standins.concrete(self._members, key)
            place = self._place.down(lambda all: key in all, self._shown(key), "?")
            self._has[key] = Variable(
                place, Boolean(), lambda has: self._enter([key] if has else [])
            )
        return self._has[key]

    def _is_whole(self) -> bool:
        """Return whether the set of keys is final or followed.

        Membership must then be read from that set, because a key's own variable might disagree with
        it.
        """
        return self._keys.final is not None or self._keys.start is not None

    def _contains(self, key: Any) -> Any:
        return key in self._keys.read() if self._is_whole() else self._presence(key).read()

    def _at(self, key: Any) -> Any:
        self._place.store.require_final(self._keys if self._is_whole() else self._presence(key))
        return self._entries[key].read()

    def read(self) -> Any:
        return self._stand_in

    def last(self) -> Any:
        if isinstance(self._domain, Set):
            return self._keys.value
        return self._domain.freeze({key: entry.last() for key, entry in self._entries.items()})

    def example(self, round: int, source: Source) -> Any:
        domain, scope = self._domain, self._place.scope
        free: Any = ()
        if round and self._keys.after(round):
            keys = set(self._keys.example(round, source))
        else:
            keys = set(free := source.free(domain, scope, dict.fromkeys(self._entries)))
        for key, has in self._has.items():
            if has.final is not None and has.final <= round:
                (keys.add if has.value else keys.discard)(key)
        if isinstance(domain, Set):
            return SortedSet(keys)
        entries = {}
        for key in sorted(keys, key=repr):
            if round and key in self._entries:
                entries[key] = self._entries[key].example(round, source)
            else:
                entries[key] = (
                    free[key] if key in free else source.free(domain.entries, scope, None)
                )
        return domain.freeze(entries)

    def mismatches(self, value: Any, round: int) -> Iterator[Variable]:
        yield from self._keys.mismatches(frozenset(value), round)
        for key, has in self._has.items():
            yield from has.mismatches(key in value, round)
        for key, entry in self._entries.items():
            if key in value:
                yield from entry.mismatches(value[key], round)


Part = Variable | Fields | Keyed


def part_for(place: Place, domain: Domain) -> Part:
    if isinstance(domain, Record | Tuple):
        return Fields(place, domain)
    return Keyed(place, domain) if isinstance(domain, Map | Set) else Variable(place, domain)
