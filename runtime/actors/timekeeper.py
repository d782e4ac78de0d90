"""What a tick does where time matters: timers count down, and silent neighbours expire.

An actor counts its own timers, by its own clock. The run's account of it is counted alike here, so
that the monitor knows the true registers, and so that the process gets a turn when a timer reaches
0. Ticks in which nothing would happen are skipped, and still count as steps.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from cholla.runtime.actors.expiries import Expiries
from cholla.runtime.actors.links import Links
from cholla.runtime.actors.lockstep import Lockstep
from cholla.runtime.actors.schedulers.interface import OwnScheduler, Scheduler
from cholla.runtime.actors.timed_links import TimedLinks
from cholla.runtime.actors.turns import Turns
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery

_LEAST_SKIPPED = 4
"""Finding out how far to skip costs as much as a few idle steps."""


class Timekeeper:
    """Lets time pass in one run. `next_fault` gives the step after which one is due.

    Attributes:
        expiries: None unless the protocol has an expiry.
    """

    def __init__(
        self, scheduler: Scheduler, own: OwnScheduler, turns: Turns, next_fault: Callable[[], float]
    ) -> None:
        self._scheduler, self._own, self._turns = scheduler, own, turns
        self._next_fault, self._down = next_fault, frozenset[int]()
        self._system, self._links = system, links = own.system, own.links
        self._monitor, self._time = system.monitor, system.disturbances
        self._timers, self._watch = system.instance.timers, system.monitor.time
        self.expiries = _expiries_of(links, system.instance.expiry)
        self.after_a_fault()

    def tick(self) -> None:
        """Do what the tick that has just passed brings, before anything arrives in it."""
        if self._timers:
            self._count(1)
        for link in self.expiries.expired() if self.expiries else ():
            if link[1] not in self._down:
                self._expire(link)

    def _expire(self, link: Delivery) -> None:
        if isinstance(self._links, TimedLinks):
            self._links.expire(link)
        else:
            self._tell(link, is_heard=False)

    def _counted(self, first: int, last: int) -> Configuration:
        """Return what the time from one tick to another makes of the registers with timers."""
        timers, reading, config = self._timers, self._time.clocks.reading, self._monitor.config
        if not (timers and self._watch):
            return {}
        elapsed = ((v, reading(v, last) - reading(v, first)) for v in sorted(self._watch.running))
        return {v: timers.counted(config[v], ticks) for v, ticks in elapsed if ticks}

    def _count(self, ticks: int) -> None:
        system, now, looked_at = self._system, self._time.now, []
        for process, registers in self._counted(now - ticks, now).items():
            system.processes[process].view.stored = registers
            # Under `synchronous`, the options of an enabled process must be those of this step.
            if self._monitor.counted(process, registers) or process in system.enabled:
                looked_at.append(process)
        self._turns.review(looked_at)

    # Faults.

    def rewired(self, change: Change) -> None:
        if self.expiries:
            self.expiries.rewired(change)

    def after_a_fault(self) -> None:
        """Follow whatever has become of the clocks, the links and who can send."""
        was_down, self._down = self._down, frozenset(self._system.instance.network.down)
        if self.expiries:
            self._restart_countdowns(self.expiries, was_down - self._down)
        if isinstance(self._links, TimedLinks):
            self._links.doubt()
        elif self.expiries:
            self._hear_all_but_the_mute(self.expiries)
        if self.expiries:
            self.expiries.look_again(self.expiries.of)

    def _restart_countdowns(self, expiries: Expiries, restarted: Iterable[int]) -> None:
        for process in filter(expiries.of.__contains__, restarted):
            for other, copy in self._system.processes[process].next_copies().items():
                if copy is not None:
                    expiries.of[process].meet(other, expiries.reading(process))

    def _hear_all_but_the_mute(self, expiries: Expiries) -> None:
        """Under `synchronous` all others are heard in every step, so they never expire."""
        for receiver, observed in self._system.processes.items():
            hearing = expiries.of[receiver]
            for sender, copy in observed.copies.items():
                is_mute = sender in self._time.mute
                if not is_mute:
                    hearing.trusted[sender] = math.inf
                elif copy is not None and hearing.trusted.get(sender, math.inf) == math.inf:
                    hearing.meet(sender, expiries.reading(receiver))
                if copy is None and not is_mute:
                    self._tell((sender, receiver), is_heard=True)
                elif copy is not None:  # A fault that has written to it has made it send.
                    self._monitor.believes((sender, receiver), is_heard=True)

    def _tell(self, link: Delivery, is_heard: bool) -> None:
        assert isinstance(self._turns, Lockstep)
        self._monitor.believes(link, is_heard)
        self._turns.tell(link, self._monitor.config[link[0]] if is_heard else None)

    # Skipping.

    def skip(self, most: float) -> None:
        """Pass over up to so many of the next steps, if nothing would happen in them."""
        most = min(most, self._own.idle_steps())
        if most < _LEAST_SKIPPED or self._time.lying or self._links.held:
            return
        system, now = self._system, self._time.now
        most = min(most, self._ticks_to_the_next_event() - 1)
        ticks = self._scheduler.leaves_to_the_daemon(int(most)) if most < math.inf else 0
        ticks = self._unnoticed(ticks) if ticks >= _LEAST_SKIPPED else 0
        if ticks:
            self._time.now, system.steps = now + ticks, system.steps + ticks
            self._scheduler.skipped(ticks)
            if self._links.alarms:
                self._links.alarms.skip(ticks)
            self._count(ticks)
            self._monitor.skipped(ticks)

    def _ticks_to_the_next_event(self) -> float:
        system, time, alarms = self._system, self._time, self._links.alarms
        ticks = [self.expiries.earliest if self.expiries else math.inf]
        if self._timers and self._watch:
            clocks, config = time.clocks, self._monitor.config
            for v in self._watch.running:
                left = min(self._timers.running(config[v]), default=0)
                ticks.append(clocks.when(v, clocks.reading(v, time.now) + left))
            ticks += [self._watch.watched_until] if self._watch.watched_until > time.now else []
        return min(
            min(ticks) - time.now,
            time.steps_to_next_ending(),
            self._next_fault() - system.steps,
            alarms.ticks_to_the_next() if alarms else math.inf,
        )

    def _unnoticed(self, ticks: int) -> int:
        """Return how many of these ticks can pass before a claim or a measure answers otherwise."""
        monitor, now = self._monitor, self._time.now
        if not (self._watch and self._watch.running and (before := monitor.answers({}))):
            return ticks
        while ticks and monitor.answers(self._counted(now, now + ticks)) != before:
            ticks //= 2
        return ticks


def _expiries_of(links: Links, expiry: int | None) -> Expiries | None:
    if isinstance(links, TimedLinks):
        return links.expiries
    return Expiries(links.system, expiry) if expiry else None
