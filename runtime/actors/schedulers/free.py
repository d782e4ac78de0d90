"""The `free` daemon: no delays, and whatever order Trio runs the tasks in.

An update arrives at once and a turn reads the whole inbox, so no move acts on a stale copy. To keep
that so, the actors woken together include no two neighbours. Their turns then become steps, one
by one, in Trio's order.

A fault cannot land or end between two turns of one batch, since the later ones have happened
already. So a batch is cut short where such a moment can be foreseen. Otherwise the fault waits.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection

from cholla.runtime.actors.links import Links
from cholla.runtime.actors.messages import Report, Turn
from cholla.runtime.actors.schedulers.interface import NOTHING, Events, OwnScheduler, Tick
from cholla.runtime.actors.system import System
from cholla.runtime.model.steps import LOCALLY_CENTRAL
from cholla.runtime.monitor.budget import NextFault


class Free(OwnScheduler):
    tick, needs_mover = Tick.LAST, True

    def __init__(self, system: System, links: Links, next_fault: Callable[[], NextFault]) -> None:
        super().__init__(system, links)
        self._next_fault = next_fault
        self._batch: deque[Report] = deque()

    async def begin_step(self) -> bool:
        self.system.steps += 1
        if self.system.waiting:
            self.system.rounds.begin_step()
        return True

    async def next_step(self) -> Events:
        if not self.system.waiting:
            return NOTHING
        if not self._batch:
            await self._wake_batch()
        report = self._batch.popleft()
        return Events((), (report.process,), report)

    async def _wake_batch(self) -> None:
        """Wake those who have waited longest, unless a neighbour is among them."""
        system, (move, round, step) = self.system, self._next_fault()
        most = min(move - system.monitor.moves, step - system.steps + 1, len(system.waiting))
        most = min(most, system.disturbances.steps_to_next_ending())
        if most <= 1 or round <= system.rounds.current or system.disturbances.lying:
            batch = [next(iter(system.waiting))]
        else:
            batch = LOCALLY_CENTRAL.compatible(system.instance.network, system.waiting)[: int(most)]
        for process in batch:
            system.channels.grant(process, Turn.MOVE_FREELY, system.processes[process].arrived)
        self._batch.extend((await system.channels.collect(len(batch))).values())

    def obstacle_to(self, movers: Collection[int]) -> str | None:
        return "is not one that this daemon can take" if len(movers) > 1 else None

    def is_ahead(self) -> bool:
        return bool(self._batch)
