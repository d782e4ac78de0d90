"""The configurations that can be reached from some starts, whatever the size of the domains.

Each process's values are numbered as they turn up. A configuration is one long integer with a field
for each process, so a view is that integer under a mask, and a move adds to it.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from cholla.checking.rules import Rules
from cholla.checking.space import Array, Listed, Steps, set_type
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import Predicate
from cholla.runtime.model.protocol import Configuration

_FIELD = 24
_STEPS_FOR_EACH = 30
"""The budget counts configurations, and allows this many steps for each."""
_BETWEEN_REPORTS = 2**12

Entry = tuple[int, int, int, float]
"""What a move or a step adds to a configuration, its movers, its picks, and its probability."""


class Reachable(Listed):
    """Breadth first, so the starts come first and the way to each configuration is a shortest one.

    Attributes:
        starts: How many there are.
        cut: The configurations whose steps are not known, for the reason in `why_cut`.
    """

    def __init__(
        self,
        instance: Instance,
        daemon: str,
        starts: Iterable[Configuration],
        budget: int,
        excess: Callable[[int, Any], str | None],
        report: Callable[[str], None],
    ) -> None:
        self.instance, self._daemon, self._excess = instance, daemon, excess
        self._rules = Rules(instance)
        ids, neighbours = instance.network.ids, instance.network.neighbours
        self._digits: dict[int, dict[Any, int]] = {v: {} for v in ids}
        self._values: dict[int, list[Any]] = {v: [] for v in ids}
        self._masks = [
            sum(2**_FIELD - 1 << _FIELD * (u - 1) for u in (v, *neighbours[v])) for v in ids
        ]
        self._near = [sum(1 << u - 1 for u in neighbours[v]) for v in ids]
        self._states = list(dict.fromkeys(sum(self._field(v, c[v]) for v in ids) for c in starts))
        self.starts, self.why_cut, self._drew = len(self._states), "", False
        with self._rules.audited():
            super().__init__(len(ids), *self._explore(budget, report))

    def _field(self, process: int, registers: Any) -> int:
        digit = self._digits[process].setdefault(registers, len(self._values[process]))
        if digit == len(self._values[process]):
            self._values[process].append(registers)
        return digit << _FIELD * (process - 1)

    def _registers(self, state: int, process: int) -> Any:
        return self._values[process][state >> _FIELD * (process - 1) & 2**_FIELD - 1]

    def _entries(self, state: int, process: int) -> list[Entry] | None:
        """Return what a process can do; None if it holds a value beyond the cap."""
        instance = self.instance
        known = {u: self._registers(state, u) for u in instance.network.neighbours[process]}
        view = instance.view(process, self._registers(state, process), known)
        if beyond := self._excess(process, view.held):
            self.why_cut = beyond
            return None
        options, field = self._rules.options(view), _FIELD * (process - 1)
        self._drew |= any(len(option) > 1 for option in options)
        held = state & 2**_FIELD - 1 << field
        return [
            (self._field(process, registers) - held, 1 << process - 1, pick << field, share)
            for pick, option in enumerate(options, 1)
            for registers, _, share in option
        ]

    def _joint(self, moves: list[list[Entry]], most: int) -> list[Entry] | None:
        """Return the daemon's steps, given the enabled processes' moves; None if too many."""
        if self._daemon == "central":
            return [entry for entries in moves for entry in entries]
        steps: list[Entry] = [(0, 0, 0, 1.0)]
        for entries in moves:
            near = self._near[entries[0][1].bit_length() - 1] * (self._daemon == "locally-central")
            joined = [
                (shift + more, movers | bit, picks | pick, odds * share)
                for shift, movers, picks, odds in steps
                if not movers & near
                for more, bit, pick, share in entries
            ]
            steps = joined if self._daemon == "synchronous" else steps + joined
            if len(steps) > most:
                return None
        return steps if steps[0][1] else steps[1:]

    def _explore(self, budget: int, report: Callable[[str], None]) -> tuple[Steps, Array]:
        states, numbers = self._states, {state: i for i, state in enumerate(self._states)}
        known: list[tuple[int, int, dict[int, list[Entry] | None]]] = [
            (v, mask, {}) for v, mask in enumerate(self._masks, 1)
        ]
        counts, targets, odds = array("i"), array("i"), array("d")
        movers, picks, enabled, cut = [], [], [], []
        for number, state in enumerate(states):
            if not number % _BETWEEN_REPORTS:
                report(f"reached {len(states):,}")
            moves, ready, capped = [], 0, False
            for process, mask, cache in known:
                try:
                    entries = cache[state & mask]
                except KeyError:
                    entries = cache[state & mask] = self._entries(state, process)
                if entries:
                    moves.append(entries)
                    ready |= entries[0][1]
                capped |= entries is None
            room = min(_STEPS_FOR_EACH * budget - len(targets), budget)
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
        self.cut = np.array(cut + [True] * rest, bool)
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
        """Return the configurations in which no process is enabled."""
        return np.flatnonzero((self.enabled(np.arange(self.size)) == 0) & ~self.cut)

    def configuration(self, state: int) -> Configuration:
        return {v: self._registers(self._states[state], v) for v in self._values}

    def option_of(self, process: int, picks: int) -> int:
        """Return the index of a mover's option in a step with chance."""
        return int(self._picks[picks] >> _FIELD * (process - 1) & 2**_FIELD - 1) - 1

    def _configurations(self, states: Array | None) -> Iterator[Configuration]:
        return map(self.configuration, range(self.size) if states is None else states.tolist())

    def legitimate(self, states: Array | None = None) -> Array:
        return np.array(self.instance.judge_many(self._configurations(states)), bool)

    def holders(self, predicate: Predicate, states: Array) -> Array:
        count, view = self.instance.count, self.instance.true_view
        sets = [
            sum(1 << v - 1 for v in config if count(predicate, view(v, config)))
            for config in self._configurations(states)
        ]
        return np.array(sets, set_type(self.n))
