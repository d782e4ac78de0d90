"""What every way of scheduling the actors has in common.

`proceed` lets the actors run until the system is quiescent or the monitor wants a halt. There is
no scheduling task: the last actor to finish a step starts the next, which saves a task switch on
every step.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any

import trio

from cholla.runtime.actors.actor import Actor
from cholla.runtime.monitor.monitor import Monitor


class Scheduler(ABC):
    """Decides when each actor takes a turn, and carries the updates.

    Attributes:
        now: Virtual time, in steps. Lasting faults are measured in it.
        messages: The number of updates sent so far.
        endings: What to undo when each lasting fault is over, by time.
        stale_reads: Whether a move can act on a stale copy.
        reliable: Whether every update arrives, once and in order.
    """

    stale_reads = False
    reliable = True

    def __init__(self, actors: dict[int, Actor], monitor: Monitor) -> None:
        self.actors = actors
        self.monitor = monitor
        self.instance = monitor.instance
        self.rounds = monitor.rounds
        self.neighbours = self.instance.network.neighbours
        self.now = 0
        self.messages = 0
        self.paused: dict[int, int] = {}
        self.endings: dict[int, list[Callable[[], None]]] = {}
        self.running = False
        self._halted = trio.Event()
        monitor.transport = self

    @abstractmethod
    def begin(self, enabled: Sequence[int]) -> None:
        """Take note of the processes that are enabled at the start."""

    @abstractmethod
    def _resume(self) -> None:
        """Wake the actors whose turn it is."""

    @abstractmethod
    def finished(self, actor: Actor) -> None:
        """Hear that an actor has taken its turn."""

    @abstractmethod
    def _rewritten(self, actor: Actor) -> None:
        """Let the neighbours learn of registers that changed outside a move."""

    @abstractmethod
    def _unpaused(self, process: int) -> None: ...

    def steer(self, interleaving: Iterable[int]) -> None:  # noqa: B027
        """Let these choices decide the next steps, where anything can."""

    def admits(self, actor: Actor) -> bool:
        return True

    def is_quiescent(self) -> bool:
        return not self.rounds.outstanding and not self.endings

    def in_transit(self) -> Any:
        """Return the state outside the registers that can affect a later move. Empty if none."""
        return ()

    def drain(self) -> None:  # noqa: B027
        """Let the actors read what is waiting for them, so that their copies can be checked."""

    async def proceed(self) -> None:
        self._halted = trio.Event()
        self.running = True
        self._resume()
        await self._halted.wait()

    def _halt(self) -> None:
        self.running = False
        self._halted.set()

    def overwrite(self, process: int, registers: Any) -> None:
        actor = self.actors[process]
        actor.overwrite(registers)
        self.monitor.damaged(process, registers)
        self._rewritten(actor)

    def pause(self, processes: Iterable[int], duration: int) -> None:
        held = list(processes)
        for process in held:
            self.paused[process] = self.paused.get(process, 0) + 1

        def release() -> None:
            for process in held:
                self.paused[process] -= 1
                if not self.paused[process]:
                    del self.paused[process]
                    self._unpaused(process)

        self.after(duration, release)

    def after(self, duration: int, ending: Callable[[], None]) -> None:
        """End a lasting fault in `duration` steps. Until then the run is not quiescent."""
        self.endings.setdefault(self.now + duration + 1, []).append(ending)

    def _tick(self) -> None:
        self.now += 1
        if self.endings and self.now in self.endings:
            for ending in self.endings.pop(self.now):
                ending()
            self.monitor.start_afresh()


class Stepped(Scheduler):
    """Runs a batch of actors at a time, and accounts for them in its own order, not Trio's.

    What has arrived for an actor goes through its channel as one bundle, when its turn comes.
    """

    _batch: Sequence[Actor] = ()
    _unfinished = 0

    @abstractmethod
    def _choose(self) -> Sequence[Actor]:
        """Advance time, and return the actors of the next step; possibly none."""

    @abstractmethod
    def _conclude(self, batch: Sequence[Actor]) -> None:
        """Report the batch's moves, and send its updates."""

    def _resume(self) -> None:
        while not self.is_quiescent():
            self.rounds.begin_step()
            self._batch = batch = self._choose()
            if batch:
                self._unfinished = len(batch)
                # Any order gives the same run; the order of creation is kindest to the cache.
                for actor in batch if len(batch) == 1 else sorted(batch, key=attrgetter("id")):
                    actor.post(actor.unread)
                    actor.wake()
                return
            if self.monitor.step_done():
                break
        self._halt()

    def finished(self, actor: Actor) -> None:
        self._unfinished -= 1
        if self._unfinished:
            return
        self._conclude(self._batch)
        if self.monitor.step_done():
            self._halt()
        else:
            self._resume()
