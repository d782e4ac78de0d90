"""Dijkstra's K-state token ring (1974)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import attrs

from cholla.runtime.model.domains import Integer
from cholla.runtime.model.network import Network
from cholla.runtime.model.protocol import Parameter, Protocol, Violation
from cholla.runtime.model.records import register
from cholla.runtime.model.view import View


@attrs.frozen
class Counter:
    x: int = register(Integer(0, lambda process: process.protocol.K - 1))


@lru_cache(maxsize=1)  # every process asks, and so does every judgement
def predecessors(network: Network) -> dict[int, int]:
    """Orient the ring, from the leader towards its smaller neighbour."""
    assert network.leader is not None
    behind, here = network.leader, network.neighbours[network.leader][0]
    found = {}
    while here not in found:
        found[here] = behind
        behind, here = here, next(u for u in network.neighbours[here] if u != behind)
    return found


class DijkstraRing(Protocol[Counter]):
    """Dijkstra's token ring, with K states (default n + 1). It never stops."""

    registers = Counter
    silent = False
    graphs = "ring"
    daemons = ("central", "distributed", "locally-central", "synchronous", "adversarial", "free")
    K = Parameter(lambda network: network.n + 1, minimum=2)

    def constants(self, network: Network, process: int) -> int:
        return predecessors(network)[process]

    def rule(self, view: View[Counter]) -> Counter:
        behind = view.neighbours[view.constants]
        if not view.is_leader:
            return behind
        return Counter((behind.x + 1) % self.K) if behind == view.own else view.own

    def legitimate(self, network: Network, config: Mapping[int, Counter]) -> bool | Violation:
        leader = network.leader
        holders = [
            v
            for v, u in predecessors(network).items()
            if (config[v].x == config[u].x) == (v == leader)
        ]
        return len(holders) == 1 or Violation(f"{len(holders)} processes hold a token", holders)
