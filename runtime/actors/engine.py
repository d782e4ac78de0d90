"""One run, as one loop: take a step, let the monitor judge it, and let the injector strike.

The task that opens the engine is the monitor's. It owns the nursery of the actors and of the
injector, so a verdict, a deadline or Ctrl-C ends a run and no task outlives it. A live run uses the
same loop, one call of `advance` at a time.
"""

from __future__ import annotations

import math
from time import monotonic
from typing import Protocol

import trio

from cholla.runtime.actors.schedulers.interface import OwnScheduler, Scheduler, Tick
from cholla.runtime.actors.timekeeper import Timekeeper
from cholla.runtime.actors.turns import Turns
from cholla.runtime.model.verdict import Broken, StablePoint
from cholla.runtime.monitor.settling import Settling, State

_SECONDS_BETWEEN_CHECKPOINTS = 0.005
_STEPS_BETWEEN_LOOKS_AT_THE_CLOCK = 64
_MOST_IDLE_LAPS = 1_000
_FIRST, _ONCE_IN_CHARGE, _LAST = Tick
_STRUCK = State.STRUCK


class Injector(Protocol):
    """What the loop needs of `cholla.faults.injector.Injector`, which explains these."""

    def begin(self, nursery: trio.Nursery, enabled: int) -> None: ...
    def is_needed(self) -> bool: ...
    async def strike(self, point: StablePoint | None) -> bool: ...
    async def end_faults(self) -> None: ...


class Engine:
    """The loop of one run. `scheduler` is the daemon's `own`, or stands in front of it."""

    def __init__(
        self,
        scheduler: Scheduler,
        own: OwnScheduler,
        turns: Turns,
        injector: Injector,
        settling: Settling,
        timekeeper: Timekeeper | None,
    ) -> None:
        self._timekeeper = timekeeper
        self._scheduler, self._own, self._turns, self._injector = scheduler, own, turns, injector
        self._system, self._links, self._settling = own.system, own.links, settling
        self._passes = self._moves_seen = self._last_step_with_a_move = 0
        self._checkpoint_due = 0.0

    async def begin(self, nursery: trio.Nursery) -> None:
        """Find out who is enabled, and land the faults of the start."""
        try:
            self._injector.begin(nursery, self._system.find_enabled())
            self._system.monitor.own.look()
        except Broken as broken:
            self._settling.fail(broken.finding)
        else:
            await self.strike()

    async def advance(self, may_end: bool, most_skipped: float = math.inf) -> None:
        """Take one step, judge the run, and land the faults that are due.

        Unless it `may_end`, the run does not settle, since its user has more to do. Where time
        matters, it first skips the steps in which nothing would happen, but only so many.
        """
        settling, links, injector = self._settling, self._links, self._injector
        try:
            has_news = True
            # A start or a fault that leaves nothing to do is judged as it is, with no step.
            if settling.state is not _STRUCK or not links.is_quiescent():
                if self._timekeeper:
                    self._timekeeper.skip(most_skipped)
                if not may_end:
                    settling.note_extra_step()
                has_news = await self._take_step()
            point = settling.judge() if has_news else None
            if (point or injector.is_needed()) and await injector.strike(point):
                settling.struck()
            elif has_news:
                settling.decide(point, may_end)
        except Broken as broken:
            settling.fail(broken.finding)
        self._passes += 1
        if not self._passes % _STEPS_BETWEEN_LOOKS_AT_THE_CLOCK:
            await self._keep_from_spinning()

    async def _take_step(self) -> bool:
        """Ask the scheduler, deliver, grant turns, and tell the monitor. Say if a step was due."""
        tick, links, clock = self._own.tick, self._links, self._system.disturbances
        if not await self._own.begin_step():
            return False
        has_alarms = links.alarms or self._timekeeper
        if tick is _FIRST and (clock.tick() or has_alarms):
            await self._after_a_tick()
        scheduler = self._scheduler.in_charge()
        if tick is _ONCE_IN_CHARGE and scheduler.takes_time and (clock.tick() or has_alarms):
            await self._after_a_tick()
        events = await scheduler.next_step()
        delivered = links.deliver(events.arrivals) if events.arrivals else ()
        await self._turns.take(events, delivered)
        if tick is _LAST and (clock.tick() or has_alarms):
            await self._after_a_tick()
        self._system.monitor.stepped(links.in_transit)
        return True

    async def _after_a_tick(self) -> None:
        if self._timekeeper:
            self._timekeeper.tick()
            self._system.rounds.begin_step()  # For those whom the tick has enabled.
        if self._system.disturbances.has_just_ended:
            await self._injector.end_faults()
        if alarms := self._links.alarms:
            await self._links.ring(alarms)

    async def strike(self) -> None:
        """Land the faults that are due, if they can land without a step."""
        try:
            if self._injector.is_needed() and await self._injector.strike(None):
                self._settling.struck()
        except Broken as broken:
            self._settling.fail(broken.finding)

    async def _keep_from_spinning(self) -> None:
        """Yield to Trio now and then, and refuse a looped schedule in which nobody ever moves.

        Steps without moves need not pass a checkpoint, so they could otherwise delay a
        cancellation.
        """
        system, script = self._system, self._system.script
        if system.monitor.moves != self._moves_seen or system.disturbances.passing:
            self._moves_seen, self._last_step_with_a_move = system.monitor.moves, system.steps
        idle_steps = system.steps - self._last_step_with_a_move
        if script.is_looping and idle_steps > _MOST_IDLE_LAPS * len(script.lap):
            raise script.refusal("is part of a loop in which nobody ever moves")
        # Where actors run ahead, the loop yields whenever it has caught up, and only then.
        if not system.daemon.overlaps and monotonic() > self._checkpoint_due:
            await trio.lowlevel.checkpoint()
            self._checkpoint_due = monotonic() + _SECONDS_BETWEEN_CHECKPOINTS
