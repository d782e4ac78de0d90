"""Tabulating the rule: it is evaluated once on each view that a process can have.

A rule is a function of a view, and there are far fewer views than configurations. So the explicit
and the symbolic engine evaluate it here, once for each view, and then work on arrays alone.

    views         numbers the views, and cuts them into batches
    evaluating    evaluates the rule on one batch
    sharing       gives the batches to all cores
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from cholla.checking.engine import Crew, Report
from cholla.checking.evaluating import Entry, Evaluator, predicates_of
from cholla.checking.limits import TooLarge
from cholla.checking.rules import Rules
from cholla.checking.sharing import each_result
from cholla.checking.views import Views
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import Predicate, name_of

_MOST_SHOWN = 64_000
"""The most views of which an instance's `on_rule` is told."""


class Tables(Views):
    """The rule's result on every view.

    A view has consecutive *entries*, one for each outcome of each of its options, and none if the
    process is not enabled. Views in which a process can do the same share their entries.

    Attributes:
        first, count: For each view, the index of its first entry and the number of its entries.
        mover: For each entry, the place of the process that moves.
        change: For each entry, what the move adds to the mover's digit.
        pick: For each entry, the number of its option, counted from 1.
        odds: The probability of each entry that is the outcome of a draw.
        beyond: For each entry that writes a value with no digit, that value. Its `change` is 0.
            With finite domains there is none.
        true_views: The views on which a local specification is evaluated. They are the rule's
            views too, unless relays stand between the processes.
    """

    def __init__(
        self, instance: Instance, crew: Crew | None, report: Report, takes_chance: bool = True
    ) -> None:
        super().__init__(instance)
        self.rules, self._crew, self._report = Rules(instance), crew, report
        self.odds: dict[int, float] = {}
        self.beyond: dict[int, Any] = {}
        self.first = np.empty(self.first_view[-1], np.intp)
        self.count = np.empty(self.first_view[-1], np.uint16)
        self._entries: list[tuple[int, int, int]] = []
        self._firsts: dict[tuple[int, tuple[Entry, ...]], int] = {}
        with self.rules.audited(), self._sampled():
            self._tabulate(takes_chance)
        self.mover, self.change, self.pick = np.array(self._entries, np.intp).reshape(-1, 3).T
        self.true_views = self if instance.real is instance else Views(instance.real)

    @contextmanager
    def _sampled(self) -> Iterator[None]:
        """Tell `on_rule` of a fixed sample of the views, whichever processes evaluate them."""
        real = self.instance.real
        listener, real.on_rule = real.on_rule, None
        try:
            yield
        finally:
            real.on_rule = listener
        if not listener:
            return
        dice, share = Dice(0, "views"), min(_MOST_SHOWN / self.first_view[-1], 1)
        for process in real.scopes:
            views = self.views_of(process)
            many = int(views.stop - views.start)
            drawn = (dice.below(many) for _ in range(int(many * share) + 1))
            for number in range(many) if share == 1 else drawn:
                shown = self.instance.shown_to_rule(self.view(process, number))
                listener(real.rule, shown.for_the_protocol())

    def _first_of(self, process: int, entries: tuple[Entry, ...]) -> int:
        """Return the index of the first of these entries, adding them if they are new."""
        record, scope = self.instance.record, self.instance.scopes[process]
        entries = tuple(
            x if x.beyond is None else x._replace(beyond=record.decode(x.beyond, scope))
            for x in entries
        )
        if (process, entries) not in self._firsts:
            self._firsts[process, entries] = len(self._entries)
            for change, pick, odds, beyond in entries:
                if odds is not None:
                    self.odds[len(self._entries)] = odds
                if beyond is not None:
                    self.beyond[len(self._entries)] = beyond
                self._entries.append((self.instance.network.places[process], change, pick))
        return self._firsts[process, entries]

    def _tabulate(self, takes_chance: bool) -> None:
        evaluator, start = Evaluator(self, self.rules), 0
        results = each_result(
            Evaluator.behaviours, evaluator, self._crew, self._report, "applying the rule"
        )
        with closing(results):
            for batch, (distinct, which) in results:
                views = slice(start, start := start + len(which))
                firsts = [self._first_of(batch.process, entries) for entries in distinct]
                self.first[views] = np.array(firsts).take(which)
                self.count[views] = np.array(list(map(len, distinct))).take(which)
                if self.odds and not takes_chance:
                    raise TooLarge("it takes no rule with chance")

    def answers(self, predicate: Predicate) -> NDArray[np.uint8]:
        """Return a predicate's value on each of the `true_views`: 0, 1, or 2 for more."""
        rules = self.rules if self.true_views is self else Rules(self.instance.real)
        evaluator = Evaluator(self.true_views, rules)
        own, crew = predicates_of(self.instance.protocol), None
        asked = own.index(predicate) if predicate in own else predicate
        if self._crew and predicate in own:
            crew = attrs.evolve(self._crew, with_relays=None)
        task, doing = partial(Evaluator.answers, asked=asked), f"asking `{name_of(predicate)}`"
        results = each_result(task, evaluator, crew, self._report, doing)
        return np.concatenate([answers for _, answers in results])
