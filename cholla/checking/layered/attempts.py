"""Attempts: single evaluations of a formula on what is known so far.

A stand-in may stand for several values, so a comparison on it can go either way. The attempt then
*forks*: it takes one branch, called a *way*, and records the choice. `Attempt.following` gives the
attempt that repeats the same choices but for the last open one. Running attempts until none is left
is thus a depth-first search of all paths through the formula.

An attempt that cannot go on raises a `Stop`. A rule might catch that, so the attempt also remembers
it in `stopped`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NoReturn


class Stop(BaseException):
    """No result can be had from this attempt."""


class Waits(Stop):
    """The attempt read a variable that is not final, and whose possible values it may not use."""

    def __init__(self, variable: Any) -> None:
        self.variable = variable


class TooManyWays(Stop):
    """The formula has too many branches, or needs the exact value of a wide range."""


class NeedsCare(Stop):
    """The attempt read a part of a `min` or `max` of tuples that only a careful one computes."""


class Obstacle(Stop):
    """The rule uses a construct that may tell a stand-in from a value, so it needs real values."""

    def __init__(self, where: str, construct: str) -> None:
        super().__init__(f"{where} uses {construct}")


class Attempt:
    """One path through a formula.

    Attributes:
        exact: Whether it may read only final variables, and so has a single path.
        careful: Whether `min` and `max` of tuples fork on the winner, which is slower than merging.
        chosen: For each variable that was read and is not final, what it stands for here.
        inexact: A counter that rises whenever something is read that holds only in this attempt.
        scratch: The values of the formulas that read such a thing.
        lent: The formulas that have handed out a list, dict or set.
    """

    def __init__(self, exact: bool, careful: bool = False, given: Sequence[int] = ()) -> None:
        self.exact, self.careful, self._given = exact, careful, given
        self._forks: list[tuple[int, int]] = []
        self.chosen: dict[Any, Any] = {}
        self.scratch: dict[Any, Any] = {}
        self.lent: dict[Any, None] = {}
        self.inexact = 0
        self.stopped: Stop | None = None

    def fork(self, ways: int) -> int:
        """Return which of so many ways this attempt takes."""
        if ways == 1:
            return 0
        depth = len(self._forks)
        way = self._given[depth] if depth < len(self._given) else 0
        self._forks.append((way, ways))
        return way

    def stop(self, signal: Stop) -> NoReturn:
        """End the attempt by raising a signal. If it was stopped before, the first signal wins."""
        self.stopped = self.stopped or signal
        raise self.stopped

    def close(self) -> None:
        """Let go of what points back here, so that the cycle collector has nothing to do."""
        if self.stopped:
            self.stopped.__traceback__ = None
        self.chosen, self.scratch, self.lent, self.stopped = {}, {}, {}, None

    def following(self) -> Attempt | None:
        """Return the attempt that takes the next way, if any is left."""
        forks = self._forks
        while forks and forks[-1][0] + 1 == forks[-1][1]:
            forks.pop()
        if not forks:
            return None
        ways = [way for way, _ in forks]
        return Attempt(self.exact, self.careful, [*ways[:-1], ways[-1] + 1])
