"""A family of graphs that a user defines, by a generator and a test."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import attrs
import networkx as nx

from cholla.graphs.generators import graph_of
from cholla.graphs.shapes import Edges
from cholla.graphs.simple import Graph
from cholla.runtime.errors import InputError, blame, listing, whole_number
from cholla.runtime.model.dice import Dice

_TRIES = 128


@attrs.frozen
class Family:
    """The graphs that a protocol is meant for, as its `graphs`.

    Attributes:
        name: What messages call its members, as in "planar graphs".
        draw: Takes a size n and a seed, and returns a networkx graph of at most n vertices. If that
            is None or not connected, or if networkx finds n impossible, it is asked again,
            and at last with smaller sizes.
        holds: Takes a connected networkx graph, and says whether that is a member.
        fewest: The number of vertices of the smallest member.
    """

    name: str = attrs.field(validator=attrs.validators.instance_of(str))
    draw: Callable[[int, int], Graph | None] = attrs.field(
        kw_only=True, validator=attrs.validators.is_callable()
    )
    holds: Callable[[Graph], object] = attrs.field(
        kw_only=True, validator=attrs.validators.is_callable()
    )
    fewest: int = attrs.field(default=1, kw_only=True)

    def __attrs_post_init__(self) -> None:
        whole_number("fewest", self.fewest, 1, 1000)

    def _mistake(self, method: str, what: str) -> InputError:
        return InputError(f"the family of {self.name}: {method} {what}")

    def has(self, edges: Iterable[tuple[int, int]], vertices: Iterable[int]) -> bool:
        graph = graph_of(edges, vertices)
        try:
            return len(graph) >= self.fewest and bool(self.holds(graph))
        except Exception as error:
            raise self._mistake("holds", f"raised {blame(error, None)}") from error

    def _asked(self, n: int, seed: int) -> Any:
        try:
            graph = self.draw(n, seed)
        except nx.NetworkXException:
            return None
        except Exception as error:
            raise self._mistake(f"draw({n}, {seed})", f"raised {blame(error, None)}") from error
        if not (graph is None or isinstance(graph, nx.Graph)):
            raise self._mistake("draw", f"returned {graph!r}; it must return a networkx graph")
        return graph

    def drawn(self, n: int, dice: Dice) -> Edges:
        """Return a member on 0, 1 and so on, with n vertices if it can, and else with fewer."""
        # Hypothesis allows few rolls, so the tries have dice of their own.
        dice = Dice(dice.below(2**32), "family")
        for tries in range(_TRIES):
            size = n - n * tries // _TRIES
            if not (graph := self._asked(size, seed := dice.below(2**32))):
                continue
            graph = nx.convert_node_labels_to_integers(nx.Graph(graph))
            edges = [(a, b) for a, b in graph.edges if a != b]
            if max(self.fewest, 2) <= len(graph) <= n and nx.is_connected(graph):
                if self.has(edges, graph):
                    return edges
                shown = listing((f"{a}-{b}" for a, b in edges), 40, " ")
                raise self._mistake(f"draw({size}, {seed})", f"gave {shown}, which holds rejects")
        raise self._mistake(
            "draw",
            f"gave no connected graph of at most {n} vertices in {_TRIES} tries; "
            "if all members are larger, give the size of the smallest as fewest",
        )
