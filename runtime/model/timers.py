"""Timers: registers that time counts down, and that only their own process can read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter
from typing import Any, NoReturn

import attrs

from cholla.runtime.errors import InputError, whole_number
from cholla.runtime.model.containers import Set
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Domain, Integer, Style
from cholla.runtime.model.maps import Map
from cholla.runtime.model.records import Record, rebuilt
from cholla.runtime.model.scope import Scope

LONGEST_TIME = 10**12


@attrs.frozen(init=False)
class Timer(Integer):
    """The ticks that are left, from 0 to `ticks`, which may be a function of the process.

    A rule starts a timer by writing to it. Time then counts it down, and 0 gives the process a
    turn. Counting is no move, and sends nothing. No neighbour can read a timer.
    """

    def __init__(self, ticks: int | Callable[[Scope], int]) -> None:
        if not callable(ticks):
            whole_number("the ticks of a Timer", ticks, 1, LONGEST_TIME)
        self.__attrs_init__(0, ticks)

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        """Keep to the domain, since a countdown is the runtime's to clamp and not the rule's."""
        return super().draw(dice, scope, "uniform" if style == "wild" else style)


class _Unreadable:
    """What a rule finds in a neighbour's timer. Any use of it is a mistake."""

    def _refuse(self, *other: object) -> NoReturn:
        raise TypeError(
            "only a process itself can read its timers; keep what its neighbours must know in "
            "another register"
        )

    def __eq__(self, other: object) -> bool:
        return other is self or self._refuse()

    def __hash__(self) -> int:
        return 0

    def __repr__(self) -> str:
        return "hidden"

    __bool__ = __index__ = __neg__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse
    __floordiv__ = __truediv__ = __mod__ = _refuse


_UNREADABLE = _Unreadable()


def has_a_timer(domain: Domain) -> bool:
    return any(type(part) is Timer for part in domain.walk())


def _values_in(domain: Domain, value: Any) -> Iterator[int]:
    if type(domain) is Timer:
        yield value
    for part in domain.parts_of(value):
        yield from _values_in(*part)


class Timers:
    """The timers in one class of registers, which may lie inside maps and records."""

    def __init__(self, record: Record) -> None:
        self._cls, self._record = record.cls, record
        # With one more name, the getter gives a tuple even for a single register.
        getter = attrgetter(*record.fields, "__class__")
        self._all_of: Callable[[Any], tuple[Any, ...]] = lambda registers: getter(registers)[:-1]
        domains = list(enumerate(record.inside()))
        self._plain = [(place, x) for place, x in domains if type(x) is Timer]
        self._nested = [(place, x) for place, x in domains if x.inside() and has_a_timer(x)]
        for name, domain in zip(record.fields, record.inside(), strict=True):
            unordered = (x.inside()[0] for x in domain.walk() if isinstance(x, Set | Map))
            if any(map(has_a_timer, unordered)):
                raise InputError(
                    f"{record.cls.__name__}.{name}: a Timer changes by itself, so it cannot be a "
                    "member of a set or the key of a map"
                )

    def changed(self, registers: Any, change: Callable[[Timer, int], Any]) -> Any:
        """Return the registers with `change` applied to each timer."""
        values = list(self._all_of(registers))
        for place, timer in self._plain:
            values[place] = change(timer, values[place])
        for place, domain in self._nested:
            values[place] = rebuilt(
                domain, values[place], lambda x, part: change(x, part) if type(x) is Timer else part
            )
        return self._cls(*values)

    def running(self, registers: Any) -> list[int]:
        """Return the ticks that are left of each timer that has not run out."""
        values = self._all_of(registers)
        running = [left for place, _ in self._plain if (left := values[place]) > 0]
        for place, domain in self._nested:
            running += [left for left in _values_in(domain, values[place]) if left > 0]
        return running

    def counted(self, registers: Any, ticks: int) -> Any:
        """Return the registers as they are so many ticks later; the same object if they are so."""
        if not (ticks and self.running(registers)):
            return registers
        return self.changed(registers, lambda _, left: left - ticks if left > ticks else 0)

    def stopped(self, registers: Any) -> Any:
        """Return the registers with every timer at 0, which is all that a neighbour has of them."""
        return self.changed(registers, lambda *_: 0)

    def hidden(self, registers: Any) -> Any:
        """Return a neighbour's registers as a rule gets them."""
        return self.changed(registers, lambda *_: _UNREADABLE)

    def longest(self, scopes: Iterable[Scope]) -> int:
        """Return the most ticks that any timer of these processes can hold."""
        timers = [part for part in self._record.walk() if type(part) is Timer]
        return max((int(timer.ends(scope)[1]) for scope in scopes for timer in timers), default=0)
