"""The space of all configurations, which is the product of the processes' domains.

A configuration is a mixed-radix number with one digit for each process. The rule's tables say what
a move adds to the mover's digit, so a step is an addition, and no step has to be stored.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice, product, repeat
from typing import Any

import numpy as np

from cholla.checking.engine import Report
from cholla.checking.explicit.space import Array, Configurations, Steps, as_set, runs_of, set_type
from cholla.checking.tables import Tables
from cholla.checking.views import Views
from cholla.runtime.model.local import Predicate, local_of
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.steps import StepRule

_SAMPLE = 500


def place_values(sizes: Sequence[int], weights: Sequence[int]) -> Array:
    """Return the sum of digits times weights, for each choice of digits in order."""
    total = np.zeros(1, np.intp)
    for size, weight in zip(sizes, weights, strict=True):
        total = np.add.outer(total, np.arange(size) * weight).ravel()
    return total


class Product(Configurations):
    """All configurations that can be starts. With finite domains and no ghosts, there is no other.

    Configuration 0 has every register at its first value. The last process is the lowest digit.

    Attributes:
        weights: The place value of each process's digit.
        shift, pick, odds: For each entry of the tables, what it adds to a configuration; its
            option, from 1; and its probability. An extra last entry stands for not moving.
    """

    def __init__(self, tables: Tables, daemon: StepRule, report: Report) -> None:
        self.tables, self.instance = tables, tables.instance
        self.daemon, self._report = daemon, report
        self.values, self.sizes, self.nearby = tables.values, tables.sizes, tables.nearby
        self.first_view, self.first, self.count = tables.first_view, tables.first, tables.count
        self.n, self.size = len(self.sizes), math.prod(self.sizes.values())
        self.starts, self.has_chance = self.size, bool(tables.odds)
        self.weights = self._weights(list(self.values))
        self._bits = np.array([1 << bit for bit in range(self.n)], set_type(self.n))
        self._index = self._index_of(tables)
        weights = np.array([*self.weights.values()], np.intp)
        self.shift = np.append(tables.change * weights.take(tables.mover), 0)
        self.pick = np.append(tables.pick, 0).astype(np.uint16)
        self.odds = np.ones(len(self.shift) if tables.odds else 0)
        self.odds[list(tables.odds)] = list(tables.odds.values())
        self._has_several, self._radix = self.count.max() > 1, int(self.pick.max()) + 1
        self.branching = self._mean_branching()

    def _weights(self, processes: list[int]) -> dict[int, int]:
        sizes = [self.sizes[v] for v in processes]
        return {v: math.prod(sizes[place + 1 :]) for place, v in enumerate(processes)}

    def _index_of(self, views: Views) -> tuple[Array, Array]:
        """Return two tables from which a configuration's views can be looked up.

        A view's number is a term for the configuration's high digits plus a term for its low
        digits. So two tables, each about the square root of the space in size, replace one as large
        as it.
        """
        low = [v for v in self.values if self.weights[v] ** 2 < self.size]
        high = [v for v in self.values if v not in low]
        self._low_size = math.prod(self.sizes[v] for v in low)
        weights = [self._weights(nearby) for nearby in views.nearby.values()]
        by_high, by_low = (
            np.stack(
                [
                    place_values([self.sizes[u] for u in part], [w.get(u, 0) for u in part])
                    for w in weights
                ],
                axis=1,
            )
            for part in (high, low)
        )
        return by_high + views.first_view[:-1], by_low

    def views(self, states: Array, index: tuple[Array, Array] | None = None) -> Array:
        """Return a row for each configuration, with the number of each process's view."""
        high, (by_high, by_low) = states // self._low_size, index or self._index
        views: Array = by_high.take(high, axis=0)
        views += by_low.take(states - high * self._low_size, axis=0)
        return views

    def _mean_branching(self) -> float:
        """Estimate the mean number of steps from a configuration, on a fixed sample."""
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

    def _total(self, table: Array, views: Views) -> Array:
        """Return, for every configuration, the sum of the table's entries for its views."""
        axes = [v for v, size in self.sizes.items() if size > 1]
        total = np.zeros([self.sizes[v] for v in axes], np.min_scalar_type(2 * self.n))
        for part, nearby in zip(
            np.split(table, views.first_view[1:-1]), views.nearby.values(), strict=True
        ):
            total += part.reshape([self.sizes[v] if v in nearby else 1 for v in axes])
        return total.ravel()

    def still(self) -> Array:
        return np.flatnonzero(self._total(self.count > 0, self.tables) == 0)

    def leaving(self) -> Array:
        """Return a mask of the states in which a move can write a value that has no digit."""
        before = np.zeros(len(self.shift) + 1, np.intp)
        before[[entry + 1 for entry in self.tables.beyond]] = 1
        before = before.cumsum()
        return self._total(before[self.first + self.count] > before[self.first], self.tables) > 0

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
        """Return the steps with several movers, built up one process at a time."""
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

    def holders(self, predicate: Predicate, states: Array) -> Array:
        views = self.tables.true_views
        table, index = self.tables.answers(predicate) > 0, self._index_of(views)
        bits = self._bits[: len(views.nearby)]
        return np.concatenate([table[self.views(p, index)] @ bits for p in self.pieces(states)])

    def legitimate(self, states: Array | None) -> Array:
        local = local_of(self.instance.protocol)
        if local and (states is None or len(states) * self.n > len(self.count)):
            answers = self.tables.answers(local.predicate)
            shares = answers if local.wanted else answers == 0
            verdict: Array = self._total(shares, self.tables.true_views) == local.wanted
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
                np.array(self.tables.rules.purity.legitimate([*islice(configs, len(piece))]), bool)
            )
        return np.concatenate(verdicts)
