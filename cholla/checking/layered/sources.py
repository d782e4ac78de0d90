"""Sources of test values, with which the audit fills in what a derivation leaves open.

Each implements `variables.Source`. `Picked` takes boundary values, `Counted` gives different
processes different values, and `Drawn` takes random ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import attrs

from cholla.checking.layered.variables import Possible, Variable
from cholla.checking.limits import SMALL_DOMAIN
from cholla.runtime.model.containers import Maybe, Set, Tuple
from cholla.runtime.model.dice import Dice, size_of
from cholla.runtime.model.domains import Domain, Scalar, Style, is_infinite
from cholla.runtime.model.maps import Map
from cholla.runtime.model.rational import Rational
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope
from cholla.runtime.model.sets import SortedSet

_FAR = 10**12


class Notable:
    """Lists the values at which a rule is most likely to go wrong.

    The two bounds of a domain come first. A small domain is then listed whole, and a large one by
    the numbers next to its bounds and next to the rule's own constants.
    """

    def __init__(self, constants: Iterable[int]) -> None:
        self._constants = sorted({near for c in constants for near in (c - 1, c, c + 1)})
        self._spans: dict[tuple[Any, Any, bool], list[Any]] = {}
        self._values: dict[tuple[int, int], Sequence[Any] | None] = {}

    def between(self, low: Any, high: Any, dense: bool = False) -> list[Any]:
        if (key := (low, high, dense)) not in self._spans:
            top = low + _FAR if high == math.inf else high
            small = top - low < SMALL_DOMAIN and not dense
            inner = range(low, top) if small else (low + 1, top - 1, *self._constants)
            fractions = [low + Fraction(min(top - low, 1), 3)] if dense else []
            notable = dict.fromkeys((low, top, *fractions, *inner))
            self._spans[key] = [x for x in notable if low <= x <= top]
        return self._spans[key]

    def of(self, domain: Domain, scope: Scope) -> Sequence[Any] | None:
        """Return a domain's notable values, or None if they must be built from its parts."""
        key = id(domain), scope.id
        if key not in self._values:
            self._values[key] = self._listed(domain, scope)
        return self._values[key]

    def _listed(self, domain: Domain, scope: Scope) -> Sequence[Any] | None:
        if isinstance(domain, Maybe) and (inner := self.of(domain.inner, scope)) is not None:
            return [*inner[:2], None, *inner[2:]]
        if any(part.is_empty(scope) for part in domain.inside()):
            return [] if domain.is_empty(scope) else [domain.default(scope)]
        if not isinstance(domain, Scalar):
            return None
        if isinstance(domain, Rational):
            low, high = domain.ends(scope)
            return self.between(low, math.inf if domain.unbounded else high, dense=True)
        values = domain.values(scope)
        if isinstance(values, range) and values:
            numbers = self.between(values[0], values[-1])
            return [*numbers, values.stop, values.stop + _FAR] if is_infinite(domain) else numbers
        return [*values[:1], *values[:0:-1]][:SMALL_DOMAIN]

    def most(self, domain: Domain, scope: Scope) -> int:
        """Return the most values that any single register inside a domain has."""
        return max(len(self.of(part, scope) or ()) for part in domain.walk())


@attrs.frozen
class Picked:
    """A source of notable values. `pick` chooses one from each list."""

    notable: Notable
    pick: Callable[[Sequence[Any]], Any]

    def within(self, variable: Variable, possible: Possible) -> Any:
        numbers = self.notable.between(*possible.span, possible.dense) if possible.span else []
        return self.pick([*numbers[:2], *possible.others, *numbers[2:]])

    def free(self, domain: Domain, scope: Scope, like: Any) -> Any:
        if values := self.notable.of(domain, scope):
            return self.pick(values)
        parts = [self.free(part, scope, None) for part in domain.inside()]
        if type(domain) is Record:
            return domain.cls(*parts)
        if type(domain) is Set:
            return SortedSet(self.pick([parts, self.notable.of(domain.members, scope) or parts]))
        if type(domain) is Map:
            return domain.freeze(dict.fromkeys(like or parts[:1], parts[1]))
        return tuple(parts) if type(domain) is Tuple else parts[0]


@attrs.frozen
class Counted(Picked):
    """A source that takes the value at index `place` of each domain, where there is one.

    Sources with different places give different values.
    """

    place: int

    def within(self, variable: Variable, possible: Possible) -> Any:
        if possible.span and possible.span[0] + self.place <= possible.span[1]:
            return possible.span[0] + self.place
        return super().within(variable, possible)

    def free(self, domain: Domain, scope: Scope, like: Any) -> Any:
        inner = domain.inner if isinstance(domain, Maybe) else domain
        if isinstance(inner, Scalar) and self.place < size_of(values := inner.values(scope)):
            return values[self.place]
        return super().free(domain, scope, like)


@attrs.frozen
class Drawn:
    """A source of random values, drawn as a fault would. Without a style it gives the defaults."""

    dice: Dice
    style: Style | None

    def within(self, variable: Variable, possible: Possible) -> Any:
        numbers = []
        if possible.span:
            low, high = possible.span
            step = Fraction(min(high - low, 1), 3) or 1 if possible.dense else 1
            width = min(min(high - low, _FAR) // step + 1, 4 if self.style == "small" else _FAR)
            numbers = [low + step * self.dice.below(width)] * min(width, 3)
        return self.dice.pick([*numbers, *possible.others])

    def free(self, domain: Domain, scope: Scope, like: Any) -> Any:
        if self.style is None:
            return domain.default(scope)
        return domain.draw(self.dice, scope, self.style, like)
