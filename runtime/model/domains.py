"""Domains: what a register may hold.

A register declares its domain once. Arbitrary starts, corruption, exhaustive checking, encoding,
bit counts and the digest all derive from it. This file has the interface and the single values;
`containers` and `maps` have the domains that are made of others.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, Literal, TypeGuard

import attrs

from cholla.runtime.errors import InputError, Unsuitable, listing, unknown
from cholla.runtime.model.dice import Dice, size_of
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.sets import with_sorted_sets

Style = Literal["uniform", "small", "wild"]
"""How values are drawn: evenly, from the first few, or often from outside the domain."""

_WIDE = 2**16
_KEEPS_REMAINDERS = math.lcm(*range(1, 17))


class Domain(ABC):
    """A set of values, which may depend on the process."""

    @abstractmethod
    def default(self, scope: Scope) -> Any:
        """Return the value that a reset leaves, and that shrinking aims for."""

    @abstractmethod
    def complaint(self, value: Any, scope: Scope) -> str | None:
        """Say why `value` is outside the domain, or return None."""

    @abstractmethod
    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        """Return a random value. Maps keep some keys of `current`, so that damage is plausible."""

    @abstractmethod
    def values(self, scope: Scope) -> Sequence[Any]:
        """Return every value. There may be very many, so check `magnitude` first."""

    @abstractmethod
    def magnitude(self, scope: Scope) -> float:
        """Return the decimal logarithm of the number of values."""

    @abstractmethod
    def bits(self, value: Any, scope: Scope) -> int:
        """Return the memory that `value` takes."""

    def encode(self, value: Any, scope: Scope) -> Any:
        """Return `value` as TOML or JSON data, with the user's names for processes."""
        return value

    @abstractmethod
    def decode(self, data: Any, scope: Scope) -> Any:
        """Undo `encode`. A value of the right type may lie outside the domain."""

    def nudge(self, value: Any, dice: Dice, scope: Scope) -> Any:
        """Return a value that differs from `value` in one small way, if any."""
        return self.draw(dice, scope, "uniform")

    def simpler(self, value: Any, scope: Scope) -> Iterator[Any]:
        """Yield values nearer to the default for the shrinker to try, the simplest first."""
        if value != self.default(scope):
            yield self.default(scope)

    def freeze(self, value: Any) -> Any:
        """Turn what a rule wrote into the immutable form that the register holds."""
        return value

    def flat(self, value: Any) -> Any:
        """Return `value` as nested tuples of plain values, whose repr is canonical."""
        return value

    def confine(self, value: Any, scope: Scope) -> Any:
        """Return `value` if it is in the domain, and else the nearest value that is."""
        return self.default(scope) if self.complaint(value, scope) else value

    def rank(self, value: Any) -> Any:
        """Return a key by which the values of this domain sort."""
        return value

    def inside(self) -> Sequence[Domain]:
        """Return the domains that this one is made of."""
        return ()

    def parts_of(self, value: Any) -> Iterable[tuple[Domain, Any]]:
        """Return the values that lie directly inside `value`, each after its domain.

        `value` must have this domain's shape. The parts of a map are its keys and its entries.
        """
        return ()

    def walk(self) -> Iterator[Domain]:
        """Yield this domain, and all that lie inside it at any depth."""
        yield self
        for part in self.inside():
            yield from part.walk()

    def is_empty(self, scope: Scope) -> bool:
        """Return whether the domain has no value at this process."""
        return any(part.is_empty(scope) for part in self.inside())

    def show(self, value: Any, scope: Scope) -> str:
        """Return `value` as text for a person."""
        return str(self.encode(value, scope))

    def leaves(self, value: Any, scope: Scope, path: str) -> Iterator[tuple[str, str]]:
        """Yield the path and text of each single value inside `value`."""
        yield path, self.show(value, scope)

    def layers(self) -> list[str]:
        """Return the layers that registers inside this domain declare."""
        return []


class Scalar(Domain):
    """A domain that is just a sequence of single values, the first being the default."""

    @property
    def is_finite(self) -> bool:
        """Whether `values` are all that there are, so that each takes the same bits."""
        return not getattr(self, "unbounded", False)

    def default(self, scope: Scope) -> Any:
        members = self.values(scope)
        if not members[:1]:
            raise Unsuitable(
                f"a register of process {scope.network.name(scope.id)} has an empty domain"
            )
        return members[0]

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        values = self.values(scope)
        return dice.pick(values) if values[:1] else self.default(scope)

    def is_empty(self, scope: Scope) -> bool:
        return not self.values(scope)[:1]

    def magnitude(self, scope: Scope) -> float:
        return math.log10(size_of(self.values(scope)) or 1)

    def bits(self, value: Any, scope: Scope) -> int:
        return max(size_of(self.values(scope)) - 1, 0).bit_length()


