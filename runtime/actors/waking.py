"""Starting each actor only when it gets its first update, in a run from a `QuietStart`.

Until then the process is not enabled and hears nothing, so it would do nothing and roll no dice.
The run therefore takes the same steps as it would with all actors, at the cost of those it needs.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from cholla.runtime.actors.links import Links
from cholla.runtime.actors.schedulers.interface import OwnScheduler
from cholla.runtime.actors.system import Observed, System
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer


class Waking(Observer):
    """Starts the neighbours of whoever writes. It hears of a write before the links do."""

    def __init__(self, system: System, links: Links, own: OwnScheduler, start: Configuration):
        self._system, self._links, self._own, self._start = system, links, own, start
        self._have_written: set[int] = set()

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        if view.id not in self._have_written:
            self._have_written.add(view.id)
            self._wake_around([view.id])

    def damaged(self, process: int, old: Any, new: Any, fault: int) -> None:
        self._wake_around([process])

    def rewired(self, change: Change) -> None:
        """Start one ring more, since whatever is on its way to a holder of a copy is looked at."""
        self._wake_around(self._system.processes.keys() - change.left)

    def _wake_around(self, processes: Iterable[int]) -> None:
        system, neighbours = self._system, self._system.instance.network.neighbours
        near = (u for v in processes for u in (v, *neighbours[v]))
        if asleep := sorted({v for v in near if v not in system.processes}):
            system.channels.connect(asleep, self._start)
            system.processes.update({v: Observed(system.instance, v, self._start) for v in asleep})
            if not system.daemon.is_lockstep:
                self._links.rewired(Change(), asleep)
            self._own.rewired(Change(joined=tuple(asleep)))
