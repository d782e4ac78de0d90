"""Numbering the views that the processes can have.

A process's *digit* is the index of its registers among the values that a start can give them. A
view is numbered by the digits of the processes in it, read as a mixed-radix number.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.view import View

_VIEWS_IN_A_BATCH = 2**12


def ranked(numbers: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the distinct ones of some natural numbers, in order, and each number's rank there."""
    if (most := int(numbers.max())) > len(numbers):
        return np.unique(numbers, return_inverse=True)
    # Marking the numbers is several times quicker than sorting them.
    occurs = np.zeros(most + 1, bool)
    occurs[numbers] = True
    return np.flatnonzero(occurs), (occurs.cumsum() - 1).take(numbers)


class Batch(NamedTuple):
    """Some consecutive views of one process, numbered among that process's own.

    Attributes:
        lowest: The processes with the lowest digits, through whose values it counts whole.
    """

    process: int
    numbers: range
    lowest: list[int]


class Views:
    """All views of all processes, numbered consecutively, one process after another.

    Attributes:
        values, sizes: For each process, the values of its registers, and how many there are.
        nearby: For each process, itself and the processes that it reads, in ascending order. The
            last of them is the lowest digit of a view's number.
        first_view: The number of each process's first view, followed by the number of all views.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.values = {v: instance.record.values(scope) for v, scope in instance.scopes.items()}
        self.sizes = {v: len(values) for v, values in self.values.items()}
        self.nearby = {v: sorted((v, *others)) for v, others in instance.sources.items()}
        self.first_view = np.cumsum([0, *map(self._count, self.nearby.values())])
        self._memos: dict[int, dict[Any, Any]] = {v: {} for v in self.values}

    def _count(self, processes: list[int]) -> int:
        return math.prod(self.sizes[v] for v in processes)

    def views_of(self, process: int) -> slice:
        place = self.instance.network.places[process]
        return slice(*self.first_view[place : place + 2])

    def _lowest(self, process: int) -> list[int]:
        """Return as many of a view's lowest digits as one batch can count through; at least one."""
        lowest = self.nearby[process]
        while len(lowest) > 1 and self._count(lowest) > _VIEWS_IN_A_BATCH:
            lowest = lowest[1:]
        return lowest

    def batches(self) -> Iterator[Batch]:
        """Yield batches that hold all views, in order."""
        for process, nearby in self.nearby.items():
            lowest = self._lowest(process)
            block, total = self._count(lowest), self._count(nearby)
            length = block * max(_VIEWS_IN_A_BATCH // block, 1)
            for start in range(0, total, length):
                yield Batch(process, range(start, min(start + length, total)), lowest)

    def own_digits(self, batch: Batch) -> NDArray[Any]:
        """Return the process's own digit in each view of a batch."""
        process, numbers, _ = batch
        weight = self._count([v for v in self.nearby[process] if v > process])
        return np.arange(numbers.start, numbers.stop) // weight % self.sizes[process]

    def varying(self, batch: Batch) -> list[int]:
        """Return the processes whose registers may differ among the views of a batch."""
        first, last, varying = batch.numbers[0], batch.numbers[-1], []
        for v in reversed(self.nearby[batch.process]):
            if first != last:
                varying.append(v)
            first, last = first // self.sizes[v], last // self.sizes[v]
        return varying

    def _registers_in(self, process: int, number: int) -> dict[int, Any]:
        held = dict.fromkeys(self.nearby[process])
        for v in reversed(self.nearby[process]):
            number, digit = divmod(number, self.sizes[v])
            held[v] = self.values[v][digit]
        return held

    def view(self, process: int, number: int) -> View[Any]:
        known = self._registers_in(process, number)
        return self.instance.view(process, known.pop(process), known)

    def each(self, batch: Batch) -> Iterator[View[Any]]:
        """Yield the views of a batch in order. For speed they are one object, changed in place."""
        process, numbers, lowest = batch
        *middle, last = lowest
        known = dict.fromkeys(self.nearby[process])
        del known[process]
        view = self.instance.view(process, None, known)
        view.memo = self._memos[process]
        for number in numbers[:: self._count(lowest)]:
            held = self._registers_in(process, number)
            view.stored = held.pop(process)
            known.update(held)
            for row in product(*(self.values[v] for v in middle)):
                known.update(zip(middle, row, strict=False))
                view.stored = known.pop(process, view.stored)
                if last == process:
                    for registers in self.values[last]:
                        view.stored = registers
                        yield view
                else:
                    for registers in self.values[last]:
                        known[last] = registers
                        yield view
