"""One evaluation of a rule on what is known so far.

Where the values leave something open, the attempt takes one way, and later attempts take the
others. Where it cannot go on, it stops. A rule may catch the signal, so the attempt also keeps it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NoReturn


class Stop(BaseException):
    """No result can be had from this attempt."""


class Waits(Stop):
    """It read a variable of which nothing is known yet."""

    def __init__(self, variable: Any) -> None:
        self.variable = variable


class TooManyWays(Stop):
    """It asked for the very value of a wide range."""


class NeedsCare(Stop):
    """It used what only a careful attempt works out."""


class Obstacle(Stop):
    """The rule uses a construct that may tell a stand-in from a value, so it needs real values."""

    def __init__(self, where: str, construct: str) -> None:
        super().__init__(f"{where} uses {construct}")


class Attempt:
    """An `exact` attempt reads only final variables.

    Attributes:
        chosen: For each variable that was read and is not final, what it stands for here.
        inexact: Rises whenever something is read that holds only in this attempt.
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
