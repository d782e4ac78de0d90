"""Comparing a process's registers before and after a move, quickly.

Every move is checked against the domains, hashed and weighed. Walking the domains for that costs
more than most rules do, so the walk is written out once as Python source, as attrs does for its
methods. The source holds only numbers and the names of fields.

The tokens feed the digest, so their form is part of format 1: for each changed field its index,
for each changed entry of a map its key, and then the flat form of the new value; `()` if gone.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from enum import Enum
from functools import lru_cache, partial
from itertools import count
from typing import Any

from cholla.runtime.model.containers import Maybe, Set, Tuple
from cholla.runtime.model.dice import size_of
from cholla.runtime.model.domains import (
    Boolean,
    Choice,
    Domain,
    Identifier,
    Integer,
    Interval,
    Neighbour,
    Scalar,
)
from cholla.runtime.model.maps import FrozenMap, Map
from cholla.runtime.model.rational import EXACT, Rational
from cholla.runtime.model.records import Record, process_record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.sets import SortedSet

Extents = tuple[Any, ...]
"""For one process, four numbers for each scalar domain: see `Differ.extents`."""

Compare = Callable[[Any, Any, Extents, Collection[int], list[Any], dict[str, int], int], int | None]
"""(old, new, extents, neighbours, tokens, layers, round): extends `tokens`, sets the changed
`layers` to `round`, and returns the growth in bits; or None if a new value is outside its domain.
"""


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _parts(domain: Record | Tuple, value: str) -> list[tuple[Domain, str]]:
    if isinstance(domain, Record):
        return [(field.domain, f"{value}.{name}") for name, field in domain.fields.items()]
    return [(part, f"{value}[{index}]") for index, part in enumerate(domain.parts)]


def _has_fixed_size(domain: Domain) -> bool:
    if isinstance(domain, Record | Tuple):
        return all(_has_fixed_size(part) for part, _ in _parts(domain, ""))
    inner = domain.inner if isinstance(domain, Maybe) else domain
    return isinstance(inner, Scalar) and inner.is_finite


def _is_flat(domain: Domain) -> bool:
    if isinstance(domain, Tuple):
        return all(map(_is_flat, domain.parts))
    if isinstance(domain, Maybe):
        return _is_flat(domain.inner)
    return isinstance(domain, Boolean | Integer | Identifier)


def _kind_of_options(domain: Choice) -> type | None:
    """Return the type of the options, if they are all strings, all integers or all of one Enum."""
    kind, *others = {type(option) for option in domain.options} or {object}
    return kind if not others and (kind in (str, int) or issubclass(kind, Enum)) else None


class _Source:
    """Generates the Python source of a `Differ`.

    `legal`, `flat` and `bits` take a domain and an expression for a value. Each returns an
    expression that computes what the domain's own `complaint` (negated), `flat` or `bits` would.
    """

    def __init__(self, is_anonymous: bool) -> None:
        self._is_anonymous = is_anonymous
        self.scalars: list[Scalar] = []
        self.constants: dict[str, Any] = {}
        self._numbers = count()

    def _variables(self, many: int) -> list[str]:
        return [f"v{next(self._numbers)}" for _ in range(many)]

    def _constant(self, value: Any) -> str:
        name = f"c{len(self.constants)}"
        self.constants[name] = value
        return name

    def _extent(self, domain: Scalar, offset: int) -> str:
        """Return an expression for one of a scalar's four numbers in `Differ.extents`."""
        if domain not in self.scalars:
            self.scalars.append(domain)
        return f"extents[{4 * self.scalars.index(domain) + offset}]"

    def _places(self, domain: Choice) -> str:
        """Return the name of a dict from each option to its flat form."""
        return self._constant({option: domain.flat(option) for option in domain.options})

    def legal(self, domain: Domain, x: str, bounds: bool = True) -> str:
        """Return an expression for whether `x` is legal. Without `bounds`, only types count."""
        legal = partial(self.legal, bounds=bounds)
        match domain:
            case Boolean():
                return f"type({x}) is bool"
            case Integer() | Identifier() if not bounds:
                return f"type({x}) is int"
            case Integer(unbounded=True):
                return f"type({x}) is int and {self._extent(domain, 0)} <= {x}"
            case Rational():
                above = f" and {self._extent(domain, 0)} <= {x}"
                below = "" if domain.unbounded else f" <= {self._extent(domain, 1)}"
                return f"type({x}) in EXACT{above + below if bounds else ''}"
            case Neighbour() if self._is_anonymous:
                return f"type({x}) is int and 0 <= {x} < len(neighbours)"
            case Neighbour():
                return f"type({x}) is int and {x} in neighbours"
            case Integer() | Identifier():
                low, high = self._extent(domain, 0), self._extent(domain, 1)
                return f"type({x}) is int and {low} <= {x} <= {high}"
            case Choice() if kind := _kind_of_options(domain):
                return f"type({x}) is {self._constant(kind)} and {x} in {self._places(domain)}"
            case Maybe():
                return f"({x} is None or {legal(domain.inner, x)})"
            case Record() | Tuple():
                shape = (
                    f"type({x}) is {self._constant(domain.cls)}"
                    if isinstance(domain, Record)
                    else f"type({x}) is tuple and len({x}) == {len(domain.parts)}"
                )
                return " and ".join([shape, *(legal(*part) for part in _parts(domain, x))])
            case Set():
                (item,) = self._variables(1)
                each = legal(domain.members, item)
                return f"type({x}) is SortedSet and all([{each} for {item} in {x}])"
            case Map():
                key, entry = self._variables(2)
                each = f"{legal(domain.keys, key)} and {legal(domain.entries, entry)}"
                return f"type({x}) is FrozenMap and all([{each} for {key}, {entry} in {x}.items()])"
        return f"not {self._constant(domain)}.complaint({x}, None)"

    def flat(self, domain: Domain, x: str) -> str:
        match domain:
            case _ if _is_flat(domain):
                return x
            case Choice() if _kind_of_options(domain):
                return f"{self._places(domain)}[{x}]"
            case Record() | Tuple():
                return f"({''.join(self.flat(*part) + ', ' for part in _parts(domain, x))})"
            case Map() if _is_flat(domain.keys) and _is_flat(domain.entries):
                return f"tuple({x}.items())"
            case Map():
                key, entry = self._variables(2)
                pair = f"({self.flat(domain.keys, key)}, {self.flat(domain.entries, entry)})"
                return f"tuple([{pair} for {key}, {entry} in {x}.items()])"
        return f"{self._constant(domain)}.flat({x})"

    def bits(self, domain: Domain, x: str) -> str:
        match domain:
            case Integer(unbounded=True):
                low, least = self._extent(domain, 0), self._extent(domain, 2)
                return f"max({least}, ({x} - {low}).bit_length())"
            case Rational():
                both = f"{x}.numerator.bit_length() + ({x}.denominator - 1).bit_length()"
                return f"max({self._extent(domain, 2)}, {both})"
            case Scalar():
                return self._extent(domain, 2)
            case Maybe(inner=Scalar(is_finite=True) as inner):
                return self._extent(inner, 3)
            case Maybe():
                return f"(1 if {x} is None else 1 + {self.bits(domain.inner, x)})"
            case Record():
                real = (
                    self.bits(domain.fields[name].domain, f"{x}.{name}") for name in domain.real
                )
                return f"({' + '.join(real)})"
            case Tuple():
                return f"({' + '.join(self.bits(*part) for part in _parts(domain, x)) or 0})"
            case Set():
                (item,) = self._variables(1)
                return f"sum([1 + {self.bits(domain.members, item)} for {item} in {x}])"
        assert isinstance(domain, Map)
        key, entry = self._variables(2)
        each = self._entry_bits(domain, key, entry)
        if _has_fixed_size(domain.keys) and _has_fixed_size(domain.entries):
            return f"len({x}) * {each}"
        return f"sum([{each} for {key}, {entry} in {x}.items()])"

    def _entry_bits(self, domain: Map, key: str, entry: str) -> str:
        return f"({self.bits(domain.keys, key)} + {self.bits(domain.entries, entry)})"

    def _stamps(self, layers: list[str]) -> list[str]:
        """Return statements that record that these layers changed in the current round."""
        return [f"layers[{self._constant(layer)}] = round" for layer in layers]

    def _descent(
        self, domain: Domain, old: str, new: str, token: str, layer: str | None
    ) -> list[str]:
        """Return statements that add `token` and the difference, if the two values differ."""
        if isinstance(domain, Record | Map):
            # Withdrawing a token that nothing followed is cheaper than testing equality first.
            (mark,) = self._variables(1)
            walk = self.record if isinstance(domain, Record) else self._map
            body = [
                f"tokens.append({token})",
                f"{mark} = len(tokens)",
                *walk(domain, old, new, layer),  # type: ignore[arg-type]
                f"if len(tokens) == {mark}: tokens.pop()",
            ]
            return [f"if {old} is not {new}:", *_indented(body)]
        body = [
            f"if not ({self.legal(domain, new)}): return None",
            f"tokens += ({token}, {self.flat(domain, new)})",
            *self._stamps([layer] if layer else []),
        ]
        if not _has_fixed_size(domain):
            body.append(f"growth += {self.bits(domain, new)} - {self.bits(domain, old)}")
        # 0.0 and False equal 0. A value that a fault put out of bounds may be kept, though.
        mistyped = f"elif not ({self.legal(domain, new, bounds=False)}): return None"
        changed = [f"if {old} != {new}:", *_indented(body), mistyped]
        return [f"if {old} is not {new}:", *_indented(changed)]

    def record(self, domain: Record, old: str, new: str, layer: str | None) -> list[str]:
        lines = [f"if type({new}) is not {self._constant(domain.cls)}: return None"]
        for field in domain.fields.values():
            before, after = self._variables(2)
            lines.append(f"{before} = {old}.{field.name}; {after} = {new}.{field.name}")
            if field.is_ghost:  # It is held against its domain, and is in no digest or count.
                legal = self.legal(field.domain, after)
                lines.append(f"if {before} is not {after} and not ({legal}): return None")
                continue
            token = str(domain.real.index(field.name))
            lines += self._descent(field.domain, before, after, token, layer or field.layer)
        return lines

    def _map(self, domain: Map, old: str, new: str, layer: str | None) -> list[str]:
        key, before, after, has_grown = self._variables(4)
        token = self.flat(domain.keys, key)
        legal = f"{self.legal(domain.keys, key)} and {self.legal(domain.entries, after)}"
        added = [
            f"if not ({legal}): return None",
            f"tokens += ({token}, {self.flat(domain.entries, after)})",
            f"growth += {self._entry_bits(domain, key, after)}",
            f"{has_grown} = True",
        ]
        is_kept = f"({before} := {old}.get({key}, ABSENT)) is not ABSENT"
        kept = [
            f"if not ({self.legal(domain.keys, key, bounds=False)}): return None",
            *self._descent(domain.entries, before, after, token, layer),
        ]
        dropped = [f"tokens += ({token}, ())", f"growth -= {self._entry_bits(domain, key, before)}"]
        other_keys = [
            f"for {key}, {before} in {old}.items():",
            *_indented([f"if {key} not in {new}:", *_indented(dropped)]),
            *self._stamps([layer] if layer else domain.layers()),
        ]
        return [
            f"if type({new}) is not FrozenMap: return None",
            f"{has_grown} = False",
            f"for {key}, {after} in {new}.items():",
            *_indented([f"if {is_kept}:", *_indented(kept), "else:", *_indented(added)]),
            f"if {has_grown} or len({old}) != len({new}):",
            *_indented(other_keys),
        ]


