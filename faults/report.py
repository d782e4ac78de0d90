"""What a user is told about each landing of a fault."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import attrs

from cholla.runtime.monitor.own_measures import Figures

_OPTIONAL_KEYS = ("edges", "outputs_changed", "output_reach", "unjudged", "spread", "output_spread")


@attrs.frozen(kw_only=True)
class FaultReport:
    """One landing of a fault, and the recovery up to the next silence.

    A fault whose moment never came has `landed` false. Figures that do not exist are None.

    Attributes:
        at: The planned moment, such as "move 200" or "silence 1".
        move, round: How many had been completed when it landed.
        victims: The vertices that it hit.
        enabled_before: How many processes were enabled just before.
        recovery_rounds, recovery_moves: From the fault's end to the next silence.
        processes_moved: How many processes moved in that time.
        reach: The greatest distance from a victim at which a process moved.
        messages_hit: For a fault on messages, how many it lost, held back, doubled or garbled.
        edges: For a change of the graph, those that came or went.
        outputs_changed, output_reach: Whose output differs at the next silence from what it was
            before the fault, and the greatest distance of one from a victim.
        unjudged: Why the first silence after it was not judged, if so.
        spread, output_spread: The greatest distance from a Byzantine victim at which a process
            moved while it lied, and at which one changed its output.
        measures: The protocol's own, by name, from its landing to the next silence.
        hit_everyone: Whether the victims were all who were there.
    """

    kind: str
    at: str
    landed: bool = False
    move: int | None = None
    round: int | None = None
    victims: tuple[Hashable, ...] = ()
    enabled_before: int | None = None
    recovery_rounds: int | None = None
    recovery_moves: int | None = None
    processes_moved: int | None = None
    reach: int | None = None
    messages_hit: int | None = None
    edges: tuple[tuple[Hashable, Hashable], ...] | None = None
    outputs_changed: tuple[Hashable, ...] | None = None
    output_reach: int | None = None
    unjudged: str | None = None
    spread: int | None = None
    output_spread: int | None = None
    measures: Mapping[str, Figures] = attrs.field(factory=dict, hash=False)
    hit_everyone: bool = False

    def to_json(self) -> dict[str, Any]:
        """Return the report as JSON data, without the optional keys that do not apply to it."""
        data = {**attrs.asdict(self), "victims": list(map(str, self.victims))}
        del data["hit_everyone"]
        if self.edges is not None:
            data["edges"] = [list(map(str, edge)) for edge in self.edges]
        if self.outputs_changed is not None:
            data["outputs_changed"] = list(map(str, self.outputs_changed))
        return {
            k: value for k, value in data.items() if value is not None or k not in _OPTIONAL_KEYS
        }
