"""Testing a derivation against the rule itself, on real values.

A derivation claims that in any view which fits what is known after a round, the rule's result fits
what is known after the next. It rests on stand-ins, which a rule might tell from real values, and
it never evaluates what no formula needed. So the audit builds real views that fit a round, runs the
unchanged rule on them, and compares.

A process with few views is tried on all of them. The others are tried on boundary values, random
values and unequal neighbours, at the start and just before rounds in which a variable of theirs
narrowed.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import cycle, islice, product
from typing import Any

from cholla.checking import limits
from cholla.checking.engine import Report
from cholla.checking.layered.derivation import HAS_CHOICE, Derivation
from cholla.checking.layered.sources import Counted, Drawn, Notable, Picked
from cholla.checking.layered.variables import Source, Variable
from cholla.checking.limits import TooLarge
from cholla.checking.rules import Rules
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import is_infinite
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.view import View


class Contradicted(Exception):
    """On real values, the rule gave a variable a value that the derivation had ruled out."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable


def _nth(index: int, values: Sequence[Any]) -> Any:
    return values[index % len(values)]


class Audit:
    """Runs the rule on real views.

    Attributes:
        views: How many it has tried.
        sampled: The processes at which it could not try every view.
    """

    def __init__(
        self, instance: Instance, derivation: Derivation, rules: Rules, constants: Iterable[int]
    ) -> None:
        self._instance, self._parts, self._rules = instance, derivation.parts, rules
        self._notable, self._dice = Notable(constants), Dice(0, "audit")
        self.views = 0
        self.sampled: list[int] = []
        narrowings: dict[int, set[int]] = {v: set() for v in self._parts}
        for variable in derivation.variables:
            narrowings[variable.place.scope.id].update(variable.rounds)
        self._narrowings = {v: sorted(rounds) for v, rounds in narrowings.items()}
        # The more variables a view has, the fewer are affordable.
        self._share = limits.AUDITED_VARIABLES // max(
            len(derivation.variables), 4 * len(narrowings)
        )

    def _test(self, view: View[Any], round: int | None) -> None:
        """Run the rule on a view that fits `round`, and compare its result with the derivation.

        Without a round, only look for mistakes in the rule.
        """
        self.views += 1
        options = self._rules.options(view)
        if sum(map(len, options)) > 1:
            raise TooLarge(HAS_CHOICE)
        if round is not None:
            result = options[0][0][0] if options else view.stored
            for variable in self._parts[view.id].mismatches(result, round + 1):
                raise Contradicted(variable)

    def _examples(self, source: Source) -> Callable[[int, int], Any]:
        """Return a function that gives a process's registers, as they may be after a round."""
        made: dict[tuple[int, int], Any] = {}

        def example(v: int, round: int) -> Any:
            key = v, bisect_right(self._narrowings[v], round)
            if key not in made:
                made[key] = self._parts[v].example(round, source)
            return made[key]

        return example

    def _test_each(
        self, source: Source, trials: Iterable[tuple[int, int]], judged: bool = True
    ) -> None:
        """Test one view for each (process, round), with values from `source`."""
        example = self._examples(source)
        for v, round in trials:
            others = {u: example(u, round) for u in self._instance.network.neighbours[v]}
            self._test(self._instance.view(v, example(v, round), others), round if judged else None)

    def _in_turn(self, index: int) -> Source:
        return Counted(self._notable, partial(_nth, index), index)

    def _with_unequal_neighbours(self, trials: Iterable[tuple[int, int]], most: int) -> None:
        """Give all neighbours different values; then let up to `most` of them differ alone."""
        counted = cache(lambda index: self._examples(self._in_turn(index)))
        for v, round in trials:
            neighbours = self._instance.network.neighbours[v]
            views = [{u: counted(index)(u, round) for index, u in enumerate(neighbours)}]
            odd_ones = (
                neighbours if len(neighbours) <= most else self._dice.sample(neighbours, most)
            )
            for usual, odd in [(0, 1), (1, 0)] if most > 1 else [(0, 1)]:
                alike = {u: counted(usual)(u, round) for u in neighbours}
                views += [alike | {u: counted(odd)(u, round)} for u in odd_ones]
            for others in views:
                self._test(self._instance.view(v, counted(0)(v, round), others), round)

    def _critical(self, process: int, count: int) -> list[int]:
        """Return up to `count` rounds that come just before a variable of the process narrows."""
        rounds = [round - 1 for round in self._narrowings[process]] or [0]
        return rounds if len(rounds) <= count else self._dice.sample(rounds, count)

    def _with_the_start(self, processes: Iterable[int], count: int) -> Iterator[tuple[int, int]]:
        """Yield (process, round) for round 0, and for up to `count` critical rounds of each."""
        return ((v, r) for v in processes for r in dict.fromkeys([0, *self._critical(v, count)]))

    def _at_random(self) -> Iterator[Source]:
        dice = self._dice
        return cycle(
            [Drawn(dice, "uniform"), Picked(self._notable, dice.pick), Drawn(dice, "small")]
        )

    def _every_view(self, process: int) -> bool:
        """Test every view of a process if there are few enough, and return whether there were."""
        instance, record = self._instance, self._instance.record
        around = (process, *instance.network.neighbours[process])
        magnitude = sum(record.magnitude(instance.scopes[v]) for v in around)
        if magnitude > math.log10(max(self._share, 8)) or any(map(is_infinite, record.walk())):
            return False
        rounds = sorted({0, *self._critical(process, len(self._narrowings[process]))})

        def fits_until(v: int, value: Any) -> int:
            return max(r for r in rounds if not any(self._parts[v].mismatches(value, r)))

        columns = [
            [(x, fits_until(v, x)) for x in record.values(instance.scopes[v])] for v in around
        ]
        for row in product(*columns):
            (own, *others), until = zip(*row, strict=True)
            view = instance.view(process, own, dict(zip(around[1:], others, strict=True)))
            self._test(view, min(until))
        return True

    def smoke_test(self) -> None:
        """Try one view of each process, which shows most choices before any long work."""
        self._test_each(Drawn(self._dice, "uniform"), ((v, 0) for v in self._parts), judged=False)

    def some_views(self, most: int) -> list[View[Any]]:
        """Return two views for each of up to `most` processes, which differ in degree."""
        instance, network = self._instance, self._instance.network
        by_degree = {len(others): v for v, others in network.neighbours.items()}
        first = [network.leader or network.ids[0], *by_degree.values()]
        processes = list(dict.fromkeys([*first, *network.ids]))[:most]
        views = []
        for source in (Drawn(self._dice, "uniform"), Picked(self._notable, partial(_nth, 1))):
            example = self._examples(source)
            for v in processes:
                others = {u: example(u, 0) for u in network.neighbours[v]}
                views.append(instance.view(v, example(v, 0), others))
        return views

    def all_processes(self, report: Report) -> None:
        """Audit every process. Raises `Contradicted` if the rule disagrees with the derivation."""
        instance, share = self._instance, self._share
        self.sampled = left = [v for v in self._parts if not self._every_view(v)]
        most = {v: self._notable.most(instance.record, s) for v, s in instance.scopes.items()}
        needs = {v: max(most[u] for u in (v, *instance.network.neighbours[v])) for v in left}
        self._test_each(Drawn(self._dice, None), self._with_the_start(left, share // 8))
        for index in range(max(needs.values(), default=0)):
            report(f"testing the proof: {self.views:,} views")
            count = 1 + share // 8 if index < 2 else min(share // 16, 1)
            trials = self._with_the_start((v for v in left if index < needs[v]), count)
            self._test_each(Picked(self._notable, partial(_nth, index)), trials)
        for source in islice(self._at_random(), max(share // 2, 3)):
            report(f"testing the proof: {self.views:,} views")
            self._test_each(source, ((v, self._critical(v, 1)[0]) for v in left))
        self._with_unequal_neighbours(self._with_the_start(left, share // 16), max(share // 2, 1))

    def one_process(self, process: int, round: int) -> None:
        """Look for a mistake in the views that fit what is known after a round."""
        bounds = [Picked(self._notable, partial(_nth, index)) for index in (0, 1)]
        sources: list[Source] = [Drawn(self._dice, None), *bounds, *islice(self._at_random(), 300)]
        for source in sources:
            self._test_each(source, [(process, round)], judged=False)

    def silence(self, config: Configuration, round: int) -> None:
        """Test that the derived final configuration is silent."""
        for process in config:
            self._test(self._instance.true_view(process, config), round)
