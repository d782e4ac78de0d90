"""The diagrams' manager, within limits on nodes, work and time.

Each bit of a configuration has two variables, side by side: its value now, and after a step. An
operation cannot be interrupted, so the costly ones run `Aside`.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable
from functools import reduce
from operator import and_, or_
from typing import TypeAlias, TypeVar

from oxidd.bcdd import BCDDFunction, BCDDManager, BCDDSubstitution
from oxidd.util import BooleanOperator

from cholla.checking import limits
from cholla.checking.engine import Report
from cholla.checking.limits import TooLarge
from cholla.checking.symbolic.aside import Aside
from cholla.runtime.memory import spare_addresses, spare_in_container

T = TypeVar("T")
Diagram: TypeAlias = BCDDFunction

_FEWEST_COLLECTED = 2_000_000
_WORK_OF_A_CALL = 50
_STACK_SIZE = "OXIDD_STACK_SIZE"
_BYTES_FOR_A_STACK = 16 * 2**20
_BYTES_FOR_THREADS = 320 * 2**20
"""Three threads, each with its stack, and with the addresses that the allocator reserves for it."""
_BYTES_FOR_A_NODE = 64
_FEWEST_NODES = 50_000


class OutOfWork(TooLarge):
    """The limit on the nodes made, or on the time, has been reached."""


def _affordable(is_small: bool) -> tuple[int, int]:
    """Return how many nodes and cache entries fit. The library aborts if an allocation fails."""
    spare = min(spare_addresses() - _BYTES_FOR_THREADS, spare_in_container())
    if spare < _FEWEST_NODES * _BYTES_FOR_A_NODE:
        raise MemoryError
    nodes = int(min(limits.MOST_NODES, spare / _BYTES_FOR_A_NODE))
    return nodes, min(2 ** (16 if is_small else 22), max(nodes // 8, 1024))


def _manager(nodes: int, cache_entries: int) -> BCDDManager:
    """Make a manager with small stacks. By default, each of its threads reserves a gigabyte."""
    is_ours = _STACK_SIZE not in os.environ
    os.environ.setdefault(_STACK_SIZE, str(_BYTES_FOR_A_STACK))
    try:
        return BCDDManager(nodes, cache_entries, 1)
    finally:
        if is_ours:
            os.environ.pop(_STACK_SIZE, None)


class Diagrams:
    """The operations on the diagrams of one case.

    Attributes:
        work: The number of nodes made so far. Beyond `most_work`, operations raise `OutOfWork`.
        report: It is called before and during each operation, and may raise.
        doing: What the engine is working on, for progress lines and messages.
    """

    def __init__(self, bits: int, is_small: bool, report: Report) -> None:
        self.most_nodes, cache_entries = _affordable(is_small)
        self._manager = manager = _manager(self.most_nodes, cache_entries)
        self.bits, self.report, self.doing = bits, report, "building the diagrams"
        self._variables = [manager.var(number) for number in manager.add_vars(2 * bits)]
        self.true, self.false = manager.true(), manager.false()
        now, then = self._variables[::2], self._variables[1::2]
        self._now, self._then = self.all(now), self.all(then)
        self._to_then = self.reading_then(range(bits))
        self._to_now = BCDDFunction.make_substitution(zip(range(1, 2 * bits, 2), now, strict=True))
        self.work, self.most_work = 0, float(limits.MOST_WORK)
        self._fewest_collected = min(_FEWEST_COLLECTED, self.most_nodes // 2)
        self._nodes, self._collect_at = 0, self._fewest_collected
        self._seconds, self._began = float(limits.MOST_SECONDS), time.monotonic()
        self._aside = Aside()

    def close(self) -> None:
        self._aside.close()

    def allow(self, work: float, seconds: float) -> None:
        """Tighten the limits, counted from now."""
        self.most_work = min(self.most_work, self.work + work)
        if time.monotonic() + seconds < self._began + self._seconds:
            self._seconds, self._began = seconds, time.monotonic()

    def variable(self, bit: int, then: bool = False) -> Diagram:
        """Return the variable for a bit's value now, or with `then` for its value after a step."""
        return self._variables[2 * bit + then]

    def reading_then(self, bits: Iterable[int]) -> BCDDSubstitution:
        """Return the substitution that replaces these bits by their values after a step."""
        return BCDDFunction.make_substitution((2 * b, self.variable(b, then=True)) for b in bits)

    def unchanged(self, bit: int) -> Diagram:
        return self.variable(bit).equiv(self.variable(bit, then=True))

    def all(self, parts: Iterable[Diagram]) -> Diagram:
        """Return the conjunction. Folding from the last part is quick if they are in order."""
        return reduce(and_, reversed(list(parts)), self.true)

    def any(self, parts: Iterable[Diagram]) -> Diagram:
        return reduce(or_, reversed(list(parts)), self.false)

    def run_limited(self, operation: Callable[[], T]) -> T:
        """Run an operation in its own thread, collect garbage if due, and enforce the limits."""

        def task() -> tuple[T, int]:
            manager = self._manager
            result, nodes = operation(), manager.approx_num_inner_nodes()
            made, self._nodes = max(nodes - self._nodes, 0), nodes
            if nodes > self._collect_at:
                manager.gc()
                self._nodes = kept = manager.approx_num_inner_nodes()
                self._collect_at = max(
                    self._fewest_collected, min(3 * kept, (kept + self.most_nodes) // 2)
                )
            return result, made

        result, made = self._aside.run(task, self._meanwhile)
        self.work += made + _WORK_OF_A_CALL
        if self.work > self.most_work:
            raise OutOfWork(f"it stops at {self.most_work:,.0f} nodes made, while {self.doing}")
        return result

    def _meanwhile(self) -> None:
        if time.monotonic() >= self._began + self._seconds:
            raise OutOfWork(f"it stops after {self._seconds:g} s, while {self.doing}")
        self.report(f"{self.doing}; {self.work:,} nodes made")

    def both(self, a: Diagram, b: Diagram) -> Diagram:
        """Return the intersection of two sets, within the limits."""
        return self.run_limited(lambda: a & b)

    def before(self, steps: Diagram, targets: Diagram, within: Diagram) -> Diagram:
        """Return the preimage: the configurations `within` that have a step into `targets`."""
        both, then, rename = BooleanOperator.AND, self._then, self._to_then
        return self.run_limited(
            lambda: steps.apply_exists(both, targets.substitute(rename), then) & within
        )

    def after(self, steps: Diagram, sources: Diagram, within: Diagram) -> Diagram:
        """Return the image: the configurations `within` that a step from `sources` leads to."""
        both, now, rename = BooleanOperator.AND, self._now, self._to_now
        return self.run_limited(
            lambda: steps.apply_exists(both, sources, now).substitute(rename) & within
        )

    def is_step(self, steps: Diagram, source: Diagram, target: Diagram) -> bool:
        return (source & target.substitute(self._to_then) & steps).satisfiable()

    def one_of(self, configurations: Diagram) -> Diagram:
        """Return a single configuration, with every open bit 0."""
        return self.single(self.bits_of(configurations))

    def bits_of(self, configurations: Diagram) -> list[bool]:
        """Return the bits of the first configuration in a set."""
        bits, node = [False] * self.bits, configurations
        while (number := node.node_var()) is not None:
            high, low = node.cofactors() or (node, node)
            bits[number // 2] = not low.satisfiable()
            node = high if bits[number // 2] else low
        return bits

    def single(self, bits: Iterable[bool]) -> Diagram:
        """Return the set that holds just the configuration with these bits."""
        pairs = zip(self._variables[::2], bits, strict=True)
        return self.all(variable if bit else ~variable for variable, bit in pairs)

    def count(self, configurations: Diagram) -> int:
        return self.run_limited(lambda: configurations.sat_count(2 * self.bits)) >> self.bits
