"""What a search has tried, so that a vacuous pass shows."""

from __future__ import annotations

from collections import Counter
from typing import Any

import attrs

from cholla.protocols.theory.cactus import NotACactus
from cholla.protocols.theory.canonical import Cactus
from cholla.scenarios.result import Result


@attrs.define
class Coverage:
    """Counts of examples, and for the last three of faults.

    Attributes:
        cycle_types: The examples whose graph is a cactus with a cycle of that type.
        faults: Those that landed, by kind.
        moments: Whether they landed "mid-run", "in silence" or "never".
    """

    sizes: Counter[int] = attrs.Factory(Counter)
    cycle_types: Counter[str] = attrs.Factory(Counter)
    daemons: Counter[str] = attrs.Factory(Counter)
    starts: Counter[str] = attrs.Factory(Counter)
    moves: int = 0
    faults: Counter[str] = attrs.Factory(Counter)
    moments: Counter[str] = attrs.Factory(Counter)

    def add(self, start: str, result: Result) -> None:
        self.sizes[result.n] += 1
        self.daemons[result.daemon] += 1
        self.starts[start] += 1
        self.moves += result.moves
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