@attrs.frozen
class Boolean(Scalar):
    """False or True."""

    def values(self, scope: Scope) -> Sequence[bool]:
        return (False, True)

    def complaint(self, value: Any, scope: Scope) -> str | None:
        return None if type(value) is bool else f" = {value!r}, which is not True or False"

    def decode(self, data: Any, scope: Scope) -> bool:
        if type(data) is not bool:
            raise InputError(f"expected true or false, not {data!r}")
        return data

    def nudge(self, value: Any, dice: Dice, scope: Scope) -> bool:
        return not value

    def show(self, value: Any, scope: Scope) -> str:
        return "true" if value else "false"


@attrs.frozen
class Interval(Scalar):
    """Numbers between two bounds. With `unbounded`, `high` limits only what is drawn."""

    low: Any
    high: Any
    unbounded: bool = attrs.field(default=False, kw_only=True)

    def ends(self, scope: Scope) -> tuple[Any, Any]:
        low, high = self.low, self.high
        low = scope.asked(low) if callable(low) else low
        return low, scope.asked(high) if callable(high) else high

    def confine(self, value: Any, scope: Scope) -> Any:
        low, high = self.ends(scope)
        return max(low, value if self.unbounded else min(value, high))


@attrs.frozen
class Integer(Interval):
    """The integers from `low` to `high`, both included.

    A bound may be a function of the process `p`, which has `p.N`, `p.degree` and `p.protocol`:
    `Integer(0, lambda p: p.N)`. With `unbounded`, `high` limits only what is drawn.
    """

    low: int | Callable[[Scope], int]
    high: int | Callable[[Scope], int]

    def values(self, scope: Scope) -> range:
        low, high = self.ends(scope)
        return range(low, high + 1)

    def complaint(self, value: Any, scope: Scope) -> str | None:
        span = self.values(scope)
        if type(value) is int and span.start <= value and (self.unbounded or value < span.stop):
            return None
        bounds = f"from {span.start} {'up' if self.unbounded else f'to {span.stop - 1}'}"
        return f" = {value!r}, which is not an integer {bounds}"

    def bits(self, value: Any, scope: Scope) -> int:
        needed = (value - self.values(scope).start).bit_length() if self.unbounded else 0
        return max(super().bits(value, scope), needed)

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        span = self.values(scope)
        if span and style == "small":
            return dice.pick(span[: 2 + dice.below(3)])
        if style == "wild" and dice.chance(0.5):
            excess = dice.pick((0, 1, 7, size_of(span), 10**12))
            return dice.pick((span.start - 1 - excess, span.stop + excess))
        return dice.pick(span) if span else self.default(scope)

    def nudge(self, value: Any, dice: Dice, scope: Scope) -> Any:
        span = self.values(scope)
        near = [other for other in (value - 1, value + 1, span[0], span[-1]) if other in span]
        return dice.pick(near)

    def simpler(self, value: Any, scope: Scope) -> Iterator[int]:
        span = self.values(scope)
        if value not in span:
            yield from (span[0], span[-1])
            edge = span.start - 1 if value < span.start else span.stop
            if value != edge:
                yield edge
        elif value != span[0]:
            # Ever smaller steps down reach the least failing value of a domain of any width.
            height = value - span[0]
            shifts = range(height.bit_length() + 1)
            steps = {-(-height >> shift) for shift in shifts}
            if height > _WIDE:
                # A failure may depend on a remainder, as on being odd. Without long steps that
                # keep it, the shrinker would creep down by the short ones.
                steps |= {unit << shift for unit in (1, _KEEPS_REMAINDERS) for shift in shifts}
            yield from (value - step for step in sorted(steps, reverse=True) if step <= height)

    def decode(self, data: Any, scope: Scope) -> int:
        if type(data) is not int:
            raise InputError(f"expected an integer, not {data!r}")
        return data


def is_unbounded(domain: Domain) -> TypeGuard[Interval]:
    return isinstance(domain, Interval) and domain.unbounded


def is_infinite(domain: Domain) -> bool:
    """Whether there are more values than `values` lists."""
    return isinstance(domain, Interval) and not domain.is_finite


def _alike(a: Any, b: Any) -> bool:
    """Return whether two equal values also have the same types."""
    if isinstance(a, frozenset):
        return isinstance(b, frozenset)
    return type(a) is type(b) and (not isinstance(a, tuple) or all(map(_alike, a, b)))


