"""The `concurrent` daemon, which decides nothing: Trio's own interleaving orders the run.

The actors send straight to each other's inboxes, and take a turn whenever something comes. This
class only reads their reports, one for each step, and keeps the same account that `async` keeps.
So what it has read is an execution under `async`, and can be saved as one.

Why the count finds the silence. A process writes, sends and reports with no checkpoint in between,
and one channel keeps all reports in order. So the report of a sending always comes before the
report of the reading, and the count of what is pending is never too low: when it is zero, every
update that was sent has been read, and every reader found nothing to do. Nor can the count stay
above zero with no report to come, because an unread update wakes its receiver, and a process that
is still enabled takes another turn.

How a fault lands while the run goes on. The actors are ahead of the reports that have been read.
So the injector first sends each victim a halt, which the victim confirms among its reports. Once
those are read, the victims' registers are known, and the fault lands. The others never stop.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import trio

from cholla.runtime.actors.messages import Control, Report
from cholla.runtime.actors.messaging import Link, Messaging, Stamped
from cholla.runtime.actors.script import Script
from cholla.runtime.actors.system import Observed
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices


class Concurrent(Messaging):
    """The system for the `concurrent` daemon, in which each step reads one report."""

    overlaps = True

    def __init__(self, instance: Instance, choices: Choices, script: Script) -> None:
        super().__init__(instance, choices, script)
        self._numbered = 0
        # An actor starts halted, so that a fault can land before the first move.
        self._halted = set(instance.network.ids)
        self._unconfirmed: set[int] = set()
        self._victims: set[int] = set()
        self._may_resume = True

    async def step(self) -> bool:
        if self._may_resume:
            self._resume()
        try:
            report = self.channels.reports.receive_nowait()
        except trio.WouldBlock:
            report = await self._next_report()
        if type(report) is int:
            self._unconfirmed.discard(report)
            return False
        if report and not (report.heard or report.options or report.process in self.enabled):
            return False
        self.steps += 1
        self.rounds.begin_step()
        if self.disturbances.tick():
            await self._end_disturbances()
        if report:
            self._record_turn(report)
        else:
            self._announce((), ())
        return True

    async def _next_report(self) -> Any:
        """Wait for a report. Return None if a step is to pass without one."""
        if not self.disturbances.passing and self.rounds.pending:
            return await self.channels.reports.receive()
        # Everybody who has work may be paused, and a pause ends only as steps go by.
        # In silence, steps go by for a fault that is due after some more.
        for _ in range(3):
            await trio.lowlevel.checkpoint()
            if self.channels.reports.statistics().current_buffer_used:
                return self.channels.reports.receive_nowait()
        return None

    def _record_turn(self, report: Report) -> None:
        process, heard, _, options, pick, _ = report
        deliveries = [(sender, process) for sender in heard]
        for witness in self.witnesses:
            witness.took(deliveries, (process,))
        links, arrived = self.links, self.processes[process].arrived
        for link in deliveries:
            arrived.append(links[link].take_oldest())
        self._account(report, pick and options[pick[0]][pick[1]][0])  # type: ignore[index]
        if self.disturbances.paused:
            self._note_who_waits(process)

    def _carry(self, sender: Observed, registers: Any) -> None:
        """Count an update as pending. The actor has put it in its neighbours' inboxes already."""
        links = sender.outgoing
        update = (sender.view.id, registers, self.rounds.open(len(links)))
        self.messages += len(links)
        self._numbered = number = self._numbered + 1
        for link in links:
            link.updates[number] = update

    def _queue(self, process: int) -> None:
        """Do nothing, since a process takes its turns by itself."""

    def _incoming(self, receiver: int) -> Iterable[Link]:
        return (self.links[sender, receiver] for sender in self.processes[receiver].copies)

    def _in_inbox(self, receiver: int) -> Iterable[Stamped]:
        return [update for link in self._incoming(receiver) for update in link.updates.values()]

    def _possibly_stale(self) -> Iterable[int]:
        return (link.receiver for link in self.links.values() if link.updates)

    def halt(self, victims: Callable[[], Iterable[int]]) -> None:
        self._victims.update(victims())
        for process in self._victims - self._halted:
            self.channels.order(process, Control.HALT)
            self._halted.add(process)
            self._unconfirmed.add(process)

    def can_be_struck(self) -> bool:
        return not self._unconfirmed

    def struck(self, next_victims: Callable[[], Iterable[int]]) -> None:
        super().struck(next_victims)
        self._victims, self._may_resume = set(next_victims()), True

    async def overwrite(self, process: int, registers: Any) -> None:
        assert process in self._halted, "a process that moves cannot be struck"
        await super().overwrite(process, registers)

    def reconsider(self, processes: Iterable[int]) -> None:
        super().reconsider(processes)
        self._may_resume = True

    def _resume(self) -> None:
        self._may_resume = False
        for process in sorted(self._halted - self._victims - self.disturbances.paused):
            self._halted.remove(process)
            self.channels.order(process, Control.RESUME)

    def _relink(self, change: Change, renewed: Sequence[int]) -> None:
        super()._relink(change, renewed)
        self._victims.difference_update(change.left)
        self._halted = self._halted.difference(change.left).union(change.joined)

    def _forge(self, link: Link, registers: Any) -> None:
        self._numbered += 1
        link.updates[self._numbered] = update = (link.sender, registers, self.rounds.open())
        self.channels.inboxes[link.receiver].send_nowait(update)
