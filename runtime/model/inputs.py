"""Inputs: values of vertices and edges that rules read, and that no move or fault changes.

An input has a value in each *place*, that is, on each vertex or on each edge. If the graph has an
attribute of the input's name, the values are read from it. Otherwise they are drawn from the seed.
When the graph changes during a run, `Inputs.refitted` finds legal values for the places affected.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from typing import Any

import attrs

from cholla.runtime.errors import InputError, Unsuitable
from cholla.runtime.model.containers import Maybe
from cholla.runtime.model.dice import Dice, size_of
from cholla.runtime.model.domains import Domain, Identifier, is_unbounded
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.network import Change, Network
from cholla.runtime.model.parts import parts_of
from cholla.runtime.model.protocol import class_attributes
from cholla.runtime.model.scope import Scope

Place = tuple[int, ...]
"""A vertex, or the two ends of an edge with the smaller first."""

Given = Mapping[str, Mapping[Place, Any]]
"""By name, the attributes that a graph has, as its file or its maker wrote them."""

_TRIES_FOR_EACH_VERTEX = 100


@attrs.frozen
class Input:
    """A value for each process, read as `view.inputs[NAME]`; with `distinct`, no two alike.

    It comes from the graph's attribute of that name, or else is drawn from the seed.
    """

    domain: Domain = attrs.field(validator=attrs.validators.instance_of(Domain))  # type: ignore[type-abstract]
    distinct: bool = attrs.field(default=False, kw_only=True)


@attrs.frozen
class EdgeInput(Input):
    """A value for each edge, read at both ends as `view.edges[u][NAME]`."""


def inputs_of(protocol: object) -> dict[str, Input]:
    """Return the inputs of a protocol and its parts. Those of one name are one and the same."""
    own = class_attributes(type(protocol), Input)
    found = dict(own)
    for part in parts_of(protocol).values():
        for name, declared in inputs_of(part.protocol).items():
            if found.setdefault(name, declared) != declared and name not in own:
                raise InputError(
                    f"two parts of {type(protocol).__name__} declare the input {name} in different "
                    "ways; declare it there too, as both can take it"
                )
    return dict(sorted(found.items()))


def places_of(declared: Input, network: Network) -> Iterable[Place]:
    return network.edges if isinstance(declared, EdgeInput) else zip(network.ids)


def value_at(network: Network, name: str, place: Place) -> Any:
    stored = network.edge_inputs[place[0]][place[1]] if place[1:] else network.inputs[place[0]]
    return stored[name]


def named(place: Place, network: Network) -> str:
    return f"{'edge' if place[1:] else 'vertex'} {' - '.join(map(network.name, place))}"


def _readings(raw: Any) -> Iterator[Any]:
    """Yield what an attribute may mean, the most literal first."""
    raw = raw.item() if hasattr(raw, "item") else raw
    yield raw
    if isinstance(raw, str):
        raw = raw.strip().replace("\N{MINUS SIGN}", "-")
        if re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", raw):
            raise InputError(f"is {raw!r}, whose comma may mark decimals or thousands")
        yield {"true": True, "false": False}.get(raw.lower(), raw)
        for number in (int, float):
            with suppress(ValueError):
                raw = number(raw.replace(",", "."))
                yield raw
                break
    if isinstance(raw, float) and raw.is_integer():
        yield (raw := int(raw))
    if type(raw) is int and raw in (0, 1):
        yield bool(raw)


def _read(raw: Any, domain: Domain, scope: Scope) -> Any:
    """Return the first reading of an attribute that lies in the domain, or raise `InputError`."""
    # Vertices are given by name, so a number is never taken for an identifier.
    literal = not any(isinstance(part, Identifier) for part in domain.walk())
    # Files write None as an empty table.
    literal &= not (isinstance(domain, Maybe) and isinstance(raw, dict) and not raw)
    complaint = domain.complaint(raw, scope) or f" = {raw!r}"
    for reading in _readings(raw):
        if literal and not domain.complaint(domain.freeze(reading), scope):
            return domain.freeze(reading)
        with suppress(InputError):
            value = domain.decode(reading, scope)
            if not domain.complaint(value, scope):
                return value
            complaint = domain.complaint(value, scope) or complaint
    raise InputError(f"has the value{complaint[2:]}")


def scope_of(protocol: object, network: Network, place: Place) -> Scope:
    return Scope(place[0], network.neighbours[place[0]], network.N, protocol, None, network)


def _drawn(name: str, declared: Input, place: Place, scope: Scope, seed: int, taken: Any) -> Any:
    """Draw an input's value for one place. If it must be distinct, avoid the values `taken`."""
    # Each place has dice of its own, so that what it gets does not depend on when it appears.
    dice, domain = Dice(seed, f"input {name} {place}"), declared.domain
    if domain.is_empty(scope):
        raise Unsuitable(f"the input {name} has no value for {named(place, scope.network)}")
    if declared.distinct and is_unbounded(domain) and len(taken) >= size_of(domain.values(scope)):
        return next(x for x in count(domain.default(scope) + len(taken)) if x not in taken)
    for _ in range(_TRIES_FOR_EACH_VERTEX * scope.N):
        value = domain.draw(dice, scope, "uniform")
        if not (declared.distinct and value in taken):
            return value
    raise Unsuitable(f"the input {name} has too few values to be distinct on this graph")


