"""The lasting faults that are active now. Only this module says whether a run is disturbed."""

from __future__ import annotations

import math
from collections.abc import Awaitable, Callable, Iterator

import attrs

WhenOver = Callable[[], Awaitable[None]]


@attrs.define(eq=False)
class Disturbance:
    """A fault that lasts.

    Attributes:
        duration: In steps; None if it lasts for the rest of the run.
        pauses: Whether the victims are kept from moving.
        only_slows: Whether all that it does is to make links slow, as `async` may by itself.
        hits: How many messages it has touched, or how often it has held a process back.
    """

    kind: str
    victims: frozenset[int]
    duration: int | None
    pauses: bool = attrs.field(default=False, kw_only=True)
    only_slows: bool = attrs.field(default=False, kw_only=True)
    hits: int = attrs.field(default=0, kw_only=True)


class Disturbances:
    """The lasting faults of a run, and the virtual time, in steps, by which they end.

    Attributes:
        active: The faults that have begun and not ended.
        passing: Whether one of them will end. Until then the run is not silent, and proves nothing.
        paused: The processes that may not move.
        lying: Whether some process is Byzantine.
    """

    def __init__(self) -> None:
        self.now = 0
        self.active: list[Disturbance] = []
        self.passing = False
        self.paused: set[int] = set()
        self.lying = False
        self._endings: dict[int, list[tuple[Disturbance, WhenOver]]] = {}

    def begin(self, disturbance: Disturbance, when_over: WhenOver) -> None:
        """Activate a fault. `endings` yields `when_over` once its duration has passed."""
        self.active.append(disturbance)
        if disturbance.duration is not None:
            end = self.now + disturbance.duration + 1
            self._endings.setdefault(end, []).append((disturbance, when_over))
        self._update_summary()

    def tick(self) -> bool:
        """Let one step pass. If this returns True, a fault has run its time: see `endings`."""
        self.now += 1
        return self.passing and self.now in self._endings

    def steps_to_next_ending(self) -> float:
        return min(self._endings, default=math.inf) - self.now

    def endings(self) -> Iterator[WhenOver]:
        """End the faults whose time is up, one by one, and yield what is to be done for each."""
        for disturbance, when_over in self._endings.pop(self.now):
            self.active.remove(disturbance)
            self._update_summary()
            yield when_over

    def holds_back(self, process: int) -> bool:
        """Return whether a process that would move is paused, and count that as a hit."""
        if process not in self.paused:
            return False
        for disturbance in self.active:
            if disturbance.pauses and process in disturbance.victims:
                disturbance.hits += 1
        return True

    def _update_summary(self) -> None:
        self.passing = bool(self._endings)
        self.lying = any(disturbance.kind == "byzantine" for disturbance in self.active)
        self.paused = {v for d in self.active if d.pauses for v in d.victims}
