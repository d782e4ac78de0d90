"""The longest way that stays inside a set.

Which is cheaper, the ends of ways of j steps or the starts of ways of k steps, depends on the
protocol. So both grow, the cheaper first: a way of j + k steps exists just if the two sets meet.
"""

from __future__ import annotations

from cholla.checking.symbolic.diagrams import Diagram, Diagrams

_BETWEEN_MEETINGS = 8


class Longest:
    """`length` is the most configurations on one way inside, unless there is a cycle.

    Attributes:
        endless: If there is one, a set that holds all cycles.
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
        """Return its configurations, and then the one outside that it leads to."""
        diagrams, steps = self._diagrams, self._steps
        way = [diagrams.one_of(self._meeting() if self.length else diagrams.true)]
        for ends in reversed(self._ends[:-1]):
            way.insert(0, diagrams.one_of(diagrams.before(steps, way[0], ends)))
        for starts in [*reversed(self._starts[:-1]), diagrams.true] if self.length else ():
            way.append(diagrams.one_of(diagrams.after(steps, way[-1], starts)))
        return way
