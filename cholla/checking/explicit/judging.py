"""Judging the properties on one space, and how long convergence can take."""

from __future__ import annotations

import numpy as np

from cholla.checking import limits
from cholla.checking.engine import Case, Execution, Outcome, Report
from cholla.checking.explicit.chain import Chain
from cholla.checking.explicit.components import Components, trimmed
from cholla.checking.explicit.facts import ArrayFacts
from cholla.checking.explicit.longest import endless, most_rounds, most_steps, words_for
from cholla.checking.explicit.space import Array, Configurations, Space, Steps
from cholla.checking.explicit.walks import step_from, walk
from cholla.checking.limits import TooLarge
from cholla.runtime.model.properties import AtRest, EachStep, Recurring


class _Refuted(Exception):
    pass


class Judging:
    """With a `chain`, steps are averaged over and not listed."""

    def __init__(
        self, case: Case, space: Configurations, chain: Chain | None, report: Report
    ) -> None:
        self._case, self._space, self._chain, self._report = case, space, chain, report
        self._facts = ArrayFacts(space)
        self._found = Outcome(space.size, has_chance=space.has_chance)

    def outcome(self) -> Outcome:
        space, found, properties = self._space, self._found, self._case.instance.properties
        try:
            for at_rest in properties.at_rest:
                self._judge_at_rest(at_rest)
            goal = properties.convergence.goal(self._facts)
            found.legitimate = int(goal.sum())
            for each_step in properties.each_step:
                self._judge_each_step(each_step)
            for recurring in properties.recurring:
                self._judge_recurring(recurring)
            if space.cut is not None:
                found.undecided = space.why_cut
                self._end_components(~goal & ~space.cut)
            elif not self._case.limits.figures:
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

    def _refute(self, failure: Execution) -> _Refuted:
        self._found.failure = failure
        return _Refuted()

    def _judge_at_rest(self, wanted: AtRest) -> None:
        self._report("looking for silent configurations")
        if len(still := self._facts.resting):
            for state in still[~wanted.must(self._facts.among(still))][:1].tolist():
                raise self._refute(walk(self._space, state))

    def _judge_each_step(self, wanted: EachStep) -> None:
        space, given, then = self._space, wanted.given(self._facts), wanted.then(self._facts)
        if self._chain:
            suspects = np.flatnonzero(given & self._chain.can_enter(~then) & ~self._facts.still)[:1]
        else:
            suspects = np.flatnonzero(given)
        for piece in space.pieces(suspects):
            steps = space.steps(piece)
            for state in piece[steps.row[~then[steps.target]]][:1].tolist():
                raise self._refute(walk(space, state, [step_from(space, state, ~then)]))

    def _judge_recurring(self, wanted: Recurring) -> None:
        states = np.flatnonzero(wanted.within(self._facts))
        facts = self._facts.among(states)
        for process in self._case.instance.network.ids if len(states) else ():
            unserved = np.zeros(self._space.size, bool)
            unserved[states[wanted.waits(facts, process)]] = True
            self._end_components(unserved)

    def _end_components(self, inside: Array) -> bool:
        """Refute the protocol if the daemon may stay inside. Say whether an unfair one could."""
        self._report("looking for cycles")
        states = trimmed(self._space, inside)
        if not len(states):
            return False
        components, fair = Components(self._space, states), not self._case.unfair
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
            state = int(depth[: self._space.starts].argmax())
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
                self._expect(goal)
        except TooLarge as error:
            found.remarks.append(str(error))

    def _expect(self, goal: Array) -> None:
        from cholla.checking.explicit.expectation import (  # SciPy is slow to load.
            most_expected,
            solve,
        )

        self._report("computing expected steps")
        chain, cost, expected = self._chain, (~goal).astype(float), None
        try:
            if chain:
                expected = solve(lambda values: chain.average(values) * cost, cost, cost)
        except TooLarge:
            if cost.sum() > limits.MOST_SOLVED_IN_DECIMALS:
                raise
        if expected is None:
            expected = np.zeros(len(goal))
            expected[~goal] = most_expected(self._space.among(np.flatnonzero(~goal)))
        state = int(expected[: self._space.starts].argmax())
        self._found.expected = float(f"{expected[state]:.8g}")
        self._found.slowest = walk(self._space, state)

    def _rounds(self, goal: Array, depth: Array | None) -> int | None:
        space: Space = self._space
        if self._case.daemon.all_move:
            return self._found.steps
        words = space.size * words_for(space.n)
        if words > limits.MOST_WORDS or space.n > limits.MOST_PROCESSES_IN_ROUNDS:
            raise TooLarge("there are too many processes and configurations to count rounds")
        if words * space.branching > limits.ROUNDS_UNASKED and not self._case.limits.rounds:
            raise TooLarge("rounds take long to count here; --rounds does so")
        starts = np.arange(self._space.starts)
        if depth is None:
            states = np.flatnonzero(~goal)
            components = Components(space, states)
            starts, space = (
                components.label[:-1][states < self._space.starts],
                components.condensed(),
            )
            depth = most_steps(space, np.arange(space.size) == components.label[-1], self._report)
        return int(most_rounds(space, depth, self._report)[starts].max(initial=0))

    def _converge_as_chain(self, chain: Chain, goal: Array) -> None:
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
        try:
            self._expect(goal)
        except TooLarge as error:
            self._found.remarks.append(str(error))
