"""One run, as one loop: take a step, let the monitor judge it, and let the injector strike.

The task that opens the engine is the monitor's. It owns the nursery of the actors and of the
injector, so a verdict, a deadline or Ctrl-C ends a run and no task outlives it.

The loop uses a few terms beyond those of the glossary:

    strike      one landing of a fault
    at rest     nothing is pending: nobody is enabled, and no update is unread
    silence     the monitor's finding that the run is right for now. A protocol that never stops
                gets one when its closure has been watched for long enough
    settled     the run has had its silence, and no planned fault or step is still to come

A live run uses the same loop, one call of `advance` at a time. It does not settle until its user
asks for that, so the latest silence is kept for as long as it remains valid.
"""

from __future__ import annotations

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import monotonic
from typing import Protocol

import trio

from cholla.runtime.actors.system import System
from cholla.runtime.errors import listing
from cholla.runtime.model.verdict import Broken, Finding, Silence
from cholla.runtime.monitor.budget import NEVER
from cholla.runtime.monitor.monitor import Monitor

_SECONDS_BETWEEN_CHECKPOINTS = 0.005
_STEPS_BETWEEN_LOOKS_AT_THE_CLOCK = 64
_MOST_IDLE_LAPS = 1_000
_STEPS_FOR_A_ROUND = 16
"""No round ends while a link is held, so the budget of rounds is then counted in steps."""


class Injector(Protocol):
    """What the loop needs of the fault injector.

    Attributes:
        latest_step: The step after which a fault last landed.
    """

    latest_step: int

    @property
    def has_fault_due(self) -> bool:
        """Whether a fault is due, and waits until it can land."""

    def begin(self, nursery: trio.Nursery, system: System, enabled: int) -> None:
        """Start the injector's task. So many processes are `enabled` at the start."""

    def is_needed(self) -> bool:
        """Say whether the moment of a fault has come."""

    async def strike(self, silence: Silence | None) -> bool:
        """Land the faults that are due, and return whether any has landed."""

    def stop(self) -> None:
        """End the injector's task."""


