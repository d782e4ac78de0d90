"""Mutual exclusion by leases, after Gray and Cheriton (1989). Only clocks make it safe."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

import attrs

import cholla


@attrs.frozen
class Party:
    """What a process holds. The leader uses `grantee` and `wait`, and its neighbours the others.

    Attributes:
        left: For how long this process may still use its lease.
        has_taken: Whether it has begun to use the present grant, which it may only once.
        grantee: The neighbour that has the present grant.
        wait: For how long the leader must still wait before the next grant.
    """

    left: int = cholla.register(cholla.Timer(lambda process: process.protocol.term))
    has_taken: bool = cholla.register(cholla.Boolean())
    grantee: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))
    wait: int = cholla.register(cholla.Timer(lambda process: process.protocol.patience))


class Lease(cholla.Protocol[Party]):
    """The leader lends a lease to each neighbour in turn, and waits until that must have ended."""

    registers = Party
    silent = False
    daemons = ("async", "synchronous")

    term = cholla.Parameter(20, minimum=1)
    max_delay = cholla.Parameter(6, minimum=1)
    max_drift = cholla.Parameter(0.1, minimum=0)
    margin = cholla.Parameter(0)

    @cached_property
    def patience(self) -> int:
        """The leader's wait. With no `margin`, it is the shortest that is safe."""
        drift = Fraction(str(self.max_drift))
        # A grant takes the longest delay and meets the slowest clock, and the next takes one tick.
        needed = self.max_delay + math.ceil(self.term / (1 - drift)) - 1
        # The leader's clock is the fastest, and was about to tick when the wait began.
        return max(math.ceil((needed - 1) * (1 + drift)) + 1 + self.margin, 1)

    def rule(self, view: cholla.View[Party]) -> Party:
        own = view.own
        if view.is_leader:
            if own.wait:
                return Party(0, False, own.grantee, own.wait)
            later = [u for u in view.neighbours if own.grantee is None or u > own.grantee]
            return Party(0, False, min(later, default=None), self.patience)
        is_granted = any(other.grantee == view.id for other in view.neighbours.values())
        return Party(
            self.term if is_granted and not own.has_taken else own.left, is_granted, None, 0
        )

    def legitimate(
        self, network: cholla.Network, config: Mapping[int, Party]
    ) -> bool | cholla.Violation:
        holders = [v for v, party in config.items() if party.left]
        return len(holders) < 2 or cholla.Violation(
            f"the lease is held at once by {network.listing(holders)}", holders
        )

    def infinitely_often(self, view: cholla.View[Party]) -> bool:
        """Each neighbour of the leader gets the lease. Only the leader ever waits."""
        return view.own.left > 0 or not any(other.wait for other in view.neighbours.values())
