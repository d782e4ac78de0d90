"""Ranges: stand-ins for numbers of which only a lower and an upper bound are known.

This is interval arithmetic with forking. A comparison that the bounds do not decide forks the
attempt, and narrows the bounds on each branch. Sums, constant multiples, `min` and `max` give
ranges again. Any other operation forks once for each value in the range. A *dense* range, which
holds fractions too, has too many values for that, and stops the attempt.
"""

from __future__ import annotations

import math
import operator
from collections import deque
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import attrs

from cholla.checking.layered.attempts import Attempt, NeedsCare, TooManyWays
from cholla.checking.limits import MOST_WAYS

Ends = tuple[Any, Any]
"""Exact numbers, or infinite."""


@attrs.define(eq=False)
class _Cell:
    """The bounds of an unknown number.

    Ranges that differ by a constant share one cell, so that narrowing one narrows them all.
    """

    attempt: Attempt
    low: Any
    high: Any
    dense: bool


def _is_number(value: Any) -> bool:
    return type(value) in (int, Fraction) or isinstance(value, Range)


def is_dense(number: Any) -> bool:
    return number.cell.dense if isinstance(number, Range) else type(number) is Fraction


def ends(number: Any) -> Ends:
    """Return the lowest and the highest value of a range, or a plain number twice."""
    if not isinstance(number, Range):
        return number, number
    cell = number.cell
    return cell.low + number.offset, cell.high + number.offset


def _narrow(number: Any, low: Any = -math.inf, high: Any = math.inf) -> None:
    if isinstance(number, Range):
        cell, offset = number.cell, number.offset
        cell.low, cell.high = max(cell.low, low - offset), min(cell.high, high - offset)
        if not cell.dense:
            cell.low = math.ceil(cell.low) if type(cell.low) is Fraction else cell.low
            cell.high = math.floor(cell.high) if type(cell.high) is Fraction else cell.high


def pinned(value: Any) -> Any:
    """Fork on every value of a range, and return this attempt's. Other values pass unchanged."""
    if not isinstance(value, Range):
        return value
    (low, high), attempt = ends(value), value.cell.attempt
    if low == high:
        return low
    if value.cell.dense or high - low >= MOST_WAYS:
        attempt.stop(TooManyWays())
    number = low + attempt.fork(high - low + 1)
    _narrow(value, number, number)
    return number


def between(attempt: Attempt, low: Any, high: Any, dense: bool) -> Any:
    """Return a new range with these bounds, or the number itself if they are equal."""
    return low if low == high else Range(_Cell(attempt, low, high, dense), 0)


def _is_below(attempt: Attempt, a: Any, b: Any, strictly: bool) -> bool:
    """Return whether a < b, or a <= b. If the bounds leave that open, fork and narrow them."""
    below = operator.lt if strictly else operator.le
    if isinstance(a, Range) and isinstance(b, Range) and a.cell is b.cell:
        return bool(below(a.offset, b.offset))
    (a_low, a_high), (b_low, b_high) = ends(a), ends(b)
    if below(a_high, b_low) or not below(a_low, b_high):
        return bool(below(a_high, b_low))
    # Integers that differ do so by 1 at least. A dense range keeps its end, which is safe.
    least = not (is_dense(a) or is_dense(b))
    if attempt.fork(2):
        _narrow(a, low=b_low + (least and not strictly))
        _narrow(b, high=a_high - (least and not strictly))
        return False
    _narrow(a, high=b_high - (least and strictly))
    _narrow(b, low=a_low + (least and strictly))
    return True


