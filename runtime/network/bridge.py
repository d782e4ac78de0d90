"""The bridge between one actor's channels and UDP. The actor does not know of it.

Its user calls `take_turn`, `send` and `wait`, in a loop. What the actor writes in a turn leaves the
process only in `send`, so the user can report it first.

Each write has a *version*, and a datagram that a newer version has overtaken is dropped. A process
that restarts draws a new *life*, and a datagram of another life is always read. Each datagram
echoes what its sender has of the receiver. So a process finds out if a neighbour holds a version
that it never wrote, which would block all of its own, and begins a new life then.
"""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import trio

from cholla.runtime.actors.channels import Channels
from cholla.runtime.actors.hearing import Hearing
from cholla.runtime.actors.messages import Report, Turn
from cholla.runtime.model.daemons import ASYNC
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.timers import LONGEST_TIME
from cholla.runtime.model.verdict import Broken
from cholla.runtime.network.datagrams import Datagram
from cholla.runtime.network.wire import Wire


def new_life() -> int:
    return secrets.randbits(48)  # Any language's JSON reader keeps so many exactly.


@attrs.frozen(kw_only=True)
class Birth:
    """What a process starts with.

    Attributes:
        copies: None for a neighbour that it has yet to hear.
        versions: Those of the copies, for neighbours that are known to have its own `life`.
        refresh: The ticks between two repeats of its update.
        seed: For its coins.
    """

    registers: Any
    copies: Configuration
    life: int
    version: int = 0
    versions: Mapping[int, int] = attrs.Factory(dict)
    refresh: int
    seed: int


@attrs.frozen
class Taken:
    """One turn.

    Attributes:
        news: What the process has read in it, by sender; None for a neighbour that has expired.
        elapsed: The ticks by which its timers have counted down since its last turn or write.
        has_moved, action: Whether it has written, and the name of that move.
        mistake: What went wrong in the rule, if anything did. It has not moved then.
    """

    news: dict[int, Datagram | None]
    elapsed: int
    has_moved: bool
    action: str | None
    mistake: Exception | None


