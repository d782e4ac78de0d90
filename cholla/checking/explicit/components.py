"""End components: the sets of configurations in which the daemon can keep an execution for ever.

An end component is strongly connected by steps none of whose random outcomes leave it. Without
chance, these are just the strongly connected components that contain a cycle. With chance, steps
that can leave their component are removed, and the components computed again, until none is left.

A process is *served* in a component if it moves there, or is disabled somewhere in it. A weakly
fair execution can stay in a component exactly if every process is served.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from cholla.checking.explicit.space import Array, Listed, Space, Steps

_WORTH_TRIMMING = 100_000


def trimmed(space: Space, inside: Array) -> Array:
    """Return the states of `inside`, after cheaply dropping many that lie on no cycle in it."""
    states = np.flatnonzero(inside)
    while len(states) * space.branching > _WORTH_TRIMMING:
        entered = np.zeros(space.size, bool)
        for piece in space.pieces(states):
            entered[space.steps(piece).target] = True
        before, states = len(states), states[entered[states]]
        if len(states) > 0.9 * before:
            break
    return states


def _labels(size: int, row: Array, target: Array) -> Array:
    """Return the number of each state's strongly connected component."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    links = csr_array((np.ones(len(row), bool), (row.astype(np.int32), target)), shape=(size, size))
    return np.asarray(connected_components(links, connection="strong")[1])


class Components:
    """The end components among `states`.

    Attributes:
        part: The steps of `states`, numbered from 0.
        label: A number for each of its configurations, the same within a component.
        inner: The entries of its steps that stay in their component.
        served: By label, the processes that move or are disabled there.
    """

    def __init__(self, space: Space, states: Array) -> None:
        self.states = states
        self.part = part = space.among(states)
        row, target, self._choice = part.all.row, part.all.target, part.choices()
        inner = np.arange(len(row))
        while True:
            self.label = label = _labels(part.size, row[inner], target[inner])
            leaks = np.zeros(len(row), bool)
            leaks[self._choice[inner[label[row[inner]] != label[target[inner]]]]] = True
            before, inner = len(inner), inner[~leaks[self._choice[inner]]]
            if len(inner) == before or not part.has_chance:
                break
        self.inner, self._everyone = inner, 2**part.n - 1
        self._idle = part.enabled(np.arange(part.size)) ^ self._everyone
        self.served = np.zeros(label.max() + 1, self._idle.dtype)
        np.bitwise_or.at(self.served, label, self._idle)
        np.bitwise_or.at(self.served, label[row[inner]], part.all.movers[inner])

    def start_in_smallest(self, wanted: Array, fair: bool) -> int | None:
        """Return the first `wanted` state in the smallest component that has one, or None.

        With `fair`, only the fair components count.
        """
        labels = np.intersect1d(self.label[self.part.all.row[self.inner]], self.label[wanted])
        labels = labels[self.served[labels] == self._everyone] if fair else labels
        if not len(labels):
            return None
        smallest = labels[np.bincount(self.label)[labels].argmin()]
        return int(wanted[self.label[wanted] == smallest][0])

    def condensed(self) -> Listed:
        """Return the space in which each component is one state. The rule must make no draws."""
        row, target = self.label[self.part.all.row], self.label[self.part.all.target]
        leaving = np.flatnonzero(row != target)
        steps = Steps(row, target, self.part.all.movers)
        order = leaving[np.argsort(row[leaving], kind="stable")]
        return Listed(self.part.n, steps.where(order), self.served ^ self._everyone)

    def tour(self, start: int, fair: bool) -> Steps:
        """Return a closed walk from `start` in its component, numbered as in the whole space.

        It serves everyone if `fair`, and visits every outcome of each draw that it makes.
        """
        steps = self.part.all
        inner = self.inner[self.label[steps.row[self.inner]] == self.label[start]]
        leaving: dict[int, list[tuple[int, int]]] = {}
        outcomes: dict[int, list[int]] = {}
        columns = (inner, steps.row[inner], steps.target[inner], self._choice[inner])
        for entry, source, target, choice in zip(*(c.tolist() for c in columns), strict=True):
            leaving.setdefault(source, []).append((entry, target))
            outcomes.setdefault(choice, []).append(target)
        here = start
        walk: list[int] = []
        visited, unvisited = {start}, set[int]()
        unserved = int(self._idle[start]) ^ self._everyone if fair else 0

        def serves(entry: int, target: int) -> int:
            return int(steps.movers[entry]) | int(self._idle[target])

        def is_wanted(entry: int, target: int) -> bool:
            if unserved or unvisited:
                return target in unvisited or bool(unserved & serves(entry, target))
            return target == start

        while unserved or unvisited or here != start or not walk:
            for entry, here in _shortest_path(leaving, here, is_wanted):  # noqa: B020
                walk.append(entry)
                unserved &= ~serves(entry, here)
                visited.add(here)
                unvisited.discard(here)
                unvisited.update(set(outcomes[int(self._choice[entry])]) - visited)
        taken = steps.where(np.array(walk))
        return taken._replace(row=self.states[taken.row], target=self.states[taken.target])


def _shortest_path(
    leaving: dict[int, list[tuple[int, int]]], source: int, is_wanted: Callable[[int, int], bool]
) -> list[tuple[int, int]]:
    """Return a shortest path from `source` that ends in a wanted step, as (entry, target) pairs."""
    came_by: dict[int, Any] = {source: None}
    queue = [source]
    for state in queue:
        for step in leaving[state]:
            if is_wanted(*step):
                way = [step]
                while came_by[state]:
                    state, step = came_by[state]
                    way.append(step)
                return way[::-1]
            if step[1] not in came_by:
                came_by[step[1]] = (state, step)
                queue.append(step[1])
    raise AssertionError("a component reaches all its members")
