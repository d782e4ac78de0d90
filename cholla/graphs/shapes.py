"""The edges of the common shapes, on the vertices 0..n-1."""

from __future__ import annotations

from cholla.runtime.model.dice import Dice

Edges = list[tuple[int, int]]


def ring_edges(n: int) -> Edges:
    return [(v, (v + 1) % n) for v in range(n)]


def grid_edges(rows: int, columns: int) -> Edges:
    n = rows * columns
    across = [(v, v + 1) for v in range(n) if (v + 1) % columns]
    return across + [(v, v + columns) for v in range(n - columns)]


def tree_edges(n: int, dice: Dice) -> Edges:
    """Return a random tree, in which each vertex is joined to an earlier one."""
    return [(dice.below(v), v) for v in range(1, n)]


def connected_edges(n: int, m: int, dice: Dice) -> Edges:
    """Return a random connected graph with m edges: a random tree, and further random edges."""
    edges = dict.fromkeys(tree_edges(n, dice))
    if n <= 64 or 4 * m > n * (n - 1):
        absent = [(a, b) for b in range(n) for a in range(b) if (a, b) not in edges]
        return [*edges, *dice.sample(absent, m - len(edges))]
    while len(edges) < m:
        a, b = sorted((dice.below(n), dice.below(n)))
        if a != b:
            edges[a, b] = None
    return list(edges)
