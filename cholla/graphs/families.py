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
from cholla.graphs.own_family import Family
from cholla.graphs.random_cactus import random_cactus_edges
from cholla.graphs.shapes import Edges, connected_edges, grid_edges, ring_edges, tree_edges
from cholla.runtime.errors import InputError, Unsuitable, unknown
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Network


@attrs.frozen
class Members:
    """Ways to recognise, draw and list the members of a family of graphs.

    Drawn and listed members are on the vertices 0..n-1.

    Attributes:
        holds: Returns whether a network belongs to the family. But for "any", it is connected.
        draw: Returns a random member with n vertices; of a user's family, with at most n.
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


def _any_graph(n: int, dice: Dice) -> Edges:
    """Return a connected graph; or, one time in four, two beside each other."""
    if n < 4 or not dice.chance(0.25):
        return _any_connected(n, dice)
    first = 2 + dice.below(n - 3)
    second = [(a + first, b + first) for a, b in _any_connected(n - first, dice)]
    return [*_any_connected(first, dice), *second]


@cache
def _all_graphs(n: int) -> list[Edges]:
    return [list(graph.edges) for graph in nx.graph_atlas_g() if len(graph) == n]


FAMILIES = {
    "any": Members(lambda network: True, _any_graph, _all_graphs, listed=5, known=7),
    "connected": Members(lambda network: True, _any_connected, _all_connected, listed=6, known=7),
    "cactus": Members(_is_cactus, _any_cactus, all_cacti, listed=9),
    "tree": Members(
        _is_tree, tree_edges, lambda n: [e for e in all_cacti(n) if len(e) < n], listed=8
    ),
    "ring": Members(
        lambda network: _degrees(network) == {2},
        lambda n, dice: ring_edges(n),
        lambda n: [ring_edges(n)],
        listed=16,
        fewest=3,
    ),
    "path": Members(
        _is_path, lambda n, dice: grid_edges(1, n), lambda n: [grid_edges(1, n)], listed=16
    ),
    "grid": Members(_is_grid, lambda n, dice: dice.pick(_grids(n)), _grids, listed=16),
}


def _of_own(family: Family) -> Members:
    def every(n: int) -> list[Edges]:
        return [edges for edges in _all_connected(n) if family.has(edges, range(n))]

    def holds(network: Network) -> bool:
        return family.has(network.edges, network.ids)

    return attrs.evolve(
        FAMILIES["connected"], holds=holds, draw=family.drawn, every=every, fewest=family.fewest
    )


def members_of(family: str | Family) -> Members:
    """Return the members of a protocol's `graphs`."""
    if isinstance(family, Family):
        return _of_own(family)
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f"{unknown('family of graphs', family, FAMILIES)} (or a cholla.Family)")
    return FAMILIES[family]


def require_member(family: str | Family, network: Network, protocol: str) -> None:
    """Raise `Unsuitable` unless the network belongs to the family."""
    if not members_of(family).holds(network):
        kind = family.name if isinstance(family, Family) else f"a {family}"
        raise Unsuitable(f"{protocol} is meant for {kind}, and this graph is not one")


def members_below(family: str | Family, n: int) -> Iterator[tuple[int, Edges]]:
    """Yield the listed members with at least two vertices and fewer than n, smallest first."""
    members = members_of(family)
    for size in range(max(members.fewest, 2), min(n, members.listed + 1)):
        yield from ((size, edges) for edges in members.every(size))
