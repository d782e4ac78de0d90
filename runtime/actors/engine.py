"""One run, as one loop: choose, let the actors move, tell the monitor, let the injector strike.

The loop's task owns the nursery of the actors, and is the only one that decides anything. So a
verdict, a deadline or Ctrl-C ends a run between two moves, and no task outlives it.
"""

from __future__ import annotations

from typing import Protocol

import trio

from cholla.runtime.actors.actor import Actors
from cholla.runtime.actors.scheduler import Scheduler
from cholla.runtime.model.verdict import Broken, Finding, Silence
from cholla.runtime.monitor.monitor import NEVER, Monitor


class Injector(Protocol):
    """`next_moment` is the next move, and the next round, that a fault waits for; or infinity."""

    next_moment: tuple[float, float]

    def begin(self, scheduler: Scheduler, monitor: Monitor, enabled: int) -> None: ...

    def strike(self, silence: Silence | None) -> bool:
        """Land the faults that are due, and return whether there were any."""


async def _loop(actors: Actors, scheduler: Scheduler, monitor: Monitor, injector: Injector) -> None:
    await actors.take_turns(list(actors.values()))
    injector.begin(scheduler, monitor, enabled=scheduler.begin(actors))
    injector.strike(None)
    while True:
        if scheduler.is_quiescent():
            await actors.take_turns(())
        else:
            await actors.take_turns(scheduler.choose())
            for move in scheduler.carry_out():
                monitor.moved(move)
            monitor.stepped(scheduler.in_transit)
        stopped = scheduler.is_quiescent()
        silence = (
            monitor.judge_silence(scheduler.copies()) if stopped else monitor.judge_unfinished()
        )
        # Once it has stopped, no later move or round can come: only a strike keeps the run going.
        ahead = NEVER if stopped else injector.next_moment
        if not injector.strike(silence) and monitor.is_over(silence, ahead):
            return


async def execute(scheduler: Scheduler, monitor: Monitor, injector: Injector) -> Finding | None:
    """Run from the monitor's configuration to a verdict. No finding means that it stabilized."""
    finding = None
    try:
        async with trio.open_nursery() as nursery:
            actors = Actors(nursery, monitor.instance)
            for process in monitor.config:
                actors.start(process, monitor.config)
            try:
                await _loop(actors, scheduler, monitor, injector)
            except Broken as broken:
                finding = broken.finding
            actors.stop()
    except BaseExceptionGroup as group:
        error = _sole_cause(group)
        raise error from error.__cause__
    return monitor.conclude(finding)


def _sole_cause(group: BaseExceptionGroup[BaseException]) -> BaseException:
    """Unwrap a group: Hypothesis counts its members as separate bugs, and pytest misses Ctrl-C."""
    error: BaseException = group.subgroup(KeyboardInterrupt) or group
    while isinstance(error, BaseExceptionGroup):
        real = [inner for inner in error.exceptions if not isinstance(inner, trio.Cancelled)]
        error = (real or error.exceptions)[0]
    return error
