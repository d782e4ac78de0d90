"""What runs in each OS process of the `network` daemon: a bridge that is watched and given orders.

Orders and reports are lines of JSON on a socket pair, which has no address that another process
could reach. A turn is reported before its update is sent. So the monitor hears of every version
that anybody reads, even if its writer is killed at once.
"""

from __future__ import annotations

import json
import os
import socket
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import attrs
import trio

from cholla.runtime.actors.hearing import REPEATS_THAT_CONFIRM
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Filter
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.verdict import Hung
from cholla.runtime.network.bridge import Birth, Bridge, Taken
from cholla.runtime.network.datagrams import Codec, as_json
from cholla.runtime.network.wire import TICK, Address, Wire

HALT, RESUME, HOLD, HINDER, DOUBT = "halt", "resume", "hold", "hinder", "doubt"

FilterMaker = Callable[[int, Dice, Callable[[Delivery], bool]], Filter]
"""Given a fault's number, dice and the links to cover, it returns that fault's filter."""


class Lines:
    """One end of a socket pair that carries JSON."""

    def __init__(self, end: socket.socket) -> None:
        self._stream = trio.SocketStream(trio.socket.from_stdlib_socket(end))

    async def send(self, message: Any) -> None:
        with suppress(trio.BrokenResourceError):  # `receive` then comes to its end.
            await self._stream.send_all(as_json(message) + b"\n")

    async def receive(self) -> list[Any]:
        """Return the next messages; none if the other end has gone."""
        data = b""
        with suppress(trio.BrokenResourceError):
            while chunk := await self._stream.receive_some():
                if (data := data + chunk).endswith(b"\n"):
                    return list(map(json.loads, data.splitlines()))
        return []


@attrs.frozen(kw_only=True)
class Commons:
    """What all processes of a run share. The `instance` knows of no failure."""

    instance: Instance
    addresses: Mapping[int, Address]
    key: bytes
    make_filter: FilterMaker


class Doubts(dict[int, tuple[int, int]]):
    """The neighbours that have yet to show that their repeats come often enough not to expire.

    Each has the number that is still needed, and the first tick at which a datagram counts as one.
    """

    def __init__(self, refresh: int) -> None:
        self._gap = refresh // 2

    def begin(self, senders: Iterable[int]) -> None:
        self.update(dict.fromkeys(senders, (REPEATS_THAT_CONFIRM, 0)))

    def is_dispelled_by(self, sender: int, now: int) -> bool:
        """Note a datagram. One that follows another closely is a move or an answer."""
        if sender not in self or now < self[sender][1]:
            return False
        if needed := self.pop(sender)[0] - 1:
            self[sender] = needed, now + self._gap
        return not needed


class Remote:
    """One vertex's process. It starts halted, so that a fault can land before its first move."""

    def __init__(self, commons: Commons, process: int, birth: Birth) -> None:
        self._commons, self._process, self._birth = commons, process, birth
        self._instance, self._scopes = commons.instance, commons.instance.scopes
        self._codec = Codec(commons.instance, process, commons.key)
        self._orders: deque[list[Any]] = deque()
        self._obeyed, self._is_halted = 0, True
        self._filters: dict[int, Filter] = {}
        self._doubts = Doubts(birth.refresh)

    async def live(self, udp: socket.socket, end: socket.socket) -> None:
        """Run until the monitor has gone."""
        commons, process, self._monitor = self._commons, self._process, Lines(end)
        wrapped = trio.socket.from_stdlib_socket(udp)
        wire = Wire(wrapped, self._codec, process, commons.addresses, False, TICK)
        while [RESUME] not in self._orders:  # Its clock starts only then.
            await self._receive_orders()
        async with trio.open_nursery() as nursery:
            bridge = Bridge(nursery, self._instance, wire, self._birth)
            if self._instance.expiry:
                self._doubts.begin(bridge.copies)
                bridge.on_hearing = partial(self._note_hearing, bridge)
            nursery.start_soon(self._listen, bridge)
            try:
                await self._work(bridge, wire)
            except InputError as error:
                await self._monitor.send({"error": str(error)})

    def _note_hearing(self, bridge: Bridge, sender: int, now: int) -> None:
        bridge.wants_turn |= self._doubts.is_dispelled_by(sender, now)

    async def _receive_orders(self) -> None:
        if not (orders := await self._monitor.receive()):
            os._exit(0)
        self._orders += orders

    async def _listen(self, bridge: Bridge) -> None:
        while True:
            await self._receive_orders()
            bridge.wake()

    async def _work(self, bridge: Bridge, wire: Wire) -> None:
        while True:
            while self._orders:
                await self._obey(bridge, wire, *self._orders.popleft())
            taken = None if self._is_halted else await bridge.take_turn()
            if hits := self._new_hits():
                await self._monitor.send({"hits": hits})
            if taken:
                await self._monitor.send(self._report(bridge, taken))
            # A halt is no fault, so repeats go on, lest the neighbours take it for one.
            await bridge.send()
            await bridge.wait(takes_turns=not self._is_halted)

    async def _obey(self, bridge: Bridge, wire: Wire, order: str, data: Any = None) -> None:
        if order == HALT:
            self._is_halted = True
            await self._monitor.send({"halted": True})
            return
        if order == RESUME:
            self._is_halted = False
        elif order == DOUBT:
            self._doubts.begin(bridge.copies)
        elif order == HOLD:
            await bridge.overwrite(self._instance.record.decode(data, self._scopes[self._process]))
        else:
            self._filters = {x[0]: self._filters.get(x[0]) or self._filter(*x) for x in data}
            wire.hinder(self._filters.values())
        # The report of the next turn tells the monitor that the order has had its effect.
        self._obeyed, bridge.wants_turn = self._obeyed + 1, True

    def _filter(self, serial: int, fault: int, senders: list[int]) -> Filter:
        dice = Dice(self._birth.seed, f"filter {serial} at {self._process}")
        return self._commons.make_filter(fault, dice, lambda link: link[0] in senders)

    def _new_hits(self) -> list[Any]:
        hits = [[k, x.hits, sorted(x.caught_on)] for k, x in self._filters.items() if x.hits]
        for each in self._filters.values():
            each.hits = 0
        return hits

    def _report(self, bridge: Bridge, taken: Taken) -> dict[str, Any]:
        """The monitor knows every version, so only a garbled copy is spelt out."""
        encode, scopes = self._instance.record.encode, self._scopes
        self._doubts.begin(expired := [u for u, datagram in taken.news.items() if not datagram])
        read = [datagram for datagram in taken.news.values() if datagram]
        return {
            "obeyed": self._obeyed,
            "read": [[x.sender, x.version] for x in read],
            "garbled": [
                [x.sender, encode(x.registers, scopes[x.sender])] for x in read if x.is_garbled
            ],
            "expired": expired,
            "doubted": list(self._doubts),
            "elapsed": taken.elapsed,
            "wrote": self._codec.as_data(bridge.registers) if taken.has_moved else None,
            "action": taken.action,
            "again": bridge.wants_turn,
            "hung": str(taken.mistake) if isinstance(taken.mistake, Hung) else None,
            "failed": bool(taken.mistake),
        }
