"""Rounds, as the paper defines them (`sec:model`), counted in constant time.

A process is pending while it is enabled, and a message while it is in flight. A round ends when all
that was pending at its start no longer is.
"""

from __future__ import annotations

from typing import Any


class Rounds:
    """`pending` counts all that is, and `overdue` the part that dates from an earlier round.

    Attributes:
        fresh, owed: Under the paper's daemons, the rounds of the execution that begins with the
            latest fault, and the processes that the last of them waits for.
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
        self.pending -= 1
        if stamp < self.current:
            self.overdue -= 1

    def close_all(self, updates: list[tuple[int, Any, int]]) -> None:
        """Close updates that have been read. Each ends in its stamp."""
        self.pending -= len(updates)
        current = self.current
        for update in updates:
            if update[2] < current:
                self.overdue -= 1

    def begin_step(self) -> None:
        """Start a round if none is under way. Doing so late lets it include a fault's victims."""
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
