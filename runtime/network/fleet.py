"""The monitor's channels to actors that live in OS processes of their own.

Each process reports its turns in order, but there is no order among the processes. So a report
waits here until the writes that it has read have been passed on. The monitor then sees one order of
events that fits all that each process saw, which is an execution that `async` allows.
"""

from __future__ import annotations

import math
import os
import secrets
import signal
import socket
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import attrs
import trio

from cholla.runtime.actors.channels import Channels
from cholla.runtime.actors.messages import Control, Order, Update
from cholla.runtime.errors import InputError
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.disturbances import Filter
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.network.bridge import Birth, new_life
from cholla.runtime.network.process_group import ProcessGroup, Program, keep_private
from cholla.runtime.network.remote import (
    DOUBT,
    HALT,
    HINDER,
    HOLD,
    RESUME,
    Commons,
    FilterMaker,
    Lines,
    Remote,
)
from cholla.runtime.network.wire import bound_socket

_BYTES_AHEAD = 4096
"""A process that has reported so much must wait for the monitor, or faults would land late."""


class Told(NamedTuple):
    """A message of `Remote`'s. It is empty if the process has died by itself."""

    process: int
    message: dict[str, Any]


@attrs.define
class _Member:
    """One OS process.

    Attributes:
        given, obeyed: The orders that it was sent, and those that its reports have answered.
        hindrances: The filters that it was last told of.
    """

    pid: int
    orders: trio.MemorySendChannel[list[Any]]
    scope: trio.CancelScope
    given: int = 0
    obeyed: int = -1
    is_stopped: bool = False
    hindrances: list[Any] = attrs.Factory(list)


@contextmanager
def _within_the_machines_limits() -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot start a process with a socket for each vertex: {error}") from None