class Engine:
    """The loop of one run, which drives the system, the monitor and the injector.

    Attributes:
        finding: The evidence against the protocol, once there is any. The run is then over.
        is_settled: Whether it has stabilized, and nothing that was planned is still to come.
        last_extra_step: The latest step that a live run took after it could have ended. Its saved
            schedule must be at least that long.
        awaits_its_user: Whether the run is live, and must not end unless it fails.
    """

    def __init__(
        self, system: System, monitor: Monitor, injector: Injector, outlasts_schedule: bool
    ) -> None:
        """With `outlasts_schedule`, the run does not settle before its schedule's last step."""
        self.system, self.monitor, self.injector = system, monitor, injector
        self.finding: Finding | None = None
        self.is_settled = self.awaits_its_user = False
        self.last_extra_step = 0
        self._outlasts_schedule = outlasts_schedule
        self._is_judged_at_rest = False
        self._silence: Silence | None = None
        self._passes = 0
        self._checkpoint_due = 0.0
        self._moves_seen = self._last_step_with_a_move = 0

    async def begin(self, nursery: trio.Nursery) -> None:
        self.system.begin(nursery, self.monitor)
        try:
            self.injector.begin(nursery, self.system, self.system.find_enabled())
            if self.injector.is_needed():
                await self.injector.strike(None)
        except Broken as broken:
            self.finding = broken.finding

    async def settle(self) -> None:
        """Run until it has stabilized, or there is a finding."""
        while not (self.finding or self.is_settled):
            await self.advance()

    async def advance(self) -> None:
        """Take one step if anything is pending, judge the run, and land the faults that are due."""
        system, monitor, injector = self.system, self.monitor, self.injector
        try:
            has_news = True
            if self._is_judged_at_rest or not system.is_quiescent():
                if self.awaits_its_user and (self._silence or system.held):
                    self.last_extra_step = system.steps + 1
                has_news = await system.step()
                if has_news:
                    monitor.stepped(system.in_transit)
            at_rest = system.is_quiescent()
            silence = self._judge(at_rest) if has_news else None
            if (silence or injector.is_needed()) and await injector.strike(silence):
                self.after_a_strike()
            elif has_news:
                self.is_settled = self._is_over(silence, at_rest)
        except Broken as broken:
            self.finding = broken.finding
        self._passes += 1
        if not self._passes % _STEPS_BETWEEN_LOOKS_AT_THE_CLOCK:
            await self._keep_from_spinning()

    async def strike(self) -> None:
        """Land the faults that a live run's user has added, if they can land without a step."""
        try:
            if await self.injector.strike(None):
                self.after_a_strike()
        except Broken as broken:
            self.finding = broken.finding

    def after_a_strike(self) -> None:
        """Forget the latest silence, since a fault has landed and the run must reach another."""
        self._silence, self._is_judged_at_rest, self.is_settled = None, False, False

    def look_again(self) -> None:
        """Decide, with no further step, whether the run is over. Its user has stopped steering."""
        self.is_settled = False
        at_rest = self.system.is_quiescent()
        try:
            if not self.finding and (self._is_judged_at_rest or not at_rest):
                self.is_settled = self._is_over(None, at_rest)
        except Broken as broken:
            self.finding = broken.finding

    @property
    def _has_planned_events(self) -> bool:
        """Whether something that was planned comes with further steps, even if nobody moves."""
        system = self.system
        if self.injector.has_fault_due or system.next_fault.step < math.inf:
            return True
        if system.held and min(system.held.values()) < math.inf:
            return True
        return (self._outlasts_schedule or self.awaits_its_user) and system.script.has_steps_left

    @property
    def has_nothing_to_do(self) -> bool:
        """Whether a further step would change nothing: the run is silent and judged, or stalled."""
        system = self.system
        if self._has_planned_events:
            return False
        return self._is_judged_at_rest if system.is_quiescent() else system.is_stalled()

    @property
    def is_ready_to_settle(self) -> bool:
        """Whether the run would end here, with no failure, if it did not await its user."""
        if self.system.held:
            return not self._has_planned_events and self._has_waited_for_held_links()
        has_waited = self.system.next_fault == NEVER or self.monitor.phase.is_exhausted()
        return bool(self._silence) and not self._has_planned_events and has_waited

    @property
    def is_out_of_budget(self) -> bool:
        return self.is_ready_to_settle if self.system.held else self.monitor.phase.is_exhausted()

    def _judge(self, at_rest: bool) -> Silence | None:
        """Return the silence that the run has just reached, if any. Each is returned only once."""
        was_judged, self._is_judged_at_rest = self._is_judged_at_rest, at_rest
        if not at_rest:
            return self.monitor.judge_unfinished()
        return None if was_judged else self.monitor.judge_at_rest(self.system.copies())

    def _is_over(self, silence: Silence | None, at_rest: bool) -> bool:
        """Keep the latest valid silence, and return whether the run ends here as stabilized.

        Raises `Broken` if it ends undecided.
        """
        system, silence = self.system, silence or self._silence
        if silence and not (at_rest or self.monitor.still_stands(silence)):
            silence = None
        self._silence = silence
        if silence and (self.awaits_its_user or self._has_planned_events):
            return False
        if silence and silence.unjudged:
            # The protocol is not meant for this graph. If the run goes on, it needs a new silence.
            self._silence = None
        if system.held:
            has_waited = self._has_waited_for_held_links() or silence
            if has_waited and not (self.awaits_its_user or self._has_planned_events):
                raise self._still_held()
            return False
        # Once it has stopped, no later move or round can come: only a strike keeps the run going.
        return self.monitor.is_over(silence, NEVER if at_rest else system.next_fault)

    def _has_waited_for_held_links(self) -> bool:
        system = self.system
        patience = _STEPS_FOR_A_ROUND * self.monitor.budget.rounds
        return system.is_stalled() or system.steps - self.injector.latest_step >= patience

    def _still_held(self) -> Broken:
        network, held = self.system.instance.network, self.system.held
        links = listing(f"{network.titled(u)} to {network.titled(v)}" for u, v in held)
        message = (
            f"the run cannot be judged while a link is held: updates from {links} must wait "
            "until they are released"
        )
        return Broken(Finding("held", message, tuple(dict.fromkeys(v for _, v in held))))

    async def _keep_from_spinning(self) -> None:
        """Yield to Trio now and then, and refuse a looped schedule in which nobody ever moves.

        Steps without moves need not pass a checkpoint, so they could otherwise delay a
        cancellation.
        """
        system, script = self.system, self.system.script
        if self.monitor.moves != self._moves_seen or system.disturbances.passing:
            self._moves_seen, self._last_step_with_a_move = self.monitor.moves, system.steps
        idle_steps = system.steps - self._last_step_with_a_move
        if script.is_looping and idle_steps > _MOST_IDLE_LAPS * len(script.lap):
            raise script.refusal("is part of a loop in which nobody ever moves")
        # Where actors run ahead, the loop yields whenever it has caught up, and only then.
        if not system.overlaps and monotonic() > self._checkpoint_due:
            await trio.lowlevel.checkpoint()
            self._checkpoint_due = monotonic() + _SECONDS_BETWEEN_CHECKPOINTS


@asynccontextmanager
async def running(engine: Engine) -> AsyncIterator[Engine]:
    """Start the engine's tasks, and end them when the block ends. Exceptions are unwrapped."""
    try:
        async with trio.open_nursery() as nursery:
            await engine.begin(nursery)
            yield engine
            engine.injector.stop()
            engine.system.channels.stop()
    except BaseExceptionGroup as group:
        error = sole_cause(group)
        raise error from error.__cause__


def sole_cause(group: BaseExceptionGroup[BaseException]) -> BaseException:
    """Return the one exception that matters in a group, preferring Ctrl-C.

    Hypothesis would count a group's members as separate bugs, and pytest would miss Ctrl-C in one.
    """
    error: BaseException = group.subgroup(KeyboardInterrupt) or group
    while isinstance(error, BaseExceptionGroup):
        real = [inner for inner in error.exceptions if not isinstance(inner, trio.Cancelled)]
        error = (real or error.exceptions)[0]
    return error
