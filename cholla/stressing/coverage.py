"""Counting what a search has tried, so that the user can see when a pass proves little."""

from __future__ import annotations

from collections import Counter
from typing import Any

import attrs

from cholla.graphs.cactus import NotACactus
from cholla.protocols.theory.canonical import Cactus
from cholla.scenarios.result import Result


@attrs.define
class Coverage:
    """Counts of examples, moves and faults.

    Attributes:
        cycle_types: The examples whose graph is a cactus with a cycle of that type.
        faults: The faults that landed, by kind.
        moments: How many faults landed "mid-run", "in silence" or "never".
        actions: The moves, by the name of their action.
    """

    sizes: Counter[int] = attrs.Factory(Counter)
    cycle_types: Counter[str] = attrs.Factory(Counter)
    daemons: Counter[str] = attrs.Factory(Counter)
    starts: Counter[str] = attrs.Factory(Counter)
    moves: int = 0
    faults: Counter[str] = attrs.Factory(Counter)
    moments: Counter[str] = attrs.Factory(Counter)

    actions: Counter[str] = attrs.Factory(Counter)
    tactics: Counter[str] = attrs.Factory(Counter)

    def merge(self, other: Coverage) -> None:
        for name, theirs in attrs.asdict(other, recurse=False).items():
            setattr(self, name, getattr(self, name) + theirs)

    def add(self, start: str, result: Result) -> None:
        self.sizes[result.n] += 1
        self.daemons[result.daemon] += 1
        self.starts[start] += 1
        self.moves += result.moves
        self.actions.update(result.actions)
        self.tactics.update(filter(None, [result.scenario.tactic]))
        try:
            cycles = Cactus(result.instance.network.neighbours).cycles
        except NotACactus:
            cycles = ()
        self.cycle_types.update({cycle.type for cycle in cycles})
        for fault in result.faults:
            if fault.landed:
                self.faults[fault.kind] += 1
                self.moments["mid-run" if fault.enabled_before else "in silence"] += 1
            else:
                self.moments["never"] += 1

    def to_json(self) -> dict[str, Any]:
        return {
            name: {str(k): v for k, v in sorted(value.items())} if name != "moves" else value
            for name, value in attrs.asdict(self, recurse=False).items()
        }


@attrs.frozen
class Unreached:
    """What a search that found no failure never exercised.

    Attributes:
        lines, branches: The parts of the rule that none of the `traced` examples ran, as
            `file.py:line`. None if that cannot be told, for the reason in `untraced`.
        actions: The actions that the rule names, and that never fired.
        starts, faults: Each kind that no example had, with the reason.
    """

    lines: list[str] | None
    branches: list[str] | None
    untraced: str | None
    traced: int
    actions: list[str]
    starts: dict[str, str]
    faults: dict[str, str]
