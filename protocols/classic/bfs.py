"""A breadth-first spanning tree, rooted at the leader."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

import cholla


@attrs.frozen
class Node:
    dist: int = cholla.register(cholla.Integer(0, lambda process: process.N))
    parent: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))


class Bfs(cholla.Protocol[Node]):
    """A BFS tree from the leader: each process follows its nearest neighbour."""

    registers = Node

    def rule(self, view: cholla.View[Node]) -> Node:
        if view.is_leader:
            return Node(0, None)
        nearest, parent = min([(other.dist, u) for u, other in view.neighbours.items()])
        return Node(min(nearest + 1, view.N), parent)

    def expected(self, network: cholla.Network) -> Mapping[int, int]:
        assert network.leader is not None
        return network.distances(network.leader)

    def legitimate(
        self, network: cholla.Network, config: Mapping[int, Node]
    ) -> bool | cholla.Violation:
        depth = self.expected(network)

        def is_right(v: int, node: Node) -> bool:
            if node.parent is None:
                return node.dist == depth[v] == 0
            adjacent = node.parent in network.neighbours[v]
            return adjacent and node.dist == depth[v] == depth[node.parent] + 1

        wrong = [v for v, node in config.items() if not is_right(v, node)]
        return not wrong or cholla.Violation(
            f"it is no BFS tree at {network.listing(wrong)}", wrong
        )
