"""The paper's model exactly: a set of enabled processes reads one configuration, then all write.

The daemon is omniscient, so guards are evaluated here, on the true registers. A mover works out its
options itself, from what reached it through its channel. The two must agree, which checks on
every move that the rule is a function of its view. The links hold a step's updates back until all
its movers have written, so that none of them reads another's new registers.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from cholla.runtime.actors.choosers import Chooser
from cholla.runtime.actors.messages import Report, Turn
from cholla.runtime.actors.script import Script
from cholla.runtime.actors.system import Rewrite, System
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices
from cholla.runtime.model.schedule import Step

_MESSAGES_BETWEEN_READINGS = 64
"""For each process. The inbox of one that never moves would otherwise only grow."""


class Lockstep(System):
    """The system for the paper's daemons. Its `chooser` picks the movers of each step."""

    looks_again = False

    def __init__(
        self, instance: Instance, choices: Choices, script: Script, chooser: Chooser
    ) -> None:
        super().__init__(instance, choices, script)
        self.chooser, self._names_known = chooser, len(instance.network.nodes)
        self._next_reading = _MESSAGES_BETWEEN_READINGS * instance.network.n

    async def step(self) -> bool:
        self.steps += 1
        self.rounds.begin_step()
        if ends_a_fault := self.disturbances.tick():
            await self._end_disturbances()
        movers = self._movers(ends_a_fault)
        if self.witnesses:
            self._announce((), movers)
        if movers:
            self._grant_turns(movers)
            reports = await self.channels.collect(len(movers))
            self._tell_monitor(movers, reports)
            self._spread(movers)
        return True

    def _movers(self, ends_a_fault: bool) -> Sequence[int]:
        """Return who moves. A schedule may name nobody for a step in which a lasting fault ends."""
        chooser, rounds, script = self.chooser, self.rounds, self.script
        if not chooser.ready and self.disturbances.passing:
            script.pass_idle_step()
            return ()
        if chooser.ready and not rounds.owed:
            rounds.fresh, rounds.owed = rounds.fresh + 1, set(self.enabled)
        if (step := script.next_step()) is None:
            return chooser.step() if chooser.ready else ()
        if (step.movers or not ends_a_fault) and (obstacle := chooser.obstacle_to(step.movers)):
            raise script.refusal(obstacle)
        return sorted(step.movers)

    def obstacle_to(self, step: Step) -> str | None:
        return self.chooser.obstacle_to(step.movers) or super().obstacle_to(step)

    def _grant_turns(self, movers: Sequence[int]) -> None:
        turnstiles, processes = self.channels.turnstiles, self.processes
        if self.messages > self._next_reading:
            self._next_reading = self.messages + _MESSAGES_BETWEEN_READINGS * len(processes)
            for process in turnstiles.keys() - movers:
                turnstiles[process].grant(Turn.READ)
        for earlier, process in enumerate(movers, self.monitor.moves):
            observed = processes[process]
            turnstiles[process].grant(self._choose(observed.view, observed.options, earlier))

    def _tell_monitor(self, movers: Sequence[int], reports: dict[int, Report]) -> None:
        processes, moved = self.processes, self.monitor.moved
        if self.chooser.rule.leaves_out(len(movers), len(self.enabled)):
            self.monitor.forced()
        for process in movers:
            observed, (_, _, _, options, pick, _) = processes[process], reports[process]
            if isinstance(options, Exception):
                raise options
            if pick is None or options != observed.options:
                raise self.instance.mistakes.impure(observed.view)
            moved(observed.view, options, pick, None)

    def _spread(self, movers: Sequence[int]) -> None:
        """Deliver the movers' updates, and evaluate the guards that they may have changed."""
        sent, touched = self.channels.sent(), list[int]()
        for process in movers:
            self._disable(process)
            observed = self.processes[process]
            self._deliver(process, sent[process])
            touched += observed.copies
            if observed.view.may_move_again:
                touched.append(process)
        self._review(touched if len(movers) == 1 else dict.fromkeys(touched))

    def _deliver(self, sender: int, registers: Any) -> None:
        processes, inboxes, update = self.processes, self.channels.inboxes, (sender, registers)
        observed = processes[sender]
        observed.view.held = registers
        for other in observed.copies:
            inboxes[other].send_nowait(update)
            processes[other].copies[sender] = registers
        self.messages += len(observed.copies)

    def _review(self, processes: Iterable[int]) -> None:
        options_of, enabled = self.instance.options, self.enabled
        for process in processes:
            observed = self.processes[process]
            observed.options = options = options_of(observed.view)
            if not options:
                if process in enabled:
                    self._disable(process)
            elif process not in enabled:
                enabled[process] = self.rounds.open()
                if not self.disturbances.holds_back(process):
                    self.chooser.add(process)

    def _disable(self, process: int) -> None:
        self.rounds.close(self.enabled.pop(process))
        self.rounds.owed.discard(process)
        self.chooser.discard(process)

    def reconsider(self, processes: Iterable[int]) -> None:
        for process in processes:
            if process in self.enabled and not self.disturbances.holds_back(process):
                self.chooser.add(process)
            else:
                self.chooser.discard(process)

    async def overwrite(self, process: int, registers: Any) -> None:
        await self.channels.overwrite(process, registers)
        self._deliver(process, self.channels.sent()[process])
        self._review((process, *self.instance.network.neighbours[process]))

    def _relink(self, change: Change, renewed: Sequence[int]) -> None:
        if len(self.instance.network.nodes) > self._names_known:
            self._names_known = len(self.instance.network.nodes)
            self.chooser.begin_anew()
        for process in change.left:
            self.chooser.discard(process)
        for process in renewed:
            copies = self.processes[process].copies
            copies.update({other: self.processes[other].view.held for other in copies})

    def _rewrite_copies(self, senders: Collection[int], rewrite: Rewrite) -> set[int]:
        """Copy the senders' true registers to their neighbours, all before any guard is read."""
        for sender in senders:
            for other in self.instance.network.neighbours[sender]:
                self.processes[other].copies[sender] = self.processes[sender].view.held
        return set()
