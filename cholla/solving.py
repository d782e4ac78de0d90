"""`solve` and `blocked_pair`: mutual visibility on the user's graph, with no protocol run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

from cholla.graphs.cactus import NotACactus
from cholla.graphs.loading import GraphSource, load_graph, require_connected
from cholla.graphs.simple import Graph, titled
from cholla.protocols.theory.canonical import Cactus, Cycle
from cholla.protocols.theory.visibility import first_blocked_pair
from cholla.runtime.errors import unknown
from cholla.runtime.files import PathLike, write_atomically
from cholla.runtime.model.names import name_order


class Solution:
    """The mutual-visibility number of a cactus, its canonical set and its decomposition.

    `solve` returns one. It refers to `graph`, which must not be changed while the solution is in
    use.

    Attributes:
        n, m: The numbers of vertices and edges.
        mu: The size of a maximum mutual-visibility set.
        set: S*, the canonical maximum set, which the repaired protocols compute.
        leaves: The vertices of degree 1, or the only vertex.
        cycles: The graph's cycles, each with `vertices`, `type`, `selected`, `witness` and
            `forfeited`.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._order = name_order(graph)
        try:
            self._cactus = Cactus(dict(graph.adjacency()), self._order, partial(titled, graph))
        except NotACactus:
            require_connected(graph)
            raise
        self.cycles: tuple[Cycle, ...] = self._cactus.cycles
        self.n = len(graph)
        self.m = self.n - 1 + len(self.cycles)
        self.mu = self._cactus.mu
        self.set: frozenset[Hashable] = self._cactus.canonical
        self.leaves: frozenset[Hashable] = self._cactus.leaves

    @property
    def articulation_points(self) -> frozenset[Hashable]:
        """The vertices whose removal disconnects the graph."""
        return self._cactus.articulation_points

    @property
    def tree_components(self) -> tuple[frozenset[Hashable], ...]:
        """The trees of two or more vertices that remain when the cycles' edges are removed."""
        return self._cactus.tree_components

    @property
    def beards(self) -> tuple[tuple[Hashable, ...], ...]:
        """Each beard: a lone path that hangs from a cycle, listed from that cycle to its leaf."""
        return self._cactus.beards

    def in_order(self, vertices: Iterable[Any]) -> list[Any]:
        """Return the vertices sorted by name, as reports list them."""
        return sorted(vertices, key=self._order)

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints. Vertex names are strings."""
        return {
            "n": self.n,
            "m": self.m,
            "mu": self.mu,
            "set": list(map(str, self.in_order(self.set))),
            "cycles": [
                {
                    "vertices": list(map(str, cycle.vertices)),
                    "type": cycle.type,
                    "selected": list(map(str, self.in_order(cycle.selected))),
                    "witness": None if cycle.witness is None else str(cycle.witness),
                    "forfeited": None if cycle.forfeited is None else str(cycle.forfeited),
                }
                for cycle in self.cycles
            ],
        }

    def draw(self, path: PathLike) -> None:
        """Write a picture. The name must end in .svg, .png or .pdf."""
        from cholla.pictures.canvas import format_of

        write_atomically(path, self._picture(format_of(path)))

    def _picture(self, format: str) -> bytes:
        from cholla.pictures.figures import solution_picture
        from cholla.runtime.model.network import Network

        return solution_picture(Network.from_graph(self.graph), format)

    def _repr_svg_(self) -> str | None:
        return self._picture("svg").decode() if self.n <= 1_000 else None

    def __repr__(self) -> str:
        types = dict(Counter(cycle.type for cycle in self.cycles))
        return f"<Solution: n={self.n}, mu={self.mu}, cycles={types}>"


def solve(graph: GraphSource) -> Solution:
    """Compute a maximum mutual-visibility set of a cactus, in linear time.

    In such a set, any two members are joined by a shortest path with no other member on it. `graph`
    is a networkx graph, a file or a generator. The result has the set as `set`, and its size as
    `mu`.

    Raises:
        NotACactus: If some edge lies on two cycles. The exception shows the evidence.
    """
    return Solution(load_graph(graph))


def blocked_pair(graph: GraphSource, vertices: Iterable[Hashable]) -> tuple[Any, Any] | None:
    """Return two of `vertices` that cannot see each other, or None for a mutual-visibility set.

    Two members see each other if some shortest path between them has no other member on it. This
    function follows that definition, so it works on any graph.
    """
    loaded = load_graph(graph)
    order = name_order(loaded)
    by_name = {str(vertex): vertex for vertex in loaded}
    names = sorted(set(map(str, vertices)))
    for name in names:
        if name not in by_name:
            raise unknown("vertex", name, by_name)
    members = sorted((by_name[name] for name in names), key=order)
    return first_blocked_pair(dict(loaded.adjacency()), members)
