"""The actors under one daemon: what all four kinds have in common.

A system cannot look inside an actor. It keeps its own account of each process, an `Observed`,
from the reports that it gets and the orders that it gives. Guards that no actor is evaluating,
such as those of a fault's victims, are evaluated on that account.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, ClassVar

import trio

from cholla.runtime.actors.channels import Channels
from cholla.runtime.actors.script import Script
from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import ONLY, Choices, Options, Pick, has_choice
from cholla.runtime.model.pins import pinned_pick
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import Delivery, Step
from cholla.runtime.model.view import View
from cholla.runtime.monitor.budget import NEVER
from cholla.runtime.monitor.monitor import Monitor
from cholla.runtime.monitor.observer import Observer
from cholla.runtime.monitor.rounds import Rounds

Rewrite = Callable[[int, Any], Any]
"""What becomes of a sender's registers."""

Correction = Callable[[View[Any], Options, Pick, int], Pick]
"""Given a view, its options, what the dice picked and how many moves came before: what to pick."""


class Observed:
    """One process, as far as the system knows it.

    Attributes:
        view: Its registers, and `copies`.
        copies: What it knows of its neighbours: under the paper's daemons, their true registers.
        options: Under the paper's daemons, what its rule offers in that view.
        arrived: The updates that are in its inbox, and that it has yet to read.
        outgoing: Its link to each neighbour, where there are links.
    """

    __slots__ = ("arrived", "copies", "options", "outgoing", "view")

    def __init__(self, instance: Instance, process: int, config: Configuration) -> None:
        self.copies: Configuration = {}
        self.options: Options = ()
        self.arrived: list[tuple[int, Any, int]] = []
        self.outgoing: list[Any] = []
        self.connect(instance, process, config)

    def connect(self, instance: Instance, process: int, config: Configuration) -> None:
        """Take up the present neighbours. The registers of a new one are known at once."""
        known = self.copies
        self.copies = {u: known.get(u, config[u]) for u in instance.network.neighbours[process]}
        self.view: View[Any] = instance.view(process, config[process], self.copies)


