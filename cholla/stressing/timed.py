"""What a search draws only for a protocol to which time matters: drift, and failures that last."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cholla.faults.kinds.links import Loss
from cholla.faults.kinds.processes import Crash, Skew
from cholla.faults.plan import Fault
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.surviving import Surviving
from cholla.stressing.changes import moment
from cholla.stressing.menu import Menu

_FAILURES_TRIED = 8
_LATEST_SKEW = 20


def draw_drift(instance: Instance, dice: Dice) -> list[Fault]:
    """Return skews for good, which make each clock the fastest or the slowest allowed."""
    timing, network = instance.timing, instance.network
    if not (timing and timing.max_drift and dice.chance(0.8)):
        return []
    # It is the difference between two clocks that hurts, most often a leader's and the others'.
    odd_one = network.leader if network.leader and dice.chance(0.7) else dice.pick(network.ids)
    some = {odd_one, *(v for v in network.ids if dice.chance(0.1))}
    speeds = (timing.fastest, timing.slowest)[:: dice.pick((1, -1))]
    sides = zip((some, set(network.ids) - some), speeds, strict=True)
    # Clocks that all began to drift at once would keep in step, and never show some phases.
    return [
        Fault(
            Skew.name,
            at={"step": dice.below(_LATEST_SKEW)},
            vertices=set(map(network.name, side)),
            speed=float(speed),
        )
        for side, speed in sides
        if side
    ]


def _candidates(
    instance: Instance, names: list[str], dice: Dice
) -> Iterator[tuple[Fault, set[int], set[frozenset[int]]]]:
    """Yield lasting failures, each with the processes and the edges that it takes out."""
    network = instance.network
    for _ in range(_FAILURES_TRIED if names and network.edges else 0):
        kind, edge = dice.pick(names), dice.pick(network.edges)[:: dice.pick((1, -1))]
        ends = list(map(network.name, edge))
        when = dice.pick([{}, moment("move", dice.below(2 * network.n + 1))])
        if kind == Crash.name:
            yield Fault(kind, vertices=ends[:1], **when), {edge[0]}, set()
        elif kind == Loss.name:
            ways: dict[str, Any] = {"edges": [ends]} if dice.chance(0.7) else {"links": [ends]}
            yield Fault(kind, rate=1, **ways, **when), set(), {frozenset(edge)}
        else:
            side = set(list(network.distances(edge[0]))[: 1 + dice.below(network.n - 1)])
            cut = {frozenset(x) for x in network.edges if len(side.intersection(x)) == 1}
            yield Fault(kind, vertices=set(map(network.name, side)), **when), set(), cut


def draw_failure(instance: Instance, daemon: Daemon, menu: Menu, dice: Dice) -> list[Fault]:
    """Return a failure for good after which all that survives is judged; or none, if none is found.

    Only with expiry can a protocol be expected to notice one.
    """
    kinds = (kind for kind in menu.lasting if not kind.obstacle_under(daemon, None))
    names = [kind.name for kind in kinds] if instance.expiry else []
    for fault, dead, cut in _candidates(instance, names, dice):
        trial = Surviving(instance)
        trial.mark_failed(dead, lambda link, cut=cut: frozenset(link) in cut)  # type: ignore[misc]
        if trial.survivors and not (trial.survivors.unfit or trial.survivors.is_split):
            return [fault]
    return []
