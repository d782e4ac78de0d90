"""The graphs of a search, on 1..n. A long search adds ever larger ones, of extreme shapes."""

from __future__ import annotations

from cholla.graphs.families import members_of
from cholla.graphs.generators import graph_of
from cholla.graphs.own_family import Family
from cholla.graphs.shapes import Edges, grid_edges, ring_edges
from cholla.graphs.simple import Graph
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Network

MAX_VERTICES = 20
LARGEST = 400
_GROWTH = 1.15


def _named(edges: Edges, dice: Dice) -> Graph:
    """Return the graph with its vertices renamed 1..n.

    Half of the time the names are shuffled. Otherwise they stay in order, as most papers number a
    ring.
    """
    n = 1 + max(map(max, edges), default=0)
    names = dice.sample(range(1, n + 1), n) if dice.chance(0.5) else range(1, n + 1)
    return graph_of(((names[a], names[b]) for a, b in edges), range(1, n + 1))


def any_member(family: str | Family, least: int, most: int, dice: Dice) -> Graph:
    """Return a random member of a family, with `least` to `most` vertices."""
    # Small graphs are few, so larger ones are drawn more often.
    least = max(members_of(family).fewest, least)
    n = least + max(dice.below(most - least + 1) for _ in range(dice.pick((1, 3, 3, 4))))
    return _named(members_of(family).draw(n, dice), dice)


def large_size(number: int, most: int, dice: Dice) -> int:
    """Return the size of the `number`th large graph."""
    grown = MAX_VERTICES * _GROWTH ** min(number, 100)
    return int(grown) if grown < 0.75 * most else most - dice.below(most // 3 + 1)


def extreme_member(family: str | Family, n: int, number: int, dice: Dice) -> Graph:
    """Return a long path, a long cycle with a tail, a hub or a random member, in turn by `number`.

    A random member also replaces a shape that the family does not contain.
    """
    tail = 1 + dice.below(3)
    shape = [
        grid_edges(1, n),
        [*ring_edges(n - tail), *((v - 1, v) for v in range(n - tail, n))],
        [*((0, v) for v in range(1, n)), *((v, v + 1) for v in range(1, dice.below(n - 1), 2))],
        [],
    ][number % 4]
    if not shape or not members_of(family).holds(Network.from_graph(graph_of(shape))):
        shape = members_of(family).draw(n, dice)
    return _named(shape, dice)
