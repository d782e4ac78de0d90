"""Tabulating the rule: it is evaluated once on each view that a process can have.

A rule is a function of a view, and there are far fewer views than configurations. So the explicit
and the symbolic engine evaluate it here, once for each view, and then work on arrays alone.

A process's *digit* is the index of its registers among all the values that they can hold. A view is
numbered by the digits of the processes in it, read as a mixed-radix number.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cholla.checking.engine import Report
from cholla.checking.limits import TooLarge
from cholla.checking.rules import Rules
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import Predicate, name_of
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View

_VIEWS_BETWEEN_REPORTS = 2**14


class Views:
    """All views of all processes, numbered consecutively, one process after another.

    Attributes:
        values, sizes: For each process, the values of its registers, and how many there are.
        nearby: For each process, itself and the processes that it reads, in ascending order. The
            last of them is the lowest digit of a view's number.
        first_view: The number of each process's first view, followed by the number of all views.
    """

    def __init__(self, instance: Instance, report: Report) -> None:
        self.instance, self._report, self.rules = instance, report, Rules(instance)
        self.values = {v: instance.record.values(scope) for v, scope in instance.scopes.items()}
        self.sizes = {v: len(values) for v, values in self.values.items()}
        self.nearby = {v: sorted((v, *others)) for v, others in instance.sources.items()}
        views = [math.prod(self.sizes[u] for u in nearby) for nearby in self.nearby.values()]
        self.first_view = np.cumsum([0, *views])

    def views_of(self, process: int) -> slice:
        place = self.instance.network.places[process]
        return slice(*self.first_view[place : place + 2])

    def _each_view(self, process: int, doing: str) -> Iterator[View[Any]]:
        """Yield a process's views in order. For speed they are one object, changed in place."""
        nearby, place = self.nearby[process], self.instance.network.places[process]
        known: Configuration = dict.fromkeys(u for u in nearby if u != process)
        view = self.instance.view(process, None, known)
        for number, row in enumerate(product(*(self.values[v] for v in nearby))):
            if not number % _VIEWS_BETWEEN_REPORTS:
                self._report(f"{doing} at process {place + 1} of {len(self.sizes)}")
            known.update(zip(nearby, row, strict=False))
            view.stored = known.pop(process)
            yield view

    def answers(self, predicate: Predicate) -> NDArray[np.uint8]:
        """Return a predicate's value on each view: 0, 1, or 2 for any higher count."""
        parts = []
        for process in self.values:
            views = map(View.copy, self._each_view(process, f"asking `{name_of(predicate)}`"))
            while batch := list(islice(views, _VIEWS_BETWEEN_REPORTS)):
                parts.append(
                    np.minimum(self.rules.purity.counts(predicate, batch), 2).astype(np.uint8)
                )
        return np.concatenate(parts)


class Tables(Views):
    """The rule's result on every view.

    Each view has consecutive *entries*, one for each outcome of each of its options. A view in
    which the process is not enabled has none.

    Attributes:
        first, count: For each view, the index of its first entry and the number of its entries.
        change: For each entry, what the move adds to the mover's digit.
        pick: For each entry, the number of its option, counted from 1.
        odds: The probability of each entry that is the outcome of a draw.
        true_views: The views on which a local specification is evaluated. They are the rule's
            views too, unless relays stand between the processes.
    """

    def __init__(self, instance: Instance, report: Report, takes_chance: bool = True) -> None:
        super().__init__(instance, report)
        self.odds: dict[int, float] = {}
        with self.rules.audited():
            self.count, self.change, self.pick = map(np.asarray, self._tabulate(takes_chance))
        self.first = np.cumsum(self.count, dtype=np.intp) - self.count
        self.true_views = self if instance.real is instance else Views(instance.real, report)

    def _tabulate(self, takes_chance: bool) -> tuple[array[int], array[int], array[int]]:
        options, counts, changes, picks = self.rules.options, array("H"), array("i"), array("H")
        for process, values in self.values.items():
            digits = {value: digit for digit, value in enumerate(values)}
            for view in self._each_view(process, "applying the rule"):
                before = len(changes)
                for pick, option in enumerate(options(view), 1):
                    for registers, _, share in option:
                        if len(option) > 1:
                            self.odds[len(changes)] = share
                        changes.append(digits[registers] - digits[view.stored])
                        picks.append(pick)
                counts.append(len(changes) - before)
                if self.odds and not takes_chance:
                    raise TooLarge("it takes no rule with chance")
        return counts, changes, picks
