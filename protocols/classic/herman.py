"""Herman's token ring ("Probabilistic self-stabilization", 1990).

On an odd ring the number of tokens is odd. A token stays or moves on by a coin, and two that meet
vanish. No process needs an identifier.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs

import cholla


@attrs.frozen
class Bit:
    x: int = cholla.register(cholla.Integer(0, 1))


class Herman(cholla.Protocol[Bit]):
    """Herman's randomized token ring, for odd n and the synchronous daemon. It never stops."""

    registers = Bit
    silent = False
    graphs = "ring"
    daemons = ("synchronous",)

    def objection(self, network: cholla.Network) -> str | None:
        return None if network.n % 2 else "Herman's ring needs an odd number of processes"

    def leaders(self, network: cholla.Network) -> Sequence[int]:
        return ()

    def holds_token(self, view: cholla.View[Bit]) -> bool:
        return view.own.x == view.neighbours[view.predecessor].x

    def rule(self, view: cholla.View[Bit]) -> Bit:
        zero, one = attrs.evolve(view.own, x=0), attrs.evolve(view.own, x=1)
        if self.holds_token(view):
            return cholla.action("toss", cholla.chance(zero, one))
        return cholla.action("copy", one if view.neighbours[view.predecessor].x else zero)

    legitimate = cholla.exactly_one(holds_token)
    infinitely_often = holds_token
