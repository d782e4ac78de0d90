"""Asynchronous unison, after Boulinier, Petit and Villain (2004).

A clock counts modulo K, never more than one tick from a neighbour's. On seeing a larger gap it
drops to -alpha, and climbs back to 0 in step with the neighbours that it has dragged along.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs

from cholla.runtime.model.domains import Integer
from cholla.runtime.model.network import Network
from cholla.runtime.model.protocol import Parameter, Protocol, Violation
from cholla.runtime.model.records import register
from cholla.runtime.model.view import View


@attrs.frozen
class Clock:
    time: int = register(Integer(lambda p: -p.protocol.alpha, lambda p: p.protocol.K - 1))


class Unison(Protocol[Clock]):
    """Clocks modulo K that tick for ever, neighbours at most one apart. It never stops."""

    registers = Clock
    silent = False
    daemons = ("distributed", "central", "locally-central", "synchronous", "adversarial", "free")
    K = Parameter(lambda network: max(network.n + 1, 3), minimum=3)
    alpha = Parameter(lambda network: network.n, minimum=0)

    def leaders(self, network: Network) -> Sequence[int]:
        return ()

    def rule(self, view: View[Clock]) -> Clock:
        mine, others = view.own.time, [other.time for other in view.neighbours.values()]
        if mine < 0:
            return Clock(mine + 1) if all(mine <= time <= 0 for time in others) else view.own
        ahead, behind = (mine + 1) % self.K, (mine - 1) % self.K
        if all(time in (mine, ahead) for time in others):
            return Clock(ahead)
        if mine > 0 and not all(time in (behind, mine, ahead) for time in others):
            return Clock(-self.alpha)
        return view.own

    def legitimate(self, network: Network, config: Mapping[int, Clock]) -> bool | Violation:
        for v, clock in config.items():
            if clock.time < 0:
                return Violation(f"the clock of {network.titled(v)} is still resetting", (v,))
        for a, b in network.edges:
            if 1 < abs(config[a].time - config[b].time) < self.K - 1:
                return Violation(f"the clocks of {network.listing((a, b))} are apart", (a, b))
        return True
