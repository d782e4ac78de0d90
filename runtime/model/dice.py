"""Seeded randomness that is the same on every Python.

Python promises to keep only `Random.random()` stable between versions, and stored traces
depend on every draw, so everything here is built on that one call.
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import TypeVar

T = TypeVar("T")


class Dice:
    """One stream of draws. Streams of one seed with different purposes are independent."""

    def __init__(self, seed: int, purpose: str) -> None:
        self._stream = Random(f"{seed}/{purpose}")
        self.random = self._stream.random

    def copy(self) -> Dice:
        """Return dice that will roll the same as these, without using up their rolls."""
        twin = Dice(0, "")
        twin._stream.setstate(self._stream.getstate())
        return twin

    def below(self, bound: int) -> int:
        return int(self.random() * bound)

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def pick(self, options: Sequence[T]) -> T:
        return options[self.below(len(options))]

    def sample(self, options: Sequence[T], count: int) -> list[T]:
        """Return `count` distinct options in random order."""
        pool = list(options)
        for index in range(count):
            other = index + self.below(len(pool) - index)
            pool[index], pool[other] = pool[other], pool[index]
        return pool[:count]

    def distinct(self, count: int, highest: int) -> list[int]:
        """Return so many distinct numbers from 1 to `highest`, which may be huge."""
        moved: dict[int, int] = {}
        for index in range(count):
            other = index + self.below(highest - index)
            moved[index], moved[other] = moved.get(other, other), moved.get(index, index)
        return [1 + moved[index] for index in range(count)]
