"""The report of `cholla solve`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from cholla.graphs.simple import titled
from cholla.protocols.theory.canonical import CAPACITY, Cycle
from cholla.reports.lines import Line
from cholla.runtime.errors import counted, listing, printable
from cholla.solving import Solution

_MOST_CYCLES = 12


def solution_report(solution: Solution) -> list[Line]:
    def named(vertices: Iterable[Any], most: int) -> str:
        return listing(
            (printable(titled(solution.graph, v)) for v in solution.in_order(vertices)), most
        )

    def described(cycle: Cycle) -> str:
        ring = listing((printable(str(v)) for v in cycle.vertices), 16, " - ")
        text = f"{cycle.type}: {ring}; selects {named(cycle.selected, 3) or 'nothing'}"
        if cycle.witness is None:
            return text
        return f"{text}; witness {named([cycle.witness], 1)} forfeits {named([cycle.forfeited], 1)}"

    types = Counter(cycle.type for cycle in solution.cycles)
    terms = [counted(len(solution.leaves), "leaf", "leaves")]
    terms += [f"{CAPACITY[t]} x {counted(types[t], f'{t} cycle')}" for t in CAPACITY if types[t]]
    lines = [
        ("cactus", f"{counted(solution.n, 'vertex', 'vertices')}, {counted(solution.m, 'edge')}"),
        ("mu", f"{solution.mu:,} = {' + '.join(terms)}"),
        ("S*", named(solution.set, 60)),
    ]
    cycles = [described(cycle) for cycle in solution.cycles[:_MOST_CYCLES]]
    if len(solution.cycles) > _MOST_CYCLES:
        cycles.append(f"and {len(solution.cycles) - _MOST_CYCLES:,} more; --json lists them all")
    return [*lines, ("cycles", "\n".join(cycles) or "none")]
