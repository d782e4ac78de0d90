"""The channels to and from the actors, which are the run's only access to a process."""

from __future__ import annotations

import math
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import trio

from cholla.runtime.actors.actor import Actor, Conduct
from cholla.runtime.actors.messages import (
    Connect,
    Control,
    Misremember,
    Order,
    Overwrite,
    Repeat,
    Report,
    Turn,
    Update,
)
from cholla.runtime.actors.turnstile import Turnstile
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Pick
from cholla.runtime.model.protocol import Configuration


async def _gathered(channel: trio.MemoryReceiveChannel[Any], count: int) -> dict[int, Any]:
    """Wait for one message from each of so many processes.

    A process with a turn never waits, so all have sent theirs after one or two passes of Trio's
    loop. Yielding until then is quicker than sleeping on the channel, which always takes two.
    """
    messages: dict[int, Any] = {}
    while True:
        await trio.lowlevel.checkpoint()
        try:
            while len(messages) < count:
                message = channel.receive_nowait()
                messages[message[0]] = message
        except trio.WouldBlock:
            continue
        return messages


class Channels:
    """Starts the actors, and carries messages to and from them.

    Attributes:
        inboxes: Where each living process gets its updates and orders.
        turnstiles: Where each waits for its turns, unless they overlap with no daemon.
        reports: Every process's reports, in the order in which their turns ended.
    """

    def __init__(
        self,
        nursery: trio.Nursery,
        instance: Instance,
        seed: int,
        daemon: Daemon,
        clock: Callable[[int], int],
    ) -> None:
        self._nursery, self._instance, self._overlap = nursery, instance, daemon.overlaps
        # Actors that are two turns ahead of the monitor must wait for it, which bounds the memory.
        reporting, self.reports = trio.open_memory_channel[Any](2 * len(instance.network.nodes))
        self._conduct = Conduct(
            instance=instance,
            reports=reporting,
            seed=seed,
            overlaps=daemon.overlaps,
            looks_again=not daemon.is_lockstep,
            clock=clock if instance.timers else None,
        )
        self._receipting, self._receipts = trio.open_memory_channel[Update](math.inf)
        self.inboxes: dict[int, trio.MemorySendChannel[Any]] = {}
        self.turnstiles: dict[int, Turnstile] = {}
        self._not_started: dict[int, trio.MemoryReceiveChannel[Any]] = {}

    def connect(self, processes: Iterable[int], config: Configuration) -> None:
        """Tell these processes of their present neighbours, and start those that are new."""
        for process in processes:
            self._inbox_of(process)
            others = self._instance.network.neighbours[process]
            copies = {other: config[other] for other in others}
            outboxes = list(map(self._inbox_of, others)) if self._overlap else []
            view, clock = self._instance.view(process, config[process], copies), self._conduct.clock
            order = Connect(view, copies, outboxes, clock(process) if clock else 0)
            if process in self._not_started:
                self._start(process, self._not_started.pop(process), order)
            else:
                self.order(process, order)

    def _inbox_of(self, process: int) -> trio.MemorySendChannel[Any]:
        if process not in self.inboxes:
            self.inboxes[process], self._not_started[process] = trio.open_memory_channel(math.inf)
        return self.inboxes[process]

    @trio.lowlevel.enable_ki_protection  # Ctrl-C in `start_soon` would leave half a task.
    def _start(self, process: int, inbox: trio.MemoryReceiveChannel[Any], first: Connect) -> None:
        if not self._overlap:
            self.turnstiles[process] = Turnstile()
        actor, turnstile = Actor(self._conduct, inbox, first), self.turnstiles.get(process)
        self._nursery.start_soon(actor.live, turnstile, name=f"process {process}")

    def order(self, process: int, order: Order) -> None:
        self.inboxes[process].send_nowait(order)
        if not self._overlap:
            self.turnstiles[process].grant(Turn.READ)

    def grant(self, process: int, turn: Turn | Pick, arrived: Iterable[Update] = ()) -> None:
        """Give a process the updates that have arrived, and a turn.

        It would not read them any sooner, and one bundle costs less than a message for each.
        """
        self.inboxes[process].send_nowait([*arrived])
        self.turnstiles[process].grant(turn)

    async def overwrite(self, process: int, registers: Any) -> Update:
        """Order a process to hold these registers, and wait for the update that it then sends."""
        self.order(process, Overwrite(registers, self._receipting))
        return await self._receipts.receive()

    def misremember(self, process: int, copies: Configuration) -> None:
        self.order(process, Misremember(copies))

    def repeat(self, processes: Sequence[int]) -> Awaitable[dict[int, Update]]:
        """Ring these processes' alarms, and wait for the updates that they then repeat."""
        for process in processes:
            self.order(process, Repeat(self._receipting))
        return _gathered(self._receipts, len(processes))

    def collect(self, count: int) -> Awaitable[dict[int, Report]]:
        """Wait for so many reports. They come by process, in the order in which Trio ran them."""
        return _gathered(self.reports, count)

    def dismiss(self, process: int) -> None:
        self.order(process, Control.STOP)
        del self.inboxes[process]
        self.turnstiles.pop(process, None)

    def stop(self) -> None:
        """End every task. For many actors that is far cheaper than cancelling them."""
        for process in list(self.inboxes):
            self.dismiss(process)
        # An actor that waits for room in the channel of reports would never read its order.
        with suppress(trio.WouldBlock):
            while True:
                self.reports.receive_nowait()
