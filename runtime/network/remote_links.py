"""The monitor's account of the links between OS processes, from which it detects silence.

A write is on each of its sender's links until the receiver reports that it has read that version,
or a later one. So it does not matter here which datagrams were lost, repeated or overtaken.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from itertools import takewhile
from typing import Any

from cholla.runtime.actors.links import NOT_PENDING, Arrival, Link, Links
from cholla.runtime.actors.system import Observed, System
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.monitor.old_copies import TAMPERED
from cholla.runtime.network.fleet import Fleet


class RemoteLinks(Links):
    """Only keeps the account. Filters and repeats are each process's own business.

    Attributes:
        read: For each link, the latest version that has been read, and its true registers.
        doubted: For each process, those whose repeats have yet to show that they come in time.
    """

    def __init__(self, system: System) -> None:
        super().__init__(system)
        assert isinstance(system.channels, Fleet)
        self.fleet, config = system.channels, system.monitor.config
        self.read = {ends: (0, config[ends[0]]) for ends in self.by_ends}
        self.doubted: dict[int, list[int]] = {}
        self._have_failed = False
        if system.monitor.time:
            system.monitor.time.is_in_doubt = self.is_in_doubt

    def become_unreliable(self, period: int) -> None:
        self._have_failed = True
        self.system.monitor.allow_for_failing_links()

    def send(self, sender: Observed, registers: Any) -> None:
        super().send(sender, registers)
        self.write_off(self.outgoing[sender.view.id])

    def _is_lost(self, ends: Delivery) -> bool:
        instance = self.system.instance
        severed = instance.survivors.severed if instance.survivors else ()
        return ends in severed or bool(instance.expiry and ends[::-1] in severed)

    def write_off(self, links: Iterable[Link]) -> None:
        """Let no round wait for what is on a dead link. A last datagram may yet get through."""
        for link in (link for link in links if self._is_lost(link.ends)):
            newest_first = reversed(link.updates.items())
            for number, update in list(takewhile(lambda x: x[1][2] != NOT_PENDING, newest_first)):
                self._close(update[2])
                link.updates[number] = (*update[:2], NOT_PENDING, update[3])

    def arrivals(self, ends: Delivery, version: int, is_garbled: bool) -> list[Arrival]:
        """Return the updates that are accounted for by the reading of a version."""
        link = self.by_ends[ends]
        link.is_tampered = is_garbled
        covered = list(takewhile(lambda x: x[1][3] <= version, link.updates.items()))
        for number, (sender, registers, stamp, writes) in covered:
            self.read[ends] = version, registers
            if stamp == NOT_PENDING:
                link.updates[number] = (sender, registers, self.system.rounds.open(), writes)
        return [(link, number) for number, _ in covered]

    def unheard(self) -> set[int]:
        """Return the processes whose present version some neighbour has yet to read."""
        return {link.ends[0] for link in self.by_ends.values() if link.updates}

    def lag(self, sender: int, receiver: int) -> float:
        link = self.by_ends[sender, receiver]
        is_touched = link.is_tampered or (link.updates and self._disturbances.has_caught(link.ends))
        return TAMPERED if is_touched else len(link.updates)

    def is_quiescent(self) -> bool:
        """Say whether nobody is enabled, and each copy is its sender's present version."""
        system, survivors = self.system, self.system.instance.survivors
        if (system.rounds.pending and not survivors) or any(self.fleet.unanswered()):
            return False
        if system.monitor.time and system.monitor.time.is_waiting():
            return False
        watched = survivors.watched if survivors else self._processes.keys()
        return self._is_still(watched) and not (self._have_failed and self._is_garbled(watched))

    def is_in_doubt(self) -> bool:
        """Say whether what a fault has done to a link may yet make a neighbour expire."""
        time = self.system.monitor.time
        watched = time.watched() if time and self.system.instance.expiry else ()
        links = ((u, v) for v in watched for u in self.doubted.get(v, ()))
        return bool(watched) and (
            any(self.fleet.unanswered()) or not all(map(self._is_lost, links))
        )

    def _is_garbled(self, watched: Collection[int]) -> bool:
        config, is_current = self.system.monitor.config, self.system.instance.is_current
        return any(
            link.is_tampered and not is_current(self._processes[v].copies[u], config[u])
            for (u, v), link in self.by_ends.items()
            if v in watched and not self._is_lost(link.ends)
        )

    def in_transit(self) -> Any:
        """Where time or dice decide what arrives, no recurrence is a proof."""
        return None if self._have_failed or self.system.instance.timing else super().in_transit()
