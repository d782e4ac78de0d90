"""What time means to one instance: its expiry, its timers, and what those assume."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import attrs

from cholla.runtime.errors import InputError, counted, whole_number
from cholla.runtime.model.parts import with_its_parts
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.records import Record
from cholla.runtime.model.timers import LONGEST_TIME, Timers, has_a_timer

USUAL_DELAY = 16
"""The most that `async` takes by itself: 8 ticks on a link, and 8 for the receiver to think."""
_LONGEST_DELAY = 10**6


@attrs.frozen(kw_only=True)
class Timing:
    """The part that time has in a protocol.

    Attributes:
        expiry: The ticks after which a process drops a neighbour that it has not heard.
        timers: None unless some register is one. Only then do the other two count.
        max_delay: The most ticks from the sending of an update to the turn in which it is read.
        max_drift: By how much the speed of a clock may differ from 1.
    """

    expiry: int | None
    timers: Timers | None
    max_delay: int
    max_drift: Fraction

    @property
    def assumptions(self) -> str:
        return (
            f"that an update takes at most {counted(self.max_delay, 'tick')}, "
            f"and that clocks drift by at most {float(self.max_drift):g}"
        )

    @property
    def slowest(self) -> Fraction:
        return 1 - self.max_drift

    @property
    def fastest(self) -> Fraction:
        return 1 + self.max_drift


def require_expiry(expiry: object, whose: str = "") -> None:
    """Refuse an expiry that is not a number of ticks, or 0 or False for none."""
    if expiry is not None and expiry is not False:
        whole_number(f"{whose}expiry", expiry, 0, LONGEST_TIME)


def _stated(protocol: Protocol[Any], name: str) -> list[Any]:
    """Return a protocol's value of an attribute; or if it has none, those of its parts."""
    own, *theirs = (getattr(each, name) for each in with_its_parts(protocol))
    return [own] if own is not None else [value for value in theirs if value is not None]


def timed_feature(protocol: Protocol[Any], expiry: int | None) -> str | None:
    """Name what makes a protocol need time, if anything does. `expiry` overrides its own."""
    if has_timers(protocol):
        return "a protocol with timers"
    return "expiry" if (any(_stated(protocol, "expiry")) if expiry is None else expiry) else None


def has_timers(protocol: Protocol[Any]) -> bool:
    return hasattr(protocol, "registers") and has_a_timer(Record(protocol.registers))


def timing_of(protocol: Protocol[Any], record: Record, expiry: int | None) -> Timing | None:
    """Return a bound protocol's timing, or None if it uses no time. `expiry` overrides its own."""
    whose = f"{type(protocol).__name__}."
    expiries = _stated(protocol, "expiry") if expiry is None else [expiry]
    for each in expiries:
        require_expiry(each, whose)
    expiry = max(expiries, default=0) or None
    if not has_a_timer(record):
        usual: dict[str, Any] = {"max_delay": USUAL_DELAY, "max_drift": Fraction(0)}
        return Timing(expiry=expiry, timers=None, **usual) if expiry else None
    delays = [
        whole_number(f"{whose}max_delay", delay, 1, _LONGEST_DELAY)
        for delay in _stated(protocol, "max_delay")
    ]
    drifts = [_drift(f"{whose}max_drift", drift) for drift in _stated(protocol, "max_drift")]
    return Timing(
        expiry=expiry,
        timers=Timers(record),
        max_delay=min(delays, default=USUAL_DELAY),
        max_drift=min(drifts, default=Fraction(0)),
    )


def exactly(number: float | Fraction) -> Fraction:
    """Return a number as it was written, so that 1.2 times 5 is 6 and not a little less."""
    return Fraction(str(number))


def _drift(key: str, value: Any) -> Fraction:
    is_number = type(value) in (int, float, Fraction) and math.isfinite(value)
    if not (is_number and 0 <= value <= 0.9):
        raise InputError(f"{key} must be a share from 0 to 0.9, such as 0.05, not {value!r}")
    return exactly(value)
