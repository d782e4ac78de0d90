"""Hsu and Huang's maximal matching ("A self-stabilizing algorithm for maximal matching", 1992).

A process points to a neighbour or to nobody, and two that point to each other are matched. The
rules assume that neighbours never move at once: under the synchronous daemon they can livelock.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs

import cholla


@attrs.frozen
class Pointer:
    to: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))


class Matching(cholla.Protocol[Pointer]):
    """Hsu and Huang's maximal matching: accept a proposal, make one, or withdraw."""

    registers = Pointer
    daemons = ("central", "locally-central", "free")

    def leaders(self, network: cholla.Network) -> Sequence[int]:
        return ()

    def rule(self, view: cholla.View[Pointer]) -> Pointer:
        def point(action: str, targets: Sequence[int | None]) -> Pointer:
            moves = (attrs.evolve(view.own, to=target) for target in targets)
            return cholla.action(action, cholla.any_of(*moves)) if targets else view.own

        if view.own.to is not None:
            spurned = view.neighbours[view.own.to].to not in (None, view.id)
            return point("withdraw", [None]) if spurned else view.own
        if suitors := [u for u, other in view.neighbours.items() if other.to == view.id]:
            return point("accept", suitors)
        return point("propose", [u for u, other in view.neighbours.items() if other.to is None])

    def matched_or_alone(self, view: cholla.View[Pointer]) -> bool:
        if view.own.to is not None:
            return view.neighbours[view.own.to].to == view.id
        return all(other.to not in (None, view.id) for other in view.neighbours.values())

    legitimate = cholla.everywhere(matched_or_alone)

    @cholla.at_most("moves", cited=True)
    def linear_time(self, network: cholla.Network) -> int:
        """By Hedetniemi, Jacobs and Srimani (2001)."""
        return sum(map(len, network.neighbours.values())) + network.n
