"""Which neighbours one process still hears, by its own clock.

A neighbour is *trusted* for `expiry` ticks after each update in which it says that it hears this
process. Without that condition, a link that has died in one direction would stay in the view at its
other end for ever. Updates go to suspects too, or a false suspicion could never be mended.
"""

from __future__ import annotations

import math

REPEATS_THAT_CONFIRM = 2
"""After a fault, a run is not judged until each link has carried so many repeats with no expiry.
The gap before the first may have begun under other conditions."""


class Hearing:
    """The countdowns of one process, each as the reading of its clock at which it runs out.

    Attributes:
        trusted: For each neighbour that is in the view, when it will expire.
    """

    def __init__(self, expiry: int) -> None:
        self._expiry = expiry
        self._heard: dict[int, float] = {}
        self.trusted: dict[int, float] = {}

    def meet(self, other: int, now: float) -> None:
        """Begin as if a neighbour had been heard at this moment."""
        self._heard[other] = self.trusted[other] = now + self._expiry

    def part(self, other: int) -> None:
        self._heard.pop(other, None)
        self.trusted.pop(other, None)

    def hears(self, other: int, now: int) -> bool:
        """Return what an update to this neighbour is to say."""
        return now < self._heard.get(other, 0)

    def heard(self, other: int, is_mutual: bool, now: int) -> bool:
        """Note an update, and say whether the process is to read it."""
        self._heard[other] = now + self._expiry
        if is_mutual:
            self.trusted[other] = now + self._expiry
        return other in self.trusted

    def corrupt(self, other: int, ticks: int, now: int) -> None:
        # A countdown outside its range counts as run out, so corruption cannot stop it.
        self.trusted[other] = now + (ticks if 0 <= ticks <= self._expiry else 0)

    def expired(self, now: int) -> list[int]:
        """Stop trusting those whose countdowns have run out, and return them."""
        silent = [other for other, last in self.trusted.items() if last <= now]
        for other in silent:
            del self.trusted[other]
        return silent

    @property
    def next_expiry(self) -> float:
        return min(self.trusted.values(), default=math.inf)
