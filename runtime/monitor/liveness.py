"""Starvation: a legitimate run that can go on for ever without serving some process."""

from __future__ import annotations

from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.livelock import Cycle, CycleWatch


class LivenessWatch:
    """Waits until every process has been served, that is, has satisfied `infinitely_often`.

    The watch starts only after closure has been watched. The run is then far from its start, so
    service that a process got only early on does not count.

    Attributes:
        cycles: Looks for a cycle while some process is waiting, which would prove starvation.
    """

    def __init__(self, instance: Instance, config: Configuration, facts: LiveFacts) -> None:
        self._instance, self._facts = instance, facts
        self.cycles = CycleWatch(instance, config, suspicious=False)
        judged = instance.survivors.judged if instance.survivors else config
        self._waiting = {
            wanted: {v for v in judged if wanted.waits(facts, v)}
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
    """Return the failure for a legitimate cycle in which the `waiting` are never served."""
    what = "fair cycle" if fair else "cycle"
    message = (
        f"{kind}: a {what} of {counted(cycle.length, 'move')} stays legitimate, "
        f"and can go on for ever without serving {instance.network.listing(waiting)}"
    )
    return cycle.proves(instance, kind, message, waiting)
