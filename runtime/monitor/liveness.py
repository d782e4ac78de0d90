"""Starvation: a legitimate run that can go on for ever without serving some process."""

from __future__ import annotations

from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.livelock import Cycle, CycleWatch


class LivenessWatch:
    """Once closure has been watched, every process must be served once more.

    That is then far from the start, so what a process got only at first does not count.

    Attributes:
        cycles: Looks for a cycle while somebody is waiting.
    """

    def __init__(self, instance: Instance, config: Configuration, facts: LiveFacts) -> None:
        self._instance, self._facts = instance, facts
        self.cycles = CycleWatch(instance, config, suspicious=False)
        self._waiting = {
            wanted: {v for v in config if wanted.waits(facts, v)}
            for wanted in instance.properties.recurring
        }

    @property
    def waiting(self) -> set[int]:
        return next(filter(None, self._waiting.values()), set())

    def stepped(self) -> None:
        facts = self._facts
        for wanted, waiting in self._waiting.items():
            asked = waiting & facts.touched if wanted.within(facts) else set(waiting)
            waiting -= {v for v in asked if not wanted.waits(facts, v)}

    def starved(self, cycle: Cycle, fair: bool) -> Broken:
        kind = next(wanted.kind for wanted, some in self._waiting.items() if some)
        return starvation(self._instance, kind, self.waiting, cycle, fair)


def starvation(
    instance: Instance, kind: str, waiting: set[int], cycle: Cycle, fair: bool
) -> Broken:
    message = (
        f"{kind}: a {'fair ' * fair}cycle of {counted(cycle.length, 'move')} stays legitimate, "
        f"and can go on for ever without serving {instance.network.listing(waiting)}"
    )
    return cycle.proves(instance, kind, message, waiting)
