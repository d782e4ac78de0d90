"""Deciding a protocol's properties on one space, and counting how long convergence can take.

The properties are taken in a fixed order, and the first failure ends the work: silent
configurations, closure, starvation, and then convergence. If the search for reachable
configurations was cut short, a failure in the explored part still refutes the protocol, but the
absence of one proves nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cholla.checking import limits
from cholla.checking.engine import Case, CaseResult, Execution, Report, Ruling
from cholla.checking.explicit.chain import Chain
from cholla.checking.explicit.claims import Claims
from cholla.checking.explicit.components import Components, trimmed
from cholla.checking.explicit.facts import ArrayFacts
from cholla.checking.explicit.longest import endless, most_steps
from cholla.checking.explicit.space import Array, Configurations
from cholla.checking.explicit.walks import step_from, walk, way_out
from cholla.checking.explicit.worst import Worst
from cholla.checking.limits import TooLarge
from cholla.runtime.model.claims import MEASURES, Measure
from cholla.runtime.model.properties import NO_DEADLOCK, AtRest, EachStep, Lasting, Recurring


class _Refuted(Exception):
    """Ends the judging once a counterexample has been recorded."""


class Judging:
    """Judges one case on its space. With a `chain`, steps are averaged over and not listed."""

    def __init__(
        self, case: Case, space: Configurations, chain: Chain | None, report: Report
    ) -> None:
        self._case, self._space, self._chain, self._report = case, space, chain, report
        self._facts = ArrayFacts(space)
        self._found = CaseResult(space.size, has_chance=space.has_chance)

    def result(self) -> CaseResult:
        space, found, properties = self._space, self._found, self._case.instance.properties
        try:
            for at_rest in properties.at_rest:
                self._judge_at_rest(at_rest)
            goal = properties.convergence.goal(self._facts)
            found.legitimate = int(goal.sum())
            for each_step in properties.each_step:
                self._judge_each_step(each_step)
            if properties.convergence.for_good:
                known = np.ones(space.size, bool) if space.cut is None else ~space.cut
                self._end_components(known, through=~goal)
            for recurring in properties.recurring:
                self._judge_recurring(recurring)
            for lasting in properties.lasting:
                self._judge_lasting(lasting)
            self._judge_claims(goal)
            found.undecided = "" if space.cut is None else space.why_cut
            if properties.convergence.for_good:
                return found
            if space.cut is not None:
                self._end_components(~goal & ~space.cut)
            elif not (self._case.limits.figures or self._case.has_own_bounds):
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
        has_ghosts = wanted is NO_DEADLOCK and self._case.instance.ghosts
        if has_ghosts and (state := self._space.haunted()) is not None:
            raise self._refute(walk(self._space, state))

    def _judge_claims(self, goal: Array) -> None:
        """Rule on each claim that is no bound."""
        properties, rulings = self._case.instance.properties, self._found.rulings
        is_on_links = properties.lasting and any(x.once_converged for x in properties.lemmas)
        fresh = goal & self._facts.current if is_on_links else None
        claims = Claims(self._space, goal, fresh, self._report)
        rulings |= {each.name: claims.on_invariant(each) for each in properties.invariants}
        rulings |= {each.name: claims.on_lemma(each) for each in properties.lemmas}
        rulings |= {each.name: claims.on_wish(each) for each in properties.wishes}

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

    def _judge_lasting(self, wanted: Lasting) -> None:
        self._report("judging closure")
        if way := way_out(self._space, wanted.given(self._facts), wanted.then(self._facts)):
            raise self._refute(walk(self._space, int(way[0].row[0]), way))

    def _judge_recurring(self, wanted: Recurring) -> None:
        """Refute the protocol if some process can be starved for ever."""
        states = np.flatnonzero(wanted.within(self._facts))
        facts = self._facts.among(states)
        for process in self._case.instance.real.network.ids if len(states) else ():
            unserved = np.zeros(self._space.size, bool)
            unserved[states[wanted.waits(facts, process)]] = True
            self._end_components(unserved)

    def _end_components(self, inside: Array, through: Array | None = None) -> bool:
        """Refute the protocol if the daemon can keep an execution `inside` for ever.

        If it cannot, return whether an unfair daemon could. With `through`, the execution must also
        visit one of those configurations infinitely often.
        """
        self._report("looking for cycles")
        states = trimmed(self._space, inside)
        if not len(states):
            return False
        components, fair = Components(self._space, states), not self._case.unfair
        wanted = np.arange(len(states)) if through is None else np.flatnonzero(through[states])
        if (start := components.start_in_smallest(wanted, fair)) is not None:
            loop = components.tour(start, fair)
            raise self._refute(walk(self._space, int(loop.row[0]), loop=loop))
        self._found.needs_fairness |= bool(len(components.inner))
        return bool(len(components.inner))

    def _converge(self, goal: Array) -> None:
        """Prove convergence, judge the claimed bounds, and count the worst case in each measure."""
        case, space, found = self._case, self._space, self._found
        worst = Worst(case, space, goal, self._report)
        stalls = not worst.is_bounded and self._end_components(endless(worst.depth))
        for bound, limit in case.bounds.items():
            found.rulings[bound.name] = self._ruling(worst, bound.measure, limit)
        is_certain = not space.has_chance or goal.all()
        for measure in MEASURES:
            with self._remarking_if_too_large():
                if is_certain or measure != "rounds":
                    setattr(found, measure, most := worst.count(measure))
                    if measure == case.limits.measure and most is not None:
                        found.slowest = worst.execution(measure, most)
        with self._remarking_if_too_large():
            if is_certain:
                found.expected = None if found.steps is None else float(found.steps)
            elif not stalls:
                self._expect(goal)

    @contextmanager
    def _remarking_if_too_large(self) -> Iterator[None]:
        """Turn `TooLarge` into a remark, because a missing figure does not affect the verdict."""
        try:
            yield
        except TooLarge as error:
            self._found.remarks.append(str(error))

    def _ruling(self, worst: Worst, measure: Measure, limit: int) -> Ruling:
        try:
            if (most := worst.count(measure)) is not None and most <= limit:
                return Ruling(limit=limit, worst=most)
            return Ruling(worst.execution(measure, limit + 1), limit=limit, worst=most)
        except TooLarge as error:
            return Ruling(undecided=str(error))

    def _expect(self, goal: Array) -> None:
        """Record the worst expected steps, and the start that takes them."""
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

    def _converge_as_chain(self, chain: Chain, goal: Array) -> None:
        """Prove convergence with probability 1, by showing that every state can reach the goal."""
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
        if not lasting.any() and len(goal) * self._space.branching <= limits.MOVES_UNASKED:
            self._found.moves = Worst(self._case, self._space, goal, self._report).count("moves")
        with self._remarking_if_too_large():
            self._expect(goal)
