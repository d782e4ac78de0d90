"""Shortest paths to the leader, by Bellman and Ford's equation.

Huang and Lin showed that it stabilizes ("A self-stabilizing algorithm for the shortest path problem
in a distributed system", 2002): weights are positive, so a distance that is too small keeps rising.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from heapq import heappop, heappush

import attrs

import cholla

Length = int | Fraction


@attrs.frozen
class Route:
    dist: Length = cholla.register(cholla.Rational(0, lambda p: 3 * p.N, unbounded=True, step=1))
    parent: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))


class ShortestPaths(cholla.Protocol[Route]):
    """A tree of shortest paths from the leader, by the edges' `weight`."""

    registers = Route
    weight = cholla.EdgeInput(cholla.Rational(1e-18, 9, unbounded=True, step=1))

    def rule(self, view: cholla.View[Route]) -> Route:
        if view.is_leader:
            return Route(0, None)
        ways = ((other.dist + view.edges[u]["weight"], u) for u, other in view.neighbours.items())
        return Route(*min(ways))

    def expected(self, network: cholla.Network) -> Mapping[int, Length]:
        """Dijkstra's algorithm."""
        dist: dict[int, Length] = {}
        heap: list[tuple[Length, int]] = [(0, network.leader or 0)]
        while heap:
            far, v = heappop(heap)
            if v not in dist:
                dist[v] = far
                for u, edge in network.edge_inputs[v].items():
                    heappush(heap, (far + edge["weight"], u))
        return dict(sorted(dist.items()))

    def legitimate(
        self, network: cholla.Network, config: Mapping[int, Route]
    ) -> bool | cholla.Violation:
        dist = self.expected(network)

        def is_right(v: int, route: Route) -> bool:
            if route.parent is None:
                return route.dist == dist[v] == 0
            edge = network.edge_inputs[v][route.parent]
            return bool(route.dist == dist[v] == dist[route.parent] + edge["weight"])

        wrong = [v for v, route in config.items() if not is_right(v, route)]
        message = f"it is no tree of shortest paths at {network.listing(wrong)}"
        return not wrong or cholla.Violation(message, wrong)

    @cholla.at_most("rounds", cited=True)
    def counting_up(self, network: cholla.Network) -> int:
        """Each round lifts too small a distance by the least weight, and carries a true one on."""
        edges = (edge for each in network.edge_inputs.values() for edge in each.values())
        least = min((edge["weight"] for edge in edges), default=1)
        return max(-(-max(self.expected(network).values()) // least), network.n) + 1
