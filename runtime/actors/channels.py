"""The channels to and from the actors, which are the run's only access to a process."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import trio

from cholla.runtime.actors.actor import Actor, Conduct
from cholla.runtime.actors.messages import Connect, Control, Order, Overwrite, Report, Turn, Update
from cholla.runtime.actors.turnstile import Turnstile
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration


class Channels:
    """Starts the actors, and carries messages to and from them.

    Attributes:
        inboxes: Where each living process gets its updates and orders.
        turnstiles: Where each waits for its turns, unless they `overlap` with no daemon.
        reports: Every process's reports, in the order in which their turns ended.
    """

    def __init__(
        self, nursery: trio.Nursery, instance: Instance, seed: int, overlap: bool, look_again: bool
    ) -> None:
        self._nursery, self._instance, self._overlap = nursery, instance, overlap
        # Actors that are two turns ahead of the monitor must wait for it, which bounds the memory.
        reporting, self.reports = trio.open_memory_channel[Any](2 * len(instance.network.nodes))
        self._conduct = Conduct(
            instance=instance,
            reports=reporting,
            seed=seed,
            overlaps=overlap,
            looks_again=look_again,
        )
        to_links, self._sent = trio.open_memory_channel[Update](math.inf)
        self._to_links = (to_links,)
        self._receipting, self._receipts = trio.open_memory_channel[None](math.inf)
        self.inboxes: dict[int, trio.MemorySendChannel[Any]] = {}
        self.turnstiles: dict[int, Turnstile] = {}

    def connect(self, processes: Iterable[int], config: Configuration) -> None:
        """Tell these processes of their present neighbours, and start those that are new."""
        processes, new_inboxes = list(processes), {}
        for process in processes:
            if process not in self.inboxes:
                self.inboxes[process], new_inboxes[process] = trio.open_memory_channel(math.inf)
        for process in processes:
            others = self._instance.network.neighbours[process]
            copies = {other: config[other] for other in others}
            outboxes = [self.inboxes[u] for u in others] if self._overlap else self._to_links
            order = Connect(self._instance.view(process, config[process], copies), copies, outboxes)
            if process in new_inboxes:
                self._start(process, new_inboxes[process], order)
            else:
                self.order(process, order)

    def _start(self, process: int, inbox: trio.MemoryReceiveChannel[Any], first: Connect) -> None:
        if not self._overlap:
            self.turnstiles[process] = Turnstile()
        actor, turnstile = Actor(self._conduct, inbox, first), self.turnstiles.get(process)
        self._nursery.start_soon(actor.live, turnstile, name=f"process {process}")

    def order(self, process: int, order: Order) -> None:
        self.inboxes[process].send_nowait(order)
        if not self._overlap:
            self.turnstiles[process].grant(Turn.READ)

    async def overwrite(self, process: int, registers: Any) -> None:
        """Order a process to hold these registers, and wait until it has sent them on."""
        self.order(process, Overwrite(registers, self._receipting))
        await self._receipts.receive()

    async def collect(self, count: int) -> dict[int, Report]:
        """Wait for so many reports. They come by process, in the order in which Trio ran them.

        A process with a turn never waits, so all have reported after one or two passes of Trio's
        loop. Yielding until then is quicker than sleeping on the channel, which always takes two.
        """
        reports: dict[int, Report] = {}
        receive_nowait = self.reports.receive_nowait
        while True:
            await trio.lowlevel.checkpoint()
            try:
                while len(reports) < count:
                    report = receive_nowait()
                    reports[report.process] = report
            except trio.WouldBlock:
                continue
            return reports

    def sent(self) -> dict[int, Any]:
        """Take the updates that processes have handed to the links, by sender."""
        updates = {}
        try:
            while True:
                sender, registers = self._sent.receive_nowait()
                updates[sender] = registers
        except trio.WouldBlock:
            return updates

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
