"""Orders of events that `async`'s own delays hardly ever make. Each is weakly fair."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from cholla.runtime.actors.asynchronous import Asynchronous
from cholla.runtime.model.schedule import Step

LinkTactic = Callable[[Asynchronous], Iterator[Step]]
"""Yields each step of a run, from the system as it then is."""


def prompt(system: Asynchronous) -> Iterator[Step]:
    """Every update arrives at once, and whoever has waited longest takes a turn.

    No move is ever made on a stale copy, and no dice are rolled. So in a shrunk failure, all that
    is odd about the order must stand in its schedule.
    """
    while True:
        links = dict.fromkeys(system.newly_busy())
        deliveries = [(link.sender, link.receiver) for link in links for _ in link.updates]
        waiting = (v for v in system.thinking if not system.disturbances.holds_back(v))
        mover = next(waiting, None)
        yield Step(deliveries, {} if mover is None else {mover: {}})


LINK_TACTICS: dict[str, LinkTactic] = {"prompt": prompt}
