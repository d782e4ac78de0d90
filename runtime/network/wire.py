"""One process's UDP socket. Link faults are filters on what comes in."""

from __future__ import annotations

import math
import socket
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count
from typing import Any

import attrs
import trio

from cholla.runtime.model.disturbances import Disturbances, Filter, Letter, Stage
from cholla.runtime.network.datagrams import MOST_BYTES, Codec, Datagram, Flaw

Address = tuple[Any, ...]

TICK = 0.01
"""In seconds, unless `serve` is given another."""
_LARGEST_UDP_PAYLOAD = 65_535
_MOST_AT_ONCE, _SECONDS_AT_ONCE = 256, 0.1
"""A flood must not keep a process from its turns."""


def bound_socket(family: int, address: Address) -> socket.socket:
    udp = socket.socket(family, socket.SOCK_DGRAM)
    try:
        # By default macOS sends no datagram beyond 9 kB.
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4 * MOST_BYTES)
        udp.bind(address)
    except OSError:
        udp.close()
        raise
    udp.setblocking(False)
    return udp


@attrs.define
class Wire:
    """Sends and receives one process's datagrams.

    Attributes:
        addresses: Those of its neighbours.
        trusts_addresses: Whether a sender is known by its address, for want of a key.
        tick: In seconds.
        on_drop: It is told of the first datagram with each flaw, and of where that came from.
    """

    udp: trio.socket.SocketType
    codec: Codec
    process: int
    addresses: Mapping[int, Address]
    trusts_addresses: bool
    tick: float
    on_drop: Callable[[Flaw, Address], None] = lambda flaw, source: None
    dropped: Counter[Flaw] = attrs.Factory(Counter)
    _faults: Disturbances = attrs.Factory(Disturbances)
    _delayed: list[tuple[float, int, Datagram]] = attrs.Factory(list)
    _last_due: dict[int, float] = attrs.Factory(dict)
    _ties: count[int] = attrs.Factory(count)

    async def send(self, receiver: int, datagram: Datagram) -> None:
        data = self.codec.write(receiver, datagram)
        with suppress(OSError):  # A peer that cannot be reached is a lossy link like any other.
            await self.udp.sendto(data, self.addresses[receiver])

    async def receive(self) -> list[Datagram]:
        """Return what has arrived by now, without waiting for more."""
        arrived: list[Datagram] = []
        with trio.move_on_after(_SECONDS_AT_ONCE):
            for _ in range(_MOST_AT_ONCE):
                if not self.udp.is_readable():
                    break
                with suppress(OSError):  # Windows tells of an unreachable peer here.
                    arrived += self._read(*await self.udp.recvfrom(_LARGEST_UDP_PAYLOAD))
        return self._filtered(arrived) if self._faults.active or self._delayed else arrived

    def _read(self, data: bytes, source: Address) -> list[Datagram]:
        read = self.codec.read(data)
        if isinstance(read, Datagram):
            if not self.trusts_addresses or source[:2] == self.addresses[read.sender][:2]:
                return [read]
            read = Flaw.NO_NEIGHBOUR
        self.dropped[read] += 1
        if self.dropped[read] == 1:
            self.on_drop(read, source)
        return []

    def hinder(self, filters: Iterable[Filter]) -> None:
        """Let these filters act from now on, and no others."""
        self._faults = Disturbances()
        for each in filters:
            self._faults.begin(each)

    @property
    def next_due(self) -> float:
        """The time at which the next datagram that a filter has delayed is to arrive."""
        return self._delayed[0][0] if self._delayed else math.inf

    def _filtered(self, sent: list[Datagram]) -> list[Datagram]:
        now, filtered, arrived = trio.current_time(), self._faults.filtered, []
        for datagram in sent:
            sender = datagram.sender
            letter = filtered(Letter((sender, self.process), datagram.registers), Stage.SENT)
            due = max(now + letter.delay * self.tick, self._last_due.get(sender, now))
            self._last_due[sender] = due
            for lateness in letter.latenesses:
                heappush(self._delayed, (due + lateness * self.tick, next(self._ties), datagram))
        while self.next_due <= now:
            datagram = heappop(self._delayed)[-1]
            letter = Letter((datagram.sender, self.process), datagram.registers)
            if not filtered(letter, Stage.ON_THE_WAY).is_lost:
                registers = filtered(letter, Stage.ARRIVED).registers
                is_garbled = registers != datagram.registers
                arrived.append(attrs.evolve(datagram, registers=registers, is_garbled=is_garbled))
        return arrived
