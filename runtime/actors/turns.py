"""How the actors take their turns, and how the run's account follows what they write."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from cholla.runtime.actors.messages import Forget
from cholla.runtime.actors.schedulers.interface import Events
from cholla.runtime.actors.system import Observed, System
from cholla.runtime.model.network import Change
from cholla.runtime.model.schedule import Delivery

Rewrite = Callable[[int, Any], Any]
"""What becomes of a sender's registers."""


class Turns(ABC):
    """There are two ways: `Lockstep` under the paper's daemons, `Messaging` under the others."""

    def __init__(self, system: System) -> None:
        self._system = system

    @abstractmethod
    async def take(self, events: Events, delivered: Sequence[Delivery]) -> None:
        """Have the step's processes take their turns, and tell the monitor of their moves."""

    @abstractmethod
    async def overwrite(self, process: int, registers: Any) -> None:
        """Order a process to hold other registers, and carry the update that it then sends."""

    @abstractmethod
    def review(self, processes: Iterable[int]) -> None:
        """Evaluate the guards of processes whose views have changed."""

    @abstractmethod
    def _relink(self, change: Change, renewed: Sequence[int], confine: Rewrite | None) -> set[int]:
        """Bring copies and links in line with the new graph. Return whose views that changes."""

    def clear_ghosts(self, cleared: Rewrite) -> None:
        """Clear the ghosts in all registers and copies. They are not real, so nothing is sent."""
        system, changed = self._system, []
        for process, observed in system.processes.items():
            system.channels.order(process, Forget(cleared))
            stored = cleared(process, observed.view.stored)
            copies = {other: cleared(other, copy) for other, copy in observed.copies.items()}
            if stored is not observed.view.stored:
                system.monitor.replaced(process, stored)
            if stored is not observed.view.stored or copies != observed.copies:
                changed.append(process)
            observed.view.stored = stored
            observed.copies.update(copies)
        self.review(changed)

    async def rewire(self, change: Change, renewed: Sequence[int], confine: Rewrite | None) -> None:
        """Follow the network, which has changed. The `renewed` processes get new views.

        Their domains may have shrunk, so `confine` is applied to all that others have of theirs.
        """
        system = self._system
        processes, config = system.processes, system.monitor.config
        altered = [
            v for v in renewed if v in processes and processes[v].view.stored is not config[v]
        ]
        system.channels.connect(renewed, config)
        for process in renewed:
            if process in processes:
                processes[process].connect(system.instance, process, config)
            else:
                processes[process] = Observed(system.instance, process, config)
        misled = self._relink(change, renewed, confine)
        for process in change.left:
            if process in system.enabled:
                system.rounds.close(system.enabled.pop(process))
            del processes[process]
            system.waiting.remove(process)
            system.channels.dismiss(process)
        for process in altered:
            await self.overwrite(process, config[process])
        self.review([*renewed, *sorted(misled.difference(renewed))])
