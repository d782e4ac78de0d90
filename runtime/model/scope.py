"""What a domain may know of the process that it is evaluated for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from cholla.runtime.model.network import Network
from cholla.runtime.model.view import split


@attrs.define(eq=False)
class Scope:
    """The process for which a domain is evaluated. A bound that is a function receives this."""

    id: int
    neighbours: tuple[int, ...]
    N: int
    protocol: Any
    constants: Any
    network: Network

    @property
    def degree(self) -> int:
        return len(self.neighbours)

    @property
    def is_anonymous(self) -> bool:
        return getattr(self.protocol, "anonymous", False)

    @property
    def pointers(self) -> Sequence[int]:
        """What a `Neighbour` may hold: the neighbours' identifiers, or else the ports."""
        return range(self.degree) if self.is_anonymous else self.neighbours

    def pointed_at(self, value: int) -> int | None:
        """Return the process that a `Neighbour` value names; None if it names nobody."""
        if self.is_anonymous:
            order = self.network.ports.get(self.id, ())
            return order[value] if value in range(len(order)) else None
        return value if value in self.network.nodes else None

    def asked(self, bound: Callable[[Scope], Any]) -> Any:
        """Evaluate a function of the process, for the protocol or the part that declared it."""
        if not (parts := getattr(self.protocol, "bound_parts", ())):
            return bound(self)
        owner = next((part for part in parts if bound in part.bounds), None)
        return self.of_the_part(owner).asked(bound) if owner else bound(self.of_the_whole())

    def of_the_part(self, part: Any) -> Scope:
        constants = split(self.constants)[1].get(part.name)
        return Scope(self.id, self.neighbours, self.N, part.protocol, constants, self.network)

    def of_the_whole(self) -> Scope:
        return attrs.evolve(self, constants=split(self.constants)[0])

    @property
    def is_leader(self) -> bool:
        return self.id == self.network.leader

    @property
    def inputs(self) -> Mapping[str, Any]:
        return self.network.inputs[self.id]

    @property
    def predecessor(self) -> int | None:
        return self.network.orientation.get(self.id, (None, None))[0]

    @property
    def successor(self) -> int | None:
        return self.network.orientation.get(self.id, (None, None))[1]