@attrs.frozen(init=False)
class Choice(Scalar):
    """One of the given options: strings, numbers or members of an enumeration."""

    options: tuple[Any, ...]

    def __init__(self, *options: Any) -> None:
        for index, option in enumerate(options):
            if option != option:
                raise InputError(f"Choice cannot have the option {option!r}, which equals nothing")
            if not isinstance(option, Hashable):
                raise InputError(f"the options of a Choice must be immutable, unlike {option!r}")
            if option in options[:index]:
                twin = options[options.index(option)]
                raise InputError(f"the options {twin!r} and {option!r} of a Choice are equal")
        self.__attrs_init__(options)

    def values(self, scope: Scope) -> Sequence[Any]:
        return self.options

    def complaint(self, value: Any, scope: Scope) -> str | None:
        if value in self.options and _alike(value, self.options[self.flat(value)]):
            return None
        return f" = {value!r}, which is not one of {listing(map(repr, self.options))}"

    def freeze(self, value: Any) -> Any:
        return with_sorted_sets(value)

    @property
    def holds_sets(self) -> bool:
        def is_or_holds_one(value: Any) -> bool:
            if type(value) is tuple:
                return any(map(is_or_holds_one, value))
            return isinstance(value, frozenset)

        return is_or_holds_one(self.options)

    def flat(self, value: Any) -> int:
        return self.options.index(value)

    rank = flat

    @staticmethod
    def _texts(options: Sequence[Any]) -> list[str]:
        """Options that read alike, as 1 and "1" do, are told apart by their places."""
        texts = [str(getattr(option, "name", option)) for option in options]
        return [f"{text}#{i}" if text in texts[:i] else text for i, text in enumerate(texts)]

    def encode(self, value: Any, scope: Scope) -> Any:
        texts = self._texts(with_sorted_sets(self.options))
        text = texts[self.flat(value)] if value in self.options else str(value)
        return value if type(value) in (int, bool) and text == str(value) else text

    def decode(self, data: Any, scope: Scope) -> Any:
        if type(data) not in (str, int, bool) and data in self.options:
            return self.options[self.flat(data)]
        # An older file may list the members of a set in Python's order.
        spellings = (*self._texts(self.options), *self._texts(with_sorted_sets(self.options)))
        by_text = dict(zip(spellings, self.options * 2, strict=True))
        if str(data) not in by_text:
            raise unknown("option", data, by_text)
        return by_text[str(data)]


class MarkedId(int):
    """An identifier in registers that a user is shown. Given back, it is not taken for a name."""

    __slots__ = ()


@attrs.frozen
class Identifier(Scalar):
    """An identifier from 0 to N. It need not belong to any process."""

    def values(self, scope: Scope) -> Sequence[int]:
        return range(scope.N + 1)

    def complaint(self, value: Any, scope: Scope) -> str | None:
        if type(value) is int and 0 <= value <= scope.N:
            return None
        return f" = {value!r}, which is not an identifier from 0 to {scope.N}"

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        if style == "wild" and dice.chance(0.25):
            return dice.pick((-1, scope.N + 1, scope.N + 10**12))
        # Among N values an even draw would almost never name anybody nearby, and so fool nobody.
        if style == "small" or dice.chance(0.5):
            return dice.pick((0, scope.id, *scope.neighbours))
        return super().draw(dice, scope, style)

    def encode(self, value: Any, scope: Scope) -> Any:
        return scope.network.name(value) if value in scope.network.nodes else {"nobody": value}

    def decode(self, data: Any, scope: Scope) -> int:
        if type(data) is MarkedId:
            return int(data)
        if isinstance(data, dict) and type(data.get("nobody")) is int:
            return int(data["nobody"])
        return scope.network.identify(data)

    def show(self, value: Any, scope: Scope) -> str:
        return scope.network.name(value) if value in scope.network.nodes else f"nobody#{value}"


@attrs.frozen
class Neighbour(Identifier):
    """The identifier of one of the process's neighbours; in an anonymous network, its port."""

    def values(self, scope: Scope) -> Sequence[int]:
        return scope.pointers

    def complaint(self, value: Any, scope: Scope) -> str | None:
        if type(value) is int and value in scope.pointers:
            return None
        shown = self.show(value, scope) if type(value) is int else repr(value)
        return f" = {shown}, which is not a {'port' if scope.is_anonymous else 'neighbour'}"

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        if style == "wild" and dice.chance(0.5):
            if scope.is_anonymous:
                return dice.pick((-1, scope.degree, scope.degree + scope.N))
            return dice.pick((0, scope.id, 1 + dice.below(scope.N)))
        return Scalar.draw(self, dice, scope, style)

    def encode(self, value: Any, scope: Scope) -> Any:
        return value if scope.is_anonymous else super().encode(value, scope)

    def decode(self, data: Any, scope: Scope) -> int:
        if not scope.is_anonymous:
            return super().decode(data, scope)
        if type(data) not in (int, MarkedId):
            raise InputError(f"expected the number of a port, not {data!r}")
        return int(data)

    def show(self, value: Any, scope: Scope) -> str:
        if not scope.is_anonymous:
            return super().show(value, scope)
        other = scope.pointed_at(value)
        return str(value) if other is None else f"{value} (to {scope.network.name(other)})"
