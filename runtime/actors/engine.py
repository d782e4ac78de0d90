"""One run: the actors, the injector and the monitor, as tasks of one nursery.

The actors run until the scheduler halts, at a fault's moment, at quiescence or at the end of the
budget. While they stand still the monitor judges and the injector strikes. Then they go on.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import attrs
import trio

from cholla.runtime.actors.actor import Actor, Countdown
from cholla.runtime.actors.scheduler import Scheduler
from cholla.runtime.model.outcome import Broken, Finding, Silence
from cholla.runtime.monitor.monitor import Monitor


@attrs.frozen
class Moment:
    """The actors stand still. `silence` is set if the run has just been judged right."""

    silence: Silence | None


@attrs.frozen
class Reply:
    """Whether any fault landed, and the counts at which the next is due (infinite for never)."""

    struck: bool
    next_move: float
    next_round: float


class Injector(Protocol):
    async def serve(
        self,
        scheduler: Scheduler,
        enabled_at_start: int,
        moments: trio.MemoryReceiveChannel[Moment],
        replies: trio.MemorySendChannel[Reply],
    ) -> None: ...


@attrs.frozen
class Ending:
    """How a run ended. No finding means that it stabilized."""

    finding: Finding | None
    messages: int


async def execute(
    monitor: Monitor,
    make_scheduler: Callable[[dict[int, Actor], Monitor], Scheduler],
    injector: Injector,
) -> Ending:
    """Run from the monitor's configuration to a verdict. No task outlives the call."""
    instance = monitor.instance
    actors = {v: Actor(instance, v, registers) for v, registers in monitor.config.items()}
    for actor in actors.values():
        actor.peers = tuple([actors[other] for other in actor.copies])
        actor.post([(peer.id, peer.registers, 0) for peer in actor.peers])
    scheduler = make_scheduler(actors, monitor)
    for observer in monitor.observers:
        observer.started(monitor.config)
    try:
        async with trio.open_nursery() as nursery:
            welcomed = Countdown(len(actors))
            for actor in actors.values():
                nursery.start_soon(actor.live, scheduler, welcomed, name="actor")
            await welcomed.done.wait()
            finding = await _supervise(nursery, scheduler, injector)
            for actor in actors.values():
                actor.stop()
    except BaseExceptionGroup as group:
        error = _sole_cause(group)
        if not isinstance(error, Broken):
            raise error from error.__cause__
        finding = error.finding
    return Ending(finding, scheduler.messages)


def _sole_cause(group: BaseExceptionGroup[BaseException]) -> BaseException:
    """Unwrap a group: Hypothesis counts its members as separate bugs, and pytest misses Ctrl-C."""
    error: BaseException = group.subgroup(KeyboardInterrupt) or group
    while isinstance(error, BaseExceptionGroup):
        real = [inner for inner in error.exceptions if not isinstance(inner, trio.Cancelled)]
        error = (real or error.exceptions)[0]
    return error


async def _supervise(
    nursery: trio.Nursery, scheduler: Scheduler, injector: Injector
) -> Finding | None:
    monitor = scheduler.monitor
    enabled = [v for v, actor in scheduler.actors.items() if actor.is_enabled()]
    scheduler.begin(enabled)
    announce, moments = trio.open_memory_channel[Moment](1)
    answer, replies = trio.open_memory_channel[Reply](1)
    nursery.start_soon(injector.serve, scheduler, len(enabled), moments, answer, name="injector")
    with announce:
        silence = None
        while True:
            await announce.send(Moment(silence))
            reply = await replies.receive()
            monitor.move_alarm, monitor.round_alarm = reply.next_move, reply.next_round
            if not reply.struck:
                closed = bool(monitor.closure and monitor.closure.accepted)
                faults_ahead = min(reply.next_move, reply.next_round) < float("inf")
                if silence and not (closed and faults_ahead):
                    return None
                if monitor.exhausted():
                    return None if closed else monitor.out_of_budget()
            await scheduler.proceed()
            silence = None
            if scheduler.is_quiescent():
                scheduler.drain()
                silence = monitor.judge_silence(scheduler.actors)
            elif monitor.closure_watched():
                silence = monitor.accept_closure()