def _by_value(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    """Return a method that applies `function` after pinning each range to a single value."""

    def method(*arguments: Any) -> Any:
        return function(*map(pinned, arguments[:: -1 if reflected else 1]))

    return method


def _ordering(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    strictly, flipped = not function(0, 0), function(1, 0)

    def method(self: Range, other: Any) -> Any:
        if _is_number(other):
            a, b = (other, self) if flipped else (self, other)
            return _is_below(self.cell.attempt, a, b, strictly)
        is_infinite = type(other) is float and math.isinf(other)
        return function(0 if is_infinite else pinned(self), other)

    return method


class Range:
    """An unknown number, `cell` plus `offset`, which passes for an `int` or a `Fraction`."""

    __slots__ = ("cell", "offset")

    def __init__(self, cell: _Cell, offset: Any) -> None:
        self.cell, self.offset = cell, offset

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # A register of fractions may hold a whole number as either type.
        return (Fraction, int)[self.cell.attempt.fork(2)] if self.cell.dense else int

    def __getattr__(self, name: str) -> Any:
        getattr(Fraction() if self.cell.dense else 0, name)
        return getattr(pinned(self), name)

    def __add__(self, other: Any) -> Any:
        if type(other) is int or (type(other) is Fraction and self.cell.dense):
            return Range(self.cell, self.offset + other)
        if not _is_number(other):
            return pinned(self) + other
        return self._with(other, *map(operator.add, ends(self), ends(other)))

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, list | deque):
            # Python then repeats the sequence itself, and so does it in place for `*=`.
            return NotImplemented
        if type(other) not in (int, Fraction) or not other:
            return pinned(self) * pinned(other)
        return self._with(other, *sorted(end * other for end in ends(self)))

    def _with(self, other: Any, low: Any, high: Any) -> Any:
        return between(self.cell.attempt, low, high, self.cell.dense or is_dense(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return other + -self

    __lt__, __le__ = _ordering(operator.lt), _ordering(operator.le)
    __gt__, __ge__ = _ordering(operator.gt), _ordering(operator.ge)

    def __eq__(self, other: Any) -> Any:
        if _is_number(other):
            return self <= other and self >= other
        if other is None or type(other) in (str, tuple) or other in (math.inf, -math.inf):
            return False
        return pinned(self) == other

    def __bool__(self) -> bool:
        return bool(self != 0)

    __hash__ = _by_value(hash)


for _function in (abs, float, format, int, repr, round, str, math.ceil, math.floor, math.trunc):
    setattr(Range, f"__{_function.__name__}__", _by_value(_function))
for _name in ("index", "invert", "pos"):
    setattr(Range, f"__{_name}__", _by_value(getattr(operator, _name)))
for _name in (
    "and",
    "divmod",
    "floordiv",
    "lshift",
    "mod",
    "or",
    "pow",
    "rshift",
    "truediv",
    "xor",
):
    _operation = getattr(operator, f"__{_name}__", divmod)
    setattr(Range, f"__{_name}__", _by_value(_operation))
    setattr(Range, f"__r{_name}__", _by_value(_operation, reflected=True))


class _Unknown(Range):
    """A component of the `min` or `max` of some tuples that comes after the deciding one.

    Few rules read it. One that does raises `NeedsCare`, and is evaluated again in a careful
    attempt.
    """

    __slots__ = ("attempt",)

    def __init__(self, attempt: Attempt) -> None:
        self.attempt, self.offset = attempt, 0

    @property
    def cell(self) -> _Cell:  # type: ignore[override]
        self.attempt.stop(NeedsCare())


def _extreme(builtin: Callable[..., Any], items: list[Any], keys: Sequence[Any]) -> Any:
    """Return the `min` or `max` of items whose keys hold ranges.

    The keys are compared component by component, keeping the items that can still win. If several
    remain, they are merged into one range where possible. Otherwise the attempt forks on the
    winner.
    """
    sign = 1 if builtin is min else -1
    are_tuples = all(type(key) is tuple for key in keys)
    rows = keys if are_tuples else [(key,) for key in keys]
    left = list(range(len(items)))
    for place in range(min(map(len, rows))):
        left = [i for i in left if not _is_infinite(rows[i][place], sign)] or left
        if len(left) == 1 or not all(_is_number(rows[i][place]) for i in left):
            break
        spans = {i: sorted(sign * end for end in ends(rows[i][place])) for i in left}
        best, worst = (min(span[side] for span in spans.values()) for side in (0, 1))
        left = [i for i in left if spans[i][0] <= worst]
        if len(left) == 1:
            break
        if best == worst and all(spans[i][1] == worst for i in left):
            continue
        attempt = next(x for i in left if isinstance(x := rows[i][place], Range)).cell.attempt
        low, high = sorted((sign * best, sign * worst))
        first = rows[left[0]]
        alike = all(len(rows[i]) == len(first) and all(map(_is_number, rows[i])) for i in left)
        # Each is an object of its own, because tuples take identical members for equal.
        rest = [_Unknown(attempt) for _ in first[place + 1 :]]
        if keys is items and alike and not (rest and attempt.careful):
            dense = any(is_dense(rows[i][place]) for i in left)
            merged = (*first[:place], between(attempt, low, high, dense), *rest)
            return merged if are_tuples else merged[0]
        winner = left[attempt.fork(len(left))]
        _narrow(rows[winner][place], low, high)
        return items[winner]
    return items[builtin(left, key=keys.__getitem__)]


def _is_infinite(value: Any, sign: int) -> bool:
    return type(value) is float and value == sign * math.inf


def for_ranges(builtin: Callable[..., Any]) -> Callable[..., Any]:
    """Return `min` or `max` in a form that costs one pass, and not a fork for each comparison."""

    def extreme(*given: Any, key: Any = None, **default: Any) -> Any:
        if not given or (len(given) > 1 and default):
            return builtin(*given, **default)
        items = list(given[0] if len(given) == 1 else given)
        if not items:
            return builtin(items, **default)
        keys = items if key is None else list(map(key, items))
        for each in keys:
            if isinstance(each, Range) or (type(each) is tuple and Range in map(type, each)):
                return _extreme(builtin, items, keys)
        return items[builtin(range(len(items)), key=keys.__getitem__)]

    return extreme
