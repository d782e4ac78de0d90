"""The assignments of the inputs that a graph lacks: all of them, or a seeded sample."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice, permutations, product
from typing import Any

import attrs

from cholla.checking.assumptions import steps_in
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Domain, Scope, is_infinite, is_unbounded
from cholla.runtime.model.inputs import Place, inputs_of, places_of, scope_of
from cholla.runtime.model.network import Network
from cholla.runtime.model.protocol import Protocol

Assignment = tuple[tuple[Any, ...], ...]
"""For each input that is lacking, its value in each place."""

_LISTED_MAGNITUDE = 5
_TRIES_TO_BE_DISTINCT = 100


@attrs.frozen
class _Lacking:
    """`columns` are the values of each place; None where they are too many to list."""

    name: str
    domain: Domain
    distinct: bool
    scopes: dict[Place, Scope]
    columns: list[Sequence[Any] | None]

    @property
    def _is_permuted(self) -> bool:
        return self.distinct and all(column == self.columns[0] for column in self.columns)

    @property
    def count(self) -> float:
        """At least the number of assignments."""
        lengths = [math.inf if column is None else len(column) for column in self.columns]
        lengths = [max(n - i * self._is_permuted, 0) for i, n in enumerate(lengths)]
        return math.prod(map(float, lengths)) if all(lengths) else 0

    def every(self) -> Iterator[tuple[Any, ...]]:
        columns = [column or () for column in self.columns]
        if columns and self._is_permuted:
            return permutations(columns[0], len(columns))
        return (row for row in product(*columns) if not self.distinct or len({*row}) == len(row))

    def some(self, dice: Dice, end: int, share: float) -> tuple[Any, ...] | None:
        """Draw a share of the places. The rest get the lowest value, or at `end` -1 the highest."""
        row: list[Any] = []
        for scope, column in zip(self.scopes.values(), self.columns, strict=True):
            taken = set(row) if self.distinct else ()
            drawn = (
                dice.pick(column) if column else self.domain.draw(dice, scope, "uniform")
                for _ in range(_TRIES_TO_BE_DISTINCT)
            )
            ordered = (column or [self.domain.default(scope)])[:: end or 1]
            sources = (drawn, ordered) if dice.chance(share) else (ordered, drawn)
            free = (value for source in sources for value in source if value not in taken)
            row += islice(free, 1)
        return tuple(row) if len(row) == len(self.columns) else None


class Assignments:
    """An unbounded input keeps to its drawn range, widened if that has too few to be distinct.

    Attributes:
        count: At least their number.
        tops: The highest value that each unbounded input gets in every place.
        steps: What the values of each rational one are multiples of.
    """

    def __init__(self, protocol: Protocol[Any], network: Network, names: Sequence[str]) -> None:
        self._inputs, self.tops = [], {}
        self.steps: dict[str, Any] = {}
        for name in names:
            declared = inputs_of(protocol)[name]
            scopes = {p: scope_of(protocol, network, p) for p in places_of(declared, network)}
            fewest = len(scopes) * declared.distinct
            columns = [_values(declared.domain, scope, fewest) for scope in scopes.values()]
            self._inputs.append(_Lacking(name, declared.domain, declared.distinct, scopes, columns))
            self.steps |= steps_in(name, declared.domain, scopes.values()) if scopes else {}
            if any(map(is_infinite, declared.domain.walk())):
                tops = (math.ceil(c[-1]) for c in columns if c and is_infinite(declared.domain))
                self.tops[name] = min(tops, default=None)
        counts = [each.count for each in self._inputs]
        self.count = math.prod(counts) if all(counts) else 0

    def every(self) -> Iterator[Assignment]:
        return product(*(each.every() for each in self._inputs)) if self.count else iter(())

    def sample(self, dice: Dice, tries: int) -> Iterator[Assignment]:
        """Yield the lowest, the highest, and then others: uniform ones, and ones near those two."""
        for number in range(tries):
            end, rows = -(number % 2), []
            for each in self._inputs:
                near = dice.pick((1, 1, 2)) / max(len(each.columns), 1)
                rows.append(each.some(dice, end, 0 if number < 2 else near if number & 4 else 1))
            if None not in rows:
                yield tuple(row or () for row in rows)

    def as_given(self, assignment: Assignment) -> dict[str, dict[Place, Any]]:
        """Return an assignment as a graph's attributes would have it."""
        return {
            each.name: {
                place: each.domain.encode(value, scope)
                for (place, scope), value in zip(each.scopes.items(), row, strict=True)
            }
            for each, row in zip(self._inputs, assignment, strict=True)
        }


def _values(domain: Domain, scope: Scope, fewest: int) -> Sequence[Any] | None:
    if domain.inside() and domain.magnitude(scope) > _LISTED_MAGNITUDE:
        return None
    values = domain.values(scope)
    if is_unbounded(domain) and isinstance(values, range):
        return range(values.start, max(values.stop, values.start + fewest))
    return values
