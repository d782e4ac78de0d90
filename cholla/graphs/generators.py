"""The generators of graphs, which a user names with a text such as `cactus:n=200,seed=1`.

A generator's parameters are the keys of that text, and `cholla list` shows the first line of its
docstring.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from itertools import combinations, pairwise
from typing import Any

import networkx as nx

from cholla.graphs.limits import require_size
from cholla.graphs.random_cactus import random_cactus_edges
from cholla.graphs.shapes import connected_edges, grid_edges, ring_edges, tree_edges
from cholla.graphs.simple import Graph
from cholla.runtime.errors import InputError, unknown, whole_number
from cholla.runtime.model.dice import Dice


def graph_of(edges: Iterable[tuple[Any, Any]], vertices: Iterable[Any] = ()) -> Graph:
    graph: Graph = nx.Graph()
    graph.add_nodes_from(vertices)
    graph.add_edges_from(edges)
    return graph


def _triangle(a: Any, b: Any, c: Any) -> list[tuple[Any, Any]]:
    return [(a, b), (b, c), (c, a)]


def cactus(n: int, seed: int = 0, longest: int = 9) -> Graph:
    """A random cactus rich in all four cycle types, with cycles of at most `longest` vertices."""
    require_size(whole_number("n", n, 1))
    whole_number("longest", longest, 3, 100_000)
    return graph_of(random_cactus_edges(n, Dice(seed, "cactus"), longest), range(n))


def friendship(k: int) -> Graph:
    """k triangles that share one vertex."""
    require_size(2 * whole_number("k", k, 1) + 1)
    return graph_of(edge for i in range(k) for edge in _triangle(0, 2 * i + 1, 2 * i + 2))


def triangles(k: int) -> Graph:
    """A chain of k triangles, each sharing a vertex with the next."""
    require_size(2 * whole_number("k", k, 1) + 1)
    return graph_of(edge for i in range(k) for edge in _triangle(2 * i, 2 * i + 1, 2 * i + 2))


def lower_bound(s: int = 3, t: int = 5, m: int = 10, star: int = 1) -> Graph:
    """The paper's lower-bound family, with vertices p, v, q and z; star=0 deletes the star."""
    require_size(
        4 * whole_number("s", s, 2) + whole_number("t", t, 4) + 3 * whole_number("m", m, 3)
    )
    free = [f"c{i}" for i in range(1, 4 * s + 1)]
    cycle = ["p", *free[: s + 1], "v", *free[s + 1 : 2 * s + 2], "q", *free[2 * s + 2 :], "p"]
    beard = ["v", *(f"b{i}" for i in range(1, t - 1)), "z"]
    edges = [*pairwise(cycle), *pairwise(beard)]
    if whole_number("star", star, 0, 1):
        edges += [("q", f"q{i}") for i in (1, 2, 3)]
    for i in range(1, m + 1):
        edges += [
            ("p" if i == 1 else f"t{i - 1}c", f"t{i}a"),
            *_triangle(f"t{i}a", f"t{i}b", f"t{i}c"),
        ]
    return graph_of(edges)


def ring(n: int) -> Graph:
    """A cycle of n vertices."""
    require_size(whole_number("n", n, 3))
    return graph_of(ring_edges(n))


def path(n: int) -> Graph:
    """n vertices in a line."""
    require_size(whole_number("n", n, 1))
    return graph_of(grid_edges(1, n), range(n))


def star(n: int) -> Graph:
    """n vertices, of which vertex 0 is joined to all the others."""
    require_size(whole_number("n", n, 1))
    return graph_of(((0, v) for v in range(1, n)), range(n))


def complete(n: int) -> Graph:
    """n vertices, each joined to all the others."""
    require_size(whole_number("n", n, 1), n * (n - 1) // 2)
    return graph_of(combinations(range(n), 2), range(n))


def grid(rows: int, cols: int) -> Graph:
    """A rectangular grid, numbered row by row."""
    require_size(whole_number("rows", rows, 1) * whole_number("cols", cols, 1))
    return graph_of(grid_edges(rows, cols), range(rows * cols))


def tree(n: int, seed: int = 0) -> Graph:
    """A random tree, in which each vertex hangs from an earlier one."""
    require_size(whole_number("n", n, 1))
    return graph_of(tree_edges(n, Dice(seed, "tree")), range(n))


def random(n: int, m: int = 0, seed: int = 0) -> Graph:
    """A random connected graph with m edges; m=0 means twice as many as vertices."""
    require_size(whole_number("n", n, 1), m)
    most = n * (n - 1) // 2
    m = whole_number("m", m or min(2 * n, most), n - 1, most)
    return graph_of(connected_edges(n, m, Dice(seed, "random")), range(n))


GENERATORS: dict[str, Callable[..., Graph]] = {
    "cactus": cactus,
    "friendship": friendship,
    "triangles": triangles,
    "lower-bound": lower_bound,
    "ring": ring,
    "path": path,
    "star": star,
    "complete": complete,
    "grid": grid,
    "tree": tree,
    "random": random,
}


_OTHER_NAMES = {"cycle": "ring"}


def usage(name: str) -> str:
    """Return how to call a generator, such as "tree:n=N,seed=0"."""
    parameters = inspect.signature(GENERATORS[name]).parameters.values()
    shown = (
        f"{p.name}={p.name.upper() if p.default is p.empty else p.default}" for p in parameters
    )
    return f"{name}:{','.join(shown)}"


def parsed(text: str) -> tuple[str, dict[str, int]]:
    """Return the generator's name and the arguments that a text such as "ring:n=5" gives."""
    name, _, arguments = text.partition(":")
    name = _OTHER_NAMES.get(name, name)
    if name not in GENERATORS:
        raise unknown("generator", name, GENERATORS)
    parameters = inspect.signature(GENERATORS[name]).parameters
    values: dict[str, int] = {}
    for argument in filter(str.strip, arguments.split(",")):
        key, equals, value = (part.strip() for part in argument.partition("="))
        if not equals:
            raise InputError(f"{argument!r} is not key=value; write {usage(name)}")
        if key not in parameters:
            raise InputError(f"{unknown('key', key, parameters)} (write {usage(name)})")
        if key in values:
            raise InputError(f"{key} is given twice")
        try:
            values[key] = int({"true": "1", "false": "0"}.get(value.lower(), value))
        except ValueError:
            hint = "; only a sweep takes a range" if ".." in value else ""
            raise InputError(f"{key} must be a whole number, not {value!r}{hint}") from None
    for key, parameter in parameters.items():
        if key not in values and parameter.default is parameter.empty:
            raise InputError(f"{key} is missing; write {usage(name)}")
    return name, values


def generate(text: str) -> Graph:
    name, values = parsed(text)
    return GENERATORS[name](**values)


def lacks_its_seed(text: str) -> bool:
    """Return whether a text names a random family, and not one graph of it."""
    name, values = parsed(text)
    return "seed" in inspect.signature(GENERATORS[name]).parameters and "seed" not in values