class Bridge:
    """Starts an actor in the `nursery`, and connects it to a wire.

    Attributes:
        registers, copies: As the actor has them.
        wants_turn: Whether it is to take one, even if nothing arrives.
        on_hearing: It is told of each neighbour whose countdown is restarted, and of the tick.
    """

    def __init__(self, nursery: trio.Nursery, instance: Instance, wire: Wire, birth: Birth) -> None:
        self._instance, self._wire, self._process = instance, wire, wire.process
        self.registers, self.copies, self.wants_turn = birth.registers, dict(birth.copies), True
        self._life, self._version, self._refresh = birth.life, birth.version, birth.refresh
        self._began, self._now, self._elapsed, self._next_repeat = trio.current_time(), 0, 0, 0
        self._latest = {u: (birth.life, version) for u, version in birth.versions.items()}
        self._read = dict(self._latest)
        self._hearing = Hearing(instance.expiry or LONGEST_TIME)
        for other in (u for u, copy in self.copies.items() if copy is not None):
            self._hearing.meet(other, 0)
        self._owed: set[int] = set()
        self.on_hearing: Callable[[int, int], None] = lambda sender, now: None
        self._sleep = trio.CancelScope()
        # As under `async`, the actor is granted each turn. Here it gets one whenever it has work.
        self._channels = Channels(nursery, instance, birth.seed, ASYNC, lambda _: self._now)
        self._channels.connect([wire.process], {**self.copies, wire.process: self.registers})

    def _look_at_the_clock(self) -> None:
        """The actor's clock is `_now`, so it counts its timers down just as they are here."""
        ticks = int((trio.current_time() - self._began) / self._wire.tick) - self._now
        self._now += ticks
        if timers := self._instance.timers:
            self.wants_turn |= any(left <= ticks for left in timers.running(self.registers))
            self.registers = timers.counted(self.registers, ticks)
            self._elapsed += ticks

    async def take_turn(self) -> Taken | None:
        """Give the actor what has arrived, and a turn if it has anything to do."""
        # Reading comes first, so that a process that was held up blames no neighbour for that.
        arrived = await self._wire.receive()
        self._look_at_the_clock()
        heard = {datagram.sender: datagram for datagram in arrived if self._hear(datagram)}
        news: dict[int, Datagram | None] = {u: x for u, x in heard.items() if self._is_news(x)}
        news |= dict.fromkeys(self._hearing.expired(self._now))
        if not (news or self.wants_turn):
            return None
        self._read |= {u: (x.life, x.version) for u, x in news.items() if x}
        updates = [(u, datagram and datagram.registers) for u, datagram in news.items()]
        self._channels.grant(self._process, Turn.MOVE_FREELY, updates)
        report: Report = (await self._channels.collect(1))[self._process]
        self.copies, elapsed, self._elapsed = report.copies, self._elapsed, 0
        mistake = self._mistake_in(report)
        self.wants_turn = bool(report.again) and not mistake
        if mistake and report.pick:
            await self._channels.overwrite(self._process, self.registers)
        if mistake or not report.pick:
            return Taken(news, elapsed, False, None, mistake)
        assert not isinstance(report.options, Exception)
        registers, action, _ = report.options[report.pick[0]][report.pick[1]]
        self._note_a_write(registers)
        return Taken(news, elapsed, True, action, None)

    def _hear(self, datagram: Datagram) -> bool:
        """Take note of a datagram, and say whether the actor may read it."""
        sender, echo = datagram.sender, datagram.echo
        if echo and echo[0] == self._life and echo[1] > self._version:
            self._life, self._next_repeat = new_life(), 0
        life, version = self._latest.get(sender, (None, 0))
        if life == datagram.life and datagram.version < version:
            return False
        self._latest[sender] = datagram.life, datagram.version
        if life != datagram.life or not (datagram.hears and sender in self._hearing.trusted):
            self._owed.add(sender)  # The two are just getting to know each other.
        if datagram.hears:
            self.on_hearing(sender, self._now)
        return self._hearing.heard(sender, datagram.hears, self._now)

    def _is_news(self, datagram: Datagram) -> bool:
        sender, copy = datagram.sender, self.copies[datagram.sender]
        is_known = self._read.get(sender) == (datagram.life, datagram.version)
        return not (is_known and self._instance.is_current(copy, datagram.registers))

    def _mistake_in(self, report: Report) -> Exception | None:
        if isinstance(report.options, Exception):
            return report.options
        view = self._instance.view(self._process, self.registers, self.copies)
        try:
            self._instance.require_all_legal(view, report.options)
        except Broken as broken:
            return broken
        return None

    def _note_a_write(self, registers: Any) -> None:
        self.registers, self._version = registers, self._version + 1
        self._owed.update(self.copies)
        self._next_repeat = self._now + self._refresh

    async def overwrite(self, registers: Any) -> None:
        """Order the actor to hold other registers."""
        self._look_at_the_clock()
        self._note_a_write((await self._channels.overwrite(self._process, registers))[1])
        self._elapsed, self.wants_turn = 0, True

    async def send(self) -> None:
        """Send the actor's update to all who are to have it now."""
        self._look_at_the_clock()
        if self._now >= self._next_repeat:
            self._next_repeat = self._now + self._refresh
            self.registers = (await self._channels.repeat([self._process]))[self._process][1]
            self._owed.update(self.copies)
        while self._owed:
            other = self._owed.pop()
            notes = self._hearing.hears(other, self._now), self._latest.get(other)
            update = Datagram(self._process, self._life, self._version, *notes, self.registers)
            await self._wire.send(other, update)

    async def wait(self, takes_turns: bool = True) -> None:
        """Wait until there may be something to do, or until `wake` is called."""
        ticks: list[float] = [self._next_repeat]
        if takes_turns:
            timers = self._instance.timers
            ticks += [self._now + left for left in timers.running(self.registers)] if timers else []
            ticks += [-math.inf if self.wants_turn else self._hearing.next_expiry]
        # Rounding must not wake it just before the tick.
        deadline = self._began + (min(ticks) + 1e-3) * self._wire.tick
        with self._sleep as sleep:
            sleep.deadline = min(deadline, self._wire.next_due if takes_turns else math.inf)
            await (
                trio.lowlevel.wait_readable(self._wire.udp) if takes_turns else trio.sleep_forever()
            )
        self._sleep = trio.CancelScope()

    def wake(self) -> None:
        """End the present `wait`, or else the next."""
        self._sleep.cancel()
