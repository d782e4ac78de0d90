"""Finding a cycle, fair or not, on which the daemon can stay inside a set for ever.

Fairness is expressed as *constraints*. A constraint is a set of steps, and a cycle meets it by
taking one of them. Weak fairness has one for each process: the steps in which it moves or is
disabled. The configurations from which all constraints can be met infinitely often are a greatest
fixed point, as in the Emerson-Lei algorithm.

Most protocols have no cycle at all, and `Cycles.exist` shows that more cheaply. It proves of one
process after another that it moves on no cycle, and drops that process's moves from the relation.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle, pairwise

import networkx as nx

from cholla.checking.symbolic.diagrams import Diagram
from cholla.checking.symbolic.encoding import Encoding


def _upstream_first(encoding: Encoding) -> list[int]:
    """Order the processes so that each comes after those it reads, as far as possible.

    A process tends to stop once those that it reads have stopped, and the leader stops first.
    """
    network = encoding.tables.instance.network
    reading = nx.DiGraph((u, v) for v, read in encoding.reads.items() for u in read)
    reading.add_nodes_from(encoding.order)
    parts = nx.condensation(reading)
    order = encoding.order
    nearest = order if network.orientation or not network.leader else network.depths(network.leader)
    rank = {v: place for place, v in enumerate(nearest)}
    members = {p: sorted(parts.nodes[p]["members"], key=rank.__getitem__) for p in parts}
    in_order = nx.lexicographical_topological_sort(parts, key=lambda part: rank[members[part][0]])
    return [v for part in in_order for v in members[part]]


class Cycles:
    """The cycles of the relation `steps` that stay in the set `inside`.

    With `sweeping`, backward searches also use *sweeps*. In a sweep each process in turn may move,
    so one preimage covers many steps. That is sound only if no step leads into the set from
    outside, and the daemon lets a process move alone.
    """

    def __init__(
        self, encoding: Encoding, steps: Diagram, inside: Diagram, sweeping: bool = False
    ) -> None:
        self._encoding, self._diagrams = encoding, encoding.diagrams
        self._steps, self._inside = steps, inside
        orders = (encoding.order, encoding.order[::-1]) if sweeping else ()
        self._sweeps = [encoding.sweep(order) for order in orders]
        self._known_cycle: list[Diagram] = []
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
        """Return the targets, and the configurations that can reach them by a path `within`."""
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

    def _lasting(self, constraints: Sequence[Diagram]) -> Diagram:
        """Return the configurations from which a path inside meets every constraint for ever."""
        lasting, before = self._inside, None
        while lasting != before and lasting.satisfiable():
            before = lasting
            for constraint in constraints:
                lasting = self._reaching(
                    self._diagrams.before(constraint, lasting, lasting), lasting
                )
        return lasting

    def exist(self) -> bool:
        """Return whether there is any cycle inside, fair or not.

        The moves of each process that is shown to move on no cycle are dropped from the relation.
        """
        diagrams, network = self._diagrams, self._encoding.tables.instance.network
        for v in _upstream_first(self._encoding):
            diagrams.doing = f"looking for cycles in which {network.name(v)} moves"
            stays = self._encoding.stays[v]
            moving = [diagrams.both(self._steps, ~stays)]
            if (lasting := self._lasting(moving)).satisfiable():
                diagrams.doing = "following a cycle"
                self._known_cycle = self._tour(moving, lasting)
                return True
            self._steps = diagrams.both(self._steps, stays)
            self._sweeps = [diagrams.both(sweep, stays) for sweep in self._sweeps]
        return False

    def _constraints(self, fair: bool) -> list[Diagram]:
        """Return the sets of steps from each of which a wanted cycle must take one."""
        encoding, both = self._encoding, self._diagrams.both
        serving = (~encoding.stays[v] | ~encoding.enabled[v] for v in encoding.order)
        wanted = [*self._visited, *(serving if fair else ())]
        return [both(self._steps, each) for each in wanted] or [self._steps]

    def one(self, fair: bool) -> list[Diagram] | None:
        """Return the configurations of a cycle, with the first again at the end; or None."""
        self._diagrams.doing = "looking for a fair cycle" if fair else "looking for a cycle"
        constraints = self._constraints(fair)
        if not self._unmet(constraints, self._known_cycle):
            return self._known_cycle
        lasting = self._lasting(constraints)
        return self._tour(constraints, lasting) if lasting.satisfiable() else None

    def _unmet(self, constraints: Sequence[Diagram], way: Sequence[Diagram]) -> Sequence[Diagram]:
        """Return the constraints that no step of a path meets."""
        for step in pairwise(way):
            constraints = [
                constraint
                for constraint in constraints
                if not self._diagrams.is_step(constraint, *step)
            ]
        return constraints

    def _tour(self, constraints: Sequence[Diagram], within: Diagram) -> list[Diagram]:
        """Return a cycle that meets every constraint.

        It follows a path that meets them all, and looks for a way back. If there is none, it begins
        again from the end of that path, which lies in a later strongly connected component.
        """
        diagrams = self._diagrams
        ready = {
            constraint: diagrams.before(constraint, within, within) for constraint in constraints
        }
        way = [diagrams.one_of(within)]
        while True:
            way, unmet = way[-1:], constraints
            while unmet:
                done = len(way) - 1
                way += self._shortest_path(way[-1], ready[unmet[0]], within) or []
                way.append(diagrams.one_of(diagrams.after(unmet[0], way[-1], within)))
                unmet = self._unmet(unmet, way[done:])
            if (back := self._shortest_path(way[-1], way[0], within)) is not None:
                return way + back

    def _shortest_path(
        self, source: Diagram, targets: Diagram, within: Diagram
    ) -> list[Diagram] | None:
        """Return a shortest path to one of the targets, without its source; or None."""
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
