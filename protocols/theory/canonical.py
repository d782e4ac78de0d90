"""Cycle types, the mutual-visibility number (`thm:mvn`) and S* (`def:canonical`)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import attrs

from cholla.graphs.cactus import Adjacency, Order, Vertex, components, find_cycles

CAPACITY = {"zero": 0, "unit": 1, "latent-twin": 1, "twin": 2, "simple": 3}
"""`def:capacity`. A graph that is one simple cycle has none of the paper's four types."""


@attrs.frozen
class Cycle:
    """A cycle component.

    Attributes:
        vertices: In order round the cycle, from the smallest.
        type: "zero", "unit", "twin" or "latent-twin"; "simple" if it is the whole graph.
        selected: Its vertices in S*.
        witness: For a latent twin-cycle, the boundary vertex that is deactivated.
        forfeited: The leaf of the witness's beard, which is not in S*.
    """

    vertices: tuple[Vertex, ...]
    type: str
    selected: tuple[Vertex, ...] = ()
    witness: Vertex | None = None
    forfeited: Vertex | None = None


class Cactus:
    """The cycle-tree decomposition of a cactus, and its canonical set."""

    def __init__(
        self, adjacent: Adjacency, order: Order = None, name: Callable[[Any], str] = str
    ) -> None:
        self._adjacent = adjacent
        self._order = order
        found = find_cycles(adjacent, order, name)
        found.sort(key=lambda c: (order(c[0]), order(c[1])) if order else (c[0], c[1]))
        self.cycles = tuple(self._classify(cycle) for cycle in found)
        # A lone vertex sees itself, so it counts as a leaf.
        self.leaves = frozenset(v for v, others in adjacent.items() if len(others) <= 1)
        self.mu = len(self.leaves) + sum(CAPACITY[cycle.type] for cycle in self.cycles)
        kept = self.leaves.difference(cycle.forfeited for cycle in self.cycles)
        self.canonical = kept.union(v for cycle in self.cycles for v in cycle.selected)

    def _classify(self, cycle: list[Any]) -> Cycle:
        """Find a cycle's type from the runs between its boundary vertices, and select its part."""
        adjacent, size = self._adjacent, len(cycle)
        vertices = tuple(cycle)
        boundary = [i for i, vertex in enumerate(cycle) if len(adjacent[vertex]) > 2]
        if not boundary:
            return Cycle(vertices, "simple", (cycle[0], cycle[size // 3], cycle[2 * size // 3]))
        twice = cycle + cycle
        ends = [*boundary[1:], boundary[0] + size]
        runs = [twice[start + 1 : end] for start, end in zip(boundary, ends, strict=True)]
        tau = (size - 1) // 2
        longest = max(runs, key=len)
        if len(longest) > tau:
            return Cycle(vertices, "twin", (longest[0], longest[-1]))
        if len(longest) == tau:
            candidates = (vertex for run in runs if len(run) == tau for vertex in run)
            return Cycle(vertices, "unit", (min(candidates, key=self._order),))
        witnesses = {}
        for k, i in enumerate(boundary):
            before, after = runs[k - 1], runs[k]
            if len(before) + 1 + len(after) > tau and (beard := self._beard(cycle, i)):
                witnesses[cycle[i]] = ((before[0], after[-1]), beard[-1])
        if not witnesses:
            return Cycle(vertices, "zero")
        witness = min(witnesses, key=self._order)
        selected, leaf = witnesses[witness]
        return Cycle(vertices, "latent-twin", selected, witness, leaf)

    def _beard(self, cycle: Sequence[Any], position: int) -> list[Any] | None:
        """Return the branch at a vertex of a cycle, from that vertex on, if it is a beard."""
        path = [cycle[position]]
        behind = (cycle[position - 1], cycle[(position + 1) % len(cycle)])
        while True:
            onward = [other for other in self._adjacent[path[-1]] if other not in behind]
            if len(onward) != 1:
                return None if onward or len(path) == 1 else path
            behind = (path[-1], path[-1])
            path.append(onward[0])

    @cached_property
    def beards(self) -> tuple[tuple[Vertex, ...], ...]:
        """Each beard (`def:beard`), from its boundary vertex to its leaf."""
        found = (self._beard(c.vertices, i) for c in self.cycles for i in range(len(c.vertices)))
        return tuple(tuple(beard) for beard in found if beard)

    @cached_property
    def articulation_points(self) -> frozenset[Vertex]:
        on_cycles = {vertex for cycle in self.cycles for vertex in cycle.vertices}
        return frozenset(
            vertex
            for vertex, others in self._adjacent.items()
            if len(others) > 2 or (len(others) == 2 and vertex not in on_cycles)
        )

    @cached_property
    def tree_components(self) -> tuple[frozenset[Vertex], ...]:
        """What remains connected, with two or more vertices, once the cycles' edges are gone."""
        bridges = {vertex: set(others) for vertex, others in self._adjacent.items()}
        for cycle in self.cycles:
            for i, vertex in enumerate(cycle.vertices):
                bridges[vertex].discard(cycle.vertices[i - 1])
                bridges[cycle.vertices[i - 1]].discard(vertex)
        parts = components(bridges, sorted(bridges, key=self._order))
        return tuple(frozenset(part) for part in parts if len(part) > 1)
