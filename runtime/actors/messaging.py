"""What `async`, `free` and `concurrent` share: actors act on their copies, and updates take time.

An update is *on its link* from when it is sent until it is delivered, and then *arrived* until its
receiver reads it. In both states it is pending. So is a process that is enabled on the copies that
it has read. `Rounds` counts what is pending, which gives both the rounds and the silence.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import trio

from cholla.runtime.actors.messages import Misremember, Report, Turn
from cholla.runtime.actors.system import Observed, Rewrite, System
from cholla.runtime.model.network import Change
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.monitor.monitor import Monitor

Stamped = tuple[int, Any, int]
"""An update as a link carries it: the sender, its registers, and the round of the sending."""

_MOVE = Turn.MOVE


class Link:
    """The way from one process to one neighbour.

    Attributes:
        updates: Those on their way, oldest first, each under a number that no other has.
        last_due: Where there is virtual time, when the latest update is to arrive.
    """

    __slots__ = ("last_due", "receiver", "sender", "updates")

    def __init__(self, sender: int, receiver: int) -> None:
        self.sender, self.receiver = sender, receiver
        self.updates: dict[int, Stamped] = {}
        self.last_due = 0

    def take_oldest(self) -> Stamped:
        return self.updates.pop(next(iter(self.updates)))


class Messaging(System):
    """The base class of the systems in which updates travel on links.

    Attributes:
        links: Each link, by its sender and receiver.
        stale_start: For some links, the receiver's copy at the start, and then the updates that
            are in flight.
    """

    stale_start: Mapping[Delivery, Sequence[Any]] = {}

    def begin(self, nursery: trio.Nursery, monitor: Monitor) -> None:
        super().begin(nursery, monitor)
        self.links: dict[Delivery, Link] = {}
        self._create_links(self.processes)
        for (sender, receiver), (copy, *in_flight) in self.stale_start.items():
            self.processes[receiver].copies[sender] = copy
            self.channels.order(receiver, Misremember({sender: copy}))
            for registers in in_flight:
                self._forge(self.links[sender, receiver], registers)

    def _create_links(self, senders: Iterable[int]) -> None:
        links = self.links
        for sender in senders:
            observed = self.processes[sender]
            for receiver in observed.copies:
                if (sender, receiver) not in links:
                    links[sender, receiver] = Link(sender, receiver)
            observed.outgoing = [links[sender, receiver] for receiver in observed.copies]

    @abstractmethod
    def _carry(self, sender: Observed, registers: Any) -> None:
        """Put the update that a process has sent on each of its links."""

    @abstractmethod
    def _queue(self, process: int) -> None:
        """See that the process takes a turn soon, unless it is paused then."""

    def _forge(self, link: Link, registers: Any) -> None:
        """Put an update on a link that its sender never sent. Only where copies can be stale."""
        raise NotImplementedError

    def _lag(self, sender: int, receiver: int) -> float:
        """Return by how many updates a copy is behind, right after its holder's turn."""
        return len(self.links[sender, receiver].updates)

    async def _take_turns(self, processes: Sequence[int]) -> None:
        """Let these processes take a turn at once, and account for their turns in this order.

        Their updates stay with the links meanwhile, so Trio's order cannot change the run.
        """
        channels, turnstiles, pins = self.channels, self.channels.turnstiles, self.script.pins
        for process in processes:
            turnstiles[process].grant(_MOVE)
        reports = await channels.collect(len(processes))
        sent = channels.sent()
        for process in processes:
            report = reports[process]
            if process not in sent and report.options and type(report.options) is tuple:
                report = await self._answer(report)
                sent |= channels.sent()
            elif process in pins and type(report.options) is tuple:
                # There was nothing to choose, but the move must still be the one that is named.
                self.script.pick(self.processes[process].view, report.options, self.choices)
            self._account(report, sent.get(process))

    async def _answer(self, question: Report) -> Report:
        """Pick for a process whose rule offers a choice, and return the report of its move."""
        assert not isinstance(question.options, Exception)
        process, observed = question.process, self.processes[question.process]
        observed.copies.update(question.copies)
        pick = self._choose(observed.view, question.options, self.monitor.moves)
        self.channels.turnstiles[process].grant(pick)
        return (await self.channels.collect(1))[process]

    def _account(self, report: Report, sent: Any) -> None:
        """Record one turn: what it read is no longer pending, and what it sent now is."""
        process, _, copies, options, pick, again = report
        observed, rounds = self.processes[process], self.rounds
        if isinstance(options, Exception):
            raise options
        observed.copies.update(copies)
        if observed.arrived:
            rounds.close_all(observed.arrived)
            observed.arrived.clear()
        if process in self.enabled:
            rounds.close(self.enabled.pop(process))
        if pick is not None:
            self.monitor.moved(observed.view, options, pick, self._lag)
            observed.view.held = sent
            self._carry(observed, sent)
            if again:
                if isinstance(again, Exception):
                    raise again
                self.enabled[process] = rounds.open()
                self._queue(process)

    def _note_who_waits(self, process: int) -> None:
        """Count a hit for each pause that keeps a neighbour from reading this process's update."""
        for link in self.processes[process].outgoing:
            if link.updates:
                self.disturbances.holds_back(link.receiver)

    def reconsider(self, processes: Iterable[int]) -> None:
        for process in processes:
            wants_turn = process in self.enabled or self.processes[process].arrived
            if wants_turn and not self.disturbances.holds_back(process):
                self._queue(process)

    def _review(self, processes: Iterable[int]) -> None:
        for process in processes:
            if self.instance.options(self.processes[process].view):
                if process not in self.enabled:
                    self.enabled[process] = self.rounds.open()
                self._queue(process)
            elif process in self.enabled:
                self.rounds.close(self.enabled.pop(process))

    async def overwrite(self, process: int, registers: Any) -> None:
        await self.channels.overwrite(process, registers)
        observed = self.processes[process]
        observed.view.held = registers if self.overlaps else self.channels.sent()[process]
        self._carry(observed, observed.view.held)
        self._review((process,))

    def lie(self, process: int, story: Callable[[], Any]) -> None:
        for link in self.processes[process].outgoing:
            self.messages += 1
            self._forge(link, story())

    def in_flight(self) -> Iterator[tuple[int, Stamped]]:
        """Yield every update that has not been read, with its receiver; each link's in order."""
        for receiver, observed in self.processes.items():
            for update in observed.arrived:
                yield receiver, update
        for link in self.links.values():
            for update in link.updates.values():
                yield link.receiver, update

    def latest_delivered(self) -> dict[Delivery, Any]:
        """Return, for each link, what its receiver will believe after its next turn."""
        latest: dict[Delivery, Any] = {}
        for receiver, observed in self.processes.items():
            latest |= {(sender, receiver): copy for sender, copy in observed.copies.items()}
            latest |= {(sender, receiver): registers for sender, registers, _ in observed.arrived}
        return latest

    def in_transit(self) -> Any:
        processes, flat = self.processes, self.instance.record.flat
        heard = {(v, u): [c] for v, each in processes.items() for u, c in each.copies.items()}
        for receiver, (sender, registers, _) in self.in_flight():
            heard[receiver, sender].append(registers)
        return [
            (link, [flat(registers) for registers in sequence])
            for link, sequence in heard.items()
            if any(registers != processes[link[1]].view.held for registers in sequence)
        ]

    def _cut(self, links: Collection[Delivery]) -> None:
        for sender, receiver in links:
            on_link, arrived = self.links.pop((sender, receiver)), self.processes[receiver].arrived
            self.rounds.close_all([*on_link.updates.values()])
            on_link.updates.clear()
            self.rounds.close_all([update for update in arrived if update[0] == sender])
            arrived[:] = [update for update in arrived if update[0] != sender]

    def _relink(self, change: Change, renewed: Sequence[int]) -> None:
        self._create_links(renewed)

    def _in_inbox(self, receiver: int) -> Iterable[Stamped]:
        """Return the updates that an order to this process will find before it in the inbox."""
        return self.processes[receiver].arrived

    def _rewritten(self, sender: int, carried: Any, rewrite: Rewrite) -> Any:
        """Rewrite what an update carries while it is on its link."""
        return rewrite(sender, carried)

    def _rewrite_copies(self, senders: Collection[int], rewrite: Rewrite) -> set[int]:
        holders = {u for v in senders for u in self.instance.network.neighbours[v]}
        changed = {holder for holder in holders if self._rewrite_at(holder, senders, rewrite)}
        for sender in senders:
            for link in self.processes[sender].outgoing:
                for number, (_, carried, stamp) in link.updates.items():
                    carried = self._rewritten(sender, carried, rewrite)
                    link.updates[number] = (sender, carried, stamp)
        return changed

    def _rewrite_at(self, holder: int, senders: Collection[int], rewrite: Rewrite) -> bool:
        """Rewrite what one process has of the senders' registers. Say if its view has changed."""
        copies, arrived = self.processes[holder].copies, self.processes[holder].arrived
        latest = copies | {sender: registers for sender, registers, _ in self._in_inbox(holder)}
        rewritten = {v: rewrite(v, registers) for v, registers in latest.items() if v in senders}
        if wrong := {v: new for v, new in rewritten.items() if new is not latest[v]}:
            self.channels.order(holder, Misremember(wrong))
        arrived[:] = [(v, rewrite(v, r) if v in senders else r, stamp) for v, r, stamp in arrived]
        before = dict(copies)
        copies.update({v: rewrite(v, copy) for v, copy in before.items() if v in senders})
        return any(copies[v] is not copy for v, copy in before.items())
