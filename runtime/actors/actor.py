"""One process: a Trio task that owns its registers and hears its neighbours through a channel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Protocol

import trio
from trio.lowlevel import Abort, Task, current_task, reschedule, wait_task_rescheduled

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.outcome import Broken

Update = tuple[int, Any, int]
"""A message: its sender, the sender's registers, and the round stamp of its sending."""


class Stage(Protocol):
    """What an actor needs of whoever schedules it."""

    def admits(self, actor: Actor) -> bool: ...

    def finished(self, actor: Actor) -> None: ...


class Actor:
    """Each time it is woken it reads its whole inbox, applies the rule once, and reports.

    A turn touches nothing but the actor's own state. So turns that Trio runs in one batch
    commute, and the order that Trio happens to choose for them cannot change a run.

    Attributes:
        previous: The registers before this turn's move, or None if it made none.
        failure: Set when the rule raised in this turn.
        peers, unread, roused: The scheduler's: the neighbours, the updates that have arrived
            since the last turn, and whether a turn is coming. Kept here to save cache misses.
    """

    __slots__ = (
        "_bundles",
        "_inbox",
        "_instance",
        "_mailbox",
        "_parked",
        "_rung",
        "_stopped",
        "_task",
        "copies",
        "failure",
        "id",
        "peers",
        "previous",
        "registers",
        "roused",
        "unread",
        "view",
    )
    _task: Task

    def __init__(self, instance: Instance, process: int, registers: Any) -> None:
        self.id = process
        self.registers = registers
        self.copies: dict[int, Any] = dict.fromkeys(instance.network.neighbours[process])
        self.view = instance.view(process, registers, self.copies)
        self.previous: Any = None
        self.failure: Broken | None = None
        self._mailbox, self._inbox = trio.open_memory_channel[Sequence[Update]](math.inf)
        self._bundles = 0
        self.peers: tuple[Actor, ...] = ()
        self.unread: list[Update] = []
        self.roused = False
        self._instance = instance
        self._parked = self._rung = self._stopped = False

    async def live(self, stage: Stage, welcomed: Countdown) -> None:
        self._task = current_task()
        self.read_inbox()
        welcomed.tick()
        abort = self._abort
        while not self._stopped:
            if self._rung:
                await trio.lowlevel.checkpoint()
            else:
                self._parked = True
                await wait_task_rescheduled(abort)
            self._rung = False
            if not self._stopped and stage.admits(self):
                self._take_turn()
                stage.finished(self)

    def _abort(self, raise_cancel: object) -> Abort:
        self._parked = False
        return Abort.SUCCEEDED

    def wake(self) -> None:
        """Give the task one turn. Waking it again before that turn changes nothing."""
        self._rung = True
        if self._parked:
            self._parked = False
            reschedule(self._task)

    def stop(self) -> None:
        """End the task. For many actors this is far cheaper than cancelling them."""
        self._stopped = True
        self.wake()

    def post(self, updates: Sequence[Update]) -> None:
        """Put a bundle of updates, oldest first, into the channel."""
        self._mailbox.send_nowait(updates)
        # Counted, because finding a channel empty costs an exception.
        self._bundles += 1

    def read_inbox(self) -> None:
        copies = self.copies
        while self._bundles:
            self._bundles -= 1
            for sender, registers, _ in self._inbox.receive_nowait():
                copies[sender] = registers

    def _take_turn(self) -> None:
        self.read_inbox()
        self.previous = None
        try:
            result = self._instance.rule(self.view)
            if result == self.registers:
                return
        except Exception as error:
            self.failure = self._instance.raised(self.view, error)
            return
        # The view keeps the old registers until the move is checked, for error messages.
        self.previous, self.registers = self.registers, result

    def overwrite(self, registers: Any) -> None:
        self.registers = self.view._own = registers

    def is_enabled(self) -> bool:
        """Evaluate the guard on the copies, which may be stale."""
        return bool(self._instance.evaluate(self.view) != self.registers)


class Countdown:
    """Lets one task wait until a number of others have each ticked."""

    def __init__(self, count: int) -> None:
        self._left = count
        self.done = trio.Event()

    def tick(self) -> None:
        self._left -= 1
        if not self._left:
            self.done.set()
