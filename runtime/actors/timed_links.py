"""The links of a protocol with timers or an expiry, under `async`.

They differ from other links in three ways. A protocol with timers states how long an update may
take, so each has a deadline. With expiry, each update passes its receiver's `Hearing`. And a
repeated update is pending only if it turns out to be news, so that waiting takes no rounds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from cholla.runtime.actors.expiries import Expiries
from cholla.runtime.actors.hearing import REPEATS_THAT_CONFIRM
from cholla.runtime.actors.links import LONGEST_DELAY, NOT_PENDING, Arrival, Link, Links
from cholla.runtime.actors.messages import Carried
from cholla.runtime.actors.system import Observed, System
from cholla.runtime.model.schedule import Delivery

Delays = Callable[[Link], int]
"""Gives the ticks that the next update on a link takes."""


class _Postmark(NamedTuple):
    """The tick by which an update arrives, and whether its sender then heard its receiver."""

    deadline: int
    is_mutual: bool


class TimedLinks(Links):
    """Links on which time matters.

    Attributes:
        delays: A tactic's, in the place of the dice.
        longest: The most ticks that a tactic may let an update take. With timers that is what they
            assume. Otherwise it is just too little for a neighbour to expire.
    """

    def __init__(self, system: System, refresh: int) -> None:
        super().__init__(system)
        timing, time = system.instance.timing, system.monitor.time
        assert timing
        assert time
        self._time, self._has_deadlines = time, bool(timing.timers)
        self._usual = timing.max_delay if timing.timers else LONGEST_DELAY
        spare = 0 if timing.timers else (timing.expiry or 0) - refresh - 1
        self.longest = max(self._usual, spare)
        self.delays: Delays | None = None
        self.expiries = Expiries(system, timing.expiry) if timing.expiry else None
        self._postmarks: dict[int, _Postmark] = {}
        self._unconfirmed: dict[Link, int] = {}
        self.doubt()

    # Sending.

    def send(self, sender: Observed, registers: Any) -> None:
        sender.view.stored = registers
        sender.writes += 1
        self._send_through_filters(sender, registers)

    def _repeat(self, sender: Observed, registers: Any) -> None:
        self._send_through_filters(sender, registers, is_pending=False)

    def _may_repeat(self, process: int) -> bool:
        return process not in self._disturbances.mute

    def _draw_due(self, link: Link, delay: int = 0) -> int:
        if self.delays:
            ticks = self.delays(link) + link.latency
        else:
            ticks = 1 + self.system.choices.dice.below(self._usual) + link.latency
        ticks = min(ticks, self._most_on(link)) if self._has_deadlines else ticks
        link.last_due = max(self._disturbances.now + ticks + delay, link.last_due)
        return link.last_due

    def _most_on(self, link: Link) -> int:
        return max(self.longest, link.latency + 1)

    def _put(self, link: Link, update: Carried, due: int | None) -> None:
        super()._put(link, update, due)
        deadline = max(self._disturbances.now + self._most_on(link), due or 0)
        (sender, receiver), expiries = link.ends, self.expiries
        hears = not expiries or expiries.of[sender].hears(receiver, expiries.reading(sender))
        self._postmarks[self._numbered] = _Postmark(deadline, hears)

    # Arriving.

    def overdue(self) -> list[Arrival]:
        now, marks = self._disturbances.now, self._postmarks
        busy = self.busy() if self._has_deadlines else ()
        return [(link, n) for link in busy for n in link.updates if marks[n].deadline <= now]

    def deliver(self, arrivals: Iterable[Arrival]) -> list[Delivery]:
        """As for other links, but an update that is no news neither is passed on nor returned."""
        delivered = []
        for link, given in arrivals:
            if sent := link.updates.pop(number := given or next(iter(link.updates)), None):
                is_mutual = self._postmarks.pop(number).is_mutual
                update = self._as_it_arrives(link, sent)
                if not update or self._pass_on(link, update, is_mutual):
                    delivered.append(link.ends)
        return delivered

    def _pass_on(self, link: Link, update: Carried, is_mutual: bool) -> bool:
        sender, registers, stamp, writes = update
        if self.expiries and not self.expiries.heard(link.ends, is_mutual):
            self._close(stamp)
            return False
        if stamp == NOT_PENDING:
            if is_mutual and (needed := self._unconfirmed.pop(link, 1) - 1):
                self._unconfirmed[link] = needed
            observed = self._processes[link.receiver]
            copy = observed.next_copies()[sender] if observed.arrived else observed.copies[sender]
            if self.system.instance.is_current(copy, registers):
                return False
            stamp = self.system.rounds.open()
        self._hand_over(link, (sender, registers, stamp, writes))
        return True

    def _hand_over(self, link: Link, update: Carried) -> None:
        self._processes[link.receiver].arrived.append(update)
        self._waiting.wake(link.receiver)

    def expire(self, ends: Delivery) -> None:
        """Have a process find in its next turn that it no longer hears a neighbour."""
        link = self.by_ends[ends]
        self._hand_over(link, (ends[0], None, self.system.rounds.open(), link.writes_heard))
        if self._works(ends):
            self._unconfirmed[link] = REPEATS_THAT_CONFIRM

    # Silence.

    def _works(self, link: Delivery) -> bool:
        """Say whether a link belongs to a part of the surviving network that must fall silent."""
        (sender, receiver), survivors = link, self.system.instance.survivors
        if not survivors:
            return True
        return receiver in self._time.watched() and sender not in survivors.lost_by(receiver)

    def doubt(self) -> None:
        """Demand that each link show anew that its repeats come often enough for its receiver.

        Otherwise a run in which neighbours keep expiring could be judged in a lucky moment.
        """
        links = self.by_ends.values() if self.expiries else ()
        self._unconfirmed = {x: REPEATS_THAT_CONFIRM for x in links if self._works(x.ends)}

    def is_quiescent(self) -> bool:
        if self._unconfirmed or (self.system.rounds.pending and not self.system.instance.survivors):
            return False
        return not self._time.is_waiting() and self._is_still(self._time.watched())

    def is_stalled(self) -> bool:
        return not self._time.running and super().is_stalled()

    def in_transit(self) -> Any:
        """Return None: how long each update has yet to take would be part of the state."""
        return None
