"""The injector: a task beside the actors that lands each fault at its moment.

It damages state and repairs nothing. It also keeps each fault's report, including those of the
faults whose moment never comes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import trio

from cholla.faults.damage import damaged
from cholla.faults.links import disturb_links
from cholla.faults.plan import Fault
from cholla.faults.victims import choose_victims
from cholla.runtime.actors.engine import Moment, Reply
from cholla.runtime.actors.links import Hostile, Trouble
from cholla.runtime.actors.scheduler import Scheduler
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.outcome import Silence
from cholla.runtime.model.records import check_path
from cholla.runtime.monitor.monitor import Monitor


@attrs.define(eq=False)
class Strike:
    """One landing of a fault: planned for the `count`th move, round or silence, then reported."""

    fault: Fault
    dice: Dice
    unit: str
    count: int
    landed: bool = False
    move: int = 0
    round: int = 0
    victims: Sequence[int] = ()
    enabled_before: int | None = None
    recovery_rounds: int | None = None
    recovery_moves: int | None = None
    processes_moved: int | None = None
    reach: int | None = None
    trouble: Trouble | None = None


class Injector:
    def __init__(self, faults: Sequence[Fault], instance: Instance, seed: int) -> None:
        self._instance = instance
        self._faults = faults
        self._seed = seed
        self._silences = 0
        self.strikes: list[Strike] = []
        for number, fault in enumerate(faults, 1):
            try:
                self._rehearse(fault)
            except InputError as error:
                raise InputError(f"fault {number}: {error}") from None
        self._plan(enabled_at_start=0)

    def _rehearse(self, fault: Fault) -> None:
        """Find a misspelt vertex or register now, not when the fault's moment comes."""
        record, dice = self._instance.record, Dice(0, "rehearsal")
        for name in fault.registers or ():
            check_path(record, name.split("."))
        victim = choose_victims(fault, self._instance.network, dice)[0]
        if fault.values:
            scope = self._instance.scopes[victim]
            record.overlay(record.default(scope), fault.values, scope)

    def _plan(self, enabled_at_start: int) -> None:
        self.strikes = []
        last_silence = 0
        for number, fault in enumerate(self._faults, 1):
            named = {
                "start": ("move", 0),
                "midway": ("move", enabled_at_start // 2),
                "silence": ("silence", last_silence + 1),
            }
            at = fault.at
            unit, first = named[at] if isinstance(at, str) else next(iter(at.items()))
            every = fault.every or (1 if unit == "silence" else max(first, 1))
            dice = Dice(self._seed, f"fault {number}")
            self.strikes += [
                Strike(fault, dice, unit, first + every * i) for i in range(fault.times)
            ]
            if unit == "silence":
                last_silence = self.strikes[-1].count

    async def serve(
        self,
        scheduler: Scheduler,
        enabled_at_start: int,
        moments: trio.MemoryReceiveChannel[Moment],
        replies: trio.MemorySendChannel[Reply],
    ) -> None:
        self._plan(enabled_at_start)
        monitor = scheduler.monitor
        async for moment in moments:
            if moment.silence:
                self._silences += 1
                self._report_recovery(moment.silence, monitor)
            reached = {
                "move": monitor.moves,
                "round": monitor.rounds.completed,
                "silence": self._silences,
            }
            due = [s for s in self.strikes if not s.landed and s.count <= reached[s.unit]]
            for strike in due:
                self._land(strike, scheduler)
            await replies.send(Reply(bool(due), self._next("move"), self._next("round")))

    def _next(self, unit: str) -> float:
        waiting = (s.count for s in self.strikes if s.unit == unit and not s.landed)
        return min(waiting, default=math.inf)

    def _land(self, strike: Strike, scheduler: Scheduler) -> None:
        instance, monitor, fault = self._instance, scheduler.monitor, strike.fault
        strike.enabled_before = len(instance.enabled(monitor.config))
        strike.landed, strike.move, strike.round = True, monitor.moves, monitor.rounds.completed
        strike.victims = victims = choose_victims(fault, instance.network, strike.dice)

        def garble(process: int, registers: Any) -> Any:
            return damaged(fault, instance.record, registers, strike.dice, instance.scopes[process])

        if fault.on_links:
            assert isinstance(scheduler, Hostile)
            strike.trouble = disturb_links(fault, victims, scheduler, strike.dice, garble)
        elif fault.kind == "pause":
            scheduler.pause(victims, fault.duration or 0)
        else:
            for v in victims:
                scheduler.overwrite(v, garble(v, monitor.config[v]))
        if fault.interleaving:
            scheduler.steer(fault.interleaving)
        monitor.struck(fault.kind, victims)

    def _report_recovery(self, silence: Silence, monitor: Monitor) -> None:
        for strike in self.strikes:
            if strike.landed and strike.recovery_rounds is None:
                movers = monitor.moved_since(strike.move)
                distance = self._instance.network.distances(*strike.victims)
                strike.recovery_rounds = silence.round - strike.round
                strike.recovery_moves = silence.move - strike.move
                strike.processes_moved = len(movers)
                strike.reach = max((distance[v] for v in movers), default=0)
