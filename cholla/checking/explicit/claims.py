"""Judging the user's claims about single configurations and single steps, on a whole space."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from cholla.checking import limits
from cholla.checking.engine import Execution, Report, Ruling
from cholla.checking.explicit.space import Array, Configurations, Steps
from cholla.checking.explicit.walks import layers_from, walk, way_out
from cholla.runtime.model.claims import Claim, Invariant, Lemma, Moves, Wish
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.options import Options

_REMEMBERED = 2**16


def _declined(calls: float) -> Ruling | None:
    """Return an undecided ruling if a claim would have to be called too often."""
    if calls <= (most := limits.MOST_JUDGED_ONE_BY_ONE):
        return None
    return Ruling(undecided=f"it would be asked about {calls:,.0f} times; check stops at {most:,}")


class Claims:
    """Judges claims on one space.

    Args:
        goal: The states in which the protocol has converged.
        fresh: Where copies can be stale, those states of the goal in which none is. A step is after
            convergence only if it follows one of them, since a run excuses a copy from before.
    """

    def __init__(
        self, space: Configurations, goal: Array, fresh: Array | None, report: Report
    ) -> None:
        self._space, self._goal, self._fresh, self._report = space, goal, fresh, report
        self._ask = space.instance.ask
        self._options = lru_cache(_REMEMBERED)(self._options_among)

    def _configuration(self, state: int) -> FrozenMap[int, Any]:
        return FrozenMap(self._space.configuration(state))

    def _pieces(self, claim: Claim) -> Iterator[Array]:
        for piece in self._space.pieces():
            self._report(f"judging `{claim.name}` at configuration {piece[0]:,}")
            yield piece

    def _first_where(self, claim: Invariant | Wish, truth: bool, most: int) -> int | None:
        """Return the first state in which a claim is true, or false; among `most` at least."""
        for piece in self._pieces(claim):
            if piece[0] >= most:
                break
            for state in piece.tolist():
                if claim.holds(self._ask, self._configuration(state)) == truth:
                    return int(state)
        return None

    def on_invariant(self, invariant: Invariant) -> Ruling:
        space = self._space
        if declined := _declined(space.size):
            return declined
        state = self._first_where(invariant, False, space.size)
        return Ruling(failure=None if state is None else walk(space, state))

    def on_wish(self, wish: Wish) -> Ruling:
        if self._first_where(wish, True, limits.MOST_JUDGED_ONE_BY_ONE) is not None:
            return Ruling(is_fulfilled=True)
        return _declined(self._space.size) or Ruling()

    def _observations(self, lemma: Lemma) -> tuple[Array, Callable[[int], Any]]:
        """Number the values that a lemma observes.

        Return the number for each configuration, and a function from a number to its value.
        """

        def observed(state: int) -> Any:
            return lemma.observe(self._ask, self._configuration(state))

        if type(lemma) is Lemma:
            return np.arange(self._space.size), lru_cache(_REMEMBERED)(observed)
        numbers: dict[Any, int] = {}
        found = np.zeros(self._space.size, np.int64)
        for piece in self._pieces(lemma):
            found[piece] = [numbers.setdefault(observed(s), len(numbers)) for s in piece.tolist()]
        return found, list(numbers).__getitem__

    def _options_among(self, process: int, own: Any, *others: Any) -> Options:
        instance = self._space.instance
        known = dict(zip(instance.sources[process], others, strict=True))
        return instance.options(instance.view(process, own, known))

    def _namings(self, before: Any, after: Any, movers: int) -> Iterator[Moves]:
        """Yield each way in which the movers' actions can be named in a step."""
        instance, names = self._space.instance, {}
        for v, place in instance.real.network.places.items():
            if movers >> place & 1:
                options = self._options(v, before[v], *map(before.get, instance.sources[v]))
                fitting = (name for option in options for new, name, _ in option if new == after[v])
                names[v] = dict.fromkeys(fitting)
        return (FrozenMap(zip(names, row, strict=True)) for row in product(*names.values()))

    def _converged(self, lemma: Lemma) -> Array:
        if self._fresh is None or not lemma.once_converged:
            return self._goal
        converged = np.zeros(self._space.size, bool)
        for layer in layers_from(self._space, self._fresh):
            converged[layer] = True
        return converged

    def _failure(self, lemma: Lemma, step: Steps, moves: Moves | None) -> Execution:
        space, way = self._space, [step]
        if self._fresh is not None and lemma.once_converged:
            way[:0] = way_out(space, self._fresh, np.arange(space.size) != step.row[0])
        return walk(space, int(way[0].row[0]), way, last_moves=moves)

    def on_lemma(self, lemma: Lemma) -> Ruling:
        """Judge a lemma on every step, leaving out those in which only relays move.

        Within a batch, the steps that look alike to the lemma are judged only once.
        """
        space, is_tested = self._space, False
        if declined := _declined(space.size * (space.branching if type(lemma) is Lemma else 1)):
            return declined
        (numbers, value_of), converged = self._observations(lemma), self._converged(lemma)
        for piece in self._pieces(lemma):
            sources = piece[converged[piece]] if lemma.once_converged else piece
            steps = space.steps(sources)
            steps = steps._replace(row=sources[steps.row])
            steps = steps.where(space.real_movers(steps.movers) != 0)
            keys = (2 * numbers[steps.row] + converged[steps.row]) * space.size
            firsts = np.sort(np.unique(keys + numbers[steps.target], return_index=True)[1])
            # A draw may change nothing, so the two configurations do not tell who has moved.
            for index in range(len(steps.row)) if lemma.takes_moves else firsts.tolist():
                source, target = int(steps.row[index]), steps.target[index]
                before, after = value_of(int(numbers[source])), value_of(int(numbers[target]))
                if not lemma.applies(before, bool(converged[source])):
                    continue
                is_tested, movers = True, int(steps.movers[index])
                for moves in self._namings(before, after, movers) if lemma.takes_moves else [None]:
                    if not lemma.keeps(self._ask, before, after, moves):
                        return Ruling(self._failure(lemma, steps.where(np.array([index])), moves))
        return Ruling(is_vacuous=not is_tested)
