"""Starvation: a legitimate run that can go on for ever without serving some process."""

from __future__ import annotations

from collections.abc import Collection

from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken, Finding
from cholla.runtime.monitor.livelock import Cycle, CycleWatch


class LivenessWatch:
    """Once closure has been watched, every process must be served once more.

    That is then far from the start, so what a process got only at first does not count.

    Attributes:
        cycles: Looks for a cycle while somebody is waiting.
    """

    def __init__(self, instance: Instance, config: Configuration) -> None:
        self._instance = instance
        self._config = config
        self.cycles = CycleWatch(instance, config, suspicious=False)
        self.waiting = set(config)
        self.stepped(config)

    def stepped(self, touched: Collection[int]) -> None:
        instance, predicate = self._instance, type(self._instance.protocol).infinitely_often
        for process in self.waiting.intersection(touched):
            if instance.count(predicate, instance.true_view(process, self._config)):
                self.waiting.remove(process)

    def starved(self, cycle: Cycle, fair: bool) -> Broken:
        instance = self._instance
        message = (
            f"starvation: a {'fair ' * fair}cycle of {counted(cycle.length, 'move')} stays "
            "legitimate, and can go on for ever without serving "
            f"{instance.network.listing(self.waiting)}"
        )
        waiting = tuple(sorted(self.waiting))
        return Broken(Finding("starvation", message, waiting, cycle.details(instance)))
