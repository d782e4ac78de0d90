"""The most that convergence can take in each measure, and an execution that takes it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from cholla.checking import limits
from cholla.checking.engine import Allowance, Case, Execution, Report
from cholla.checking.explicit.components import Components
from cholla.checking.explicit.longest import (
    endless,
    most_moves,
    most_rounds,
    most_steps,
    sizes_of,
    words_for,
)
from cholla.checking.explicit.space import Array, Configurations, Space, Steps
from cholla.checking.explicit.walks import walk
from cholla.checking.limits import TooLarge, Uncounted
from cholla.runtime.model.claims import Measure


class Worst:
    """The worst case of convergence in steps, moves and rounds, each computed on demand.

    Ask for rounds only after showing that no fair execution avoids the goal for ever.

    Attributes:
        depth: The most steps from each configuration to the goal.
        is_bounded: Whether every depth is finite.
    """

    def __init__(self, case: Case, space: Configurations, goal: Array, report: Report) -> None:
        self._case, self._space, self._goal, self._report = case, space, goal, report
        self.depth = most_steps(space, goal, report)
        self.is_bounded = not endless(self.depth).any()

    @cached_property
    def allowance(self) -> Allowance:
        """The time for what nobody asked for. Count whatever the verdict needs before that."""
        return Allowance(self._case)

    def _report_for(self, measure: Measure, work: float, most_unasked: float) -> Report:
        """Return the `report` for counting a measure. Raises `Uncounted` if that is hopeless."""
        if self._case.asks(measure):
            return self._report
        if work > most_unasked:
            raise Uncounted(measure)
        return self.allowance.reporting(measure, self._report)

    def _is_steps(self, measure: Measure) -> bool:
        """Return whether a measure's worst case equals that of the steps."""
        daemon = self._case.daemon
        if measure == "moves":
            has_relays = self._space.instance.real is not self._space.instance
            return (daemon.one_mover and not has_relays) or not self.is_bounded
        return measure == "steps" or daemon.all_move

    def count(self, measure: Measure) -> int | None:
        """Return the worst case over the starts, or None if it is unbounded.

        Raises `TooLarge` if counting would cost too much.
        """
        starts = self._space.starts
        if self._is_steps(measure):
            return int(self.depth[:starts].max()) if self.is_bounded else None
        if measure == "moves":
            return int(self._moves[:starts].max())
        label, rounds, _ = self._rounds
        return int(rounds[label[:starts]].max())

    @cached_property
    def _moves(self) -> Array:
        space = self._space
        report = self._report_for("moves", space.size * space.branching, limits.MOVES_UNASKED)
        return most_moves(space, self.depth, report)

    @cached_property
    def _rounds(self) -> tuple[Array, Array, Array]:
        """Each configuration's component, and the result of `most_rounds` on the components.

        An unfair cycle completes no round, so each strongly connected component counts as one
        state.
        """
        space: Space = self._space
        words = space.size * words_for(space.n)
        if words > limits.MOST_WORDS or space.n > limits.MOST_PROCESSES_IN_ROUNDS:
            raise TooLarge("there are too many processes and configurations to count rounds")
        report = self._report_for("rounds", words * space.branching, limits.ROUNDS_UNASKED)
        if self.is_bounded:
            return np.arange(space.size), *most_rounds(space, self.depth, report)
        if space.has_chance:
            raise TooLarge("rounds are not counted where draws can lead in a circle")
        states = np.flatnonzero(~self._goal)
        components = Components(space, states)
        label = np.full(space.size, components.label[-1])
        label[states], space = components.label[:-1], components.condensed()
        depth = most_steps(space, np.arange(space.size) == components.label[-1], report)
        return label, *most_rounds(space, depth, report)

    def execution(self, measure: Measure, wanted: int) -> Execution:
        """Return an execution that takes at least `wanted` of a measure. There must be one."""
        if wanted > limits.MOST_SCHEDULED:
            raise TooLarge(f"an execution of {wanted:,} {measure} is too long to write down")
        if measure == "rounds" and not self._is_steps(measure):
            return self._in_rounds(wanted)
        by_moves = not self._is_steps(measure)
        space, values = self._space, self._moves if by_moves else self.depth
        state = start = int(values[: space.starts].argmax())
        taken: list[Steps] = []
        while wanted > 0:
            steps = self._steps_from(state)
            moves = sizes_of(space.real_movers(steps.movers))
            best = (values[steps.target] + (moves if by_moves else 0)).argmax(0, keepdims=True)
            taken.append(steps.where(best))
            state = int(steps.target[best[0]])
            wanted -= int(moves[best[0]]) if measure == "moves" else 1
        return walk(space, start, taken)

    def _steps_from(self, state: int) -> Steps:
        steps = self._space.steps(np.array([state]))
        return steps._replace(row=np.full(len(steps.row), state))

    def _in_rounds(self, wanted: int) -> Execution:
        label, rounds, _ = self._rounds
        state = start = int(rounds[label[: self._space.starts]].argmax())
        taken: list[Steps] = []
        for left in reversed(range(wanted)):
            taken += self._one_round(state, left)
            state = int(taken[-1].target[0])
        return walk(self._space, start, taken)

    def _one_round(self, first: int, left: int) -> list[Steps]:
        """Return the steps of a round from `first`, after which `left` more rounds can begin.

        Of the last round, only the first step is returned.
        """
        (label, rounds, families), enabled = self._rounds, self._space.enabled
        todo: list[tuple[int, int, list[Steps]]] = [(first, int(enabled(np.array([first]))[0]), [])]
        seen = set()
        while True:
            state, waiting, way = todo.pop()
            steps = self._steps_from(state)
            after = zip(steps.target.tolist(), steps.movers, enabled(steps.target), strict=True)
            for index, (target, movers, ready) in enumerate(after):
                rest = waiting & ~int(movers) & int(ready)
                is_free = int(families[label[target], rest >> 6]) >> (rest & 63) & 1
                if int(rounds[label[target]]) - (not is_free) < left or (target, rest) in seen:
                    continue
                seen.add((target, rest))
                todo.append((target, rest, [*way, steps.where(np.array([index]))]))
                if not (rest and left):
                    return todo[-1][2]