class System(ABC):
    """Takes the daemon's steps, carries the updates, and lets the injector reach the processes.

    Attributes:
        steps: How many it has taken, those in which nobody moved included.
        messages: The number of updates sent so far.
        enabled: The round stamp of each process that is enabled on what it knows.
        next_fault: The move, the round and the step that the next faults wait for.
        correction: If set, it has the last word on each choice among a rule's options.
        landings: If set, the only steps after which a fault can land. A replay needs that.
        held: The links whose updates must wait, each with the step after which that ends.
        witnesses: The observers that want to know what each step consists of.
    """

    overlaps: ClassVar[bool] = False
    looks_again: ClassVar[bool] = True

    channels: Channels
    monitor: Monitor

    def __init__(self, instance: Instance, choices: Choices, script: Script) -> None:
        self.instance, self.choices, self.script = instance, choices, script
        self.rounds = Rounds()
        self.disturbances = Disturbances()
        self.steps = self.messages = 0
        self.processes: dict[int, Observed] = {}
        self.enabled: dict[int, int] = {}
        self.next_fault = NEVER
        self.correction: Correction | None = None
        self.landings: Collection[int] | None = None
        self.witnesses: list[Observer] = []
        self.held: dict[Delivery, float] = {}

    def begin(self, nursery: trio.Nursery, monitor: Monitor) -> None:
        """Start an actor for each process of the monitor's configuration."""
        self.monitor, config = monitor, monitor.config
        self.witnesses = [observer for observer in monitor.observers if observer.follows_steps]
        self.channels = Channels(
            nursery, self.instance, self.choices.seed, self.overlaps, self.looks_again
        )
        self.channels.connect(config, config)
        self.processes = {v: Observed(self.instance, v, config) for v in config}

    def find_enabled(self) -> int:
        """Evaluate every guard for the first time, and return how many processes are enabled."""
        for process, observed in self.processes.items():
            observed.options = self.instance.options(observed.view, vetted=True)
            if observed.options:
                self.enabled[process] = self.rounds.open()
        self.reconsider(self.enabled)
        return len(self.enabled)

    # The daemon's steps.

    @abstractmethod
    async def step(self) -> bool:
        """Take a step, and tell the monitor of its moves.

        Returns False if, instead of a step, word came that a fault's victims stand still.
        """

    def is_between_steps(self) -> bool:
        """Say whether the next step is still open, so that a live run's user may name it."""
        return True

    def obstacle_to(self, step: Step) -> str | None:
        """Say why a step cannot be the next one, as far as that is known before it is taken."""
        network, instance = self.instance.network, self.instance
        for process, pins in step.movers.items():
            if process not in self.processes or process in self.disturbances.paused:
                why = "paused" if process in self.processes else "not there"
                return f"names {network.titled(process)}, which is {why} then"
            if pins:
                options = instance.options(self._next_view(process))
                if not pinned_pick(instance, process, options, pins, Choices(0, ())):
                    return f"asks {network.titled(process)} for {dict(pins)}, which is not on offer"
        return None

    def _next_view(self, process: int) -> View[Any]:
        """Return what a process will see in its next turn, when it has read its inbox."""
        observed = self.processes[process]
        copies = observed.copies | {sender: registers for sender, registers, _ in observed.arrived}
        return self.instance.view(process, observed.view.held, copies)

    def _announce(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        for witness in self.witnesses:
            witness.took(deliveries, turns)

    def _choose(self, view: View[Any], options: Options, moves_before: int) -> Pick:
        """Pick among a process's options: as the schedule says, and else by the dice."""
        if self.script.pins:
            pick = self.script.pick(view, options, self.choices) or ONLY
        else:
            pick = self.choices.pick(options) if has_choice(options) else ONLY
        if self.correction and has_choice(options):
            return self.correction(view, options, pick, moves_before)
        return pick

    async def _end_disturbances(self) -> None:
        """End the lasting faults whose time is up, after `disturbances.tick` returns True."""
        for when_over in self.disturbances.endings():
            await when_over()

    # What the monitor asks.

    def is_quiescent(self) -> bool:
        """Say, by counting, whether nobody is enabled and no update is left to read."""
        return not self.rounds.pending and not self.disturbances.passing

    def in_transit(self) -> Any:
        """Return the state outside the registers that can affect a later move; None if unknown."""
        return ()

    def copies(self) -> dict[int, Configuration]:
        """Return what each process believes of its neighbours."""
        return {process: observed.copies for process, observed in self.processes.items()}

    def truly_enabled(self) -> set[int]:
        """Return the processes that are enabled on the true registers."""
        instance, config = self.instance, self.monitor.config
        doubtful = sorted(config.keys() & self._possibly_stale())
        truly = {v for v in doubtful if instance.options(instance.true_view(v, config))}
        return truly | (self.enabled.keys() - doubtful)

    def is_stalled(self) -> bool:
        """Say whether all that is pending waits on held links."""
        return False

    def _possibly_stale(self) -> Iterable[int]:
        """Return the processes for which `enabled` may differ from what the true registers say."""
        return ()

    # What the injector may do.

    def halt(self, victims: Callable[[], Iterable[int]]) -> None:  # noqa: B027
        """Ask the victims of a fault that is due to halt, where processes move by themselves."""

    def can_be_struck(self) -> bool:
        """Say whether the monitor has heard of all that the victims have done."""
        return self.landings is None or self.steps in self.landings

    def struck(self, next_victims: Callable[[], Iterable[int]]) -> None:
        """Note that faults have landed. `next_victims` are those of any that are still due."""
        for witness in self.witnesses:
            witness.landed(self.steps)

    @abstractmethod
    async def overwrite(self, process: int, registers: Any) -> None:
        """Order a process to hold other registers, and carry the update that it then sends."""

    def lie(self, process: int, story: Callable[[], Any]) -> None:  # noqa: B027
        """Send each neighbour its own false value, drawn from `story`, where links allow that."""

    @abstractmethod
    def reconsider(self, processes: Iterable[int]) -> None:
        """See that these get turns if they need them, and none while they are paused."""

    async def rewire(self, change: Change, renewed: Sequence[int], confine: Rewrite | None) -> None:
        """Follow the network, which has changed. The `renewed` processes get new views.

        Their domains may have shrunk, so `confine` is applied to all that others have of theirs.
        """
        processes, config = self.processes, self.monitor.config
        self._cut({link for a, b in change.cut for link in ((a, b), (b, a))})
        for process in change.left:
            if process in self.enabled:
                self.rounds.close(self.enabled.pop(process))
            del processes[process]
            self.channels.dismiss(process)
        altered = [v for v in renewed if v in processes and processes[v].view.held is not config[v]]
        self.channels.connect(renewed, config)
        for process in renewed:
            if process in processes:
                processes[process].connect(self.instance, process, config)
            else:
                processes[process] = Observed(self.instance, process, config)
        self._relink(change, renewed)
        misled = self._rewrite_copies(set(renewed), confine) if confine else set()
        for process in altered:
            await self.overwrite(process, config[process])
        self._review([*renewed, *sorted(misled.difference(renewed))])

    def _cut(self, links: Collection[Delivery]) -> None:  # noqa: B027
        """Drop these links, each given as sender and receiver, with the updates on them."""

    @abstractmethod
    def _relink(self, change: Change, renewed: Sequence[int]) -> None:
        """Bring the daemon's own records in line with the new graph."""

    @abstractmethod
    def _rewrite_copies(self, senders: Collection[int], rewrite: Rewrite) -> set[int]:
        """Rewrite the senders' registers wherever else they are. Return whose views change."""

    @abstractmethod
    def _review(self, processes: Iterable[int]) -> None:
        """Evaluate the guards of processes whose views have changed."""
