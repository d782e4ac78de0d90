"""Recognising a cactus and finding its cycles, in linear time and with no recursion.

A cactus is a connected graph in which no edge lies on two cycles. Each edge outside a breadth-first
tree closes one *fundamental cycle* with the tree. A connected graph is a cactus exactly if no two
of those share an edge, and then they are all its cycles. The search stops at the first shared edge,
which keeps it linear and gives the evidence for the error message.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Any

from cholla.runtime.errors import InputError, counted, listing

Vertex = Hashable
Adjacency = Mapping[Any, Collection[Any]]
Order = Callable[[Any], Any] | None
"""The sort key that gives vertices their indices; None if they compare as they are."""


class NotACactus(InputError):
    """The graph is not a cactus.

    Attributes:
        edge, cycles: An edge and two cycles through it, if the graph is connected.
        components: Its separate components, if it is not.
    """

    edge: tuple[Vertex, Vertex] | None = None
    cycles: tuple[tuple[Vertex, ...], ...] = ()
    components: tuple[tuple[Vertex, ...], ...] = ()


class _SharedEdge(Exception):
    """Two fundamental cycles share an edge. The arguments are the edge and the two cycles."""

    pass


def components(adjacent: Adjacency, within: Iterable[Any]) -> list[list[Any]]:
    """Return the connected components that contain the vertices `within`."""
    seen: set[Any] = set()
    found = []
    for start in within:
        if start not in seen:
            seen.add(start)
            members = [start]
            for vertex in members:
                fresh = [other for other in adjacent[vertex] if other not in seen]
                seen.update(fresh)
                members += fresh
            found.append(members)
    return found


def disconnected(adjacent: Adjacency, order: Order, name: Callable[[Any], str]) -> NotACactus:
    """Return the error for a graph with several components, the largest first."""
    parts = components(adjacent, sorted(adjacent, key=order))
    parts = sorted((sorted(part, key=order) for part in parts), key=len, reverse=True)
    shown = (
        f"\n  {counted(len(part), 'vertex', 'vertices')}: {listing(map(name, part), 8)}"
        for part in parts[:5]
    )
    error = NotACactus(
        f"the graph is disconnected; it has {len(parts):,} components{''.join(shown)}"
    )
    error.components = tuple(map(tuple, parts))
    return error


def find_cycles(adjacent: Adjacency, order: Order, name: Callable[[Any], str]) -> list[list[Any]]:
    """Return the cycles, each from its smallest vertex towards the smaller neighbour.

    Raises `NotACactus`, with evidence that does not depend on the order of `adjacent`.
    """
    try:
        cycles = _fundamental_cycles(adjacent)
    except _SharedEdge:
        cycles = None
    if cycles is None:
        raise _evidence(adjacent, order, name)
    return [_from_smallest(cycle, order) for cycle in cycles]


def _fundamental_cycles(adjacent: Adjacency) -> list[list[Any]] | None:
    """Return the cycle that each edge outside a breadth-first tree closes.

    Returns None for a disconnected graph, and raises `_SharedEdge` if two cycles share an edge.
    """
    visited = [next(iter(adjacent))]
    index = {visited[0]: 0}
    parent = [0]
    closing = []
    for here, vertex in enumerate(visited):
        for other in adjacent[vertex]:
            there = index.get(other)
            if there is None:
                index[other] = len(visited)
                visited.append(other)
                parent.append(here)
            elif there > here:
                closing.append((here, there))
    if len(visited) < len(adjacent):
        return None

    def close(a: int, b: int) -> tuple[list[int], list[int]]:
        """Return the cycle, and the lower ends of its tree edges."""
        left, right = [], []
        while a != b:
            if a > b:
                left.append(a)
                a = parent[a]
            else:
                right.append(b)
                b = parent[b]
        return [*left, a, *reversed(right)], left + right

    cycles: list[list[Any]] = []
    claimed: list[list[Any] | None] = [None] * len(visited)
    for a, b in closing:
        indices, lower_ends = close(a, b)
        cycle = [visited[i] for i in indices]
        for lower in lower_ends:
            if claimed[lower]:
                raise _SharedEdge((visited[parent[lower]], visited[lower]), claimed[lower], cycle)
            claimed[lower] = cycle
        cycles.append(cycle)
    return cycles


def _from_smallest(cycle: list[Any], order: Order) -> list[Any]:
    """Rotate a cycle to begin at its smallest vertex, and go towards the smaller neighbour."""
    ranks = cycle if order is None else [order(vertex) for vertex in cycle]
    start = ranks.index(min(ranks))
    if ranks[start - 1] < ranks[(start + 1) % len(cycle)]:
        return cycle[start::-1] + cycle[:start:-1]
    return cycle[start:] + cycle[:start]


def _evidence(adjacent: Adjacency, order: Order, name: Callable[[Any], str]) -> NotACactus:
    """Return the error for a graph that is no cactus, searching in sorted order so it is stable."""
    ordered = {v: sorted(adjacent[v], key=order) for v in sorted(adjacent, key=order)}
    try:
        _fundamental_cycles(ordered)
    except _SharedEdge as shared:
        edge, *found = shared.args
        cycles = tuple(tuple(_from_smallest(cycle, order)) for cycle in found)
        shown = "".join(f"\n  {listing(map(name, cycle), 40, ' - ')}" for cycle in cycles)
        error = NotACactus(
            f"the graph is not a cactus: the edge {name(edge[0])} - {name(edge[1])} "
            f"lies on two cycles{shown}"
        )
        error.edge, error.cycles = edge, cycles
        return error
    return disconnected(adjacent, order, name)
