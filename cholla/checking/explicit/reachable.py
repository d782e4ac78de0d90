"""The configurations that can be reached from some starts, whatever the size of the domains.

Each process's values are numbered as they turn up. A configuration is one long integer with a field
for each process, so a view is that integer under a mask, and a move adds to it.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from cholla.checking.engine import Report
from cholla.checking.explicit.space import Array, Configurations, Listed, Steps, as_set, set_type
from cholla.checking.limits import STEPS_FOR_EACH
from cholla.checking.rules import FaultyRule, Rules
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import Predicate
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.steps import StepRule
from cholla.runtime.model.verdict import Broken

_FIELD = 24
_BETWEEN_REPORTS = 2**12

Entry = tuple[int, int, int, float]
"""What a move or a step adds to a configuration, its movers, its picks, and its probability."""


class Reachable(Listed, Configurations):
    """The configurations that the starts lead to, with all their steps stored.

    The search is breadth first, so the starts come first and `way_to` finds a shortest path. It
    ends when the `budget` runs out, and does not go on from a configuration for which `excess`
    reports a value beyond the cap. The configurations that it leaves unexplored are marked in
    `cut`.

    Attributes:
        mistake: With ghosts, the rule's mistake that ended the search, and the state that shows it.
            No start can have those ghosts, so a counterexample needs the way there.
    """

    def __init__(
        self,
        instance: Instance,
        daemon: StepRule,
        starts: Iterable[Configuration],
        budget: int,
        excess: Callable[[int, Any], str | None],
        report: Report,
    ) -> None:
        self.instance, self._daemon, self._excess = instance, daemon, excess
        self._rules = Rules(instance)
        network = instance.network
        ids, neighbours = network.ids, instance.sources
        self._shifts = {v: _FIELD * network.places[v] for v in ids}
        self._digits: dict[int, dict[Any, int]] = {v: {} for v in ids}
        self._values: dict[int, list[Any]] = {v: [] for v in ids}
        self._masks = {
            v: sum(2**_FIELD - 1 << self._shifts[u] for u in (v, *neighbours[v])) for v in ids
        }
        self._rivals = cache(lambda place: as_set(network, daemon.rivals(network, ids[place])))
        self._states = list(dict.fromkeys(sum(self._field(v, c[v]) for v in ids) for c in starts))
        self.starts, self.why_cut, self._drew = len(self._states), "", False
        self.mistake: tuple[FaultyRule, int] | None = None
        # For each process, the views in which it can change more than ghosts.
        self._lively: dict[int, set[int]] = {v: set() for v in ids}
        with self._rules.audited():
            super().__init__(len(ids), *self._explore(budget, report))

    def _field(self, process: int, registers: Any) -> int:
        """Return what these registers add to a configuration, numbering them if they are new."""
        digit = self._digits[process].setdefault(registers, len(self._values[process]))
        if digit == len(self._values[process]):
            self._values[process].append(registers)
        return digit << self._shifts[process]

    def _registers(self, state: int, process: int) -> Any:
        return self._values[process][state >> self._shifts[process] & 2**_FIELD - 1]

    def _entries(self, state: int, process: int) -> list[Entry] | None:
        """Return what a process can do; None if it holds a value beyond the cap."""
        instance = self.instance
        known = {u: self._registers(state, u) for u in instance.sources[process]}
        view = instance.view(process, self._registers(state, process), known)
        if beyond := self._excess(process, view.stored):
            self.why_cut = beyond
            return None
        options, field = self._rules.options(view), self._shifts[process]
        self._drew |= any(len(option) > 1 for option in options)
        if instance.ghosts and instance.ghosts.real_options(view, options):
            self._lively[process].add(state & self._masks[process])
        held = state & 2**_FIELD - 1 << field
        return [
            (self._field(process, registers) - held, 1 << field // _FIELD, pick << field, share)
            for pick, option in enumerate(options, 1)
            for registers, _, share in option
        ]

    def _joint(self, moves: list[list[Entry]], most: int) -> list[Entry] | None:
        """Return the daemon's steps, given the enabled processes' moves; None if too many."""
        if self._daemon.one_mover:
            return [entry for entries in moves for entry in entries]
        steps: list[Entry] = [(0, 0, 0, 1.0)]
        for entries in moves:
            rivals = self._rivals(entries[0][1].bit_length() - 1)
            joined = [
                (shift + more, movers | bit, picks | pick, odds * share)
                for shift, movers, picks, odds in steps
                if not movers & rivals
                for more, bit, pick, share in entries
            ]
            steps = joined if self._daemon.all_move else steps + joined
            if len(steps) > most:
                return None
        return steps if steps[0][1] else steps[1:]

    def _explore(self, budget: int, report: Report) -> tuple[Steps, Array]:
        """Search from the starts, and return all steps and each state's enabled processes."""
        states, numbers = self._states, {state: i for i, state in enumerate(self._states)}
        known: list[tuple[int, int, dict[int, list[Entry] | None]]] = [
            (v, mask, {}) for v, mask in self._masks.items()
        ]
        counts, targets, odds = array("i"), array("i"), array("d")
        movers, picks, enabled, cut = [], [], [], []
        for number, state in enumerate(states):
            if not number % _BETWEEN_REPORTS:
                report(f"reached {len(states):,}")
            moves, ready, capped = [], 0, False
            try:
                for process, mask, seen in known:
                    try:
                        entries = seen[state & mask]
                    except KeyError:
                        entries = seen[state & mask] = self._entries(state, process)
                    if entries:
                        moves.append(entries)
                        ready |= entries[0][1]
                    capped |= entries is None
            except (Broken, FaultyRule) as error:
                if not self.instance.ghosts:
                    raise
                self.mistake = FaultyRule(error) if isinstance(error, Broken) else error, number
                break
            room = min(STEPS_FOR_EACH * budget - len(targets), budget)
            steps = [] if capped else self._joint(moves, room)
            if steps is None or len(steps) > room or (steps and len(states) > budget):
                self.why_cut = f"the budget of {budget:,} configurations ran out"
                break
            cut.append(capped)
            enabled.append(ready)
            counts.append(len(steps))
            for shift, moving, picked, share in steps:
                target = numbers.setdefault(state + shift, len(states))
                if target == len(states):
                    states.append(state + shift)
                targets.append(target)
                movers.append(moving)
                picks.append(picked)
                odds.append(share)
        rest, kind = len(states) - len(cut), set_type(len(known))
        self.cut = np.array(cut + [True] * rest, bool) if rest or any(cut) else None
        row = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        listed = Steps(row, np.asarray(targets), np.array(movers, kind))
        if self._drew:
            self._picks = list(dict.fromkeys(picks))
            ranks = {picked: rank for rank, picked in enumerate(self._picks)}
            listed = listed._replace(
                picks=np.array([ranks[p] for p in picks]), odds=np.asarray(odds)
            )
        return listed, np.array(enabled + [0] * rest, kind)

    def still(self) -> Array:
        idle = self.enabled(np.arange(self.size)) == 0
        return np.flatnonzero(idle if self.cut is None else idle & ~self.cut)

    def haunted(self) -> int | None:
        views = [(self._masks[v], lively) for v, lively in self._lively.items()]
        for number, state in enumerate(self._states):
            is_explored = self.cut is None or not self.cut[number]
            if is_explored and not any(state & mask in lively for mask, lively in views):
                return number
        return None

    def configuration(self, state: int) -> Configuration:
        return {v: self._registers(self._states[state], v) for v in self._values}

    def option_of(self, process: int, picks: int) -> int:
        return int(self._picks[picks] >> self._shifts[process] & 2**_FIELD - 1) - 1

    def way_to(self, state: int) -> list[Steps]:
        way: list[Steps] = []
        if state >= self.starts:
            targets, firsts = np.unique(self.all.target, return_index=True)
            while state >= self.starts:
                way.append(self.all.where(firsts[np.searchsorted(targets, [state])]))
                state = int(way[-1].row[0])
        return way[::-1]

    def _batches(self, states: Array | None) -> Iterator[list[FrozenMap[int, Any]]]:
        for piece in self.pieces(states):
            yield [FrozenMap(self.configuration(state)) for state in piece.tolist()]

    def legitimate(self, states: Array | None) -> Array:
        batches = map(self._rules.purity.legitimate, self._batches(states))
        return np.fromiter(chain.from_iterable(batches), bool)

    def holders(self, predicate: Predicate, states: Array) -> Array:
        sets, real = [], self.instance.real
        for configs in self._batches(states):
            views = [real.true_view(v, config) for config in configs for v in real.scopes]
            counts = iter(self._rules.purity.counts(predicate, views))
            sets += [
                as_set(real.network, (v for v in real.scopes if next(counts))) for _ in configs
            ]
        return np.array(sets, set_type(self.n))
