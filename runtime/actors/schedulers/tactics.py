"""Tactics: orders that random choice hardly ever makes. Each is seeded, and weakly fair.

A tactic is a function from a `Scene` to the steps of a run, each made from the run as it then is.
Those here are for the paper's daemons, and move one process in each step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count, cycle

import attrs

from cholla.runtime.actors.links import Links
from cholla.runtime.actors.schedulers.interface import Events
from cholla.runtime.actors.system import System
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Network

_STEPS_FOR_EACH = 4
"""For each process, the steps between two turns for everyone."""


@attrs.frozen
class Scene:
    """What a tactic has to go on.

    Attributes:
        network: The graph as it was when the tactic began.
        choice: Which link or process to pick on; None leaves that to the dice.
    """

    system: System
    links: Links
    network: Network
    dice: Dice
    choice: int | None


Tactics = dict[str, Callable[[Scene], Iterator[Events]]]


def _depth_first(network: Network, root: int) -> list[int]:
    order: dict[int, None] = {}
    stack = [*network.nodes, root]
    while stack:
        if (process := stack.pop()) not in order:
            order[process] = None
            stack += network.neighbours.get(process, ())
    return list(order)


def sweep(scene: Scene) -> Iterator[Events]:
    """Visit the processes in depth-first order, again and again in the same direction."""
    network, dice = scene.network, scene.dice
    order = _depth_first(network, dice.pick(network.ids))[:: dice.pick((1, -1))]
    return (Events((), [v]) for v in filter(scene.system.waiting.__contains__, cycle(order)))


def shuttle(scene: Scene) -> Iterator[Events]:
    """Visit the processes in depth-first order, forwards and then backwards.

    News crosses a long path in one pass, so this tends to take the fewest moves.
    """
    order = _depth_first(scene.network, scene.network.leader or scene.network.ids[0])
    order += order[::-1]
    return (Events((), [v]) for v in filter(scene.system.waiting.__contains__, cycle(order)))


def priority(scene: Scene) -> Iterator[Events]:
    """Move the ready process of highest priority. At a few moments it then drops to the lowest."""
    network, dice, ready = scene.network, scene.dice, scene.system.waiting
    rank = {process: dice.random() for process in network.nodes}
    changes = {dice.below(2 * _STEPS_FOR_EACH * network.n) for _ in range(dice.below(4))}
    for step in count(1):
        yield Events((), [mover := max(ready, key=rank.__getitem__)])
        if step in changes:
            rank[mover] = -step
        if not step % (_STEPS_FOR_EACH * network.n):
            yield from (Events((), [process]) for process in rank if process in ready)


def starve(scene: Scene) -> Iterator[Events]:
    """One process moves only when nobody else can, or fairness demands it."""
    network, dice, ready = scene.network, scene.dice, scene.system.waiting
    victim = dice.pick(network.ids)
    for step in count(1):
        yield Events((), [dice.pick([v for v in ready if v != victim] or [victim])])
        if not step % (4 * _STEPS_FOR_EACH * network.n) and victim in ready:
            yield Events((), [victim])


TACTICS: Tactics = {t.__name__: t for t in (sweep, shuttle, priority, starve)}
