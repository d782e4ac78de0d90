"""Deciding a protocol's properties on diagrams.

Safety comes first, because it takes a single image. Then come the searches for cycles, which decide
starvation and convergence. The steps are counted last, so that the verdict stands even if counting
them proves too costly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle, islice, pairwise, product
from typing import Any

from cholla.checking import limits
from cholla.checking.engine import Allowance, Case, CaseResult, Execution, Ruling, pinned_move
from cholla.checking.limits import TooLarge, Uncounted
from cholla.checking.symbolic.cycles import Cycles
from cholla.checking.symbolic.diagrams import Diagram
from cholla.checking.symbolic.encoding import Encoding
from cholla.checking.symbolic.facts import DiagramFacts
from cholla.checking.symbolic.longest import Longest
from cholla.runtime.model.claims import MEASURES, Measure
from cholla.runtime.model.properties import Lasting


class Judging:
    """Judges one case on its encoding."""

    def __init__(self, case: Case, encoding: Encoding) -> None:
        self._case, self._encoding, self._diagrams = case, encoding, encoding.diagrams
        self._facts, self._steps = DiagramFacts(encoding), encoding.steps(case.daemon)
        self._found = CaseResult(encoding.count(self._diagrams.true))

    def _execution(self, way: Sequence[Diagram], is_loop: bool = False) -> Execution:
        instance, configs = self._case.instance, list(map(self._encoding.configuration, way))
        steps = [
            [pinned_move(instance, old, v, new[v]) for v in old if old[v] != new[v]]
            for old, new in pairwise(configs)
        ]
        once, loop = ([], steps) if is_loop else (steps, [])
        return Execution.of(instance, configs[0], once, loop, brief=instance.real is instance)

    def result(self) -> CaseResult:
        found, properties = self._found, self._case.instance.properties
        found.failure = self._safety_failure()
        if found.failure:
            return found
        outside = ~properties.convergence.goal(self._facts)
        found.legitimate = self._encoding.count(~outside)
        encoding, diagrams, steps = self._encoding, self._diagrams, self._steps
        if properties.convergence.for_good:
            visiting = Cycles.through(encoding, steps, outside)
            if visiting.exist() and self._is_refuted_by(visiting):
                return found
        real = [v for v in encoding.order if v in self._case.instance.real.scopes]
        for wanted, v in product(properties.recurring, real):
            endless = Longest(diagrams, steps, wanted.waits(self._facts, v)).endless
            if endless is not None and self._is_refuted_by(Cycles(encoding, steps, endless)):
                return found
        found.failure = next(filter(None, map(self._way_out, properties.lasting)), None)
        if found.failure or properties.convergence.for_good:
            return found
        longest = None
        if self._case.daemon.all_move or diagrams.after(steps, ~outside, outside).satisfiable():
            endless = (longest := Longest(diagrams, steps, outside)).endless
            cycles = None if endless is None else Cycles(encoding, steps, endless)
        elif not (cycles := Cycles(encoding, steps, outside, sweeping=True)).exist():
            cycles = None
        if not cycles:
            self._count_steps(outside, longest)
        elif not self._is_refuted_by(cycles):
            self._refute_bounds_by_stalling(cycles)
        return found

    def _safety_failure(self) -> Execution | None:
        """Return an execution that is wrong when silent, or in one step; or None."""
        diagrams, facts = self._diagrams, self._facts
        properties = self._case.instance.properties
        for at_rest in properties.at_rest:
            if (wrong := diagrams.both(facts.still, ~at_rest.must(facts))).satisfiable():
                return self._execution([wrong])
        for wanted in properties.each_step:
            diagrams.doing, broken = f"judging {wanted.kind}", ~wanted.then(facts)
            targets = diagrams.after(self._steps, given := wanted.given(facts), broken)
            if targets.satisfiable():
                target = diagrams.one_of(targets)
                return self._execution([diagrams.before(self._steps, target, given), target])
        return None

    def _way_out(self, wanted: Lasting) -> Execution | None:
        """Return a shortest execution that breaks the property, or None if it holds."""
        diagrams, broken = self._diagrams, ~wanted.then(self._facts)
        diagrams.doing, layers = "judging closure", [wanted.given(self._facts)]
        unseen = ~layers[0]
        while not (outside := diagrams.both(layers[-1], broken)).satisfiable():
            layers.append(diagrams.after(self._steps, layers[-1], unseen))
            if not layers[-1].satisfiable():
                return None
            unseen = diagrams.both(unseen, ~layers[-1])
        way = [diagrams.one_of(outside)]
        for layer in reversed(layers[:-1]):
            way.insert(0, diagrams.one_of(diagrams.before(self._steps, way[0], layer)))
        return self._execution(way)

    def _is_refuted_by(self, cycles: Cycles) -> bool:
        """Record a cycle that the daemon may take as the failure, and say whether there is one."""
        if loop := cycles.one(fair=not self._case.unfair):
            self._found.failure = self._execution(loop, is_loop=True)
        self._found.needs_fairness |= not loop
        return bool(loop)

    def _like_steps(self) -> list[Measure]:
        """Return the measures that are the same as steps."""
        daemon = self._case.daemon
        alike = {"steps": True, "moves": daemon.one_mover, "rounds": daemon.all_move}
        return [measure for measure in MEASURES if alike[measure]]

    def _refute_bounds_by_stalling(self, cycles: Cycles) -> None:
        """Refute the bounds on steps and moves by going round an unfair cycle often enough."""
        for bound, limit in self._case.bounds.items():
            if bound.measure != "rounds" and limit < limits.MOST_SCHEDULED:
                loop = cycles.one(fair=False) or []
                way = list(islice(cycle(loop[:-1]), limit + 2))
                self._found.rulings[bound.name] = Ruling(self._execution(way), limit=limit)

    def _count_steps(self, outside: Diagram, longest: Longest | None) -> None:
        """Record the most steps to convergence, and rule on the bounds that this figure decides."""
        case, diagrams, found = self._case, self._diagrams, self._found
        if not (case.limits.figures or case.has_own_bounds):
            return
        is_wanted = case.has_own_bounds or any(map(case.asks, self._like_steps()))
        if not is_wanted:
            diagrams.report = Allowance(case).reporting("steps", diagrams.report)
            # Beyond the explicit engine's reach, a count that is not done at once hardly ever is.
            diagrams.allow(math.inf if case.rival else limits.WORK_UNASKED, math.inf)
        try:
            longest = longest or Longest(diagrams, self._steps, outside)
            diagrams.most_work += limits.WORK_UNASKED
            way = longest.way()
        except (TooLarge, MemoryError) as error:
            if is_wanted and case.rival is not None:
                raise
            why = f"the steps were not counted: {str(error) or 'the diagrams grew too large'}"
            found.go_without(TooLarge(why) if is_wanted else Uncounted("steps"))
            return
        steps = found.steps = longest.length
        found.expected = float(steps)
        found.moves = steps if case.daemon.one_mover else None
        found.rounds = steps if case.daemon.all_move else None
        figure: Any = getattr(found, case.limits.measure)
        found.slowest = None if figure is None else self._execution(way)
        for bound, limit in case.bounds.items():
            is_exact, is_moves = bound.measure in self._like_steps(), bound.measure == "moves"
            if steps > limit and (is_exact or is_moves):
                failure = self._execution(way[: limit + 2])
                found.rulings[bound.name] = Ruling(
                    failure, limit=limit, worst=steps if is_exact else None
                )
            elif steps * (case.instance.network.n if is_moves and not is_exact else 1) <= limit:
                found.rulings[bound.name] = Ruling(limit=limit, worst=steps if is_exact else None)
