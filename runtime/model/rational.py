"""Exact fractions: the domain, and how its values are read and written."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice, size_of
from cholla.runtime.model.domains import Integer, Interval, Style
from cholla.runtime.model.scope import Scope

Exact = int | Fraction
EXACT = (int, Fraction)
_Bound = Exact | float | str
_NEGLIGIBLE = Fraction(1, 10**9)
"""A lower bound below this is a way of saying "positive"."""

# An exponent is short, or else the number could fill the memory.
_NUMBER = re.compile(
    r"[+-]?(?:[0-9]++/[0-9]++|(?:[0-9]++\.?|\.[0-9])[0-9]*+(?:[eE][+-]?[0-9]{1,3})?)"
)


def _whole_if_it_is(number: Exact) -> Exact:
    return number.numerator if number.denominator == 1 else number


def exact(given: Any) -> Exact | None:
    """Return the number that is written, if any: 0.1 is a tenth, not the nearest float."""
    if type(given) in EXACT:
        return _whole_if_it_is(given)
    if _NUMBER.fullmatch(text := str(given).strip()):
        with suppress(ValueError, ZeroDivisionError):
            return _whole_if_it_is(Fraction(text))
    return None


def decimals(number: Exact) -> str:
    """Return a number as text: as a decimal such as 2.5 if that is exact, or else as 1/3."""
    places = number.denominator.bit_length()
    digits, rest = divmod(abs(number.numerator) * 10**places, number.denominator)
    if rest:
        return str(number)
    text = f"{Decimal((number < 0, Decimal(digits).as_tuple().digits, -places)):f}"
    return text.rstrip("0").rstrip(".")


def as_data(number: Exact) -> int | float | str:
    """Return it for TOML or JSON: as a number if `exact` gets it back from that, else as text."""
    if number.denominator == 1:
        return number.numerator
    text = decimals(number)
    return float(text) if "/" not in text and exact(float(text)) == number else text


def _bound(given: Any) -> Any:
    if not callable(given) and exact(given) is None:
        raise InputError(f"Rational takes finite numbers, not {given!r}")
    return given if callable(given) else exact(given)


@attrs.frozen
class _Multiples(Sequence[Exact]):
    """A lazy sequence of the multiples of `step` by each number in `counts`."""

    counts: range
    step: Exact

    def __len__(self) -> int:
        return size_of(self.counts)

    def __bool__(self) -> bool:
        # Python would otherwise ask `len`, which overflows for a wide domain.
        return bool(self.counts)

    def __getitem__(self, index: Any) -> Any:
        found = self.counts[index]
        is_slice = isinstance(index, slice)
        return _Multiples(found, self.step) if is_slice else _whole_if_it_is(found * self.step)


@attrs.frozen
class Rational(Interval):
    """Every fraction from `low` to `high`, both included, as an `int` or a `fractions.Fraction`.

    The bounds and `unbounded` are as for `Integer`. What is drawn, or listed by `check`, is a
    multiple of `step`: by default a quarter, divided by the bounds' denominators.
    """

    low: _Bound | Callable[[Scope], _Bound] = attrs.field(converter=_bound)
    high: _Bound | Callable[[Scope], _Bound] = attrs.field(converter=_bound)
    step: _Bound | None = attrs.field(
        default=None,
        kw_only=True,
        converter=attrs.converters.optional(_bound),
        validator=attrs.validators.optional(attrs.validators.gt(0)),
    )

    @property
    def is_finite(self) -> bool:
        return False

    def ends(self, scope: Scope) -> tuple[Exact, Exact]:
        low, high = super().ends(scope)
        return _bound(low), _bound(high)

    def step_for(self, scope: Scope) -> Any:
        return self.step or Fraction(
            1, 4 * math.lcm(*(end.denominator for end in self.ends(scope)))
        )

    def _grid(self, scope: Scope) -> tuple[Integer, Exact]:
        """Return the numbers of steps that lie between the bounds, and the step."""
        (low, high), step = self.ends(scope), self.step_for(scope)
        return Integer(-(-low // step), high // step), step

    def values(self, scope: Scope) -> Sequence[Exact]:
        counts, step = self._grid(scope)
        return counts.values(scope) if step == 1 else _Multiples(counts.values(scope), step)

    def complaint(self, value: Any, scope: Scope) -> str | None:
        low, high = self.ends(scope)
        if type(value) in EXACT and low <= value and (self.unbounded or value <= high):
            return None
        if type(value) is float and math.isfinite(value):
            return f" = {value!r}, which is a float; compute with int and fractions.Fraction"
        shown = decimals(value) if type(value) in EXACT else repr(value)
        if 0 < low < _NEGLIGIBLE and type(value) in EXACT and value <= 0:
            return f" = {shown}, which is not a positive number"
        top = "up" if self.unbounded else f"to {decimals(high)}"
        return f" = {shown}, which is not a number from {decimals(low)} {top}"

    def draw(self, dice: Dice, scope: Scope, style: Style, current: Any = None) -> Any:
        counts, step = self._grid(scope)
        return _whole_if_it_is(counts.draw(dice, scope, style) * step)

    def nudge(self, value: Any, dice: Dice, scope: Scope) -> Any:
        counts, step = self._grid(scope)
        return _whole_if_it_is(counts.nudge(value // step, dice, scope) * step)

    def simpler(self, value: Any, scope: Scope) -> Iterator[Exact]:
        counts, step = self._grid(scope)
        below, rest = divmod(value, step)
        nearer = list(counts.simpler(below, scope))
        if rest:
            nearer.append(below)
        return (_whole_if_it_is(count * step) for count in nearer)

    def bits(self, value: Any, scope: Scope) -> int:
        needed: int = value.numerator.bit_length() + (value.denominator - 1).bit_length()
        return max(super().bits(value, scope), needed)

    def flat(self, value: Any) -> Any:
        return value if type(value) is int else self.encode(value, None)

    def encode(self, value: Any, scope: Scope | None) -> Any:
        return as_data(value) if type(value) in EXACT else value

    def decode(self, data: Any, scope: Scope) -> Exact:
        if (number := exact(data)) is None:
            raise InputError(f'expected a number such as 2.5 or "1/3", not {data!r}')
        return number

    def show(self, value: Any, scope: Scope) -> str:
        return decimals(value) if type(value) in EXACT else str(value)
