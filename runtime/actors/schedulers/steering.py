"""The schedulers through which a scenario steers a run. Each leaves some steps to the next."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from cholla.runtime.actors.links import OLDEST
from cholla.runtime.actors.schedulers import link_tactics, tactics
from cholla.runtime.actors.schedulers.interface import NOTHING, Events, OwnScheduler, Scheduler
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.interleaving import Handover
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices
from cholla.runtime.model.pins import pinned_pick
from cholla.runtime.model.schedule import DAEMONS_OWN, Step

TACTICS = tactics.TACTICS | link_tactics.TACTICS


class Schedule(Scheduler):
    """Takes the steps that a schedule, a trace or a live run's user names, in `system.script`."""

    def __init__(self, own: OwnScheduler, otherwise: Scheduler) -> None:
        super().__init__(own.system, own.links)
        self._own, self._otherwise, self._step = own, otherwise, DAEMONS_OWN

    def in_charge(self) -> Scheduler:
        own, system = self._own, self.system
        if own.needs_mover and not system.waiting and system.disturbances.passing:
            system.script.pass_idle_step()
            return own
        if own.is_ahead():
            return own
        self._step = system.script.next_step() or DAEMONS_OWN
        return self._otherwise.in_charge() if self._step is DAEMONS_OWN else self

    async def next_step(self) -> Events:
        if obstacle := self._own.obstacle_to(self._step.movers):
            raise self.system.script.refusal(obstacle)
        events = self._possible(self._step, self.system.script.refuse)
        return Events([*events.arrivals, *self.links.overdue()], events.turns)

    def leaves_to_the_daemon(self, most: int) -> int:
        return self.system.script.own_steps_ahead(self._otherwise.leaves_to_the_daemon(most))

    def skipped(self, steps: int) -> None:
        self.system.script.pass_own_steps(steps)
        self._otherwise.skipped(steps)

    def _possible(self, step: Step, refuse: Callable[[str], None]) -> Events:
        """Return those of a step's events that can happen. `refuse` is told of each other one."""
        system, name = self.system, self.system.instance.network.titled
        arrivals, turns, wanted = [], [], Counter[tuple[int, int]]()
        for ends in step.deliveries:
            wanted[ends] += 1
            if (link := self.links.by_ends.get(ends)) and len(link.updates) >= wanted[ends]:
                arrivals.append((link, OLDEST))
            else:
                why = "no update is on its way then" if link else "they are not neighbours then"
                refuse(f"delivers from {name(ends[0])} to {name(ends[1])}, but {why}")
        for process in sorted(step.movers) if system.daemon.is_lockstep else step.movers:
            if process in system.processes and process not in system.disturbances.paused:
                turns.append(process)
            else:
                why = "paused" if process in system.processes else "not there"
                refuse(f"names {name(process)}, which is {why} then")
        return Events(arrivals, turns)

    def obstacle_to(self, step: Step) -> str | None:
        """Say why a step cannot be the next one, as far as that is known before it is taken."""
        obstacles, instance = [self._own.obstacle_to(step.movers)], self.system.instance
        for process in self._possible(step, obstacles.append).turns:
            if pins := step.movers[process]:
                observed = self.system.processes[process]
                view = instance.view(process, observed.view.stored, observed.next_copies())
                if not pinned_pick(instance, process, instance.options(view), pins, Choices(0, ())):
                    name = instance.network.titled(process)
                    obstacles.append(f"asks {name} for {dict(pins)}, which is not on offer")
        return next(filter(None, obstacles), None)

    def rewired(self, change: Change) -> None:
        self._otherwise.rewired(change)


class Tactic(Scheduler):
    """Takes the steps that the tactic of this name yields."""

    def __init__(self, own: OwnScheduler, name: str, dice: Dice, choice: int | None) -> None:
        super().__init__(own.system, own.links)
        network = own.system.instance.network
        self._steps = TACTICS[name](tactics.Scene(own.system, own.links, network, dice, choice))

    async def next_step(self) -> Events:
        return next(self._steps)


class Interleaved(Scheduler):
    """Follows the interleaving in `system.choices`, and then the run's tactic if it has one."""

    takes_time = False

    def __init__(self, own: OwnScheduler, tactic: str | None) -> None:
        super().__init__(own.system, own.links)
        self._own, self._tactic_name, self._events = own, tactic, NOTHING
        self._begin_tactics()

    def _begin_tactics(self) -> None:
        system, name = self.system, self._tactic_name
        self._names_known = len(system.instance.network.nodes)
        self._handed_over: tuple[Handover, Tactic] | None = None
        self._tactic: Tactic | None = None
        # Seeds depend on which dice a tactic rolls, and on when it begins.
        if name and system.daemon.is_lockstep:
            self._tactic = Tactic(self._own, name, system.choices.dice, None)

    def _tactic_for(self, name: str, choice: int | None) -> Tactic:
        return Tactic(self._own, name, Dice(self.system.choices.seed, f"tactic {choice}"), choice)

    def in_charge(self) -> Scheduler:
        own = self._own
        if own.needs_mover and not self.system.waiting:
            return own
        if self._tactic_name and not self._tactic:
            self._tactic = self._tactic_for(self._tactic_name, None)
        entry = self.system.choices.given.for_step()
        if isinstance(entry, Handover):
            if entry.tactic and entry.tactic in own.tactics:
                if not (self._handed_over and self._handed_over[0] is entry):
                    self._handed_over = entry, self._tactic_for(entry.tactic, entry.choice)
                return self._handed_over[1]
        elif entry is not None and (events := own.numbered(entry)):
            self._events = events
            return self
        return self._tactic or own.in_charge()

    async def next_step(self) -> Events:
        return self._events

    def leaves_to_the_daemon(self, most: int) -> int:
        is_over = self.system.choices.given.is_over and not self._tactic_name
        return most if is_over or self._own.needs_mover else 0

    def skipped(self, steps: int) -> None:
        self._own.skipped(steps)

    def rewired(self, change: Change) -> None:
        self._own.rewired(change)
        has_new_names = len(self.system.instance.network.nodes) > self._names_known
        if has_new_names and self.system.daemon.is_lockstep:
            self._begin_tactics()  # Those of the paper's daemons list all processes beforehand.
