"""Every write of a run, and for each move which of its neighbours' writes it had heard of."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from copy import copy
from typing import TYPE_CHECKING, Any

import attrs

from cholla.faults.kinds import kind_of
from cholla.faults.strikes import Strike
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer

if TYPE_CHECKING:
    from cholla.scenarios.running import Run

GARBLED = -1
"""In `Write.heard`, this stands for a copy that a fault has touched."""
UNHEARD = -2
"""And this for a neighbour that has expired."""


@attrs.define(eq=False)
class Write:
    """A move, what a fault did to one process, or a process's start.

    Attributes:
        order, place: Its number among all writes, from 1; and its index among those of its process.
        old: None at the start, and for a newcomer.
        move: The number of a move; 0 for the start, and None for a fault.
        instance: The protocol on the graph as it was just before.
        view: What a mover saw. For a change of the graph, what the process saw until then.
        heard: For each neighbour in `view`, the place of about the latest write that had arrived.
        sender: For a fault that has garbled one of the process's copies, whose copy that is. If
            that neighbour has expired, `new` is None.
    """

    order: int
    process: int
    place: int
    old: Any
    new: Any
    move: int | None
    instance: Instance
    view: View[Any] | None = None
    heard: tuple[int, ...] = ()
    action: str | None = None
    fault: int | None = None
    sender: int | None = None


class History(Observer):
    """Follows a run.

    Attributes:
        writes: By process, its writes in order.
        length: How many writes there have been.
        first_fault: The order of the first write by a fault; None if there has been none.
    """

    def __init__(self, run: Run) -> None:
        self.run, self._instance = run, copy(run.current)
        self.writes: defaultdict[int, list[Write]] = defaultdict(list)
        self.first_fault: int | None = None
        self.length = self._moves = 0
        self._before_step: dict[int, int] = {}

    def _add(self, process: int, old: Any, new: Any, move: int | None) -> Write:
        self.length, writes = self.length + 1, self.writes[process]
        writes.append(
            write := Write(self.length, process, len(writes), old, new, move, self._instance)
        )
        return write

    def started(self, config: Configuration) -> None:
        for process, registers in config.items():
            self._add(process, None, registers, 0)

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        process, writes = view.id, self.writes
        if self.run.daemon.stale_copies:
            heard = [self._place_heard(other, process) for other in view.neighbours]
        else:
            heard = [self._before_step.get(u, len(writes[u]) - 1) for u in view.neighbours]
        if self._instance.expiry:
            each = zip(view.neighbours.values(), heard, strict=True)
            heard = [UNHEARD if copy is None else place for copy, place in each]
        self._before_step[process] = len(writes[process]) - 1
        self._moves += 1
        write = self._add(process, old, new, self._moves)
        write.view, write.heard, write.action = view.copy(), tuple(heard), action

    def _place_heard(self, sender: int, receiver: int) -> int:
        links = self.run.parts.links
        if links.by_ends[sender, receiver].is_tampered:
            return GARBLED
        return max(len(self.writes[sender]) - 1 - links.behind(sender, receiver), 0)

    def stepped(self, round: int, moves: int) -> None:
        self._before_step = {}

    def damaged(self, process: int, old: Any, new: Any, fault: int) -> None:
        write = self._add(process, old, new, None)
        write.fault = fault
        if old is not None and kind_of(self.run.parts.agenda.faults[fault - 1]).changes_graph:
            write.view = self.run.parts.system.processes[process].view.copy()

    def struck(self, kind: str, victims: Sequence[int], round: int, fault: int) -> None:
        self.first_fault = self.first_fault or self.length

    def rewired(self, change: Change) -> None:
        self._instance = copy(self.run.current)

    def latest_on_links(self, move: int) -> int | None:
        """Return the latest fault before a move that could garble a copy; None if there is none."""
        return self._latest(move, lambda strike: kind_of(strike.fault).garbles)

    def latest_to_silence(self, move: int, ends: set[int]) -> int | None:
        """Return the latest fault before a move that could make one of two neighbours expire."""

        def could(strike: Strike) -> bool:
            kind = kind_of(strike.fault)
            is_of_time = kind.pauses or kind.on_links or strike.fault.speed
            return bool(is_of_time) and not ends.isdisjoint(strike.victims)

        return self._latest(move, could)

    def _latest(self, move: int, fits: Callable[[Strike], bool]) -> int | None:
        landed = [
            (strike.step, strike.number)
            for strike in self.run.parts.agenda.strikes
            if strike.landed and (strike.measured.move or 0) < move and fits(strike)
        ]
        return max(landed)[1] if landed else None
