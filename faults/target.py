"""The run as a fault's kind gets it: its parts, and the ways of harming them.

Each of those also enters the harm in the monitor's account. None repairs anything.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs

from cholla.faults.own import OwnFaults
from cholla.faults.past import Past
from cholla.faults.revisions import Revision
from cholla.faults.strikes import Strike
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.monitor.monitor import Monitor

if TYPE_CHECKING:  # These import Trio, which reading a plan or proving a protocol can do without.
    from cholla.runtime.actors.links import Links
    from cholla.runtime.actors.schedulers.interface import OwnScheduler, Scheduler
    from cholla.runtime.actors.system import System
    from cholla.runtime.actors.timekeeper import Timekeeper
    from cholla.runtime.actors.turns import Turns


@attrs.frozen
class Target:
    """One run, for faults to land on.

    Attributes:
        spare: The identifiers reserved for processes that are yet to join under made-up names.
        past: The earlier registers, as far back as a fault may ask for them.
        refresh: The period with which updates are repeated, once links are unreliable.
    """

    system: System
    links: Links
    turns: Turns
    scheduler: Scheduler
    own: OwnScheduler
    spare: list[int]
    refresh: int
    revision: Revision
    past: Past
    timekeeper: Timekeeper | None
    _confined: dict[int, tuple[Any, Any]] = attrs.field(factory=dict, init=False)
    _former_neighbours: dict[int, set[int]] = attrs.field(factory=dict, init=False)

    @property
    def instance(self) -> Instance:
        return self.system.instance

    @property
    def monitor(self) -> Monitor:
        return self.system.monitor

    @cached_property
    def own_faults(self) -> OwnFaults:
        return OwnFaults(self.instance)

    async def overwrite(
        self, strike: Strike, process: int, garble: Callable[[int, Any], Any]
    ) -> None:
        """Order a process to hold what `garble` makes of its registers."""
        if (survivors := self.instance.survivors) and process in survivors.dead:
            return
        assert self.own.is_still(process), "only a victim that is halted or paused can be written"
        before = self.monitor.config[process]
        registers = garble(process, before)
        strike.changed |= registers != before
        self.monitor.damaged(process, registers, strike.number)
        await self.turns.overwrite(process, registers)

    def mislead(self, strike: Strike, process: int, wrong: Configuration) -> None:
        """Replace what a process believes of some neighbours."""
        observed = self.system.processes[process]
        for sender, copy in wrong.items():
            if copy != observed.copies[sender]:
                strike.changed = self.links.by_ends[sender, process].is_tampered = True
        observed.copies.update(wrong)
        # An update that has arrived will replace the wrong copy as soon as it is read.
        replaced = {update[0] for update in observed.arrived}
        lasting = {sender: copy for sender, copy in wrong.items() if sender not in replaced}
        self.system.channels.misremember(process, lasting)
        self.turns.review((process,))

    def begin_lasting(self, strike: Strike, disturbance: Disturbance) -> None:
        """Begin a disturbance. The injector calls the kind's `end` when its time is up."""
        strike.lasting = disturbance
        self.system.disturbances.begin(disturbance)
        if disturbance.is_a_failure:
            strike.changed = bool(strike.victims)
            self.monitor.mark_failures()
            for process in strike.victims if disturbance.crashes else ():
                self.links.bury(process)
            self.turns.review(list(self.system.enabled))  # The dead are enabled no longer.
        self.system.reconsider(strike.victims if disturbance.pauses else ())

    def start_afresh(self) -> None:
        """Begin a new stretch, with no history in the ghosts, since a fault has landed or ended."""
        if ghosts := self.instance.ghosts:

            def cleared(process: int, registers: Any) -> Any:
                with self.instance.unless_unfit():
                    return ghosts.cleared(process, registers)
                return registers

            self.links.rewrite(self.links.outgoing.keys() & self.monitor.config.keys(), cleared)
            self.turns.clear_ghosts(cleared)
        self.monitor.start_afresh()
        self.own.after_a_fault()
        if self.timekeeper:
            self.timekeeper.after_a_fault()

    def make_links_unreliable(self) -> None:
        self.links.become_unreliable(self.refresh)

    async def rewire(self, strike: Strike, change: Change) -> None:
        """Change the graph, and bring the monitor, the scheduler and the actors in line with it."""
        instance, monitor = self.instance, self.monitor
        assert isinstance(instance, Rewirable)
        strike.change, strike.changed = change, bool(change.touched)
        strike.victims = change.left or change.joined or sorted(change.touched)
        monitor.rewiring()
        renewed, registers = instance.rewire(change), {}
        for process in renewed:
            if process in change.joined:
                registers[process] = instance.arbitrary(process, strike.dice)
            else:
                stored = self.unconfined(process, monitor.config[process])
                registers[process] = self.confined(process, stored)
        monitor.rewired(change, registers, strike.number)
        self.scheduler.rewired(change)
        if self.timekeeper:
            self.timekeeper.rewired(change)
        for a, b in change.cut:
            self._former_neighbours.setdefault(a, set()).add(b)
            self._former_neighbours.setdefault(b, set()).add(a)
        confine: Callable[[int, Any], Any] | None
        confine = None if self.revision is Revision.FIRST else instance.confined
        if self.revision >= Revision.THIRD and self.system.daemon.stale_copies:
            confine = self._as_others_see
        await self.turns.rewire(change, renewed, confine)

    def _as_others_see(self, sender: int, copy: Any) -> Any:
        """Return what a change of the graph leaves of a copy.

        A number must keep to its bound, on which a rule may rely. But the holder cannot know which
        neighbour the sender has lost, so a `Neighbour` value stays until an update replaces it.
        """
        instance = self.instance
        assert isinstance(instance, Rewirable)
        return instance.confined(sender, copy, self._former_neighbours.get(sender, ()))

    def confined(self, process: int, stored: Any) -> Any:
        """Return what a process's rule is to see of registers that date from an earlier graph."""
        instance = self.instance
        if not (isinstance(instance, Rewirable) and instance.has_changed):
            return stored
        self._confined[process] = (stored, seen := instance.confined(process, stored))
        return seen

    def all_unconfined(self) -> Configuration:
        config = self.monitor.config
        return config | {v: self.unconfined(v, config[v]) for v in self._confined if v in config}

    def unconfined(self, process: int, seen: Any) -> Any:
        """Return what a process's registers really are, when its rule sees `seen`.

        The two differ after a change of the graph has put a register outside its domain. The rule
        then sees the nearest legal value, until the process next writes.
        """
        stored, confined = self._confined.get(process, (None, None))
        return stored if confined is seen else seen
