"""Whether a daemon, fair or not, can stay inside a set for ever; and a cycle to show it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle, pairwise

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
    """Those `inside`. `steps` loses those that are shown to lie on none.

    With `sweeping`, no step may lead in from outside, and the daemon must let a process move
    alone. Then a sweep, in which each process in turn may move, covers many steps at once.
    """

    def __init__(
        self, encoding: Encoding, steps: Diagram, inside: Diagram, sweeping: bool = False
    ) -> None:
        self._encoding, self._diagrams = encoding, encoding.diagrams
        self._steps, self._inside = steps, inside
        orders = (encoding.order, encoding.order[::-1]) if sweeping else ()
        self._sweeps = [encoding.sweep(order) for order in orders]
        self._some: list[Diagram] = []
        self._visited: list[Diagram] = []

    @classmethod
    def through(cls, encoding: Encoding, steps: Diagram, visited: Diagram) -> Cycles:
        """Return the cycles that pass through some of `visited`. One process moves in each step.

        They all lie among the configurations that can reach `visited`. No step leads into that set
        from outside, so it can be swept.
        """
        cycles = cls(encoding, steps, encoding.diagrams.true, sweeping=True)
        encoding.diagrams.doing = "finding where legitimacy can still be lost"
        cycles._inside, cycles._visited = cycles._reaching(visited, cycles._inside), [visited]
        return cycles

    def _reaching(self, targets: Diagram, within: Diagram) -> Diagram:
        diagrams = self._diagrams
        within = diagrams.true if self._sweeps else within
        while True:
            for sweep in cycle(self._sweeps):
                targets, before = diagrams.before(sweep, targets, within), targets
                if targets == before:
                    break
            if (wider := targets | diagrams.before(self._steps, targets, within)) == targets:
                return targets
            targets = wider

    def _lasting(self, duties: Sequence[Diagram]) -> Diagram:
        """Return those from which a way inside takes a step of each duty, again and again."""
        lasting, before = self._inside, None
        while lasting != before and lasting.satisfiable():
            before = lasting
            for duty in duties:
                lasting = self._reaching(self._diagrams.before(duty, lasting, lasting), lasting)
        return lasting

    def exist(self) -> bool:
        """Show of one process after another that it moves only finitely often."""
        diagrams, network = self._diagrams, self._encoding.tables.instance.network
        for v in _upstream_first(self._encoding):
            diagrams.doing = f"looking for cycles in which {network.name(v)} moves"
            stays = self._encoding.stays[v]
            moving = [diagrams.both(self._steps, ~stays)]
            if (lasting := self._lasting(moving)).satisfiable():
                diagrams.doing = "following a cycle"
                self._some = self._tour(moving, lasting)
                return True
            self._steps = diagrams.both(self._steps, stays)
            self._sweeps = [diagrams.both(sweep, stays) for sweep in self._sweeps]
        return False

    def _duties(self, fair: bool) -> list[Diagram]:
        """Return sets of steps, of which a cycle must take one each."""
        encoding, both = self._encoding, self._diagrams.both
        serving = (~encoding.stays[v] | ~encoding.enabled[v] for v in encoding.order)
        wanted = [*self._visited, *(serving if fair else ())]
        return [both(self._steps, each) for each in wanted] or [self._steps]

    def one(self, fair: bool) -> list[Diagram] | None:
        """Return the configurations of a cycle, the first again at the end."""
        self._diagrams.doing = f"looking for a {'fair ' * fair}cycle"
        duties = self._duties(fair)
        if not self._owed(duties, self._some):
            return self._some
        lasting = self._lasting(duties)
        return self._tour(duties, lasting) if lasting.satisfiable() else None

    def _owed(self, duties: Sequence[Diagram], way: Sequence[Diagram]) -> Sequence[Diagram]:
        for step in pairwise(way):
            duties = [duty for duty in duties if not self._diagrams.is_step(duty, *step)]
        return duties

    def _tour(self, duties: Sequence[Diagram], within: Diagram) -> list[Diagram]:
        """Do each duty. If no way then leads back, go on from there, nearer to a dead end."""
        diagrams = self._diagrams
        ready = {duty: diagrams.before(duty, within, within) for duty in duties}
        way = [diagrams.one_of(within)]
        while True:
            way, owed = way[-1:], duties
            while owed:
                done = len(way) - 1
                way += self._way(way[-1], ready[owed[0]], within) or []
                way.append(diagrams.one_of(diagrams.after(owed[0], way[-1], within)))
                owed = self._owed(owed, way[done:])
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
