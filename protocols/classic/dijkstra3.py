"""Dijkstra's three-state machines.

From "Self-stabilizing systems in spite of distributed control", 1974. The bottom machine is the
leader, and the top machine its predecessor. A privilege is an enabled rule, so a machine can hold
two.
"""

from __future__ import annotations

import attrs

import cholla


@attrs.frozen
class State:
    s: int = cholla.register(cholla.Integer(0, 2))


class ThreeStates(cholla.Protocol[State]):
    """Dijkstra's ring of three-state machines, whose token goes up and down. It never stops."""

    registers = State
    silent = False
    graphs = "ring"
    daemons = ("central", "distributed", "locally-central", "synchronous", "adversarial", "free")

    def constants(self, network: cholla.Network, process: int) -> bool:
        """Whether this is the top machine."""
        return network.orientation[process][1] == network.leader

    def enabled_rules(self, view: cholla.View[State]) -> dict[str, int]:
        S = view.own.s
        L, R = view.neighbours[view.predecessor].s, view.neighbours[view.successor].s
        if view.is_leader:
            return {"bottom": (S - 1) % 3} if (S + 1) % 3 == R else {}
        if view.constants:
            return {"top": (L + 1) % 3} if L == R and (L + 1) % 3 != S else {}
        return {name: other for name, other in (("up", L), ("down", R)) if other == (S + 1) % 3}

    def rule(self, view: cholla.View[State]) -> State:
        rules = self.enabled_rules(view).items()
        return cholla.any_of(*(cholla.action(k, attrs.evolve(view.own, s=s)) for k, s in rules))

    def privileged(self, view: cholla.View[State]) -> int:
        return len(self.enabled_rules(view))

    legitimate = cholla.exactly_one(privileged)
    infinitely_often = privileged
