"""A process: a Trio task that holds its registers, and hears its neighbours through a channel.

The same loop runs under every daemon: receive, evaluate, write, send. Only the wiring differs.

    Under a daemon that schedules, the task waits at a `Turnstile`, and has no outboxes. Its update
    goes with its report to the links. What has arrived is put into its inbox before each turn.

    Under `concurrent`, the task waits on its inbox itself, and its outboxes are its neighbours'
    inboxes. It yields to Trio between reading and writing, so that neighbours overlap.

A fault is an order in the inbox, so nothing but this task ever writes the registers. Its alarms
come there too: to repeat its update, and to drop a neighbour that it no longer hears. It counts its
timers down by its own clock, whenever it is about to look at them.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import trio

from cholla.runtime.actors.messages import (
    Connect,
    Control,
    Forget,
    Misremember,
    Order,
    Overwrite,
    Repeat,
    Report,
    Turn,
    Update,
)
from cholla.runtime.actors.turnstile import Turnstile
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import ONLY, Choices, Options, Pick, has_choice
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Hung

_READ, _MOVE = Turn.READ, Turn.MOVE
_report = partial(tuple.__new__, Report)  # It takes half the time of calling the class.


@attrs.frozen(kw_only=True)
class Conduct:
    """The settings that all actors of one run share.

    Attributes:
        reports: Where each turn is reported. A process confirms a halt there with its identifier.
        seed: For the dice of a process that makes its own choices.
        overlaps: Whether no daemon hands out turns, so that a process takes one on any message.
        looks_again: Whether a process finds out, right after a move, if it is still enabled.
        clock: Gives the reading of a process's clock. None unless the protocol has timers.
        hung: The error of a rule that did not return. The run is then over, so nobody tries again.
    """

    instance: Instance
    reports: trio.MemorySendChannel[Report | int]
    seed: int
    overlaps: bool
    looks_again: bool
    clock: Callable[[int], int] | None
    hung: list[Hung] = attrs.Factory(list)


class Actor:
    """The state of one process's task. Nothing else holds a reference to it."""

    __slots__ = (
        "_choices",
        "_conduct",
        "_copies",
        "_halted",
        "_heard",
        "_inbox",
        "_outboxes",
        "_owes_confirmation",
        "_reading",
        "_stopped",
        "_view",
    )

    def __init__(
        self, conduct: Conduct, inbox: trio.MemoryReceiveChannel[Any], first: Connect
    ) -> None:
        self._conduct, self._inbox = conduct, inbox
        self._view, self._copies, self._outboxes = first.view, first.copies, first.outboxes
        self._heard: list[int] = []
        self._reading = first.reading
        # With no daemon, a process waits for `RESUME`, so that a fault can land before it moves.
        self._halted = conduct.overlaps
        self._stopped = self._owes_confirmation = False
        self._choices: Choices | None = None

    async def live(self, turnstile: Turnstile | None) -> None:
        """Take turns until told to stop. With no `turnstile`, each message starts a turn."""
        process, reports, turn, report = self._view.id, self._conduct.reports, None, None
        on_offer: Options | Exception = ()
        clock = self._conduct.clock
        while True:
            # Receive.
            if turnstile:
                turn = await turnstile.wait()
                self._read_inbox()
            else:
                await self._wait_for_work(report)
            if self._stopped:
                return
            if turn is _READ:
                self._heard = []
                continue

            # Evaluate. If the daemon must choose, the options are kept until it sends its `Pick`.
            if clock:
                self._count_down(clock(process))
            options = on_offer or self._evaluate()
            pick = self._pick(options, turn) if options else None
            on_offer = () if pick or turn is not _MOVE else options

            # Write, and send. Nothing can come between these two and the report.
            update: Update | None = None
            again: bool | Exception = False
            if pick:
                if not turnstile:
                    await trio.lowlevel.cancel_shielded_checkpoint()
                update = self._write(options[pick[0]][pick[1]][0])  # type: ignore[index]
                # A rule that has read nothing of its own registers is disabled by its move.
                again = self._view.may_move_again and self._is_still_enabled()
            report = _report(
                (process, self._heard, self._copies.copy(), options, pick, update, again)
            )
            self._heard = []
            try:
                reports.send_nowait(report)
            except trio.WouldBlock:
                # The channel keeps waiting senders in order, so the report keeps its place.
                await reports.send(report)

    async def _wait_for_work(self, latest: Report | None) -> None:
        """Read messages until there is reason for a turn. No daemon hands out turns here."""
        # A process that has just moved goes straight on if it has news, or is still enabled.
        if not (latest and latest.pick and (self._read_inbox() or latest.again is True)):
            self._read_inbox(await self._inbox.receive())
        while not self._stopped and (self._halted or self._owes_confirmation):
            if self._owes_confirmation:
                self._owes_confirmation = False
                await self._conduct.reports.send(self._view.id)
            if self._halted:
                self._read_inbox(await self._inbox.receive())

    def _read_inbox(self, first: Any = None) -> bool:
        """Take the `first` message, if one is given, and all in the inbox. Say if there was any."""
        copies, heard, receive_nowait = self._copies, self._heard, self._inbox.receive_nowait
        message = first
        try:
            message = receive_nowait() if first is None else first
            while True:
                if type(message) is tuple:
                    copies[message[0]] = message[1]
                    heard.append(message[0])
                elif type(message) is list:  # Nothing follows a turn's bundle of updates.
                    for update in message:
                        copies[update[0]] = update[1]
                    return True
                else:
                    self._obey(message)
                    copies, heard = self._copies, self._heard
                message = receive_nowait()
        except trio.WouldBlock:
            return message is not None

    def _count_down(self, reading: int) -> None:
        if timers := self._conduct.instance.timers:
            self._view.stored = timers.counted(self._view.stored, reading - self._reading)
        self._reading = reading

    def _evaluate(self) -> Options | Exception:
        conduct = self._conduct
        try:
            return conduct.hung[0] if conduct.hung else conduct.instance.options(self._view)
        except Hung as hung:
            conduct.hung.append(hung)
            return hung
        except Exception as mistake:
            # The monitor raises it in its turn. An earlier move may have caused it, by writing a
            # value outside its domain, and then the run ends at that move.
            return mistake

    def _is_still_enabled(self) -> bool | Exception:
        options = self._evaluate() if self._conduct.looks_again else ()
        return options if isinstance(options, Exception) else bool(options)

    def _pick(self, options: Options | Exception, turn: Turn | Pick | None) -> Pick | None:
        """Return the outcome to write. None if there is none, or if the daemon must choose."""
        if type(options) is not tuple:
            return None
        if type(turn) is tuple:
            is_on_offer = turn[0] < len(options) and turn[1] < len(options[turn[0]])
            return turn if is_on_offer else None
        if not has_choice(options):
            return ONLY
        if turn is _MOVE:
            return None
        self._choices = self._choices or Choices(self._conduct.seed, (), owner=self._view.id)
        return self._choices.pick(options)

    def _write(self, registers: Any) -> Update:
        self._view.stored = registers
        return self._send()

    def _send(self) -> Update:
        update = (self._view.id, self._view.stored)
        for outbox in self._outboxes:
            outbox.send_nowait(update)
        return update

    def _obey(self, order: Order) -> None:
        if clock := self._conduct.clock:
            self._count_down(clock(self._view.id))
        match order:
            case Control.STOP:
                self._stopped = True
            case Control.HALT:
                self._halted = self._owes_confirmation = True
            case Control.RESUME:
                self._halted = False
            case Overwrite(registers, receipts):
                receipts.send_nowait(self._write(registers))
            case Repeat(receipts):
                receipts.send_nowait(self._send())
            case Misremember(copies):
                self._copies.update(copies)
            case Forget(cleared):
                self._view.stored = cleared(self._view.id, self._view.stored)
                self._copies.update({v: cleared(v, copy) for v, copy in self._copies.items()})
            case Connect(view, copies, outboxes, reading):
                kept: Configuration = {u: self._copies[u] for u in copies if u in self._copies}
                copies.update(kept)
                self._heard = [sender for sender in self._heard if sender in kept]
                self._view, self._copies, self._outboxes = view, copies, outboxes
                self._reading = reading
