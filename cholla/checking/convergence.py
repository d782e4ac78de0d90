"""The longest way to the goal, and the fair cycles that never get there."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from cholla.checking.space import Space

ENDLESS = 2**30
_UNSEEN = -1
_REPORT_EVERY = 2**14


class Distances:
    """One depth-first search, which finds strongly connected components by Gabow's method.

    Attributes:
        steps: For a finished configuration, the most steps to the goal, or at least `ENDLESS`.
            For one on the search's stack at position i, -2 - i.
    """

    def __init__(self, space: Space, goal: Sequence[int]) -> None:
        self._space = space
        self.steps = array("i", [_UNSEEN]) * space.size
        for number in goal:
            self.steps[number] = 0

    def cycles(self, report: Callable[[int], None]) -> Iterator[list[int]]:
        """Fill `steps`, and yield each component in which the daemon can stay for ever."""
        steps, successors = self.steps, self._space.successors
        stack: list[int] = []
        bounds: list[int] = []
        visited = 0
        for root in range(self._space.size):
            todo = [root]
            while todo:
                number = todo.pop()
                if number < 0:
                    if bounds[-1] == -2 - steps[~number]:
                        component = stack[bounds[-1] :]
                        del stack[bounds.pop() :]
                        yield from self._finish(component)
                elif steps[number] == _UNSEEN:
                    visited += 1
                    if not visited % _REPORT_EVERY:
                        report(visited)
                    following = successors(number)
                    known = [steps[other] for other in following]
                    if min(known) >= 0:
                        steps[number] = max(known) + 1
                        continue
                    steps[number] = -2 - len(stack)
                    bounds.append(len(stack))
                    stack.append(number)
                    todo += [~number, *(other for other in following if steps[other] < 0)]
                elif steps[number] < 0:
                    while bounds[-1] > -2 - steps[number]:
                        bounds.pop()

    def _finish(self, component: list[int]) -> Iterator[list[int]]:
        steps = self.steps
        if len(component) == 1:
            following = self._space.successors(component[0])
            steps[component[0]] = max([steps[other] for other in following]) + 1
            return
        for number in component:
            steps[number] = ENDLESS
        yield component


def fair_cycle(space: Space, component: list[int], processes: Sequence[int]) -> list[int] | None:
    """Return a closed walk in which each process moves or is disabled, if the component has one."""
    start, inside = min(component), set(component)

    def serves(process: int, number: int) -> bool:
        moved = space.digit(number, process) != space.digit(start, process)
        return moved or not space.is_enabled(number, process)

    if not all(any(serves(v, number) for number in component) for v in processes):
        return None
    walk = [start]
    for process in processes:
        if not any(serves(process, number) for number in walk):
            walk += _shortest_path(space, inside, walk[-1], partial(serves, process))
    return walk + _shortest_path(space, inside, walk[-1], lambda number: number == start)


def _shortest_path(
    space: Space, inside: set[int], source: int, wanted: Callable[[int], bool]
) -> list[int]:
    """Return the configurations after `source`, up to the nearest wanted one."""
    came_from: dict[int, int] = {}
    queue = [source]
    for number in queue:
        for other in space.successors(number):
            if other in inside and other not in came_from:
                came_from[other] = number
                queue.append(other)
                if wanted(other):
                    path = [other]
                    while came_from[path[-1]] != source:
                        path.append(came_from[path[-1]])
                    return path[::-1]
    raise AssertionError("a strongly connected component reaches all its members")
