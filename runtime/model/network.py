"""The communication graph, on identifiers, with the user's names beside them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import Any, cast

import attrs

from cholla.runtime.errors import InputError, listing, unknown, whole_number
from cholla.runtime.model.names import name_order

Edge = tuple[int, int]


@attrs.frozen
class Change:
    """A change of the graph: the processes that left or joined, and the edges cut or added.

    `cut` includes the edges of the processes that left. An edge has its smaller end first.
    """

    left: tuple[int, ...] = ()
    joined: tuple[int, ...] = ()
    cut: tuple[Edge, ...] = ()
    added: tuple[Edge, ...] = ()

    @property
    def touched(self) -> set[int]:
        """The processes that leave, join, or get other neighbours."""
        return {*self.left, *self.joined, *(v for edge in self.cut + self.added for v in edge)}

    def __add__(self, other: Change) -> Change:
        """Return both changes as one. Neither may undo the other."""
        pairs = zip(
            attrs.astuple(self, recurse=False), attrs.astuple(other, recurse=False), strict=True
        )
        return Change(*(tuple(sorted(mine + theirs)) for mine, theirs in pairs))


class Lost(dict[int, tuple[int, ...]]):
    """For each process, the neighbours that it has lost for good. Most have lost none."""

    def __missing__(self, process: int) -> tuple[int, ...]:
        return ()


def _numbered(names: list[Hashable], given: Mapping[Any, int]) -> dict[int, Hashable]:
    """Return the vertex of each identifier. Vertices not in `given` get the lowest free ones."""
    by_text, nodes = {str(name): name for name in names}, dict[int, Hashable]()
    for vertex, process in given.items():
        if str(vertex) not in by_text:
            raise InputError(f"identifiers: {unknown('vertex', str(vertex), by_text)}")
        if whole_number(f"identifiers.{vertex}", process, 1) in nodes:
            raise InputError(f"identifiers: {nodes[process]} and {vertex} both have {process}")
        nodes[process] = by_text.pop(str(vertex))
    free = [process for process in range(1, len(names) + 1) if process not in nodes]
    return dict(sorted((nodes | dict(zip(free, by_text.values(), strict=False))).items()))


@attrs.frozen(slots=False, eq=False, repr=False)
class Network:
    """The communication graph. A specification may look at it, but a rule never receives it.

    Unless a scenario gives others, identifiers are 1..n in the order of the vertex names. The rest
    of 0..N belong to nobody, so a corrupt register can name a process that does not exist. Where
    processes come and go, `nodes` has all who ever appear, and `ids` only those who are there now.
    `down` has those that are crashed now. They are still among `ids`, and have their registers.
    Under an anonymous protocol, `ports[v][p]` is the neighbour that v has at its port p.

    After failures that last, a specification gets the surviving network. Those that are down for
    good are then in `down` alone, and `lost[v]` has the neighbours that v no longer has.
    """

    neighbours: Mapping[int, tuple[int, ...]]
    nodes: Mapping[int, Hashable]
    labels: Mapping[int, str]
    N: int
    leader: int | None = None
    inputs: Mapping[int, Mapping[str, Any]] = attrs.Factory(dict)
    edge_inputs: Mapping[int, Mapping[int, Mapping[str, Any]]] = attrs.Factory(dict)
    down: frozenset[int] = frozenset()
    ports: Mapping[int, tuple[int, ...]] = attrs.Factory(dict)
    lost: Lost = attrs.Factory(Lost)
    latency: Mapping[Edge, int] = attrs.Factory(dict)

    @classmethod
    def from_graph(
        cls, graph: Any, newcomers: Iterable[Hashable] = (), given: Mapping[Any, int] | None = None
    ) -> Network:
        """Number a simple, undirected networkx graph."""
        names: list[Any] = [*graph, *newcomers]
        names.sort(key=name_order(names))
        nodes = _numbered(names, given) if given else dict(enumerate(names, 1))
        ids = {node: process for process, node in nodes.items()}
        adjacent = dict(graph.adjacency())
        neighbours = {
            process: tuple(sorted([ids[other] for other in adjacent[node]]))
            for process, node in nodes.items()
            if node in adjacent
        }
        labels = {
            ids[node]: str(label)
            for node, label in graph.nodes(data="label")
            if label is not None and str(label) not in ("", str(node))
        }
        return cls(neighbours, nodes, labels, N=max(nodes, default=0))

    @property
    def n(self) -> int:
        return len(self.neighbours)

    @cached_property
    def ids(self) -> Sequence[int]:
        has_gaps = max(self.neighbours, default=0) > self.n
        return tuple(self.neighbours) if has_gaps else range(1, self.n + 1)

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        """The vertices that are there now, in the order of `ids`."""
        return tuple(map(self.nodes.__getitem__, self.ids))

    @cached_property
    def places(self) -> dict[int, int]:
        """Each process's index among all, from 0."""
        return {process: place for place, process in enumerate(self.nodes)}

    @property
    def newcomers_changed_the_order(self) -> bool:
        """Whether the present vertices would sort differently without those that join later."""
        present: list[Any] = [self.nodes[v] for v in self.ids] if len(self.nodes) > self.n else []
        return present != sorted(present, key=name_order(present))

    def after(self, change: Change) -> Network:
        """Return the network after a change, with the inputs as they were."""
        neighbours = dict(self.neighbours)
        near = {v: set(neighbours.get(v, ())) for v in sorted(change.touched)}
        for edges, apply in ((change.cut, set.discard), (change.added, set.add)):
            for a, b in edges:
                apply(near[a], b)
                apply(near[b], a)
        last = next(reversed(neighbours), 0)
        neighbours.update((v, tuple(sorted(others))) for v, others in near.items())
        for process in change.left:
            del neighbours[process]
        if change.joined and min(change.joined) < last:
            neighbours = dict(sorted(neighbours.items()))
        ports = dict(self.ports)
        for v, others in near.items() if ports else ():
            # The ports that stay close ranks, and new neighbours get the next ones.
            kept = [u for u in ports.get(v, ()) if u in others]
            ports[v] = (*kept, *sorted(others.difference(kept)))
        return attrs.evolve(self, neighbours=neighbours, ports=ports)

    @cached_property
    def port_of(self) -> dict[int, dict[int, int]]:
        """For each process, the port at which it has each neighbour."""
        return {v: {u: port for port, u in enumerate(near)} for v, near in self.ports.items()}

    @cached_property
    def edges(self) -> tuple[tuple[int, int], ...]:
        """Each edge once, smaller identifier first."""
        return tuple((v, u) for v, others in self.neighbours.items() for u in others if v < u)

    @cached_property
    def orientation(self) -> dict[int, tuple[int | None, int | None]]:
        """On a ring or a path, each process's predecessor and successor; elsewhere, nothing.

        A ring runs from the leader towards its smaller neighbour. A path runs from the leader if
        that is an end, and else from the smaller end.
        """
        neighbours = self.neighbours
        if not neighbours or any(len(others) > 2 for others in neighbours.values()):
            return {}
        ends = [v for v in self.ids if len(neighbours[v]) < 2]
        starts = ends or self.ids
        order = [self.leader if self.leader and self.leader in starts else starts[0]]
        while onward := [u for u in neighbours[order[-1]] if u not in order[-2:] and u != order[0]]:
            order.append(onward[0])
        first, last = (None, None) if ends else (order[-1], order[0])
        if len(order) < self.n:
            return {}
        return dict(zip(order, zip([first, *order], [*order[1:], last], strict=False), strict=True))

    def name(self, process: int) -> str:
        """Return the user's name for a process."""
        return str(self.nodes[process])

    def titled(self, process: int) -> str:
        """Return the name, with the label beside it where there is one."""
        label = self.labels.get(process)
        return f"{self.name(process)} ({label})" if label else self.name(process)

    def distances(self, *sources: int) -> dict[int, int]:
        """Return the distance in hops from the nearest source, of each process that one reaches."""
        distance = {source: 0 for source in sources if source in self.neighbours}
        queue = list(distance)
        for process in queue:
            for other in self.neighbours[process]:
                if other not in distance:
                    distance[other] = distance[process] + 1
                    queue.append(other)
        return distance

    def depths(self, first: int) -> dict[int, int]:
        """Return `distances` from `first`, and then in each other component from one of its own."""
        depth: dict[int, int] = {}
        for root in (first, *self.ids):
            depth |= {} if root in depth else self.distances(root)
        return depth

    @cached_property
    def ranks(self) -> dict[int, int]:
        """Each process's place by its distance from the leader, or else from the first process."""
        nearest_first = [*self.distances(self.leader or self.ids[0]), *self.nodes]
        return {v: rank for rank, v in enumerate(dict.fromkeys(nearest_first))}

    def farthest(self, sources: Iterable[int], processes: Iterable[int]) -> int:
        """Return the greatest distance from the sources to one of `processes` that they reach."""
        frontier = {v for v in sources if v in self.neighbours}
        seen, wanted, hops, farthest = set(frontier), set(processes) - frontier, 0, 0
        while wanted and frontier:
            frontier, hops = {u for v in frontier for u in self.neighbours[v]} - seen, hops + 1
            seen |= frontier
            if not wanted.isdisjoint(frontier):
                wanted -= frontier
                farthest = hops
        return farthest

    def enrol(self, names: Iterable[Hashable]) -> list[int]:
        """Give the lowest free identifiers to newcomers for whom none was reserved.

        All the networks of one run share `nodes`, so all of them learn the names.
        """
        nodes = cast("dict[int, Hashable]", self.nodes)
        enrolled = dict(zip((v for v in count(1) if v not in nodes), names, strict=False))
        nodes.update(enrolled)
        return list(enrolled)

    @cached_property
    def _names_seen(self) -> dict[str, int]:
        return {}

    @property
    def _by_name(self) -> dict[str, int]:
        if len(seen := self._names_seen) < len(self.nodes):
            seen.update({str(node): process for process, node in self.nodes.items()})
        return seen

    def identify(self, vertex: object) -> int:
        """Return the identifier of a named vertex, or refuse the name with a suggestion."""
        process = self._by_name.get(str(vertex))
        if process is not None:
            return process
        labelled = [p for p, label in self.labels.items() if label == str(vertex)]
        if labelled:
            raise InputError(
                f"unknown vertex {str(vertex)!r}: that is a label, and vertices go by id; "
                f"did you mean {listing((repr(self.name(p)) for p in labelled), 5, ' or ')}?"
            )
        raise unknown("vertex", str(vertex), self._by_name)

    def listing(self, processes: Iterable[int], most: int = 12) -> str:
        """Name some processes, in order."""
        return listing(map(self.titled, sorted(processes)), most)

    def __repr__(self) -> str:
        return f"<Network of {self.n} processes>"
