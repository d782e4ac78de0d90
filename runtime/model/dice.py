"""Seeded randomness that is the same on every Python.

Python promises to keep only `Random.random()` stable between versions, and stored traces
depend on every draw, so everything here is built on that one call.
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import Any, TypeVar

T = TypeVar("T")

_BITS_IN_A_ROLL = 53
_ONE_ROLL = 2**_BITS_IN_A_ROLL
_SPARSE = 32
"""A sample of less than one in so many is drawn without copying the options. It is the same."""


def size_of(values: Sequence[Any]) -> int:
    """Return the length of a sequence. `len` overflows for a range of 2**63 values."""
    if type(values) is range:
        return max(-((values.start - values.stop) // values.step), 0)
    return values.__len__()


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
        """Return a uniform integer from 0 to `bound` - 1."""
        if bound <= _ONE_ROLL:
            return int(self.random() * bound)
        # One roll more than the bound needs makes the remainder as good as even.
        number = 0
        for _ in range(bound.bit_length() // _BITS_IN_A_ROLL + 2):
            number = number << _BITS_IN_A_ROLL | int(self.random() * _ONE_ROLL)
        return number % bound

    def chance(self, probability: float) -> bool:
        """Return True with the given probability."""
        return self.random() < probability

    def pick(self, options: Sequence[T]) -> T:
        try:
            return options[self.below(len(options))]
        except OverflowError:
            return options[self.below(size_of(options))]

    def sample(self, options: Sequence[T], count: int) -> list[T]:
        """Return `count` distinct options in random order."""
        if _SPARSE * count < len(options):
            return [options[place - 1] for place in self.distinct(count, len(options))]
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
