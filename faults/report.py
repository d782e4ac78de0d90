"""What a user is told about each landing of a fault."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import attrs

from cholla.runtime.monitor.own_measures import Figures

_OPTIONAL_KEYS = (
    *("edges", "outputs_changed", "outputs_disturbed", "output_reach"),
    *("unjudged", "spread", "output_spread"),
)
_MOST_IN_FULL = 1_000


class Extent(NamedTuple):
    """The figures of a `FaultReport` that take a search of the graph."""

    reach: int | None = None
    outputs_changed: tuple[Hashable, ...] | None = None
    output_reach: int | None = None
    outputs_disturbed: tuple[Hashable, ...] | None = None


def _worked_out(extent: Extent | Callable[[], Extent]) -> Extent:
    return extent() if callable(extent) else extent


@attrs.frozen(kw_only=True)
class FaultReport:
    """One landing of a fault, and the recovery up to the next silence.

    A fault whose moment never came has `landed` false. Figures that do not exist are None.

    Attributes:
        number: Its fault's place in the plan, from 1.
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
        outputs_disturbed: Whose output changed at any time until then, even if it came back.
        unjudged: Why the first silence after it was not judged, if so.
        spread, output_spread: The greatest distance from a Byzantine victim at which a process
            moved while it lied, and at which one changed its output.
        measures: The protocol's own, by name, from its landing to the next silence.
        hit_everyone: Whether the victims were all who were there.
    """

    kind: str
    number: int = 0
    at: str
    landed: bool = False
    move: int | None = None
    round: int | None = None
    victims: tuple[Hashable, ...] = ()
    enabled_before: int | None = None
    recovery_rounds: int | None = None
    recovery_moves: int | None = None
    processes_moved: int | None = None
    messages_hit: int | None = None
    edges: tuple[tuple[Hashable, Hashable], ...] | None = None
    unjudged: str | None = None
    spread: int | None = None
    output_spread: int | None = None
    measures: Mapping[str, Figures] = attrs.field(factory=dict, hash=False)
    hit_everyone: bool = False
    _extent: Extent | Callable[[], Extent] = attrs.field(
        default=Extent(), eq=_worked_out, repr=lambda extent: repr(_worked_out(extent))
    )

    @property
    def reach(self) -> int | None:
        return _worked_out(self._extent).reach

    @property
    def outputs_changed(self) -> tuple[Hashable, ...] | None:
        return _worked_out(self._extent).outputs_changed

    @property
    def output_reach(self) -> int | None:
        return _worked_out(self._extent).output_reach

    @property
    def outputs_disturbed(self) -> tuple[Hashable, ...] | None:
        return _worked_out(self._extent).outputs_disturbed

    def extent_among(self, landings: int) -> Extent:
        """Return its `Extent`, for a report of so many landings. Of thousands, only if it is known.

        Working out all the others would take their number times the size of the graph.
        """
        is_too_costly = landings > _MOST_IN_FULL and callable(self._extent)
        return Extent() if is_too_costly else _worked_out(self._extent)

    def to_json(self, landings: int = 1) -> dict[str, Any]:
        """Return the report as JSON data, without the optional keys that do not apply to it."""
        data = attrs.asdict(self, filter=attrs.filters.exclude("hit_everyone", "_extent"))
        data |= self.extent_among(landings)._asdict()
        if self.edges is not None:
            data["edges"] = [list(map(str, edge)) for edge in self.edges]
        for key in ("victims", "outputs_changed", "outputs_disturbed"):
            data[key] = None if data[key] is None else list(map(str, data[key]))
        return {
            k: value for k, value in data.items() if value is not None or k not in _OPTIONAL_KEYS
        }
