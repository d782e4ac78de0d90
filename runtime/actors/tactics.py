"""Tactics for the paper's daemons: orders of moves that random choice hardly ever makes.

A tactic yields one mover for each step. Each is seeded, and weakly fair.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from itertools import count, cycle

from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Network

Tactic = Callable[[Network, Dice, Collection[int]], Iterator[int]]
"""Yields one mover for each step, from a live collection of those who are ready."""

_STEPS_FOR_EACH = 4
"""For each process, the steps between two turns for everyone."""


def _depth_first(network: Network, root: int) -> list[int]:
    order: dict[int, None] = {}
    stack = [*network.nodes, root]
    while stack:
        if (process := stack.pop()) not in order:
            order[process] = None
            stack += network.neighbours.get(process, ())
    return list(order)


def sweep(network: Network, dice: Dice, ready: Collection[int]) -> Iterator[int]:
    """Visit the processes in depth-first order, again and again in the same direction."""
    order = _depth_first(network, dice.pick(network.ids))[:: dice.pick((1, -1))]
    return (process for process in cycle(order) if process in ready)


def shuttle(network: Network, dice: Dice, ready: Collection[int]) -> Iterator[int]:
    """Visit the processes in depth-first order, forwards and then backwards.

    News crosses a long path in one pass, so this tends to take the fewest moves.
    """
    order = _depth_first(network, network.leader or network.ids[0])
    return (process for process in cycle(order + order[::-1]) if process in ready)


def priority(network: Network, dice: Dice, ready: Collection[int]) -> Iterator[int]:
    """Move the ready process of highest priority. At a few moments it then drops to the lowest."""
    rank = {process: dice.random() for process in network.nodes}
    changes = {dice.below(2 * _STEPS_FOR_EACH * network.n) for _ in range(dice.below(4))}
    for step in count(1):
        yield (mover := max(ready, key=rank.__getitem__))
        if step in changes:
            rank[mover] = -step
        if not step % (_STEPS_FOR_EACH * network.n):
            yield from (process for process in rank if process in ready)


def starve(network: Network, dice: Dice, ready: Collection[int]) -> Iterator[int]:
    """One process moves only when nobody else can, or fairness demands it."""
    victim = dice.pick(network.ids)
    for step in count(1):
        yield dice.pick([process for process in ready if process != victim] or [victim])
        if not step % (4 * _STEPS_FOR_EACH * network.n) and victim in ready:
            yield victim


TACTICS: dict[str, Tactic] = {t.__name__: t for t in (sweep, shuttle, priority, starve)}