def values_of(
    protocol: object, network: Network, given: Given, seed: int
) -> dict[str, dict[Place, Any]]:
    """Return each input's value in each place: read if the graph has it anywhere, else drawn."""
    values: dict[str, dict[Place, Any]] = {}
    for name, declared in inputs_of(protocol).items():
        raw, values[name] = given.get(name, {}), {}
        taken: dict[Any, Place] = {}
        for place in places_of(declared, network):
            scope = scope_of(protocol, network, place)
            try:
                if not raw:
                    value = _drawn(name, declared, place, scope, seed, taken)
                elif place not in raw:
                    raise InputError("has no value, though others have: it is empty or missing")
                else:
                    value = _read(raw[place], declared.domain, scope)
                if declared.distinct and taken.setdefault(value, place) != place:
                    raise InputError(f"has the same value as {named(taken[value], network)}")
            except InputError as error:
                if not raw:
                    raise
                raise InputError(f"input {name}: {named(place, network)} {error}") from None
            values[name][place] = value
    return values


@attrs.frozen
class Inputs:
    """The inputs of a graph that changes, by name and place.

    Attributes:
        values: The latest value of each place, whether or not the place is still there.
        first: The first value of each place, which it gets back whenever that is possible.
    """

    values: Given
    first: Given

    def refitted(
        self, protocol: object, network: Network, change: Change, near: Collection[int], seed: int
    ) -> tuple[Inputs, set[int]]:
        """Give a legal value to each place at the processes `near`, after a change.

        Also returns the processes that then read other values. Raises `Unsuitable` if none is left.
        """
        values, first, renewed = {}, {}, set[int]()
        new = {*zip(change.joined), *change.added}
        for name, declared in inputs_of(protocol).items():
            values[name], first[name] = stored, oldest = {**self.values[name]}, {**self.first[name]}
            rivals = places_of(declared, network) if declared.distinct else ()
            taken = Counter(
                stored[place] for place in rivals if place in stored and place not in new
            )
            places: Iterable[Place] = zip(near)
            if isinstance(declared, EdgeInput):
                places = {(min(v, u), max(v, u)) for v in near for u in network.neighbours[v]}
            for place in sorted(places):
                scope, before = scope_of(protocol, network, place), stored.get(place)
                if place in stored and place not in new and taken.pop(before, 0) > 1:
                    taken[before] = 1
                wanted = [oldest[place], before] if place in oldest else []
                stored[place] = value = _fitting(
                    name, declared, scope, place, seed, wanted, taken, stored
                )
                oldest.setdefault(place, value)
                taken[value] += 1
                renewed.update(place if place in new or value != before else ())
        return Inputs(values, first), renewed


def _fitting(
    name: str,
    declared: Input,
    scope: Scope,
    place: Place,
    seed: int,
    wanted: list[Any],
    taken: Collection[Any],
    stored: Mapping[Place, Any],
) -> Any:
    """Return the nearest legal value to one that is `wanted` and not `taken`, or else draw one."""
    domain = declared.domain
    for value in () if domain.is_empty(scope) else wanted:
        value = domain.confine(value, scope) if domain.complaint(value, scope) else value
        if not (declared.distinct and value in taken):
            return value
    # While there are enough, the values of those who have left are kept for their return.
    with suppress(Unsuitable):
        return _drawn(name, declared, place, scope, seed, declared.distinct and {*stored.values()})
    return _drawn(name, declared, place, scope, seed, taken)


def with_inputs(network: Network, values: Given, processes: Iterable[int]) -> Network:
    """Return the network with the inputs of these processes, and of their edges, looked up anew."""
    if not values:
        return network

    def at(*ends: int) -> FrozenMap[str, Any]:
        place = tuple(sorted(ends))
        return FrozenMap(
            {name: stored[place] for name, stored in values.items() if place in stored}
        )

    links = [(v, network.neighbours[v]) for v in processes if v in network.neighbours]
    on_edges = {v: FrozenMap({u: at(v, u) for u in others}) for v, others in links}
    return attrs.evolve(
        network,
        inputs={**network.inputs, **{v: at(v) for v, _ in links}},
        edge_inputs={**network.edge_inputs, **on_edges},
    )
