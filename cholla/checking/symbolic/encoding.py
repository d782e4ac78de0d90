"""From the tables of the rule to diagrams, and from a diagram back to a configuration.

Each register has bits of its own, which hold the index of its value. The codes past the last value
stand for that value too, which keeps diagrams small. The first code of a value is its `plain` one.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cholla.checking.symbolic.diagrams import Diagram, Diagrams
from cholla.checking.tables import Tables
from cholla.checking.views import Views, ranked
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.steps import StepRule


def register_sizes(tables: Tables) -> dict[int, list[int]]:
    return {v: tables.instance.record.sizes(scope) for v, scope in tables.instance.scopes.items()}


def bits_for(size: int) -> int:
    return (size - 1).bit_length()


class Encoding:
    """An instance's rule as diagrams.

    Attributes:
        enabled: For each process, the configurations in which it is enabled.
        moves: For each process, the relation between its view and its next registers.
        stays: For each process, the relation in which its registers do not change.
        plain: The configurations in which every register has the first code of its value.
        reads: For each process, the neighbours on which its moves really depend.
    """

    def __init__(self, tables: Tables, order: Sequence[int], diagrams: Diagrams) -> None:
        self.tables, self.order, self.diagrams = tables, order, diagrams
        self._sizes, numbers = register_sizes(tables), count()
        self._bits = {v: list(islice(numbers, sum(map(bits_for, self._sizes[v])))) for v in order}
        self._codes = {v: self._clamped(sizes) for v, sizes in self._sizes.items()}
        self.stays = {v: diagrams.all(map(diagrams.unchanged, self._bits[v])) for v in order}
        self.plain = diagrams.all(map(self._is_plain, order))
        self.reads: dict[int, list[int]] = {}
        self.moves = {v: self._moves(v) for v in order}
        self.enabled = {v: self.where(tables, v, tables.count > 0) for v in order}

    @staticmethod
    def _clamped(sizes: Sequence[int]) -> NDArray[Any]:
        """Return the digit of a process for each of its codes."""
        digits = np.zeros(1, np.intp)
        for size in sizes:
            digits = np.add.outer(
                digits * size, np.minimum(np.arange(2 ** bits_for(size)), size - 1)
            ).ravel()
        return digits

    def _has_code(self, process: int, truths: NDArray[Any]) -> Diagram:
        leaves = [self.diagrams.false, self.diagrams.true]
        return self._folded(truths.astype(np.intp), self._bits[process], leaves)

    def _is_plain(self, process: int) -> Diagram:
        codes = self._codes[process]
        firsts = np.unique(codes, return_index=True)[1]
        return self._has_code(process, np.isin(np.arange(len(codes)), firsts))

    def count(self, configurations: Diagram) -> int:
        """Return the size of a set, counting each configuration once however many codes it has."""
        return self.diagrams.count(self.diagrams.both(configurations, self.plain))

    def _folded(self, table: NDArray[Any], bits: Sequence[int], leaves: list[Diagram]) -> Diagram:
        """Build a diagram bottom up from a table that gives a leaf for each value of the bits."""
        for bit in reversed(bits):
            pairs, table = ranked(table[::2] * len(leaves) + table[1::2])
            test, halves = self.diagrams.variable(bit), np.divmod(pairs, len(leaves))
            lows, highs = (map(leaves.__getitem__, half.tolist()) for half in halves)
            leaves = list(map(test.ite, highs, lows))
        return leaves[int(table[0])]

    def _of_views(
        self, views: Views, process: int, table: NDArray[Any], leaves: list[Diagram]
    ) -> tuple[Diagram, list[int]]:
        """Build a diagram from a table that gives a leaf for each view of a process.

        Also return the processes on whose registers the table depends.
        """
        nearby, sizes = views.nearby[process], views.sizes
        read: list[int] = []
        table = table.astype(np.int64).reshape(1, -1)
        for v in nearby:
            table = table.reshape(len(table), sizes[v], -1)
            if (table == table[:, :1]).all():
                table = table[:, 0]
            else:
                read.append(v)
                table = table.reshape(-1, table.shape[2])
        in_order = sorted(read, key=lambda v: self._bits[v][0])
        table = table.reshape([sizes[v] for v in read]).transpose([read.index(v) for v in in_order])
        table = np.ravel(table[np.ix_(*(self._codes[v] for v in in_order))] if read else table)
        return self._folded(table, [bit for v in in_order for bit in self._bits[v]], leaves), read

    def where(self, views: Views, process: int, truths: NDArray[Any]) -> Diagram:
        """Return the configurations in whose view of `process` the table `truths` is true.

        The table has an entry for each view of every process.
        """
        leaves = [self.diagrams.false, self.diagrams.true]
        return self._of_views(views, process, truths[views.views_of(process)], leaves)[0]

    def _moves(self, process: int) -> Diagram:
        tables, diagrams, bits = self.tables, self.diagrams, self._bits[process]
        views, nearby = tables.views_of(process), tables.nearby[process]
        counts, firsts = tables.count[views], tables.first[views]
        later = int(np.prod([tables.sizes[v] for v in nearby if v > process]))
        own = np.arange(len(counts)) // later % tables.sizes[process]
        then = diagrams.reading_then(bits)

        def becomes(digit: int) -> Diagram:
            return self._has_code(process, self._codes[process] == digit).substitute(then)

        moves, read = diagrams.false, set[int]()
        for option in range(counts.max()):
            has = counts > option
            targets = np.where(has, own + tables.change[np.where(has, firsts + option, 0)], -1)
            written, table = ranked(targets + 1)
            leaves = [becomes(x - 1) if x else diagrams.false for x in written.tolist()]
            some, on = self._of_views(tables, process, table, leaves)
            moves, read = moves | some, read | set(on)
        self.reads[process] = sorted(read - {process})
        return moves

    def steps(self, daemon: StepRule) -> Diagram:
        """Return the daemon's steps. A move always changes the registers."""
        diagrams, network = self.diagrams, self.tables.instance.network
        steps, nobody = diagrams.false if daemon.one_mover else diagrams.true, diagrams.true
        for v in reversed(self.order):
            moves, stays = self.moves[v], self.stays[v]
            if daemon.one_mover:
                steps = diagrams.both(steps, stays) | diagrams.both(moves, nobody)
            else:
                alone = diagrams.all(self.stays[u] for u in daemon.rivals(network, v))
                rests = stays & ~self.enabled[v] if daemon.all_move else stays
                steps = diagrams.both(steps, moves & alone | rests)
            nobody &= stays
        return diagrams.both(steps, ~nobody)

    def sweep(self, order: Sequence[int]) -> Diagram:
        """Return the relation in which each process, in this order, either moves alone or stays."""
        diagrams, place = self.diagrams, {v: index for index, v in enumerate(order)}
        sweep = diagrams.true
        for v in reversed(self.order):
            moved = [bit for u in self.reads[v] if place[u] < place[v] for bit in self._bits[u]]
            moves = self.moves[v].substitute(diagrams.reading_then(moved))
            sweep = diagrams.both(sweep, moves | self.stays[v])
        return sweep

    def configuration(self, configurations: Diagram) -> Configuration:
        """Decode the first configuration of a set."""
        bits, config = self.diagrams.bits_of(configurations), {}
        for v, values in self.tables.values.items():
            code = sum(bits[bit] << place for place, bit in enumerate(reversed(self._bits[v])))
            config[v] = values[self._codes[v][code]]
        return config
