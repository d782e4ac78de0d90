"""All configurations as numbers, with each process's registers as one digit.

The rule is applied once to each view that a process can have. After that a step is arithmetic.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken
from cholla.runtime.monitor.purity import PurityWatch


class FaultyRule(Exception):
    """The rule of `process` misbehaves in `config`."""

    def __init__(self, process: int, config: Configuration, broken: Broken) -> None:
        super().__init__(broken.finding.message)
        self.process = process
        self.config = config


class Space:
    """Configuration 0 has every register at its first value. The last process is the low digit."""

    def __init__(self, instance: Instance, daemon: str, report: Callable[[int], None]) -> None:
        self._instance = instance
        self._values = {v: instance.record.values(scope) for v, scope in instance.scopes.items()}
        sizes = [len(values) for values in self._values.values()]
        self.size = math.prod(sizes)
        self._weights = {v: math.prod(sizes[v:]) for v in self._values}
        self._shifts = []
        self._purity = PurityWatch(instance)
        for process in self._values:
            report(process)
            self._shifts.append((self._spread(process), self._weights[process]))
        try:
            self._purity.audit(())
        except Broken as broken:
            raise FaultyRule(0, self.configuration(0) | dict(broken.seen), broken) from None
        self.successors: Callable[[int], list[int]] = {
            "central": self._central,
            "distributed": self._distributed,
            "locally-central": self._locally_central,
            "synchronous": self._synchronous,
        }[daemon]

    def _tabulate(self, process: int, nearby: list[int]) -> array[int]:
        """Return how far the process's digit moves, for each state of its neighbourhood."""
        instance = self._instance
        digits = {value: digit for digit, value in enumerate(self._values[process])}
        table = array("b" if len(digits) < 128 else "i")
        for row in product(*(self._values[v] for v in nearby)):
            local = dict(zip(nearby, row, strict=True))
            view = instance.true_view(process, local)
            try:
                options = instance.options(view, vetted=True)
                result = options[0][0][0] if options else view.held
                instance.require_legal(view, result)
                self._purity.moved(view, options[0] if options else None)
            except Broken as broken:
                raise FaultyRule(
                    process, self.configuration(0) | dict(broken.seen), broken
                ) from None
            table.append(digits[result] - digits[local[process]])
        return table

    def _spread(self, process: int) -> array[int]:
        """Repeat the table along every digit that the process cannot see."""
        nearby = sorted((process, *self._instance.network.neighbours[process]))
        table = self._tabulate(process, nearby)
        for other in reversed(self._values):
            if other not in nearby:
                block, narrow, table = self._weights[other], table, array(table.typecode)
                for start in range(0, len(narrow), block):
                    table += narrow[start : start + block] * len(self._values[other])
        return table

    def digit(self, number: int, process: int) -> int:
        return number // self._weights[process] % len(self._values[process])

    def configuration(self, number: int) -> Configuration:
        return {v: values[self.digit(number, v)] for v, values in self._values.items()}

    def configurations(self) -> Iterator[dict[int, Any]]:
        """Yield them all, in order."""
        ids = list(self._values)
        return (dict(zip(ids, row, strict=False)) for row in product(*self._values.values()))

    def is_enabled(self, number: int, process: int) -> bool:
        return bool(self._shifts[process - 1][0][number])

    def terminal(self) -> Iterator[int]:
        """Yield the configurations in which no process is enabled."""
        moves = map(any, zip(*(table for table, _ in self._shifts), strict=True))
        return (number for number, moving in enumerate(moves) if not moving)

    def movers(self, before: int, after: int) -> list[int]:
        return [v for v in self._values if self.digit(before, v) != self.digit(after, v)]

    def _central(self, number: int) -> list[int]:
        return [number + t[number] * weight for t, weight in self._shifts if t[number]]

    def _synchronous(self, number: int) -> list[int]:
        return [number + sum(t[number] * weight for t, weight in self._shifts)]

    def _distributed(self, number: int) -> list[int]:
        reached = [number]
        for table, weight in self._shifts:
            if shift := table[number] * weight:
                reached += [other + shift for other in reached]
        return reached[1:]

    def _locally_central(self, number: int) -> list[int]:
        neighbours = self._instance.network.neighbours
        reached: list[tuple[int, tuple[int, ...]]] = [(number, ())]
        for v, (table, weight) in enumerate(self._shifts, 1):
            if shift := table[number] * weight:
                free = [(other, barred) for other, barred in reached if v not in barred]
                reached += [(other + shift, barred + neighbours[v]) for other, barred in free]
        return [other for other, _ in reached[1:]]
