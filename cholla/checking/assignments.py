"""Assigning values to the inputs that a graph does not supply.

A protocol may declare inputs, such as edge weights. If the graph has no attribute for one, a proof
must cover every value in every *place*, that is, on every vertex or edge. `Assignments` lists all
such assignments, or draws a seeded sample. `planning` decides which of the two is affordable.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from itertools import islice, permutations, product
from typing import Any

import attrs

from cholla.checking.assumptions import steps_in
from cholla.runtime.model.dice import Dice, size_of
from cholla.runtime.model.domains import Domain, is_infinite, is_unbounded
from cholla.runtime.model.inputs import Place, inputs_of, places_of, scope_of
from cholla.runtime.model.network import Network
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.scope import Scope

Assignment = tuple[tuple[Any, ...], ...]
"""For each missing input, its value in each place."""

_LISTED_MAGNITUDE = 5
_TRIES_TO_BE_DISTINCT = 100


@attrs.frozen
class _MissingInput:
    """One input that the graph does not supply.

    Attributes:
        columns: The values that each place can take, or None where they are too many to list.
    """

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
        """An upper bound on the number of assignments of this input."""
        sizes = [math.inf if column is None else size_of(column) for column in self.columns]
        lengths = [size if size < sys.float_info.max else math.inf for size in sizes]
        if self._is_permuted:
            lengths = [max(n - i, 0) for i, n in enumerate(lengths)]
        return math.prod(map(float, lengths)) if all(lengths) else 0

    def every(self) -> Iterator[tuple[Any, ...]]:
        columns = [column or () for column in self.columns]
        if columns and self._is_permuted:
            return permutations(columns[0], len(columns))
        return (row for row in product(*columns) if not self.distinct or len({*row}) == len(row))

    def some(self, dice: Dice, end: int, share: float) -> tuple[Any, ...] | None:
        """Return one value for each place, or None if no distinct values were found.

        Each place is drawn at random with probability `share`. The other places get the lowest free
        value if `end` is 0, and the highest if it is -1.
        """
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
    """The assignments of all the missing inputs on one network.

    An unbounded input takes only the values that a run would draw. That range is widened if the
    values must be distinct and it has too few.

    Attributes:
        count: An upper bound on the number of assignments.
        tops: For each unbounded input, the highest value that every place gets.
        steps: For each rational input, the number of which its values are multiples.
    """

    def __init__(self, protocol: Protocol[Any], network: Network, names: Sequence[str]) -> None:
        self._inputs, self.tops = [], {}
        self.steps: dict[str, Any] = {}
        for name in names:
            declared = inputs_of(protocol)[name]
            scopes = {p: scope_of(protocol, network, p) for p in places_of(declared, network)}
            fewest = len(scopes) if declared.distinct else 0
            columns = [_values(declared.domain, scope, fewest) for scope in scopes.values()]
            self._inputs.append(
                _MissingInput(name, declared.domain, declared.distinct, scopes, columns)
            )
            self.steps |= steps_in(name, declared.domain, scopes.values()) if scopes else {}
            if any(map(is_infinite, declared.domain.walk())):
                tops = (math.ceil(c[-1]) for c in columns if c and is_infinite(declared.domain))
                self.tops[name] = min(tops, default=None)
        counts = [each.count for each in self._inputs]
        self.count = math.prod(counts) if all(counts) else 0

    def every(self) -> Iterator[Assignment]:
        return product(*(each.every() for each in self._inputs)) if self.count else iter(())

    def sample(self, dice: Dice, tries: int) -> Iterator[Assignment]:
        """Yield the lowest assignment, the highest, and then uniform and near-extreme ones."""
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
    """Return the values that one place can take, or None if they are too many to list."""
    if domain.inside() and domain.magnitude(scope) > _LISTED_MAGNITUDE:
        return None
    values = domain.values(scope)
    if is_unbounded(domain) and isinstance(values, range):
        return range(values.start, max(values.stop, values.start + fewest))
    return values
