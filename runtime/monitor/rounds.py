"""Rounds, as the paper defines them (`sec:model`), counted in constant time.

A process is *pending* while it is enabled, and an update until it has been read. A round ends when
everything that was pending at its start no longer is. No sets are needed for that: each item is
stamped with the current round when it becomes pending, and hands the stamp back when it is done.
Two counters then say how many items are pending, and how many of those the round still waits for.

The same count detects silence, which is when nothing is pending.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any


class Rounds:
    """Counts what is pending, and from that the rounds.

    Attributes:
        current, completed: How many rounds have begun, and how many have ended.
        pending: How many processes and updates are pending.
        overdue: How many of those were already pending when the current round began.
        fresh: Under the paper's daemons, the rounds of the execution that begins with the latest
            fault. They are counted apart, because a fault may land in the middle of a round.
        owed: The processes that the last of those rounds still waits for.
    """

    __slots__ = ("completed", "current", "fresh", "overdue", "owed", "pending")

    def __init__(self) -> None:
        self.current = 0
        self.completed = 0
        self.pending = 0
        self.overdue = 0
        self.start_afresh()

    def start_afresh(self) -> None:
        self.fresh, self.owed = 0, set[int]()

    def open(self, count: int = 1) -> int:
        """Count something as pending, and return the stamp to close it with."""
        self.pending += count
        return self.current

    def close(self, stamp: int) -> None:
        """Count an item as no longer pending. `stamp` is what `open` returned for it."""
        self.pending -= 1
        if stamp < self.current:
            self.overdue -= 1

    def close_all(self, updates: Collection[tuple[int, Any, int, float]]) -> None:
        """Close updates that have been read. The third element of each is its stamp."""
        self.pending -= len(updates)
        current = self.current
        for update in updates:
            if update[2] < current:
                self.overdue -= 1

    def begin_step(self) -> None:
        """Start a round if none is under way.

        A round starts with its first step, and not when the previous round ends, so that it
        includes the processes that a fault enables in between.
        """
        if not self.overdue and self.pending:
            self.completed = self.current
            self.current += 1
            self.overdue = self.pending

    def end_step(self) -> bool:
        """Return whether this step completed a round."""
        if self.overdue or self.completed == self.current:
            return False
        self.completed = self.current
        return True
