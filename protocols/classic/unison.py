"""Asynchronous unison, after Boulinier, Petit and Villain (2004).

A clock counts modulo K, never more than one tick from a neighbour's. On seeing a larger gap it
drops to -alpha, and climbs back to 0 in step with the neighbours that it has dragged along.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs

import cholla


@attrs.frozen
class Clock:
    time: int = cholla.register(
        cholla.Integer(lambda p: -p.protocol.alpha, lambda p: p.protocol.K - 1)
    )


class Unison(cholla.Protocol[Clock]):
    """Clocks modulo K that tick for ever, neighbours at most one apart. It never stops."""

    registers = Clock
    silent = False
    daemons = ("distributed", "central", "locally-central", "synchronous", "adversarial", "free")
    K = cholla.Parameter(lambda network: max(network.n + 1, 3), minimum=3)
    alpha = cholla.Parameter(lambda network: network.n, minimum=0)

    def leaders(self, network: cholla.Network) -> Sequence[int]:
        return ()

    def rule(self, view: cholla.View[Clock]) -> Clock:
        mine, others = view.own.time, [other.time for other in view.neighbours.values()]
        if mine < 0:
            return Clock(mine + 1) if all(mine <= time <= 0 for time in others) else view.own
        ahead, behind = (mine + 1) % self.K, (mine - 1) % self.K
        if all(time in (mine, ahead) for time in others):
            return Clock(ahead)
        if mine > 0 and not all(time in (behind, mine, ahead) for time in others):
            return Clock(-self.alpha)
        return view.own

    def in_step(self, view: cholla.View[Clock]) -> bool:
        gaps = (abs(view.own.time - other.time) for other in view.neighbours.values())
        return view.own.time >= 0 and not any(1 < gap < self.K - 1 for gap in gaps)

    legitimate = cholla.everywhere(in_step)
