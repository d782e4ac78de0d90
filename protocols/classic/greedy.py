"""Colouring and maximal independent set. Identifiers break the symmetry: the smaller one wins."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs

import cholla


@attrs.frozen
class Color:
    color: int = cholla.register(cholla.Integer(0, lambda process: process.degree))


class Coloring(cholla.Protocol[Color]):
    """A proper colouring: each process takes the least colour that no smaller neighbour has."""

    registers = Color

    def leaders(self, network: cholla.Network) -> Sequence[int]:
        return ()

    def rule(self, view: cholla.View[Color]) -> Color:
        taken = {other.color for u, other in view.neighbours.items() if u < view.id}
        return Color(next(color for color in range(view.degree + 1) if color not in taken))

    def legitimate(
        self, network: cholla.Network, config: Mapping[int, Color]
    ) -> bool | cholla.Violation:
        for a, b in network.edges:
            if config[a].color == config[b].color:
                return cholla.Violation(
                    f"the neighbours {network.listing((a, b))} share a colour", (a, b)
                )
        return True


@attrs.frozen
class Membership:
    in_set: bool = cholla.register(cholla.Boolean())


class Mis(cholla.Protocol[Membership]):
    """A maximal independent set: a process is in unless a smaller neighbour is."""

    registers = Membership

    def leaders(self, network: cholla.Network) -> Sequence[int]:
        return ()

    def rule(self, view: cholla.View[Membership]) -> Membership:
        return Membership(not any(r.in_set for u, r in view.neighbours.items() if u < view.id))

    def legitimate(
        self, network: cholla.Network, config: Mapping[int, Membership]
    ) -> bool | cholla.Violation:
        for v, others in network.neighbours.items():
            members = [u for u in others if config[u].in_set]
            if config[v].in_set and members:
                pair = (v, members[0])
                return cholla.Violation(
                    f"the neighbours {network.listing(pair)} are both in the set", pair
                )
            if not config[v].in_set and not members:
                return cholla.Violation(
                    f"the set is not maximal: {network.titled(v)} could join", (v,)
                )
        return True
