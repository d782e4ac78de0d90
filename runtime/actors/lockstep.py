"""The paper's model exactly: a set of enabled processes reads one configuration, then all write.

The daemon is omniscient, so guards are evaluated here, on the true registers. A mover works out its
options itself, from what reached it through its channel. The two must agree, which checks on
every move that the rule is a function of its view. A step's updates are kept back until all its
movers have written, so that none of them reads another's new registers.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from cholla.runtime.actors.messages import Report, Update
from cholla.runtime.actors.schedulers.interface import Events
from cholla.runtime.actors.system import Observed, System
from cholla.runtime.actors.turns import Rewrite, Turns
from cholla.runtime.model.network import Change
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.steps import StepRule


class Lockstep(Turns):
    def __init__(self, system: System, rule: StepRule) -> None:
        super().__init__(system)
        self._rule = rule
        # By receiver and sender, the latest update that has arrived since the receiver last moved.
        self._unread: defaultdict[int, dict[int, Update]] = defaultdict(dict)

    async def take(self, events: Events, delivered: Sequence[Delivery]) -> None:
        system, rounds, movers = self._system, self._system.rounds, events.turns
        if system.waiting and not rounds.owed:
            rounds.fresh, rounds.owed = rounds.fresh + 1, set(system.enabled)
        for witness in system.witnesses:
            witness.took(delivered, movers)
        if movers:
            self._grant_turns(movers)
            reports = await system.channels.collect(len(movers))
            self._tell_monitor(movers, reports)
            self._spread(movers, reports)

    def _grant_turns(self, movers: Sequence[int]) -> None:
        system = self._system
        for earlier, process in enumerate(movers, system.monitor.moves):
            observed, unread = system.processes[process], self._unread[process]
            pick = system.script.choose(observed.view, observed.options, earlier)
            system.channels.grant(process, pick, unread.values())
            unread.clear()

    def _tell_monitor(self, movers: Sequence[int], reports: dict[int, Report]) -> None:
        system = self._system
        if self._rule.leaves_out(len(movers), len(system.enabled)):
            system.monitor.forced()
        for process in movers:
            observed, (_, _, _, options, pick, _, _) = system.processes[process], reports[process]
            if isinstance(options, Exception):
                raise options
            if pick is None or options != observed.options:
                raise system.instance.mistakes.impure(observed.view)
            system.monitor.moved(observed.view, options, pick, None)

    def _spread(self, movers: Sequence[int], reports: dict[int, Report]) -> None:
        """Deliver the movers' updates, and evaluate the guards that they may have changed."""
        touched: list[int] = []
        for process in movers:
            self._disable(process)
            observed = self._system.processes[process]
            self._deliver(observed, reports[process].update)
            touched += observed.copies
            if observed.view.may_move_again:
                touched.append(process)
        self.review(touched if len(movers) == 1 else dict.fromkeys(touched))

    def _deliver(self, observed: Observed, update: Any) -> None:
        system, (sender, registers) = self._system, update
        processes, unread = system.processes, self._unread
        observed.view.stored = registers
        for other in observed.copies:
            unread[other][sender] = update
            processes[other].copies[sender] = registers
        system.messages += len(observed.copies)

    def tell(self, link: Delivery, registers: Any) -> None:
        """Give a process a neighbour's registers; or None, if that neighbour has expired."""
        sender, receiver = link
        self._unread[receiver][sender] = (sender, registers)
        self._system.processes[receiver].copies[sender] = registers
        self.review((receiver,))

    def review(self, processes: Iterable[int]) -> None:
        system = self._system
        options_of, enabled, known = system.instance.options, system.enabled, system.processes
        for process in processes:
            observed = known[process]
            observed.options = options = options_of(observed.view)
            if not options:
                if process in enabled:
                    self._disable(process)
            elif process not in enabled:
                enabled[process] = system.rounds.open()
                system.waiting.wake(process)

    def _disable(self, process: int) -> None:
        system = self._system
        system.rounds.close(system.enabled.pop(process))
        system.rounds.owed.discard(process)
        system.waiting.remove(process)

    def clear_ghosts(self, cleared: Rewrite) -> None:
        for unread in self._unread.values():
            unread.update({v: (v, cleared(v, update[1])) for v, update in unread.items()})
        super().clear_ghosts(cleared)

    async def overwrite(self, process: int, registers: Any) -> None:
        observed = self._system.processes[process]
        self._deliver(observed, await self._system.channels.overwrite(process, registers))
        self.review((process, *observed.copies))

    def _relink(self, change: Change, renewed: Sequence[int], confine: Rewrite | None) -> set[int]:
        """Give all copies to and from the renewed their true values, before any guard is read."""
        processes = self._system.processes
        for a, b in change.cut:
            self._unread[a].pop(b, None)
            self._unread[b].pop(a, None)
        for process in renewed:
            for other in processes[process].copies:
                for holder, sender in ((process, other), (other, process))[: 2 if confine else 1]:
                    if processes[holder].copies[sender] is not None:
                        processes[holder].copies[sender] = processes[sender].view.stored
        return set()
