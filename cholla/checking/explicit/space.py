"""State spaces: configurations as numbers, and the steps between them as arrays.

A configuration's number is called a *state*. A set of processes is an integer with one bit for
each. All operations take many states at once, so that the loops run inside NumPy.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cholla.checking.limits import MOST_LISTED_STEPS, TooLarge
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.local import Predicate
from cholla.runtime.model.network import Network
from cholla.runtime.model.protocol import Configuration

Array = NDArray[Any]

_STEPS_AT_ONCE = 100_000
"""Few enough for the processor's cache."""


class Steps(NamedTuple):
    """The steps from some states, as parallel arrays with an entry for each outcome of each step.

    Attributes:
        row: The index of the step's source among the states that were asked for. It ascends.
        target: The state that the step leads to.
        movers: The set of processes that move. A process's bit is its place in the network.
        picks: With chance, the daemon's choice. Entries with the same row and the same picks are
            outcomes of one step.
        odds: With chance, the probability of the outcome.
    """

    row: Array
    target: Array
    movers: Array
    picks: Array | None = None
    odds: Array | None = None

    def where(self, kept: Array) -> Steps:
        """Return the entries that a mask or an array of indices selects."""
        row, target, movers, picks, odds = self
        if picks is None or odds is None:
            return Steps(row[kept], target[kept], movers[kept])
        return Steps(row[kept], target[kept], movers[kept], picks[kept], odds[kept])


def set_type(n: int) -> Any:
    """Return the type that holds a set of n processes."""
    return np.min_scalar_type(2**n - 1) if n < 64 else object


def as_set(network: Network, processes: Iterable[int]) -> int:
    return sum(1 << network.places[v] for v in processes)


def runs_of(first: Array, counts: Array) -> tuple[Array, Array]:
    """Expand ranges, each given by its first number and its length.

    Return two arrays: for each number in any of the ranges, the index of its range, and the number.
    """
    if counts.max(initial=0) <= 1:
        run = np.flatnonzero(counts.astype(bool))
        return run, first.take(run)
    run = np.repeat(np.arange(len(counts)), counts)
    return run, (first + counts - np.cumsum(counts, dtype=np.int64)).take(run) + np.arange(len(run))


def group_starts(rows: Array) -> Array:
    """Return where each run of equal values begins."""
    return np.flatnonzero(np.concatenate(([True], rows[1:] != rows[:-1]))[: len(rows)])


class Space(ABC):
    """A graph of `size` states of `n` processes, with about `branching` steps from each state."""

    n: int
    size: int
    branching: float
    has_chance: bool

    @abstractmethod
    def steps(self, states: Array) -> Steps:
        """Return every step that the daemon can take from these states."""

    @abstractmethod
    def enabled(self, states: Array) -> Array:
        """Return the set of enabled processes in each of these states."""

    def pieces(self, states: Array | None = None) -> Iterator[Array]:
        """Cut some configurations, or all, into pieces whose steps fit in the cache."""
        length = max(int(_STEPS_AT_ONCE / max(self.branching, self.n)), 1)
        total = self.size if states is None else len(states)
        for start in range(0, total, length):
            stop = min(start + length, total)
            yield np.arange(start, stop) if states is None else states[start:stop]

    def among(self, states: Array) -> Listed:
        """Return the subspace of these states, which must ascend, with its steps in memory.

        The states are renumbered from 0. One extra state, the last, stands for all the others.
        """
        if len(states) * self.branching > MOST_LISTED_STEPS:
            raise TooLarge(
                f"its cycles pass through up to {len(states):,} configurations with about "
                f"{len(states) * self.branching:,.0f} steps; check stops at {MOST_LISTED_STEPS:,}"
            )
        number = np.full(self.size, len(states), np.int32)
        number[states] = np.arange(len(states))
        parts, enabled, done = [], [], 0
        for piece in [*self.pieces(states)] or [states]:
            steps = self.steps(piece)
            parts.append(
                steps._replace(row=(steps.row + done).astype(np.int32), target=number[steps.target])
            )
            enabled.append(self.enabled(piece))
            done += len(piece)
        columns = [np.concatenate(c) for c in zip(*parts, strict=True) if c[0] is not None]
        outside = np.zeros(1, set_type(self.n))
        return Listed(self.n, Steps(*columns), np.concatenate([*enabled, outside]))


class Configurations(Space):
    """A space whose numbers stand for configurations of an instance.

    Attributes:
        starts: The number of starts. They are the first states.
        cut: A mask of the states that were not explored, if there are any. `why_cut` says why.
    """

    instance: Instance
    starts: int
    cut: Array | None = None
    why_cut = ""

    @abstractmethod
    def configuration(self, state: int) -> Configuration: ...

    @abstractmethod
    def still(self) -> Array:
        """Return the configurations in which no process is enabled."""

    @abstractmethod
    def legitimate(self, states: Array | None) -> Array:
        """Return whether each of these states is legitimate. None stands for all states."""

    @abstractmethod
    def holders(self, predicate: Predicate, states: Array) -> Array:
        """Return the set of processes at which a predicate holds, for each configuration."""

    @abstractmethod
    def option_of(self, process: int, picks: int) -> int:
        """Return the index of a mover's option in a step with chance."""

    def real_movers(self, movers: Array) -> Array:
        """Return sets of movers without their relays, whose steps no claim is about."""
        real = self.instance.real
        return movers if real is self.instance else movers & as_set(real.network, real.scopes)

    def haunted(self) -> int | None:
        """For an instance with ghosts, return the first state in which nothing else can change."""
        return None

    def way_to(self, state: int) -> list[Steps]:
        """Return the steps of a shortest way from a start."""
        return []


class Listed(Space):
    """A space whose steps are all in memory, as `all`."""

    def __init__(self, n: int, steps: Steps, enabled: Array) -> None:
        self.n, self.size = n, len(enabled)
        self.all = steps
        self.branching = len(steps.row) / self.size
        self.has_chance = steps.odds is not None
        self.first = np.searchsorted(steps.row, np.arange(self.size + 1))
        self._enabled = enabled

    def steps(self, states: Array) -> Steps:
        row, entries = runs_of(self.first[states], self.first[states + 1] - self.first[states])
        return self.all.where(entries)._replace(row=row)

    def enabled(self, states: Array) -> Array:
        return self._enabled[states]

    def choices(self) -> Array:
        """Number the steps that the daemon can choose, and return the number for each entry."""
        row, picks = self.all.row, self.all.picks
        if picks is None:
            return np.arange(len(row))
        ranks = np.unique(picks, return_inverse=True)[1]
        keys = row.astype(np.int64) * (int(ranks.max(initial=0)) + 1) + ranks
        return np.unique(keys, return_inverse=True)[1]
