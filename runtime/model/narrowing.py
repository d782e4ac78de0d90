"""What a rule sees where there is time: no neighbour that has expired, and no timer of another.

A process that *suspects* a neighbour holds None in the place of its copy. Everything else in the
runtime keeps to the whole graph, with its domains and its ports. Only for the call of a protocol's
code is the view narrowed, as it would be after the edge was removed.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from types import MappingProxyType
from typing import Any

import attrs

from cholla.runtime.model.domains import Domain, Neighbour
from cholla.runtime.model.options import Options
from cholla.runtime.model.records import Record, rebuilt
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.timers import Timers
from cholla.runtime.model.view import View, Wiring


def suspects_in(view: View[Any]) -> list[int]:
    return [other for other, copy in view.neighbours.items() if copy is None]


def _renumbered(record: Record, ports: dict[int, int], registers: Any) -> Any:
    def change(domain: Domain, value: Any) -> Any:
        return ports.get(value, value) if type(domain) is Neighbour else value

    return rebuilt(record, registers, change)


@attrs.frozen
class Loss:
    """How one process's registers read when some of its neighbours are `gone`.

    Under an anonymous protocol the ports that stay close ranks, and those that are gone follow.
    """

    record: Record
    scope: Scope
    gone: Collection[int]

    @property
    def ports(self) -> list[int]:
        """The ports of the whole graph, in their new order."""
        order = self.scope.network.ports.get(self.scope.id, ())
        return sorted(range(len(order)), key=lambda port: order[port] in self.gone)

    def renumbered(self, registers: Any) -> Any:
        ports = {port: place for place, port in enumerate(self.ports)}
        return _renumbered(self.record, ports, registers) if ports else registers

    def restored(self, registers: Any) -> Any:
        """Undo `renumbered`. What is not even of the right type is left for the monitor to find."""
        ports = dict(enumerate(self.ports))
        with suppress(AttributeError, TypeError, ValueError):
            if ports and type(registers) is self.record.cls:
                return _renumbered(self.record, ports, registers)
        return registers

    def confined(self, registers: Any) -> Any:
        """Return the nearest legal registers; the same ones for a protocol that `clamps`."""
        scope, registers = self.scope, self.renumbered(registers)
        kept = tuple(other for other in scope.neighbours if other not in self.gone)
        scope = Scope(scope.id, kept, scope.N, scope.protocol, scope.constants, scope.network)
        if scope.protocol.clamps or not self.record.complaint(registers, scope):
            return registers
        return self.record.confine(registers, scope)


def _without(gone: Collection[int], wiring: Wiring) -> Wiring:
    """The neighbours' numbers for their links stay as they are in the copies that they send."""
    kept = [port for port, other in enumerate(wiring.order) if other not in gone]
    place = {port: place for place, port in enumerate(kept)}
    edges = {place[port]: wiring.edges[port] for port in kept if wiring.edges}
    order, ports = (tuple(each[port] for port in kept) for each in (wiring.order, wiring.ports))
    ends = (None if end is None else place.get(end) for end in wiring[-2:])
    return Wiring(order, ports, MappingProxyType(edges), *ends)


def narrowed(view: View[Any], loss: Loss | None, timers: Timers | None) -> View[Any]:
    """Return a view without the neighbours that are gone, and with these `timers` hidden."""
    if not (loss or timers):
        return view
    hide: Callable[[Any], Any] = timers.hidden if timers else lambda copy: copy
    gone = loss.gone if loss else ()
    others = {other: hide(copy) for other, copy in view.neighbours.items() if other not in gone}
    inner = view.with_registers(loss.confined(view.stored) if loss else view.stored, others)
    inner.memo, inner.degree = view.memo, len(others)
    if gone:
        inner.edges = MappingProxyType({u: x for u, x in view.edges.items() if u not in gone})
        inner.predecessor = None if view.predecessor in gone else view.predecessor
        inner.successor = None if view.successor in gone else view.successor
        inner.wiring = view.wiring and _without(gone, view.wiring)
    return inner


def widened(options: Options, seen: Any, stored: Any, loss: Loss) -> Options:
    """Return the options that a rule offered when it saw `seen`, for a process that has `stored`.

    If the rule is content with registers that it only saw confined, the process writes those.
    """
    whole = (
        tuple([(loss.restored(registers), action, share) for registers, action, share in option])
        for option in options or (((seen, None, 1.0),),)
    )
    return tuple([option for option in whole if any(new != stored for new, _, _ in option)])
