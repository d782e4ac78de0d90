"""Leader election with a known bound N, after Arora and Gouda ("Distributed reset", 1994).

The smallest `uid` wins. Each claim carries its distance. A false one has no source at distance 0,
so its distance keeps growing, and at N it is dropped. The uids are sparse, so a false one can lie
below, between or above the real ones.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs

import cholla


@attrs.frozen
class Claim:
    leader: int = cholla.register(cholla.Integer(0, lambda p: 2 * p.N + 1, unbounded=True))
    dist: int = cholla.register(cholla.Integer(0, lambda p: p.N - 1))


class Election(cholla.Protocol[Claim]):
    """Elects the smallest `uid`, and flushes those that belong to nobody."""

    registers = Claim
    uid = cholla.Input(cholla.Integer(1, lambda p: 2 * p.N, unbounded=True), distinct=True)

    def leaders(self, network: cholla.Network) -> Sequence[int]:
        return ()

    def rule(self, view: cholla.View[Claim]) -> Claim:
        heard = [(other.leader, other.dist + 1) for other in view.neighbours.values()]
        credible = [(leader, dist) for leader, dist in heard if dist < view.N]
        return Claim(*min([(view.inputs["uid"], 0), *credible]))

    def expected(self, network: cholla.Network) -> Mapping[int, int]:
        return dict.fromkeys(network.ids, min(network.inputs[v]["uid"] for v in network.ids))

    def legitimate(self, network: cholla.Network, config: Mapping[int, Claim]) -> bool:
        return {v: claim.leader for v, claim in config.items()} == self.expected(network)
