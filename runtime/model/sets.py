"""The frozenset that registers hold, which has one order however it was built.

Python's equal sets can iterate differently: the order depends on how a set was filled, and for
strings on the process. A rule that takes "the first" member would then be no function of its view.
An engine, which keeps one copy of each value, could prove what every run refutes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum
from numbers import Real
from typing import Any, TypeVar

import attrs

T = TypeVar("T")


def sort_key(value: Any) -> tuple[Any, ...]:
    """Return a key that orders any values of registers. Numbers and strings sort as usual."""
    if value is None:
        return (0,)
    if isinstance(value, Real):
        return (1, value)
    if isinstance(value, str):
        return (2, value)
    if isinstance(value, Enum):
        return (3, type(value).__name__, str(value.name))
    if isinstance(value, tuple):
        return (4, list(map(sort_key, value)))
    if isinstance(value, frozenset):
        return (5, sorted(map(sort_key, value)))
    if isinstance(value, Mapping):
        return (6, sorted(map(sort_key, value.items())))
    if attrs.has(type(value)):
        return (7, sort_key(attrs.astuple(value, recurse=False)))
    return (8, repr(value))


class SortedSet(frozenset[T]):
    """A frozenset that iterates in ascending order, as do the sets that its operations return."""

    __slots__ = ("_members",)
    _members: tuple[T, ...]

    def __new__(cls, members: Iterable[T] = ()) -> SortedSet[T]:
        distinct: Any = frozenset(members)
        are_integers = all(type(member) is int for member in distinct)
        in_order = tuple(sorted(distinct, key=None if are_integers else sort_key))
        # Python copies a set's table as it is, so that is filled in one order too.
        made = super().__new__(cls, in_order)
        made._members = in_order
        return made

    def __iter__(self) -> Iterator[T]:
        return iter(self._members)

    def __repr__(self) -> str:
        return f"frozenset({{{', '.join(map(repr, self))}}})" if self else "frozenset()"

    def __reduce__(self) -> tuple[Any, ...]:
        return SortedSet, (self._members,)


def _keeping_the_order(name: str) -> Callable[..., Any]:
    def operation(*operands: Any) -> Any:
        result = getattr(frozenset, name)(*operands)
        return result if result is NotImplemented else SortedSet(result)

    return operation


for _name in (
    *("__and__", "__or__", "__sub__", "__xor__"),
    *("copy", "difference", "intersection", "symmetric_difference", "union"),
):
    setattr(SortedSet, _name, _keeping_the_order(_name))


def with_sorted_sets(value: Any) -> Any:
    """Return a value with each frozenset in it, also inside tuples, as a `SortedSet`."""
    if isinstance(value, frozenset):
        return SortedSet(map(with_sorted_sets, value))
    return tuple(map(with_sorted_sets, value)) if type(value) is tuple else value
