"""The longest path that stays inside a set.

The engine can iterate forwards, to the ends of paths of j steps, or backwards, to the starts of
paths of k steps. Which is cheaper depends on the protocol. So it always extends the side whose last
iteration cost less: a path of j + k steps exists exactly if the two sets intersect.
"""

from __future__ import annotations

from cholla.checking.symbolic.diagrams import Diagram, Diagrams

_BETWEEN_MEETINGS = 8


class Longest:
    """The longest path of the relation `steps` within the set `inside`.

    Attributes:
        length: The number of configurations on that path, unless there is a cycle.
        endless: If there is a cycle, a set that contains all cycles; otherwise None.
    """

    def __init__(self, diagrams: Diagrams, steps: Diagram, inside: Diagram) -> None:
        self._diagrams, self._steps = diagrams, steps
        self._ends, self._starts = [inside], [inside]
        grown: list[list[Diagram]] = []
        self.endless: Diagram | None = None
        self.length, costs = 0, [0, 0]
        while not self._are_apart(len(grown)):
            diagrams.doing = f"counting steps, at least {max(len(grown) - _BETWEEN_MEETINGS, 0):,}"
            side = costs.index(min(costs))
            sets, image = ((self._starts, diagrams.before), (self._ends, diagrams.after))[side]
            work = diagrams.work
            sets.append(image(steps, sets[-1], inside))
            costs[side] = diagrams.work - work
            grown.append(sets)
            if sets[-1] == sets[-2]:
                self.endless = self._meeting()
                return
        while grown and not self._meeting().satisfiable():
            grown.pop().pop()
        self.length = len(grown) + self._meeting().satisfiable()

    def _meeting(self) -> Diagram:
        return self._diagrams.both(self._ends[-1], self._starts[-1])

    def _are_apart(self, steps: int) -> bool:
        if not (self._ends[-1].satisfiable() and self._starts[-1].satisfiable()):
            return True
        return not steps % _BETWEEN_MEETINGS and not self._meeting().satisfiable()

    def way(self) -> list[Diagram]:
        """Return the configurations of a longest path, and the one outside that it leads to."""
        diagrams, steps = self._diagrams, self._steps
        way = [diagrams.one_of(self._meeting() if self.length else diagrams.true)]
        for ends in reversed(self._ends[:-1]):
            way.insert(0, diagrams.one_of(diagrams.before(steps, way[0], ends)))
        for starts in [*reversed(self._starts[:-1]), diagrams.true] if self.length else ():
            way.append(diagrams.one_of(diagrams.after(steps, way[-1], starts)))
        return way
