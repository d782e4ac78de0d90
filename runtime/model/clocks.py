"""Each process's own clock, which shows the run's tick unless a `skew` has changed its speed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple


class _Skewed(NamedTuple):
    """A clock that shows (`origin` + `speed` times the tick) / `unit`. Fractions would be slow."""

    origin: int
    speed: int
    unit: int

    def at_speed(self, speed: Fraction, now: int) -> _Skewed:
        origin = Fraction(self.origin + now * self.speed, self.unit) - now * speed
        unit = math.lcm(origin.denominator, speed.denominator)
        return _Skewed(int(origin * unit), int(speed * unit), unit)


_TRUE = _Skewed(0, 1, 1)


class Clocks:
    """The clocks of a run. A reading is a whole number of ticks, rounded down."""

    def __init__(self) -> None:
        self._skewed: dict[int, _Skewed] = {}

    @property
    def are_true(self) -> bool:
        return not self._skewed

    def set_speeds(self, now: int, speeds: Mapping[int, Fraction]) -> None:
        """Let these clocks run at these speeds from now on, and all others at 1. None jumps."""
        for process in self._skewed.keys() | speeds.keys():
            clock = self._skewed.get(process, _TRUE)
            self._skewed[process] = clock.at_speed(speeds.get(process, Fraction(1)), now)

    def reading(self, process: int, now: int) -> int:
        origin, speed, unit = self._skewed.get(process, _TRUE)
        return (origin + now * speed) // unit

    def when(self, process: int, reading: float) -> float:
        """Return the first tick at which a clock shows this reading, at its present speed."""
        origin, speed, unit = self._skewed.get(process, _TRUE)
        return -((origin - reading * unit) // speed) if reading < math.inf else reading

    def span(self, process: int, ticks: int) -> int:
        """Return about how long so many ticks of a clock take."""
        _, speed, unit = self._skewed.get(process, _TRUE)
        return -(-ticks * unit // speed)
