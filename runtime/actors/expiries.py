"""The `Hearing` of all processes of a run, in virtual time.

A countdown is kept outside its process's task, so that no tick wakes every task. When it runs out,
the process gets an update in which None stands for the neighbour's registers.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from cholla.runtime.actors.hearing import Hearing
from cholla.runtime.actors.system import System
from cholla.runtime.model.network import Change
from cholla.runtime.model.schedule import Delivery


class Expiries:
    """Finds the countdowns that run out. Call `look_again` after changing one directly."""

    def __init__(self, system: System, expiry: int) -> None:
        self._system, self._expiry = system, expiry
        self._clocks, self._time = system.disturbances.clocks, system.disturbances
        self.reading = system.disturbances.reading
        self.of: dict[int, Hearing] = {}
        # No countdown of a process runs out before its tick here. Most are restarted meanwhile.
        self._earliest: dict[int, float] = {}
        network = system.instance.network
        self.rewired(Change(joined=tuple(network.ids), added=network.edges))

    def rewired(self, change: Change) -> None:
        self.of.update({process: Hearing(self._expiry) for process in change.joined})
        for a, b in change.cut:
            self.of[a].part(b)
            self.of[b].part(a)
        # The first update on a slow edge takes its latency, where the later ones keep its pace.
        latency = self._system.instance.network.latency if self._system.daemon.steers_links else {}
        for a, b in change.added:
            self.of[a].meet(b, self.reading(a) + latency.get((a, b), 0))
            self.of[b].meet(a, self.reading(b) + latency.get((a, b), 0))
        for process in change.left:
            del self.of[process], self._earliest[process]
        self.look_again(change.touched.difference(change.left))

    def look_again(self, processes: Iterable[int]) -> None:
        for process in processes:
            self._earliest[process] = self._clocks.when(process, self.of[process].next_expiry)

    def heard(self, link: Delivery, is_mutual: bool) -> bool:
        """Note that an update has arrived, and say whether its receiver is to read it."""
        sender, receiver = link
        hearing = self.of[receiver]
        was_trusted = sender in hearing.trusted
        is_trusted = hearing.heard(sender, is_mutual, self.reading(receiver))
        if is_trusted and not was_trusted:
            self.look_again([receiver])
        return is_trusted

    def expired(self) -> list[Delivery]:
        """Return the links whose receivers stop trusting their senders at this tick."""
        now = self._time.now
        due = [process for process, tick in self._earliest.items() if tick <= now]
        links = [(u, v) for v in due for u in self.of[v].expired(self.reading(v))]
        self.look_again(due)
        return links

    @property
    def earliest(self) -> float:
        return min(self._earliest.values(), default=math.inf)
