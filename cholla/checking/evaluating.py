"""Evaluating the rule, or a local predicate, on one batch of views.

Testing a result costs more than most rules do, and there are far fewer results than views. So the
rule is called on every view, but its result is tested only once for each *fingerprint*: the
process's own registers, and the very objects that the result's registers hold. Equality would not
do there, since `True == 1` and only one of them is legal.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import repeat
from operator import attrgetter
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cholla.checking.rules import Rules
from cholla.checking.views import Batch, Views, ranked
from cholla.runtime.errors import InputError
from cholla.runtime.model.local import Predicate, local_of
from cholla.runtime.model.options import Offer
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.view import View

_FEWEST_GROUPED = 200
"""In a smaller batch, too few views share a fingerprint."""
_MOST_KEPT = 100_000
_RECHECK_EVERY = 37
_RECHECK_UNREAD_EVERY = 211
"""Primes, so that the views that are evaluated again do not share their lowest digit."""


class Entry(NamedTuple):
    """One outcome of one option.

    Attributes:
        change: What the move adds to the mover's digit; 0 if it writes a value that has no digit.
        pick: The number of its option, counted from 1.
        odds: Its probability if it is drawn, and otherwise None.
        beyond: The value that has no digit, as a file would hold it; or None.
    """

    change: int
    pick: int
    odds: float | None
    beyond: Any = None


class Behaviours(NamedTuple):
    """What the process can do in the views of a batch: in the i-th, `distinct[which[i]]`."""

    distinct: list[tuple[Entry, ...]]
    which: NDArray[Any]


class _Watched(Mapping[int, Any]):
    """The neighbours of a view, with a note of those whose registers are read."""

    def __init__(self, neighbours: Mapping[int, Any]) -> None:
        self._neighbours, self.read = neighbours, set[int]()

    def __getitem__(self, process: int) -> Any:
        self.read.add(process)
        return self._neighbours[process]

    def __iter__(self) -> Iterator[int]:
        return iter(self._neighbours)

    def __len__(self) -> int:
        return len(self._neighbours)

    def __repr__(self) -> str:
        return repr(dict(self))


def predicates_of(protocol: Protocol[Any]) -> list[Predicate | None]:
    """Return the local predicates. A worker is told the index of one, and takes its own copy."""
    local = local_of(protocol)
    return [local.predicate if local else None, type(protocol).infinitely_often]


class Evaluator:
    """Evaluates batches of one instance's views, in this process."""

    def __init__(self, views: Views, rules: Rules) -> None:
        self.views, self.rules, self._instance = views, rules, views.instance
        self._fields = list(self._instance.record.fields)
        self._begin(None)

    def _begin(self, process: int | None) -> None:
        self._process = process
        values = () if process is None else self.views.values[process]
        self._digits = {value: digit for digit, value in enumerate(values)}
        self._behaviours: list[tuple[Entry, ...]] = []
        self._numbers: dict[Hashable, int] = {}
        self._by_fingerprint: dict[Hashable, int] = {}
        # A fingerprint holds addresses, which must not pass to other objects.
        self._alive: list[Any] = []
        # What a relay does, and the test that ghosts have no effect, are no part of a result.
        instance = self._instance
        self._is_worth_grouping = instance.real is instance and not instance.ghosts

    def _behaviour(self, view: View[Any], own: int) -> int:
        """Evaluate the rule with every test, and return the number of what the process can do."""
        options = self.rules.options(view)
        key = (own, options) if options else None
        if (number := self._numbers.get(key)) is None:
            number = self._numbers[key] = len(self._behaviours)
            self._behaviours.append(
                tuple(
                    self._entry(own, registers, pick, share if len(option) > 1 else None)
                    for pick, option in enumerate(options, 1)
                    for registers, _, share in option
                )
            )
        return number

    def _entry(self, own: int, registers: Any, pick: int, odds: float | None) -> Entry:
        if (digit := self._digits.get(registers)) is not None:
            return Entry(digit - own, pick, odds)
        scope = self._instance.scopes[self._process or 0]
        return Entry(0, pick, odds, self._instance.record.encode(registers, scope))

    def _fingerprints(self, results: list[Any], own: list[int]) -> Iterable[Hashable]:
        cls, fields = self._instance.record.cls, self._fields
        if set(map(type, results)) == {cls}:
            columns = (map(id, map(attrgetter(name), results)) for name in fields)
            return zip(own, *columns, strict=True)
        parts = attrgetter("__class__", *fields)

        def marks(result: Any) -> Hashable:
            if type(result) is cls:
                return tuple(map(id, parts(result)))
            if type(result) is not Offer:
                return id(result)
            if len(options := result.options) == 1 == len(options[0]):
                registers, action, _ = options[0][0]
                if type(registers) is cls:
                    return action, *map(id, parts(registers))
            # Each outcome comes with the size of its option, so the options can be told apart.
            return tuple([(len(o), a, p, marks(r)) for o in options for r, a, p in o]), None

        return zip(map(marks, results), own, strict=True)

    def _grouped(self, batch: Batch, own: list[int]) -> list[int] | None:
        """Return each view's behaviour; or None if the rule fails, which must then be worded."""
        views, known = self.views, self._by_fingerprint
        results = self._instance.results(views.each(batch))
        if results is None:
            return None
        self.rules.purity.audit(map(View.copy, views.each(batch)))
        fingerprints = list(self._fingerprints(results, own))

        def evaluated(index: int) -> int:
            return self._behaviour(views.view(batch.process, batch.numbers[index]), own[index])

        before = len(known)
        numbers = list(map(known.get, fingerprints, repeat(-1)))
        for index in np.flatnonzero(np.array(numbers) < 0).tolist() if -1 in numbers else ():
            if fingerprints[index] not in known:
                known[fingerprints[index]] = evaluated(index)
                self._alive.append(results[index])
            numbers[index] = known[fingerprints[index]]
        self._is_worth_grouping = len(known) - before < len(results) / 2
        for index in range(0, len(numbers), _RECHECK_EVERY):
            if evaluated(index) != numbers[index]:
                view = views.view(batch.process, batch.numbers[index])
                raise self._instance.mistakes.impure(view)
        return numbers

    def behaviours(self, batch: Batch) -> Behaviours:
        """Return what the process can do in each view. Raises `Broken` or `FaultyRule`."""
        if batch.process != self._process or len(self._alive) + len(self._numbers) > _MOST_KEPT:
            self._begin(batch.process)
        own, numbers = self.views.own_digits(batch).tolist(), None
        if self._is_worth_grouping and len(own) >= _FEWEST_GROUPED:
            numbers = self._grouped(batch, own)
        if numbers is None:
            numbers = list(map(self._behaviour, self.views.each(batch), own))
        used, which = ranked(np.array(numbers))
        distinct = [self._behaviours[number] for number in used.tolist()]
        return Behaviours(distinct, which.astype(np.min_scalar_type(len(used))))

    def answers(self, batch: Batch, asked: Predicate | int) -> NDArray[np.uint8]:
        """Return a predicate's value in each view: 0, 1, or 2 for more.

        An integer stands for one of the `predicates_of` the protocol.
        """
        own = predicates_of(self._instance.protocol)
        predicate = own[asked] if isinstance(asked, int) else asked
        assert predicate
        counts = self._without_reading(predicate, batch)
        if counts is None:
            views = list(map(View.copy, self.views.each(batch)))
            counts = np.array(self.rules.purity.counts(predicate, views))
        return np.asarray(np.minimum(counts, 2), np.uint8)

    def _without_reading(self, predicate: Predicate, batch: Batch) -> NDArray[Any] | None:
        """Return a predicate's values, if it reads none of the neighbours that vary in a batch.

        That is common, since `all` and `any` stop early. One view for each own value then does.
        """
        views, (process, numbers, _) = self.views, batch
        if len(numbers) < _FEWEST_GROUPED:
            return None
        _, firsts, which = np.unique(views.own_digits(batch), True, True)
        if len(numbers) < 4 * len(firsts):
            return None
        varying, counts = views.varying(batch), []
        for index in firsts.tolist():
            view = views.view(process, numbers[index])
            view.neighbours = MappingProxyType(watched := _Watched(view.neighbours))
            try:
                counts.append(self._instance.count(predicate, view))
            except InputError:
                return None
            if not watched.read.isdisjoint(varying):
                return None
        found, tried = np.take(counts, which), slice(None, None, _RECHECK_UNREAD_EVERY)
        real = [views.view(process, number) for number in numbers[tried]]
        return found if self.rules.purity.counts(predicate, real) == found[tried].tolist() else None
