"""Narrating a failure on links: who moved, and on which stale copy.

The failing scenario is run once more, under an observer that notes each move and each fault. For a
move, the observer applies the rule again with the neighbours' true registers in place of the
process's copies. If the rule then no longer allows that move, a stale copy caused it, and the story
says which update the process had missed.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import trio

from cholla.reports.lines import Line
from cholla.runtime.errors import counted, printable
from cholla.runtime.model.daemons import DAEMONS
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run

_MOST_EVENTS = 24
_MOST_KEPT = 10_000
_MOST_MOVES_RERUN = 100_000


class _Event(NamedTuple):
    """A move or a fault, as one line of the story.

    `move` is the number of a move, and 0 for a fault. `is_notable` marks a fault, or a move that
    fresh copies would not have allowed.
    """

    move: int
    text: str
    is_notable: bool


class _Narrator(Observer):
    """An observer that keeps the latest moves and faults of a run as events."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.events: deque[_Event] = deque(maxlen=_MOST_KEPT)
        self._moves = 0
        self._truths: Mapping[int, Any] = {}

    def misled(self, truths: Mapping[int, Any]) -> None:
        self._truths = truths

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        instance, name = self._instance, self._instance.network.name
        self._moves += 1
        stale = []
        for other, truth in self._misleading(view, new).items():
            missed = instance.describe_change(other, view.neighbours[other], truth)
            stale.append(f"on a stale copy of {name(other)} (it has not seen {missed})")
        change = instance.describe_change(view.id, old, new) or "no change"
        how = f" {' and '.join(stale)}" if stale else ""
        self.events.append(
            _Event(self._moves, f"{name(view.id)} moves{how}: {change}", bool(stale))
        )

    def _misleading(self, view: View[Any], new: Any) -> Configuration:
        """Return the true registers of the neighbours whose stale copies led to this move."""
        stale, self._truths = dict(self._truths), {}

        def still_moves_so(corrected: Configuration) -> bool:
            seen = self._instance.view(view.id, view.stored, {**view.neighbours, **corrected})
            with suppress(Broken):
                options = self._instance.options(seen)
                return any(registers == new for option in options for registers, _, _ in option)
            return False

        if not stale or still_moves_so(stale):
            return {}
        return {v: truth for v, truth in stale.items() if not still_moves_so({v: truth})} or stale

    def struck(self, kind: str, victims: Sequence[int], round: int, fault: int) -> None:
        who = self._instance.network.listing(victims) or "nobody"
        self.events.append(_Event(0, f"a {kind} fault hits {who}", True))


def _worth_telling(events: Sequence[_Event]) -> list[int]:
    """Return the indices of the events to show, which in a short story are all of them.

    A long story is cut to the latest notable events, the event after each, and the very last.
    """
    if len(events) <= _MOST_EVENTS:
        return list(range(len(events)))
    notable = [place for place, event in enumerate(events) if event.is_notable][
        -_MOST_EVENTS // 2 :
    ]
    return sorted({*notable, *(place + 1 for place in notable), len(events) - 1} - {len(events)})


def story_lines(result: Result) -> list[Line]:
    """Run a failure again, and return its story. There is none unless a stale copy mattered."""
    daemon = DAEMONS[result.scenario.daemon or result.daemon]
    if not (result.stale_moves and daemon.seeded) or result.moves > _MOST_MOVES_RERUN:
        return []
    run = Run(result.scenario)
    narrator = _Narrator(run.current)
    trio.run(run.perform, [narrator])
    events, rows, told = list(narrator.events), [], 0
    if not any(event.is_notable and event.move for event in events):
        return []
    for event in map(events.__getitem__, _worth_telling(events)):
        if event.move > told + 1:
            rows.append(f"... {counted(event.move - told - 1, 'move')} ...")
        told = event.move or told
        rows.append(printable(f"{event.move}. {event.text}" if event.move else event.text))
    return [("story", "\n".join(rows))]
