"""Whether a daemon, fair or not, can stay inside a set for ever; and a cycle to show it."""

from __future__ import annotations

from collections.abc import Sequence

import networkx as nx

from cholla.checking.symbolic.diagrams import Diagram
from cholla.checking.symbolic.encoding import Encoding


def _upstream_first(encoding: Encoding) -> list[int]:
    """A process tends to stop once those that it reads have, and the leader before all."""
    network = encoding.tables.instance.network
    reading = nx.DiGraph((u, v) for v, read in encoding.reads.items() for u in read)
    reading.add_nodes_from(encoding.order)
    parts = nx.condensation(reading)
    order = encoding.order
    nearest = (
        order if network.orientation or not network.leader else network.distances(network.leader)
    )
    rank = {v: place for place, v in enumerate(nearest)}
    members = {p: sorted(parts.nodes[p]["members"], key=rank.__getitem__) for p in parts}
    in_order = nx.lexicographical_topological_sort(parts, key=lambda part: rank[members[part][0]])
    return [v for part in in_order for v in members[part]]


class Cycles:
    """`steps` loses those that are shown to lie on no cycle `inside`."""

    def __init__(self, encoding: Encoding, steps: Diagram, inside: Diagram) -> None:
        self._encoding, self._diagrams = encoding, encoding.diagrams
        self._steps, self._inside = steps, inside

    def _reaching(self, targets: Diagram, within: Diagram) -> Diagram:
        while (wider := targets | self._diagrams.before(self._steps, targets, within)) != targets:
            targets = wider
        return targets

    def _trim(self) -> None:
        """Keep those that an endless way inside leads to, and then leads on from."""
        for image in (self._diagrams.after, self._diagrams.before):
            while (kept := image(self._steps, self._inside, self._inside)) != self._inside:
                self._inside = kept

    def exist_by_trimming(self) -> bool:
        """This takes as many passes as the longest way has steps."""
        self._trim()
        return self._inside.satisfiable()

    def exist(self) -> bool:
        """Show of one process after another that it moves only finitely often."""
        diagrams, network = self._diagrams, self._encoding.tables.instance.network
        for v in _upstream_first(self._encoding):
            diagrams.doing = f"looking for cycles in which {network.name(v)} moves"
            stays, lasting, before = self._encoding.stays[v], self._inside, None
            moving = diagrams.both(self._steps, ~stays)
            while lasting != before and lasting.satisfiable():
                before = lasting
                lasting = self._reaching(diagrams.before(moving, lasting, lasting), lasting)
            if lasting.satisfiable():
                return True
            self._steps = diagrams.both(self._steps, stays)
        return False

    def _duties(self, fair: bool) -> list[Diagram]:
        """Return sets of steps, of which a cycle must take one each."""
        encoding, both = self._encoding, self._diagrams.both
        serving = (~encoding.stays[v] | ~encoding.enabled[v] for v in encoding.order)
        return [both(self._steps, served) for served in serving] if fair else [self._steps]

    def one(self, fair: bool) -> list[Diagram] | None:
        """Return the configurations of a cycle, the first again at the end. Ask if any `exist`."""
        diagrams = self._diagrams
        diagrams.doing = f"looking for a {'fair ' * fair}cycle"
        self._trim()
        duties, lasting, before = self._duties(fair), self._inside, None
        while lasting != before and lasting.satisfiable():
            before = lasting
            for duty in duties:
                lasting = self._reaching(diagrams.before(duty, lasting, lasting), lasting)
        return self._tour(duties, lasting) if lasting.satisfiable() else None

    def _tour(self, duties: Sequence[Diagram], within: Diagram) -> list[Diagram]:
        """Do each duty. If no way then leads back, go on from there, nearer to a dead end."""
        diagrams = self._diagrams
        sources = [diagrams.before(duty, within, within) for duty in duties]
        way = [diagrams.one_of(within)]
        while True:
            way, owed = way[-1:], list(zip(duties, sources, strict=True))
            while owed:
                (duty, ready), done = owed[0], len(way) - 1
                way += self._way(way[-1], ready, within) or []
                way.append(diagrams.one_of(diagrams.after(duty, way[-1], within)))
                for source, target in zip(way[done:-1], way[done + 1 :], strict=True):
                    owed = [pair for pair in owed if not diagrams.is_step(pair[0], source, target)]
            if (back := self._way(way[-1], way[0], within)) is not None:
                return way + back

    def _way(self, source: Diagram, targets: Diagram, within: Diagram) -> list[Diagram] | None:
        """Return a shortest way, without its source."""
        diagrams, rings, seen = self._diagrams, [source], source
        while not (rings[-1] & targets).satisfiable():
            if not (ring := diagrams.after(self._steps, rings[-1], within & ~seen)).satisfiable():
                return None
            rings.append(ring)
            seen |= ring
        way = [diagrams.one_of(rings.pop() & targets)]
        while rings:
            way.append(diagrams.one_of(diagrams.before(self._steps, way[-1], rings.pop())))
        return way[-2::-1]
