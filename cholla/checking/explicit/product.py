"""Every configuration of the domains: a number with each process's registers as one digit.

The rule is applied once to each view that a process can have. After that a step is arithmetic.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice, product, repeat
from typing import Any

import numpy as np

from cholla.checking.engine import Report
from cholla.checking.explicit.space import Array, Configurations, Steps, as_set, runs_of, set_type
from cholla.checking.rules import Rules
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import Predicate, local_of, name_of
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.steps import StepRule
from cholla.runtime.model.view import View

_SAMPLE = 500
_VIEWS_BETWEEN_REPORTS = 2**14


def place_values(sizes: Sequence[int], weights: Sequence[int]) -> Array:
    """Return the sum of digits times weights, for each choice of digits in order."""
    total = np.zeros(1, np.intp)
    for size, weight in zip(sizes, weights, strict=True):
        total = np.add.outer(total, np.arange(size) * weight).ravel()
    return total


class Product(Configurations):
    """Configuration 0 has every register at its first value. The last process is the low digit.

    All views of all processes are numbered in one row, and each has a run of entries: one for each
    outcome of each of its options.

    Attributes:
        nearby: Each process with its neighbours, in order. Its views count through their values.
        first_view: The number of each process's first.
        first, count: For each view, its run of entries.
        shift, pick, odds: For each entry, what it adds to a configuration; its option, from 1;
            and its probability.
    """

    def __init__(self, instance: Instance, daemon: StepRule, report: Report) -> None:
        self.instance, self.daemon, self._report = instance, daemon, report
        self.values = {v: instance.record.values(scope) for v, scope in instance.scopes.items()}
        self.sizes = {v: len(values) for v, values in self.values.items()}
        self.n, self.size = len(self.sizes), math.prod(self.sizes.values())
        self.starts, self._rules = self.size, Rules(instance)
        self.weights = self._weights(list(self.values))
        self.nearby = {v: sorted((v, *others)) for v, others in instance.network.neighbours.items()}
        self._bits = np.array([1 << bit for bit in range(self.n)], set_type(self.n))
        self._index_views()
        self._tabulate()
        self.branching = self._mean_branching()

    def _weights(self, processes: list[int]) -> dict[int, int]:
        sizes = [self.sizes[v] for v in processes]
        return {v: math.prod(sizes[place + 1 :]) for place, v in enumerate(processes)}

    def _index_views(self) -> None:
        """A view's number is a term for the high digits plus one for the low: two small tables."""
        low = [v for v in self.values if self.weights[v] ** 2 < self.size]
        high = [v for v in self.values if v not in low]
        self._low_size = math.prod(self.sizes[v] for v in low)
        counts = [math.prod(self.sizes[u] for u in nearby) for nearby in self.nearby.values()]
        self.first_view = np.cumsum([0, *counts])
        weights = [self._weights(nearby) for nearby in self.nearby.values()]
        self._high, self._low = (
            np.stack(
                [
                    place_values([self.sizes[u] for u in part], [w.get(u, 0) for u in part])
                    for w in weights
                ],
                axis=1,
            )
            for part in (high, low)
        )
        self._high += self.first_view[:-1]

    def views(self, states: Array) -> Array:
        """Return a row for each configuration, with the number of each process's view."""
        high = states // self._low_size
        views: Array = self._high.take(high, axis=0)
        views += self._low.take(states - high * self._low_size, axis=0)
        return views

    def _each_view(self, process: int, doing: str) -> Iterator[View[Any]]:
        """Yield one view object, changed in place."""
        nearby = self.nearby[process]
        known: Configuration = dict.fromkeys(u for u in nearby if u != process)
        view = self.instance.view(process, None, known)
        for number, row in enumerate(product(*(self.values[v] for v in nearby))):
            if not number % _VIEWS_BETWEEN_REPORTS:
                self._report(f"{doing} at process {process} of {self.n}")
            known.update(zip(nearby, row, strict=False))
            view.held = known.pop(process)
            yield view

    def _tabulate(self) -> None:
        rules, counts, shifts, picks = self._rules, array("H"), array("i"), array("H")
        odds: dict[int, float] = {}
        with rules.audited():
            for process, values in self.values.items():
                places = {
                    value: digit * self.weights[process] for digit, value in enumerate(values)
                }
                for view in self._each_view(process, "applying the rule"):
                    before = len(shifts)
                    for pick, option in enumerate(rules.options(view), 1):
                        for registers, _, share in option:
                            if len(option) > 1:
                                odds[len(shifts)] = share
                            shifts.append(places[registers] - places[view.held])
                            picks.append(pick)
                    counts.append(len(shifts) - before)
        self.count, self.has_chance = np.asarray(counts), bool(odds)
        self.first = np.cumsum(self.count, dtype=np.intp) - self.count
        # One more entry, the last, is for staying as one is.
        self.shift, self.pick = (
            np.append(shifts, 0).astype(np.intp),
            np.append(picks, 0).astype(np.uint16),
        )
        self.odds = np.ones(len(self.shift) if odds else 0)
        self.odds[list(odds)] = list(odds.values())
        self._has_several = self.count.max() > 1
        self._radix = int(self.pick.max()) + 1

    def _mean_branching(self) -> float:
        sample = (
            np.random.default_rng(0).integers(self.size, size=_SAMPLE)
            if self.size > _SAMPLE
            else np.arange(self.size)
        )
        counts = self.count[self.views(sample)].astype(float)
        if self.daemon.one_mover:
            return float(counts.sum(axis=1).mean())
        ways = np.maximum(counts, 1) if self.daemon.all_move else counts + 1
        return float(ways.prod(axis=1).mean())

    def enabled(self, states: Array) -> Array:
        return np.asarray((self.count.take(self.views(states)) > 0) @ self._bits)

    def _total(self, table: Array) -> Array:
        """Return, for every configuration, the sum of the table's entries for its views."""
        axes = [v for v, size in self.sizes.items() if size > 1]
        total = np.zeros([self.sizes[v] for v in axes], np.min_scalar_type(2 * self.n))
        for part, nearby in zip(
            np.split(table, self.first_view[1:-1]), self.nearby.values(), strict=True
        ):
            total += part.reshape([self.sizes[v] if v in nearby else 1 for v in axes])
        return total.ravel()

    def still(self) -> Array:
        return np.flatnonzero(self._total(self.count > 0) == 0)

    def steps(self, states: Array) -> Steps:
        views = self.views(states)
        if not self.daemon.one_mover:
            return self._joint_steps(states, views)
        flat = views.ravel()
        pair = np.flatnonzero(self.count.take(flat) > 0)
        entry = self.first.take(flat.take(pair))
        if self._has_several:
            run, entry = runs_of(entry, self.count.take(flat.take(pair)))
            pair = pair.take(run)
        row = pair // self.n
        place = pair - row * self.n
        steps = Steps(row, states.take(row) + self.shift.take(entry), self._bits.take(place))
        if not self.has_chance:
            return steps
        return steps._replace(picks=place * self._radix + self.pick[entry], odds=self.odds[entry])

    def _joint_steps(self, states: Array, views: Array) -> Steps:
        """Process by process, branch each step so far into what that process can add to it."""
        steps = Steps(np.arange(len(states)), states, np.zeros(len(states), self._bits.dtype))
        if self.has_chance:
            kind = np.int64 if self._radix**self.n < 2**63 else object
            steps = steps._replace(picks=np.zeros(len(states), kind), odds=np.ones(len(states)))
        network = self.instance.network
        for place, process in enumerate(self.values):
            view = views[:, place].take(steps.row)
            first, count = self.first.take(view), self.count.take(view)
            if rivals := as_set(network, self.daemon.rivals(network, process)):
                count = count * (steps.movers & rivals == 0)
            may_stay = count == 0 if self.daemon.all_move else 1
            run, entry = runs_of(first, count + may_stay)
            moves = entry < (first + count).take(run)
            entry[~moves] = -1
            row, target, movers, picks, odds = steps.where(run)
            steps = Steps(
                row, target + self.shift[entry], movers | moves * self._bits[place : place + 1]
            )
            if picks is not None and odds is not None:
                steps = steps._replace(
                    picks=picks * self._radix + self.pick[entry], odds=odds * self.odds[entry]
                )
        return steps.where(steps.movers != 0)

    def configuration(self, state: int) -> Configuration:
        return {
            v: values[state // self.weights[v] % len(values)] for v, values in self.values.items()
        }

    def option_of(self, process: int, picks: int) -> int:
        place = 0 if self.daemon.one_mover else self.n - 1 - self.instance.network.places[process]
        return int(picks // self._radix**place % self._radix - 1)

    def _answers(self, predicate: Predicate) -> Iterator[int]:
        for process in self.values:
            views = map(View.copy, self._each_view(process, f"asking `{name_of(predicate)}`"))
            while batch := list(islice(views, _VIEWS_BETWEEN_REPORTS)):
                yield from self._rules.purity.counts(predicate, batch)

    def holders(self, predicate: Predicate, states: Array) -> Array:
        table = np.fromiter(self._answers(predicate), bool)
        return np.concatenate([table[self.views(p)] @ self._bits for p in self.pieces(states)])

    def legitimate(self, states: Array | None) -> Array:
        local = local_of(self.instance.protocol)
        if local and (states is None or len(states) * self.n > len(self.count)):
            shares = np.fromiter(
                (min(local.share(a), 2) for a in self._answers(local.predicate)), np.uint8
            )
            verdict: Array = self._total(shares) == local.wanted
            return verdict if states is None else verdict[states]
        if states is None:
            rows = product(*self.values.values())
            configs: Iterator[Any] = map(FrozenMap, map(zip, repeat(tuple(self.values)), rows))
        else:
            configs = map(FrozenMap, map(self.configuration, states.tolist()))
        verdicts: list[Array] = []
        for piece in self.pieces(states):
            self._report(f"judged {sum(map(len, verdicts[-1:])) * len(verdicts):,}")
            verdicts.append(
                np.array(self._rules.purity.legitimate([*islice(configs, len(piece))]), bool)
            )
        return np.concatenate(verdicts)
