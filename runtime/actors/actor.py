"""The processes: Trio tasks that own their registers and hear their neighbours through channels."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from time import monotonic
from typing import Any

import trio
from trio.lowlevel import Abort, Task, enable_ki_protection

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Options
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken
from cholla.runtime.model.view import View

Update = tuple[int, Any, int]
"""A message: its sender, the sender's registers, and the round stamp of its sending."""

_SECONDS_BETWEEN_CHECKPOINTS = 0.005


class Signal:
    """Wakes one task, again and again, at half the cost of a `trio.Event` each time.

    Ctrl-C is held off inside, or a task could die while it is marked as waiting.
    """

    __slots__ = ("_given", "_waiter")

    def __init__(self) -> None:
        self._given = False
        self._waiter: Task | None = None

    @enable_ki_protection
    def give(self) -> None:
        if self._waiter is None:
            self._given = True
        else:
            trio.lowlevel.reschedule(self._waiter)
            self._waiter = None

    @enable_ki_protection
    async def wait(self) -> None:
        if self._given:
            self._given = False
        else:
            self._waiter = trio.lowlevel.current_task()
            await trio.lowlevel.wait_task_rescheduled(self._abort)

    def _abort(self, raise_cancel: object) -> Abort:
        self._waiter = None
        return Abort.SUCCEEDED


class Actor:
    """In each turn it reads its whole inbox, and works out what it can do.

    A turn touches nothing but the actor's own state. So turns that Trio runs in one batch
    commute, and the order that Trio happens to choose for them cannot change a run.

    Attributes:
        view: Its registers, and its `copies` of the neighbours'.
        unread: The updates that have arrived since its last turn. They go through its channel as
            one bundle, when the next turn comes.
        result: What its last turn came to: its options, or the rule's mistake.
    """

    __slots__ = (
        "_bundles",
        "_inbox",
        "_mailbox",
        "_signal",
        "copies",
        "id",
        "result",
        "unread",
        "view",
    )

    def __init__(self, instance: Instance, process: int, config: Configuration) -> None:
        self.id = process
        self.copies: Configuration = {}
        self.unread: list[Update] = []
        self.result: Options | Broken = ()
        self._mailbox, self._inbox = trio.open_memory_channel[Sequence[Update]](math.inf)
        # Counted, because finding a channel empty costs an exception.
        self._bundles = 0
        self._signal = Signal()
        self.connect(instance, config[process], config)

    def connect(self, instance: Instance, registers: Any, config: Configuration) -> None:
        """Take up the neighbours that it now has. A new one says at once what it holds."""
        others, known = instance.network.neighbours[self.id], self.copies
        self.copies = {other: known.get(other) for other in others}
        self.view: View[Any] = instance.view(self.id, registers, self.copies)
        self.post([(other, config[other], 0) for other in others if other not in known])
        self.read_inbox()

    async def live(self, instance: Instance, finished: Callable[[Actor], None]) -> None:
        first = True
        while True:
            await self._signal.wait()
            if not self._bundles:
                return
            self.read_inbox()
            try:
                self.result = instance.options(self.view, first)
            except Broken as mistake:
                self.result = mistake
            first = False
            finished(self)

    def post(self, updates: Sequence[Update]) -> None:
        self._mailbox.send_nowait(updates)
        self._bundles += 1

    def read_inbox(self) -> None:
        copies = self.copies
        while self._bundles:
            self._bundles -= 1
            for sender, registers, _ in self._inbox.receive_nowait():
                copies[sender] = registers

    def wake(self) -> None:
        """Give the task a turn if something was posted, and else end it."""
        self._signal.give()

    def options(self) -> Options:
        """Return what its last turn found, or raise the mistake that it met."""
        if type(self.result) is not tuple:
            raise self.result  # type: ignore[misc]
        return self.result

    def write(self, registers: Any) -> None:
        self.view.held = registers


class Actors(dict[int, Actor]):
    """The living actors, by identifier.

    Attributes:
        finished: Those of the latest batch, in the order in which Trio ran them.
    """

    def __init__(self, nursery: trio.Nursery, instance: Instance) -> None:
        self.instance = instance
        self.finished: list[Actor] = []
        self._nursery = nursery
        self._expected = 0
        self._all_finished = Signal()
        self._checkpoint_due = 0.0

    def start(self, process: int, config: Configuration) -> None:
        self[process] = actor = Actor(self.instance, process, config)
        self._nursery.start_soon(actor.live, self.instance, self._finish, name="actor")

    async def take_turns(self, batch: Sequence[Actor]) -> None:
        """Give each actor of the batch one turn, and wait for them all."""
        if batch:
            self.finished, self._expected = [], len(batch)
            for actor in batch:
                actor.post(actor.unread)
                actor.wake()
            await self._all_finished.wait()
        elif monotonic() > self._checkpoint_due:
            # Steps in which nobody moves must not shut out a deadline, or other tasks.
            await trio.lowlevel.checkpoint()
            self._checkpoint_due = monotonic() + _SECONDS_BETWEEN_CHECKPOINTS

    def _finish(self, actor: Actor) -> None:
        self.finished.append(actor)
        if len(self.finished) == self._expected:
            self._all_finished.give()

    def stop(self) -> None:
        """For many actors this is far cheaper than cancelling them."""
        for actor in self.values():
            actor.wake()
