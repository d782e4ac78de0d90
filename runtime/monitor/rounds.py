"""Rounds, as the paper defines them (`sec:model`), counted in constant time.

A debt is an enabled process or a message in flight. A round ends when every debt that was open
at its start is closed: the process has moved or become disabled, or the message has been read.
"""

from __future__ import annotations

from typing import Any


class Rounds:
    __slots__ = ("completed", "current", "outstanding", "owed")

    def __init__(self) -> None:
        self.current = 0
        self.completed = 0
        self.outstanding = 0
        self.owed = 0

    def open(self, count: int = 1) -> int:
        """Open debts, and return the stamp to close each with."""
        self.outstanding += count
        return self.current

    def close(self, stamp: int) -> None:
        self.outstanding -= 1
        if stamp < self.current:
            self.owed -= 1

    def close_all(self, updates: list[tuple[int, Any, int]]) -> None:
        """Close the debts of updates that have been read. Each ends in its stamp."""
        self.outstanding -= len(updates)
        current = self.current
        for update in updates:
            if update[2] < current:
                self.owed -= 1

    def begin_step(self) -> None:
        """Start a round if none is under way. Doing so late lets it include a fault's victims."""
        if not self.owed and self.outstanding:
            self.completed = self.current
            self.current += 1
            self.owed = self.outstanding

    def end_step(self) -> bool:
        """Return whether this step completed a round."""
        if self.owed or self.completed == self.current:
            return False
        self.completed = self.current
        return True
