"""Turns under `async`, `free` and `concurrent`: a process acts on the copies that have reached it.

An update is pending until it has been read. So is a process that is enabled on the copies that it
has read. `Rounds` counts what is pending, which gives both the rounds and the silence.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import attrs

from cholla.runtime.actors.links import Links
from cholla.runtime.actors.messages import Report, Turn
from cholla.runtime.actors.schedulers.interface import Events
from cholla.runtime.actors.system import System
from cholla.runtime.actors.turns import Rewrite, Turns
from cholla.runtime.model.network import Change
from cholla.runtime.model.schedule import Delivery

_MOVE = Turn.MOVE


class Messaging(Turns):
    def __init__(self, system: System, links: Links) -> None:
        super().__init__(system)
        self._links, self._overlaps = links, system.daemon.overlaps
        self._lag = links.lag if system.daemon.stale_copies else None

    async def take(self, events: Events, delivered: Sequence[Delivery]) -> None:
        system, turns = self._system, events.turns
        disturbances = system.disturbances
        for process in turns:
            system.waiting.pop(process, None)
        if disturbances.paused:
            turns = [process for process in turns if not disturbances.holds_back(process)]
        for witness in system.witnesses:
            witness.took(delivered, turns)
        if events.report:
            self._account(events.report)
        elif turns:
            # The updates stay with the links meanwhile, so Trio's order cannot change the run.
            for process in turns:
                system.channels.grant(process, _MOVE, system.processes[process].arrived)
            reports = await system.channels.collect(len(turns))
            for process in turns:
                report = reports[process]
                if not report.pick and report.options and type(report.options) is tuple:
                    report = await self._answer(report)
                elif process in system.script.pins and type(report.options) is tuple:
                    # There was nothing to choose, but the move must still be the one named.
                    system.script.pick(system.processes[process].view, report.options)
                self._account(report)
        if disturbances.paused and not events.is_on_calendar:
            # Nothing else would show that a pause keeps a neighbour from reading an update.
            for link in (link for v in turns for link in self._links.outgoing[v] if link.updates):
                disturbances.holds_back(link.receiver)

    async def _answer(self, question: Report) -> Report:
        """Pick for a process whose rule offers a choice, and return the report of its move."""
        assert not isinstance(question.options, Exception)
        system, process = self._system, question.process
        observed = system.processes[process]
        observed.copies.update(question.copies)
        pick = system.script.choose(observed.view, question.options, system.monitor.moves)
        system.channels.grant(process, pick)
        return (await system.channels.collect(1))[process]

    def _account(self, report: Report) -> None:
        """Record one turn: what it read is no longer pending, and what it sent now is."""
        process, _, copies, options, pick, update, again = report
        system = self._system
        observed, rounds, enabled = system.processes[process], system.rounds, system.enabled
        if isinstance(options, Exception):
            raise options
        observed.copies.update(copies)
        if observed.arrived:
            rounds.close_all(observed.arrived)
            for witness in system.witnesses:
                witness.read(process, observed.arrived)
            observed.arrived.clear()
        if process in enabled:
            rounds.close(enabled.pop(process))
        if pick and update:
            system.monitor.moved(observed.view, options, pick, self._lag)
            self._links.send(observed, update[1])
            if again:
                if isinstance(again, Exception):
                    raise again
                enabled[process] = rounds.open()
                system.waiting.wake(process)

    def review(self, processes: Iterable[int]) -> None:
        system, enabled = self._system, self._system.enabled
        for process in processes:
            if system.instance.options(system.processes[process].view):
                if process not in enabled:
                    enabled[process] = system.rounds.open()
                system.waiting.wake(process)
            elif process in enabled:
                system.rounds.close(enabled.pop(process))

    async def overwrite(self, process: int, registers: Any) -> None:
        update = await self._system.channels.overwrite(process, registers)
        self._links.send(self._system.processes[process], update[1])
        self.review((process,))

    def _relink(self, change: Change, renewed: Sequence[int], confine: Rewrite | None) -> set[int]:
        self._links.rewired(change, renewed)
        if not confine:
            return set()
        senders = set(renewed)
        holders = {u for v in renewed for u in self._system.processes[v].copies}
        changed = {holder for holder in holders if self._rewrite_copies(holder, senders, confine)}
        self._links.rewrite(senders, confine)
        return changed

    def _rewrite_copies(self, holder: int, senders: Collection[int], rewrite: Rewrite) -> bool:
        """Rewrite what one process believes of the senders. Say if its view has changed."""
        observed = self._system.processes[holder]
        # An order comes after the updates in the inbox, so it must rewrite what those leave.
        latest = observed.next_copies()
        for sender in latest if self._overlaps else ():
            for update in self._links.by_ends[sender, holder].updates.values():
                latest[sender] = update[1]
        rewritten = {v: rewrite(v, registers) for v, registers in latest.items() if v in senders}
        if wrong := {v: new for v, new in rewritten.items() if new is not latest[v]}:
            self._system.channels.misremember(holder, wrong)
        before = dict(observed.copies)
        observed.copies.update({v: rewrite(v, copy) for v, copy in before.items() if v in senders})
        return any(observed.copies[v] is not copy for v, copy in before.items())


class TimedMessaging(Messaging):
    """Where time matters, a view can shrink in a turn. With timers, nobody takes time to think."""

    async def take(self, events: Events, delivered: Sequence[Delivery]) -> None:
        if self._system.instance.timers:
            turns = list(dict.fromkeys([*events.turns, *self._system.waiting]))
            events = attrs.evolve(events, turns=turns)
        await super().take(events, delivered)

    def _account(self, report: Report) -> None:
        system, process = self._system, report.process
        for sender in dict.fromkeys(update[0] for update in system.processes[process].arrived):
            system.monitor.believes((sender, process), report.copies[sender] is not None)
        super()._account(report)
