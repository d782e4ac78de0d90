"""Dijkstra's four-state machines.

From "Self-stabilizing systems in spite of distributed control", 1974. The machines form a path,
from the bottom one to the top one. A privilege is an enabled rule, so a machine can hold two.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs

import cholla


@attrs.frozen
class State:
    """By definition, `up` is 1 at the bottom and 0 at the top."""

    x: bool = cholla.register(cholla.Boolean())
    up: int = cholla.register(
        cholla.Integer(lambda p: int(p.predecessor is None), lambda p: int(p.successor is not None))
    )


class FourStates(cholla.Protocol[State]):
    """Dijkstra's path of four-state machines, whose token goes up and down. It never stops."""

    registers = State
    silent = False
    graphs = "path"
    daemons = ("central", "distributed", "locally-central", "synchronous", "adversarial", "free")

    def objection(self, network: cholla.Network) -> str | None:
        return None if network.n > 1 else "it needs a bottom machine and a top machine"

    def leaders(self, network: cholla.Network) -> Sequence[int]:
        return ()

    def enabled_rules(self, view: cholla.View[State]) -> dict[str, State]:
        S, L, R = (
            view.own,
            view.neighbours.get(view.predecessor),
            view.neighbours.get(view.successor),
        )
        rules = {}
        if L and S.x != L.x:
            rules["up" if R else "top"] = attrs.evolve(S, x=not S.x, up=1 if R else 0)
        if R and S.x == R.x and S.up and not R.up:
            rules["down" if L else "bottom"] = (
                attrs.evolve(S, up=0) if L else attrs.evolve(S, x=not S.x)
            )
        return rules

    def rule(self, view: cholla.View[State]) -> State:
        return cholla.any_of(*(cholla.action(k, S) for k, S in self.enabled_rules(view).items()))

    def privileged(self, view: cholla.View[State]) -> int:
        return len(self.enabled_rules(view))

    legitimate = cholla.exactly_one(privileged)
    infinitely_often = privileged