class Differ:
    """The compiled functions `compare`, `bits` and `is_well_typed` for one class of registers."""

    def __init__(self, record: Record, is_anonymous: bool = False) -> None:
        source = _Source(is_anonymous)
        lines = [
            "def compare(old, new, extents, neighbours, tokens, layers, round):",
            *_indented(["growth = 0", *source.record(record, "old", "new", None), "return growth"]),
            f"def bits(value, extents): return {source.bits(record, 'value')}",
            f"def is_well_typed(value): return {source.legal(record, 'value', bounds=False)}",
        ]
        namespace = {
            "FrozenMap": FrozenMap,
            "SortedSet": SortedSet,
            "EXACT": EXACT,
            "ABSENT": object(),
            **source.constants,
        }
        exec(compile("\n".join(lines), f"<differ of {record.cls.__name__}>", "exec"), namespace)
        self.compare: Compare = namespace["compare"]
        self.bits: Callable[[Any, Extents], int] = namespace["bits"]
        self.is_well_typed: Callable[[Any], bool] = namespace["is_well_typed"]
        self._scalars = source.scalars

    def extents(self, scope: Scope) -> Extents:
        """Return each scalar's lowest and highest value, its bits, and its bits with None."""
        numbers: list[Any] = []
        for domain in self._scalars:
            size = size_of(domain.values(scope))
            numbers += domain.ends(scope) if isinstance(domain, Interval) else (0, size - 1)
            numbers += (max(size - 1, 0).bit_length(), size.bit_length())
        return tuple(numbers)


@lru_cache(maxsize=64)
def differ_for(registers: type, is_anonymous: bool = False) -> Differ:
    return Differ(process_record(registers), is_anonymous)
