"""What the monitor must know where there is time: whose timers run, and who suspects whom.

A run is judged only once every view *agrees* with the surviving network: each process suspects just
the neighbours that it has lost. Until then nothing counts against closure, or against a bound.

A fault leaves timers at arbitrary values, as it leaves old copies on the links. So the first time
that a run is legitimate after one, it has a *grace*: until those timers have run out, and what they
set off has arrived, a breach of closure is excused. Closure is then watched for as long again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import Any

from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.narrowing import Loss, suspects_in
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer


class TimeWatch(Observer):
    """Follows one run. `config` is the monitor's configuration, which changes in place.

    Attributes:
        running: The processes that have a timer above 0.
        suspected: The links whose receivers have dropped their senders.
        suspicions, false_suspicions: How often a neighbour was dropped; and how often it was up
            then, with no fault losing all updates between the two.
        has_counted, views_changed: Whether that has happened in the present step.
        mistaken, tidying: Its movers who suspect a neighbour that they have not lost; and those who
            have only written what their rule saw already.
        watched_until: The tick up to which closure must be watched.
        is_in_doubt: Says whether real links have yet to show that nobody is about to expire.
    """

    def __init__(
        self, instance: Instance, config: Configuration, disturbances: Disturbances
    ) -> None:
        self._instance, self._config, self._time = instance, config, disturbances
        self.running, self.suspected = set[int](), set[Delivery]()
        self.suspicions = self.false_suspicions = self.watched_until = self._longest = 0
        self._end_of_grace: int | None = None
        self._agrees: bool | None = None
        self.is_in_doubt: Callable[[], bool] = lambda: False
        self.end_step()
        for process, registers in config.items():
            self.holds(process, registers)

    def end_step(self) -> None:
        self.has_counted = self.views_changed = False
        self.mistaken, self.tidying = set[int](), set[int]()

    def begin_stretch(self, is_legitimate: bool) -> None:
        self._end_of_grace = self._agrees = None
        if survivors := self._instance.survivors:
            self.running -= survivors.dead
        if is_legitimate:
            self.became_legitimate()

    # Timers.

    def holds(self, process: int, registers: Any) -> int:
        """Note a process's registers, and return how many of its timers run."""
        timers = self._instance.timers
        count = len(timers.running(registers)) if timers else 0
        (self.running.add if count else self.running.discard)(process)
        return count

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        self.holds(process := view.id, new)
        if self.suspected and (suspects := suspects_in(view)):
            instance = self._instance
            if not set(suspects).issubset(self._lost_by(process)):
                self.mistaken.add(process)
            loss = Loss(instance.record, instance.scopes[process], suspects)
            if old != new and instance.narrowed(view).stored == loss.renumbered(new):
                self.tidying.add(process)

    def damaged(self, process: int, old: Any, new: Any, fault: int) -> None:
        self.holds(process, new)

    def rewired(self, change: Change) -> None:
        self._longest = 0
        self.running.difference_update(change.left)
        self.suspected -= {link for a, b in change.cut for link in ((a, b), (b, a))}

    # Suspicions.

    def _lost_by(self, process: int) -> tuple[int, ...]:
        survivors = self._instance.survivors
        return survivors.lost_by(process) if survivors else ()

    def note(self, link: Delivery, is_heard: bool) -> bool:
        """Note whether a link's receiver has its sender in its view. Say if that is news."""
        if is_heard != (link in self.suspected):
            return False
        self.suspected ^= {link}
        self.views_changed, self._agrees = True, None
        if not is_heard:
            self.suspicions += 1
            self.false_suspicions += self.is_false(link)
        return True

    def is_false(self, link: Delivery) -> bool:
        """Say whether a suspicion of a link's sender has no cause but slowness or bad luck."""
        is_cut = any(self._time.is_severed(way, for_good=False) for way in (link, link[::-1]))
        return not (is_cut or not self._instance.network.down.isdisjoint(link))

    def unlike(self, view: View[Any], truths: Configuration) -> Configuration:
        """Return those of the true registers that differ from a copy which the rule can read."""
        copies, is_current = view.neighbours, self._instance.is_current
        return {
            u: x for u, x in truths.items() if not (copies[u] is None or is_current(copies[u], x))
        }

    def watched(self) -> Collection[int]:
        survivors = self._instance.survivors
        return survivors.watched if survivors else self._config

    @property
    def views_agree(self) -> bool:
        if self._agrees is None:
            survivors, watched = self._instance.survivors, self.watched()
            lost = survivors.whole.network.lost if survivors and self._instance.expiry else {}
            wanted = {(u, v) for v, gone in lost.items() if v in watched for u in gone}
            self._agrees = wanted == {link for link in self.suspected if link[1] in watched}
        return self._agrees

    def is_waiting(self) -> bool:
        """Say whether time alone will yet change something."""
        watched = self.watched()
        is_running = any(process in watched for process in self.running)
        return is_running or not self.views_agree or self.is_in_doubt()

    # Closure and claims.

    @property
    def is_late(self) -> bool:
        """Whether a passing fault may be making updates later than the timers assume."""
        return bool(self._instance.timers and (self._time.held or self._time.passing))

    def excuses_a_breach(self) -> bool:
        is_in_grace = self._end_of_grace is not None and self._time.now <= self._end_of_grace
        return is_in_grace or self.views_changed or self.is_late or not self.views_agree

    def became_legitimate(self) -> None:
        timing, now = self._instance.timing, self._time.now
        if timing and timing.timers:
            self._longest = self._longest or timing.timers.longest(self._instance.scopes.values())
            span = math.ceil(self._longest / timing.slowest) + 2 * timing.max_delay
            self._end_of_grace = self._end_of_grace or now + span
            self.watched_until = max(self._end_of_grace, now) + span
