"""Settling one space: closure, convergence and liveness, and how long convergence can take."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from cholla.checking.chain import Chain
from cholla.checking.components import Components, trimmed
from cholla.checking.longest import endless, most_rounds, most_steps, words_for
from cholla.checking.product import Product
from cholla.checking.space import INSTEAD, Array, Space, Steps, TooLarge
from cholla.checking.walks import Walk, Whole, step_from, walk

_ROUNDS_UNASKED = 50_000_000
"""Steps times words of a family: beyond this, counting rounds costs more than all the rest."""
_MOST_WORDS = 400_000_000
_MOST_STEPS = {False: 100_000_000_000, True: 2_000_000_000}
"""Without chance, and with it."""


@attrs.define
class Settled:
    """What was found. A figure is None if it has no bound, or does not apply.

    Attributes:
        needs_fairness: Whether an unfair daemon could keep a run from its goal.
        undecided: Why not everything was settled.
        refused: Whether that is because it was too large even to begin.
        remarks: Why a figure is missing.
    """

    configurations: int = 0
    legitimate: int | None = None
    steps: int | None = None
    rounds: int | None = None
    expected: float | None = None
    needs_fairness: bool = False
    has_chance: bool = False
    failure: Walk | None = None
    slowest: Walk | None = None
    undecided: str = ""
    refused: bool = False
    remarks: list[str] = attrs.Factory(list)


class _Refuted(Exception):
    pass


class Settling:
    """With `all_rounds`, rounds are counted however long that takes."""

    def __init__(
        self,
        space: Whole,
        daemon: str,
        unfair: bool,
        all_rounds: bool,
        report: Callable[[str], None],
    ) -> None:
        self._space, self._daemon, self._report = space, daemon, report
        self._unfair, self._all_rounds = unfair, all_rounds
        self._found = Settled(space.size, has_chance=space.has_chance)
        self._starts = space.size if isinstance(space, Product) else space.starts
        self._cut = None if isinstance(space, Product) or not space.cut.any() else space.cut
        self._chain = Chain.of(space) if isinstance(space, Product) else None
        steps = space.size * space.branching
        if not self._chain and steps > (most := _MOST_STEPS[space.has_chance]):
            raise TooLarge(
                f"{space.size:,} configurations have about {steps:,.0f} steps of the {daemon} "
                f"daemon; check stops at {most:,}. {INSTEAD}"
            )

    def settle(self, figures: bool) -> Settled:
        space, found = self._space, self._found
        try:
            goal = self._goal()
            found.legitimate = int(goal.sum())
            if not space.instance.protocol.silent:
                self._require_closure(goal)
            if space.instance.has_liveness:
                self._require_liveness(goal)
            if self._cut is not None:
                assert not isinstance(space, Product)
                found.undecided = space.why_cut
                self._end_components(~goal & ~self._cut)
            elif not figures:
                self._end_components(endless(most_steps(space, goal, self._report)))
            elif self._chain:
                self._converge_as_chain(self._chain, goal)
            else:
                self._converge(goal)
        except _Refuted:
            pass
        except TooLarge as error:
            found.undecided = str(error)
        return found

    def _refute(self, failure: Walk) -> _Refuted:
        self._found.failure = failure
        return _Refuted()

    def _goal(self) -> Array:
        space = self._space
        self._report("looking for silent configurations")
        still, silent = space.still(), space.instance.protocol.silent
        wrong = still[~space.legitimate(still)] if silent and len(still) else still
        if len(wrong):
            raise self._refute(walk(space, int(wrong[0])))
        if not silent:
            return space.legitimate()
        goal = np.zeros(space.size, bool)
        goal[still] = True
        return goal

    def _require_closure(self, goal: Array) -> None:
        space = self._space
        if self._chain:
            leaving = np.flatnonzero(goal & self._chain.can_enter(~goal))[:1]
        else:
            leaving = np.flatnonzero(goal)
        for piece in space.pieces(leaving):
            steps = space.steps(piece)
            for state in piece[steps.row[~goal[steps.target]]][:1].tolist():
                raise self._refute(walk(space, state, [step_from(space, state, ~goal)]))

    def _require_liveness(self, goal: Array) -> None:
        space, states = self._space, np.flatnonzero(goal)
        if len(states):
            holders = space.holders(type(space.instance.protocol).infinitely_often, states)
            for bit in range(space.n):
                unserved = np.zeros(space.size, bool)
                unserved[states[holders & 1 << bit == 0]] = True
                self._end_components(unserved)

    def _end_components(self, inside: Array) -> bool:
        """Refute the protocol if the daemon may stay inside. Say whether an unfair one could."""
        self._report("looking for cycles")
        states = trimmed(self._space, inside)
        if not len(states):
            return False
        components, fair = Components(self._space, states), not self._unfair
        if (label := components.smallest(fair)) is not None:
            loop = components.tour(label, fair)
            raise self._refute(walk(self._space, int(loop.row[0]), loop=loop))
        self._found.needs_fairness |= bool(len(components.inner))
        return bool(len(components.inner))

    def _converge(self, goal: Array) -> None:
        space, found = self._space, self._found
        depth = most_steps(space, goal, self._report)
        bounded = not endless(depth).any()
        stalls = not bounded and self._end_components(endless(depth))
        if bounded:
            state = int(depth[: self._starts].argmax())
            found.steps = int(depth[state])
            steps: list[Steps] = []
            for _ in range(found.steps):
                steps.append(step_from(space, int(steps[-1].target[0]) if steps else state, depth))
            found.slowest = walk(space, state, steps)
        try:
            if not space.has_chance or goal.all():
                found.expected = None if found.steps is None else float(found.steps)
                found.rounds = self._rounds(goal, depth if bounded else None)
            elif not stalls:
                from cholla.checking.expectation import most_expected

                self._report("computing expected steps")
                expected = np.zeros(space.size)
                expected[~goal] = most_expected(space.among(np.flatnonzero(~goal)))
                self._note_expected(expected)
        except TooLarge as error:
            found.remarks.append(str(error))

    def _note_expected(self, expected: Array) -> None:
        state = int(expected[: self._starts].argmax())
        self._found.expected = float(f"{expected[state]:.8g}")
        self._found.slowest = walk(self._space, state)

    def _rounds(self, goal: Array, depth: Array | None) -> int | None:
        space: Space = self._space
        if self._daemon == "synchronous":
            return self._found.steps
        words = space.size * words_for(space.n)
        if words > _MOST_WORDS or space.n > 24:
            raise TooLarge("there are too many processes and configurations to count rounds")
        if words * space.branching > _ROUNDS_UNASKED and not self._all_rounds:
            raise TooLarge("rounds take long to count here; --rounds does so")
        starts = np.arange(self._starts)
        if depth is None:
            states = np.flatnonzero(~goal)
            components = Components(space, states)
            starts, space = components.label[:-1][states < self._starts], components.condensed()
            depth = most_steps(space, np.arange(space.size) == components.label[-1], self._report)
        return int(most_rounds(space, depth, self._report)[starts].max(initial=0))

    def _converge_as_chain(self, chain: Chain, goal: Array) -> None:
        from cholla.checking.expectation import solve

        self._report("following the draws")
        reaching = goal
        while not reaching.all():
            if ((wider := reaching | chain.can_enter(reaching)) == reaching).all():
                self._end_components(~reaching)
                raise AssertionError("configurations that cannot reach the goal hold a component")
            reaching = wider
        lasting, steps = ~goal, 0
        while (lasting != (fewer := ~goal & chain.can_enter(lasting))).any():
            lasting, steps = fewer, steps + 1
        self._found.steps = None if lasting.any() else steps
        self._report("computing expected steps")
        cost = (~goal).astype(float)
        self._note_expected(solve(lambda values: chain.average(values) * cost, cost, cost))