class Fleet(Channels):
    """Starts a process for each vertex. `pristine` is the instance as it is before any fault."""

    def __init__(
        self,
        nursery: trio.Nursery,
        instance: Instance,
        seed: int,
        daemon: Daemon,
        clock: Callable[[int], int],
        *,
        pristine: Instance,
        refresh: int,
        make_filter: FilterMaker,
    ) -> None:
        super().__init__(nursery, instance, seed, daemon, clock)
        self._seed, self._life, self._refresh = seed, new_life(), refresh
        self._members: dict[int, _Member] = {}
        self._versions = dict.fromkeys(instance.network.ids, 0)
        self._awaited: defaultdict[int, trio.Event] = defaultdict(trio.Event)
        self._filters: list[Filter] = []
        self._group, self._is_over = ProcessGroup(), trio.Event()
        self._start_cleaning_up()
        # The sockets outlive their processes, so that no other program can take a port meanwhile.
        with _within_the_machines_limits():
            self._sockets = {
                v: self._group.own(bound_socket(socket.AF_INET, ("127.0.0.1", 0)))
                for v in instance.network.ids
            }
        self._commons = Commons(
            instance=pristine,
            addresses={v: udp.getsockname() for v, udp in self._sockets.items()},
            key=secrets.token_bytes(),
            make_filter=make_filter,
        )

    @trio.lowlevel.enable_ki_protection  # Ctrl-C in `start_soon` would leave half a task.
    def _start_cleaning_up(self) -> None:
        self._nursery.start_soon(self._clean_up)

    @trio.lowlevel.enable_ki_protection
    async def _clean_up(self) -> None:
        try:
            await self._is_over.wait()
        finally:
            self._group.close()

    def stop(self) -> None:
        for member in self._members.values():
            member.scope.cancel()
        self._is_over.set()

    # Processes.

    def connect(self, processes: Iterable[int], config: Configuration) -> None:
        neighbours, births = self._instance.network.neighbours, {}
        for v in processes:
            copies = {u: config[u] for u in neighbours[v]}
            births[v] = self._birth(v, config[v], copies, dict.fromkeys(copies, 0))
        self._start_all(births)

    def restart(
        self, process: int, registers: Any, copies: Configuration, versions: dict[int, int]
    ) -> None:
        """Start a new process for a vertex. What was sent to it meanwhile is lost."""
        with suppress(BlockingIOError):
            while True:
                self._sockets[process].recv(1)
        self._start_all({process: self._birth(process, registers, copies, versions)})

    def _birth(
        self, process: int, registers: Any, copies: Configuration, versions: dict[int, int]
    ) -> Birth:
        """All keep one life, so that their versions go on counting up across a restart."""
        return Birth(
            registers=registers,
            copies=copies,
            life=self._life,
            version=self._versions[process],
            versions=versions,
            refresh=self._refresh,
            seed=self._seed + self._versions[process],
        )

    @trio.lowlevel.enable_ki_protection
    def _start_all(self, births: dict[int, Birth]) -> None:
        programs, ends = [], []
        with _within_the_machines_limits(), ExitStack() as given_away:
            for process, birth in births.items():
                ours, theirs = socket.socketpair()
                keep_private(ours)  # Its task closes it, once Trio no longer waits on it.
                keep_private(given_away.enter_context(theirs))
                theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BYTES_AHEAD)
                live = Remote(self._commons, process, birth).live
                sockets = (self._sockets[process], theirs)
                programs.append(Program(partial(trio.run, live, *sockets), sockets))
                ends.append(ours)
            pids = self._group.start(programs)
        for process, pid, end in zip(births, pids, ends, strict=True):
            orders, unsent = trio.open_memory_channel[list[Any]](math.inf)
            self._members[process] = member = _Member(pid, orders, trio.CancelScope())
            self._nursery.start_soon(self._talk_to, process, member.scope, end, unsent)

    def is_up(self, process: int) -> bool:
        return process in self._members

    def kill(self, process: int) -> None:
        member = self._members.pop(process)
        member.scope.cancel()
        self._group.kill(member.pid)

    def suspend(self, process: int, is_stopped: bool) -> None:
        if (member := self._members[process]).is_stopped != is_stopped:
            member.is_stopped = is_stopped
            with suppress(ProcessLookupError):
                os.kill(member.pid, signal.SIGSTOP if is_stopped else signal.SIGCONT)

    # Orders.

    def _give(self, process: int, *order: Any) -> None:
        if member := self._members.get(process):
            member.given += order != (HALT,)
            member.orders.send_nowait(list(order))

    def order(self, process: int, order: Order) -> None:
        assert order in (Control.HALT, Control.RESUME), "other orders come from declined faults"
        self._give(process, HALT if order is Control.HALT else RESUME)

    async def overwrite(self, process: int, registers: Any) -> Update:
        """The process is halted, so it is certain which version this will be."""
        instance = self._commons.instance
        self._give(process, HOLD, instance.record.encode(registers, instance.scopes[process]))
        self._versions[process] += 1
        return process, registers

    def hinder(self, filters: Sequence[Filter]) -> None:
        """Tell each process which of these filters act on what it receives."""
        self._filters += [each for each in filters if each not in self._filters]
        serials = {each: self._filters.index(each) for each in filters}
        for v, member in self._members.items():
            others = self._instance.network.neighbours[v]
            covered = ((x, [u for u in others if x.covers((u, v))]) for x in filters)
            hindrances = [[serials[x], x.fault, senders] for x, senders in covered if senders]
            if hindrances != member.hindrances:
                member.hindrances = hindrances
                self._give(v, HINDER, hindrances)

    def doubt(self) -> None:
        """Have each process find out anew whether its neighbours' repeats come in time."""
        for process in self._members:
            self._give(process, DOUBT)

    def note_obeyed(self, process: int, orders: int) -> None:
        self._members[process].obeyed = orders

    def unanswered(self) -> Iterator[int]:
        """Yield the processes that have yet to report a turn after their latest order."""
        return (v for v, member in self._members.items() if member.obeyed < member.given)

    # Reports.

    async def _talk_to(
        self,
        process: int,
        scope: trio.CancelScope,
        end: socket.socket,
        unsent: trio.MemoryReceiveChannel[list[Any]],
    ) -> None:
        with scope, end:
            lines = Lines(end)

            async def send_orders() -> None:
                async for order in unsent:
                    await lines.send(order)

            async with trio.open_nursery() as nursery:
                nursery.start_soon(send_orders)
                while messages := await lines.receive():
                    for message in messages:
                        await self._pass_on(process, message)
                await self._pass_on(process, {})

    async def _pass_on(self, process: int, message: dict[str, Any]) -> None:
        if "hits" in message:
            for serial, hits, links in message["hits"]:
                self._filters[serial].hits += hits
                self._filters[serial].caught_on.update(map(tuple, links))
            return
        for sender, version in message.get("read", ()):
            while self._versions[sender] < version:
                await self._awaited[sender].wait()
        await self._conduct.reports.send(Told(process, message))  # type: ignore[arg-type]
        if message.get("wrote") is not None:
            self._versions[process] += 1
            if process in self._awaited:
                self._awaited.pop(process).set()
