"""The families of graphs that a protocol can declare itself meant for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from math import isqrt

import attrs
import networkx as nx

from cholla.graphs.cactus import find_cycles
from cholla.graphs.enumeration import all_cacti
from cholla.graphs.random_cactus import random_cactus_edges
from cholla.graphs.shapes import Edges, connected_edges, grid_edges, ring_edges, tree_edges
from cholla.runtime.errors import Unsuitable, unknown
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Network


@attrs.frozen
class Family:
    """A class of connected graphs, with ways to recognise, draw and list its members.

    Drawn and listed members are on the vertices 0..n-1.

    Attributes:
        holds: Returns whether a connected network belongs to the family.
        draw: Returns a random member with n vertices.
        every: Returns all members with n vertices.
        listed: The largest n whose members are few enough for shrinking to try them all.
        fewest: The number of vertices of the smallest member.
        known: The largest n for which `every` may be called.
    """

    holds: Callable[[Network], bool]
    draw: Callable[[int, Dice], Edges]
    every: Callable[[int], list[Edges]]
    listed: int
    fewest: int = 1
    known: int = 16


def _degrees(network: Network) -> set[int]:
    return set(map(len, network.neighbours.values()))


def _is_tree(network: Network) -> bool:
    return len(network.edges) == network.n - 1


def _is_path(network: Network) -> bool:
    return _is_tree(network) and max(_degrees(network)) <= 2


def _is_cactus(network: Network) -> bool:
    find_cycles(network.neighbours, None, network.titled)  # raises, with the evidence
    return True


def _grids(n: int) -> list[Edges]:
    return [grid_edges(rows, n // rows) for rows in range(1, isqrt(n) + 1) if n % rows == 0]


def _is_grid(network: Network) -> bool:
    """Return whether the network is a rectangular grid, which includes a path.

    The distances from two corners of one side give each vertex its row and column. The edges must
    then be exactly those of the grid.
    """
    n, neighbours = network.n, network.neighbours
    corners = [v for v in neighbours if len(neighbours[v]) == 2]
    if _is_tree(network) or len(corners) != 4:
        return _is_path(network)
    first = network.distances(corners[0])
    second = network.distances(min(corners[1:], key=first.__getitem__))
    columns = second[corners[0]] + 1

    def cell(v: int) -> int:
        row = (first[v] + second[v] - columns + 1) // 2
        return row * columns + first[v] - row

    placed = sorted(sorted((cell(a), cell(b))) for a, b in network.edges)
    return n % columns == 0 and placed == sorted(map(list, grid_edges(n // columns, columns)))


def _any_cactus(n: int, dice: Dice) -> Edges:
    """Return a random cactus, with small ones grafted on some leaves so that its branches vary."""
    grafts = [2 + max(dice.below(3), dice.below(3)) for _ in range(dice.below(min(n // 6, 2) + 1))]
    made = n - sum(grafts) + len(grafts)
    edges = random_cactus_edges(made, dice, longest=9)
    for size in grafts:
        degrees = Counter(end for edge in edges for end in edge)
        site = dice.pick([v for v in range(made) if degrees[v] == 1] or range(made))
        names = dice.sample([site, *range(made, made + size - 1)], size)
        edges += [(names[a], names[b]) for a, b in dice.pick(all_cacti(size))]
        made += size - 1
    shuffled = dice.sample(range(n), n)
    return [(shuffled[a], shuffled[b]) for a, b in edges]


def _any_connected(n: int, dice: Dice) -> Edges:
    return connected_edges(n, n - 1 + dice.below(min(2 * n, (n - 1) * (n - 2) // 2) + 1), dice)


@cache  # networkx parses its whole atlas on each call
def _all_connected(n: int) -> list[Edges]:
    return [list(g.edges) for g in nx.graph_atlas_g() if len(g) == n and nx.is_connected(g)]


FAMILIES = {
    "connected": Family(lambda network: True, _any_connected, _all_connected, listed=6, known=7),
    "cactus": Family(_is_cactus, _any_cactus, all_cacti, listed=9),
    "tree": Family(
        _is_tree, tree_edges, lambda n: [e for e in all_cacti(n) if len(e) < n], listed=8
    ),
    "ring": Family(
        lambda network: _degrees(network) == {2},
        lambda n, dice: ring_edges(n),
        lambda n: [ring_edges(n)],
        listed=16,
        fewest=3,
    ),
    "path": Family(
        _is_path, lambda n, dice: grid_edges(1, n), lambda n: [grid_edges(1, n)], listed=16
    ),
    "grid": Family(_is_grid, lambda n, dice: dice.pick(_grids(n)), _grids, listed=16),
}


def family_named(name: str) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise unknown("family of graphs", name, FAMILIES)
    return FAMILIES[name]


def require_member(name: str, network: Network, protocol: str) -> None:
    """Raise `Unsuitable` unless the network belongs to the family of that name."""
    if not family_named(name).holds(network):
        raise Unsuitable(f"{protocol} is meant for a {name}, and this graph is not one")


def members_below(name: str, n: int) -> Iterator[tuple[int, Edges]]:
    """Yield the listed members with at least two vertices and fewer than n, smallest first."""
    family = family_named(name)
    for size in range(max(family.fewest, 2), min(n, family.listed + 1)):
        yield from ((size, edges) for edges in family.every(size))
