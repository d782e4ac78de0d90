"""Dijkstra's K-state token ring.

From "Self-stabilizing systems in spite of distributed control", 1974. The token can only move on,
so closure implies that everyone gets it, and `infinitely_often` need not say so.
"""

from __future__ import annotations

import attrs

import cholla


@attrs.frozen
class Counter:
    x: int = cholla.register(cholla.Integer(0, lambda process: process.protocol.K - 1))


class DijkstraRing(cholla.Protocol[Counter]):
    """Dijkstra's token ring, with K states (default n + 1). It never stops."""

    registers = Counter
    silent = False
    graphs = "ring"
    daemons = ("central", "distributed", "locally-central", "synchronous", "adversarial", "free")
    K = cholla.Parameter(lambda network: network.n + 1, minimum=2)

    def holds_token(self, view: cholla.View[Counter]) -> bool:
        return (view.own.x == view.neighbours[view.predecessor].x) == view.is_leader

    def rule(self, view: cholla.View[Counter]) -> Counter:
        behind = view.neighbours[view.predecessor].x
        if not view.is_leader:
            return Counter(behind)
        return Counter((behind + 1) % self.K) if behind == view.own.x else view.own

    legitimate = cholla.exactly_one(holds_token)

    @cholla.at_most("steps", cited=True)
    def worst_case(self, network: cholla.Network) -> int | None:
        """Exact, by Altisen, Corbineau and Devismes (2023)."""
        n = network.n
        return 3 * n * (n - 1) // 2 - n - 1 if 4 <= n <= self.K else None
