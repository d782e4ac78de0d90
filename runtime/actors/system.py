"""What a run knows of its processes.

Nobody can look inside an actor. So the run keeps its own account of each process, an `Observed`,
from the reports that it gets and the orders that it gives. Guards that no actor is evaluating,
such as those of a fault's victims, are evaluated on that account.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import trio

from cholla.runtime.actors.channels import Channels
from cholla.runtime.actors.messages import Carried
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Options
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.script import Script
from cholla.runtime.model.view import View
from cholla.runtime.monitor.monitor import Monitor


class Observed:
    """One process, as far as the run knows it.

    Attributes:
        view: Its registers, and `copies`.
        copies: What it knows of its neighbours: under the paper's daemons, their true registers.
        options: Under the paper's daemons, what its rule offers in that view.
        arrived: The updates that have been delivered, and that it will read in its next turn.
        writes: How often it has written its registers, by a move or by a fault.
    """

    __slots__ = ("arrived", "copies", "options", "view", "writes")

    def __init__(self, instance: Instance, process: int, config: Configuration) -> None:
        self.copies: Configuration = {}
        self.options: Options = ()
        self.arrived: list[Carried] = []
        self.writes = 0
        self.connect(instance, process, config)

    def connect(self, instance: Instance, process: int, config: Configuration) -> None:
        """Take up the present neighbours. The registers of a new one are known at once."""
        known = self.copies
        self.copies = {u: known.get(u, config[u]) for u in instance.network.neighbours[process]}
        self.view: View[Any] = instance.view(process, config[process], self.copies)

    def next_copies(self) -> Configuration:
        """Return what it will believe in its next turn, when it has read what has arrived."""
        return self.copies | {update[0]: update[1] for update in self.arrived}


class Waiting(dict[int, Any]):
    """The processes that want a turn, longest waiting first. Schedulers choose among them."""

    def __init__(self, disturbances: Disturbances) -> None:
        self._disturbances = disturbances

    def wake(self, process: int) -> None:
        """Note that a process has something to read or to do."""
        if not self._disturbances.holds_back(process):
            self[process] = None

    def pause(self, process: int) -> None:
        self.remove(process)

    def remove(self, process: int) -> None:
        self.pop(process, None)


class System:
    """Starts an actor for each process of the monitor's configuration, and keeps their account.

    If only some are `awake`, `Waking` starts the others.

    Attributes:
        script: The scenario's schedule. It also picks among a rule's options.
        steps: How many have been taken, those in which nobody moved included.
        messages: The number of updates sent so far.
        enabled: The round stamp of each process that is enabled on what it knows.
        witnesses: The observers that want to know what each step consists of.
    """

    def __init__(
        self,
        nursery: trio.Nursery,
        daemon: Daemon,
        monitor: Monitor,
        script: Script,
        waiting: Waiting,
        awake: Sequence[int] | None = None,
        channels: Callable[..., Channels] = Channels,
    ) -> None:
        self.daemon, self.monitor, self.script, self.waiting = daemon, monitor, script, waiting
        self.instance, self.choices = instance, choices = monitor.instance, script.choices
        self.rounds, self.disturbances = monitor.rounds, monitor.disturbances
        self.steps = self.messages = 0
        self.witnesses = [observer for observer in monitor.observers if observer.follows_steps]
        self.channels = channels(nursery, instance, choices.seed, daemon, self.disturbances.reading)
        first = monitor.config if awake is None else awake
        self.channels.connect(first, monitor.config)
        self.processes = {v: Observed(instance, v, monitor.config) for v in first}
        self.enabled: dict[int, int] = {}

    def find_enabled(self) -> int:
        """Evaluate every guard for the first time, and return how many processes are enabled."""
        for process, observed in self.processes.items():
            observed.options = self.instance.options(observed.view, vetted=True)
            if observed.options:
                self.enabled[process] = self.rounds.open()
        self.reconsider(self.enabled)
        return len(self.enabled)

    def reconsider(self, processes: Iterable[int]) -> None:
        """See that these get turns if they need them, and none while they are paused."""
        for process in processes:
            wants_turn = process in self.enabled or self.processes[process].arrived
            if wants_turn and not self.disturbances.holds_back(process):
                self.waiting.wake(process)
            elif process in self.disturbances.paused:
                self.waiting.pause(process)

    def copies(self) -> dict[int, Configuration]:
        """Return what each process believes of its neighbours."""
        return {process: observed.copies for process, observed in self.processes.items()}
