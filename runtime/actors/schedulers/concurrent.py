"""The `concurrent` daemon, which schedules nothing: Trio's own interleaving orders the run.

The actors send straight to each other's inboxes, and take a turn whenever something comes. This
class only stands in a scheduler's place: its next step is the next report. So the run keeps the
same account as under `async`, and can be saved as an execution of that. docs/runtime.md argues why
that account finds the silence.

The actors are ahead of the reports that have been read. So a fault's victims first get a halt,
which each confirms among its reports. Then their registers are known. The others never stop.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import trio

from cholla.runtime.actors.links import OLDEST, Links
from cholla.runtime.actors.messages import Control, Report
from cholla.runtime.actors.schedulers.interface import NOTHING, Events, OwnScheduler
from cholla.runtime.actors.system import System, Waiting
from cholla.runtime.model.network import Change


class Unattended(Waiting):
    def wake(self, process: int) -> None:
        """Do nothing, since a process takes its turns by itself."""


class Concurrent(OwnScheduler):
    def __init__(self, system: System, links: Links) -> None:
        super().__init__(system, links)
        self._reports = system.channels.reports
        self._report: Report | None = None
        # An actor starts halted, so that a fault can land before the first move.
        self._halted = set(system.processes)
        self._unconfirmed: set[int] = set()
        # Those of the halted for whom no fault is due.
        self._resumable = set(self._halted)

    def _resume(self) -> None:
        for process in sorted(self._resumable - self.system.disturbances.paused):
            self._halted.remove(process)
            self._resumable.remove(process)
            self.system.channels.order(process, Control.RESUME)

    async def begin_step(self) -> bool:
        system = self.system
        if self._resumable:
            self._resume()
        try:
            report = self._reports.receive_nowait()
        except trio.WouldBlock:
            report = await self._next_report()
        if type(report) is int:
            self._unconfirmed.discard(report)
            return False
        if report and not (report.heard or report.options or report.process in system.enabled):
            return False
        self._report = report
        system.steps += 1
        system.rounds.begin_step()
        return True

    async def _next_report(self) -> Any:
        """Wait for a report. Return None if a step is to pass without one."""
        if not self.system.disturbances.passing and self.system.rounds.pending:
            return await self._reports.receive()
        # Everybody who has work may be paused, and a pause ends only as steps go by.
        # In silence, steps go by for a fault that is due after some more.
        for _ in range(3):
            await trio.lowlevel.checkpoint()
            if self._reports.statistics().current_buffer_used:
                return self._reports.receive_nowait()
        return None

    async def next_step(self) -> Events:
        if not (report := self._report):
            return NOTHING
        links, process = self.links.by_ends, report.process
        return Events([(links[u, process], OLDEST) for u in report.heard], (process,), report)

    def is_ahead(self) -> bool:
        return bool(self._unconfirmed)

    def keep_still(self, victims: Callable[[], Iterable[int]]) -> None:
        still = self.system.processes.keys() & victims()
        self._resumable = self._halted - still
        for process in still - self._halted:
            self.system.channels.order(process, Control.HALT)
            self._halted.add(process)
            self._unconfirmed.add(process)

    def is_still(self, process: int) -> bool:
        return process in self._halted

    def rewired(self, change: Change) -> None:
        self._halted = self._halted.difference(change.left).union(change.joined)
        self._resumable = self._resumable.difference(change.left).union(change.joined)
