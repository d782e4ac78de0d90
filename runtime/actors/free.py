"""The `free` daemon: no delays, and whatever order Trio runs the tasks in.

An update arrives at once and a turn reads the whole inbox, so no move acts on a stale copy. To keep
that so, the actors woken together include no two neighbours. Their turns then become steps, one
by one, in Trio's order.

A fault cannot land or end between two turns of one batch, since the later ones have happened
already. So a batch is cut short where such a moment can be foreseen. Otherwise the fault waits.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from cholla.runtime.actors.messages import Report, Turn
from cholla.runtime.actors.messaging import Messaging
from cholla.runtime.actors.script import Script
from cholla.runtime.actors.system import Observed
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices
from cholla.runtime.model.schedule import Step
from cholla.runtime.model.steps import LOCALLY_CENTRAL


class Free(Messaging):
    """The system for the `free` daemon, which wakes batches of processes that are not adjacent."""

    def __init__(self, instance: Instance, choices: Choices, script: Script) -> None:
        super().__init__(instance, choices, script)
        self._waiting: dict[int, None] = {}
        self._batch: deque[Report] = deque()
        self._sent: dict[int, Any] = {}

    async def step(self) -> bool:
        self.steps += 1
        if self._waiting:
            self.rounds.begin_step()
        if not self._waiting and self.disturbances.passing:
            self.script.pass_idle_step()
            self._announce((), ())
        elif not self._batch and (step := self.script.next_step()) is not None:
            await self._as_named(step)
        elif not self._waiting:
            self._announce((), ())
        else:
            if not self._batch:
                await self._wake_batch()
            report = self._batch.popleft()
            del self._waiting[report.process]
            if self.witnesses:
                self._announce((), (report.process,))
            self._account(report, self._sent.get(report.process))
        if self.disturbances.tick():
            await self._end_disturbances()
        return True

    def is_between_steps(self) -> bool:
        return not self._batch

    def obstacle_to(self, step: Step) -> str | None:
        if len(step.movers) > 1:
            return "is not one that this daemon can take"
        return super().obstacle_to(step)

    async def _as_named(self, step: Step) -> None:
        if len(step.movers) > 1:
            raise self.script.refusal("is not one that this daemon can take")
        turns = self.script.able(step.movers, self.processes, self.disturbances.paused)
        self._announce((), turns)
        for process in turns:
            self._waiting.pop(process, None)
            await self._take_turns(turns)

    async def _wake_batch(self) -> None:
        """Wake those who have waited longest, unless a neighbour is among them."""
        move, round, step = self.next_fault
        most = min(move - self.monitor.moves, step - self.steps + 1, len(self._waiting))
        most = min(most, self.disturbances.steps_to_next_ending())
        if most <= 1 or round <= self.rounds.current or self.disturbances.lying:
            batch = [next(iter(self._waiting))]
        else:
            batch = LOCALLY_CENTRAL.compatible(self.instance.network, self._waiting)[: int(most)]
        for process in batch:
            self.channels.turnstiles[process].grant(Turn.MOVE_FREELY)
        self._batch.extend((await self.channels.collect(len(batch))).values())
        self._sent = self.channels.sent()

    def _carry(self, sender: Observed, registers: Any) -> None:
        update = (sender.view.id, registers, self.rounds.open(len(sender.copies)))
        self.messages += len(sender.copies)
        processes, inboxes, waiting = self.processes, self.channels.inboxes, self._waiting
        for other in sender.copies:
            inboxes[other].send_nowait(update)
            processes[other].arrived.append(update)
            if other not in waiting:
                self._queue(other)

    def _queue(self, process: int) -> None:
        if not self.disturbances.holds_back(process):
            self._waiting[process] = None

    def lie(self, process: int, story: Callable[[], Any]) -> None:
        """Do nothing: no copy is ever stale here, so all neighbours hear the same value."""

    def in_transit(self) -> Any:
        """Return no state: a turn reads all that was sent, so the registers decide what follows."""
        return ()

    def can_be_struck(self) -> bool:
        return not self._batch and super().can_be_struck()

    def reconsider(self, processes: Iterable[int]) -> None:
        for process in self.disturbances.paused:
            self._waiting.pop(process, None)
        super().reconsider(processes)

    def _relink(self, change: Change, renewed: Sequence[int]) -> None:
        super()._relink(change, renewed)
        for process in change.left:
            self._waiting.pop(process, None)

    def _possibly_stale(self) -> Iterable[int]:
        return [*self._waiting, *self.disturbances.paused]
