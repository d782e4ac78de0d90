"""Inputs: values of vertices and edges that rules read, and that no move or fault changes."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import attrs

from cholla.runtime.errors import InputError, Unsuitable
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Domain, Identifier, Scope
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.network import Change, Network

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
    return dict(inspect.getmembers(type(protocol), lambda member: isinstance(member, Input)))


def places_of(declared: Input, network: Network) -> Iterable[Place]:
    return network.edges if isinstance(declared, EdgeInput) else zip(network.ids)


def value_at(network: Network, name: str, place: Place) -> Any:
    held = network.edge_inputs[place[0]][place[1]] if place[1:] else network.inputs[place[0]]
    return held[name]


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
    # Vertices are given by name, so a number is never taken for an identifier.
    literal = not any(isinstance(part, Identifier) for part in domain.walk())
    for reading in _readings(raw):
        if literal and not domain.complaint(domain.freeze(reading), scope):
            return domain.freeze(reading)
        with suppress(InputError):
            if not domain.complaint(value := domain.decode(reading, scope), scope):
                return value
    raise InputError(f"has the value{(domain.complaint(raw, scope) or f' = {raw!r}')[2:]}")


def _scope(protocol: object, network: Network, place: Place) -> Scope:
    return Scope(place[0], network.neighbours[place[0]], network.N, protocol, None, network)


def _drawn(name: str, declared: Input, place: Place, scope: Scope, seed: int, taken: Any) -> Any:
    # Each place has dice of its own, so that what it gets does not depend on when it appears.
    dice = Dice(seed, f"input {name} {place}")
    for _ in range(_TRIES_FOR_EACH_VERTEX * scope.N):
        value = declared.domain.draw(dice, scope, "uniform")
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
            scope = _scope(protocol, network, place)
            try:
                if not raw:
                    value = _drawn(name, declared, place, scope, seed, taken)
                elif place not in raw:
                    raise InputError("has no value, though others have")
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


def draw_for_newcomers(
    protocol: object,
    network: Network,
    change: Change,
    values: dict[str, dict[Place, Any]],
    seed: int,
) -> None:
    """Give each new vertex and edge its inputs. One that returns has those that it had."""
    for name, declared in inputs_of(protocol).items():
        held = values[name]
        for place in change.added if isinstance(declared, EdgeInput) else zip(change.joined):
            if place not in held:
                scope = _scope(protocol, network, place)
                held[place] = _drawn(name, declared, place, scope, seed, held.values())


def with_inputs(network: Network, values: Given, processes: Iterable[int]) -> Network:
    """Return the network with the inputs of these processes, and of their edges, looked up anew."""
    if not values:
        return network

    def at(*ends: int) -> FrozenMap[str, Any]:
        place = tuple(sorted(ends))
        return FrozenMap({name: held[place] for name, held in values.items() if place in held})

    links = [(v, network.neighbours[v]) for v in processes if v in network.neighbours]
    on_edges = {v: FrozenMap({u: at(v, u) for u in others}) for v, others in links}
    return attrs.evolve(
        network,
        inputs={**network.inputs, **{v: at(v) for v, _ in links}},
        edge_inputs={**network.edge_inputs, **on_edges},
    )
