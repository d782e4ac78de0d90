"""Adding up the outcomes. A counterexample counts only once the actors have failed on it."""

from __future__ import annotations

from collections import Counter
from typing import Any

import attrs

from cholla.checking.assumptions import Assumptions
from cholla.checking.engine import CaseResult, Execution
from cholla.checking.identifiers import SAMPLED
from cholla.checking.planning import CheckRequest, Planned
from cholla.checking.result import CheckResult, Totals
from cholla.checking.rulings import Rulings
from cholla.runtime.errors import InputError, counted
from cholla.runtime.model.daemons import daemon_named
from cholla.runtime.model.verdict import Verdict
from cholla.scenarios.protocol_source import protocol_name
from cholla.scenarios.result import Problem, Result
from cholla.scenarios.scenario import Scenario

_TESTED = "that the rule gives the same results on real values as on the engine's stand-ins"

_CELLS = "a link may skip values, but never reorders them"


def _playing(scenario: Scenario, execution: Execution) -> Scenario:
    return attrs.evolve(scenario, faults=(), **execution.fields)


def _confirmed(scenario: Scenario, failure: Execution, claim: str | None = None) -> Result:
    """With `claim`, the run judges no other claim, which might fail first."""
    from cholla.scenarios.running import run_pinned  # A proof is quicker without Trio.

    result = run_pinned(_playing(scenario, failure), only_claim=claim)
    if result.verdict == "violated":
        return result
    if failure.finding and failure.finding.kind == "impure-rule":
        problem = Problem.of(failure.finding, result.instance)
        return attrs.evolve(result, verdict="violated", problem=problem)
    raise InputError(
        f"the check found a failure, but a run of it ends {result.verdict}, so there is no "
        "verdict. Either the rule, the specification or a claim depends on something besides its "
        "arguments, or Cholla has a bug. Another --engine may show which"
    )


def _unless_unconfirmed(scenario: Scenario, outcome: CaseResult, failure: Execution) -> CaseResult:
    """Return the outcome; or an undecided one, if a run does not fail as the engine says."""
    from cholla.scenarios.running import run_pinned

    if run_pinned(_playing(scenario, failure)).verdict == "violated":
        return outcome
    why = f"with --in-flight {outcome.in_flight}, {failure.doubt}"
    return attrs.evolve(outcome, failure=None, undecided=why, in_flight=None)


class Ledger:
    """`result` is valid at any time, also after an interruption.

    Attributes:
        left_out: Each reason for leaving something out, with how often.
    """

    def __init__(self, plan: CheckRequest, notices: list[str]) -> None:
        self._plan, self.notices = plan, notices
        self.totals, self.sizes = Totals(), dict[int, Totals]()
        self.left_out: Counter[str] = Counter()
        self.failure: Result | None = None
        self.rejected, self.finished = 0, False
        self._assumed, self._rulings, self._is_broken = Assumptions(), Rulings(), False
        self._engines: dict[str, None] = {}
        self._layers: dict[str, int] = {}
        self._tested = 0
        self._in_flight: set[int] = set()
        self._conditions: dict[str, None] = {}
        self._needs_fairness = self._has_chance = False
        self._slowest: tuple[float, Scenario, Execution] | None = None

    @property
    def is_decided(self) -> bool:
        """After a claim has failed, the others are still worth judging."""
        return self._is_broken or bool(self.failure and self._rulings.are_all_violated)

    def _add_failures(self, case: Planned, outcome: CaseResult) -> None:
        violated = self._rulings.violated
        if (first := outcome.counterexample) and (outcome.failure or not self.failure):
            result = _confirmed(case.scenario, first)
            self.failure, self._is_broken = self.failure or result, bool(outcome.failure)
            if result.problem and result.problem.claim:
                violated.add(result.problem.claim)
            if result is not self.failure and result.problem:
                size = counted(case.n, "vertex", "vertices")
                self.notices.append(f"on {size}, also: {result.problem.message}")
        for name, ruling in outcome.rulings.items():
            if ruling.failure and name not in violated:
                _confirmed(case.scenario, ruling.failure, name)
                violated.add(name)

    def add(self, case: Planned, outcome: CaseResult) -> None:
        if outcome.failure and outcome.failure.doubt:
            outcome = _unless_unconfirmed(case.scenario, outcome, outcome.failure)
        self._add_failures(case, outcome)
        self._rulings.add(case.n, outcome)
        if outcome.undecided and not outcome.failure:
            what = "case" if self._plan.seeds is None else "start"
            size = counted(case.n, "vertex", "vertices")
            self.left_out[f"a {what} on {size}: {outcome.undecided}"] += 1
        for totals in (self.totals, self.sizes.setdefault(case.n, Totals())):
            totals.add(outcome)
        # A bound holds for any start of an infinite register, however high it then goes.
        is_capped = outcome.bound is None
        self._assumed.merge(
            case.assumptions
            if is_capped
            else attrs.evolve(case.assumptions, tops={}, caps={}, steps={})
        )
        self._engines |= dict.fromkeys(filter(None, [outcome.engine]))
        self._tested += outcome.tested
        if outcome.in_flight:
            self._in_flight.add(outcome.in_flight)
        self._conditions |= dict.fromkeys(outcome.conditions)
        for layer, rounds in outcome.layers.items():
            self._layers[layer] = max(rounds, self._layers.get(layer, 0))
        self._needs_fairness |= outcome.needs_fairness
        self._has_chance |= outcome.has_chance
        self.notices += [remark for remark in outcome.remarks if remark not in self.notices]
        figure = getattr(outcome, "expected" if outcome.has_chance else self._plan.limits.measure)
        if outcome.slowest and (figure or 0) > (self._slowest or (-1,))[0]:
            self._slowest = (figure or 0, case.scenario, outcome.slowest)

    def _assumptions(self) -> dict[str, Any]:
        plan = self._plan
        assumed = {
            "fairness": "weak" if self._needs_fairness else "none",
            "starts": "all" if plan.seeds is None else len(plan.seeds),
            **self._assumed.to_json(plan.is_relative),
        }
        if plan.protocol.graphs in ("ring", "path"):
            assumed["direction"] = f"a {plan.protocol.graphs} is taken in one direction"
        if self._conditions:
            assumed["provided"] = list(self._conditions)
        if self._tested:
            assumed |= {"tested": _TESTED, "tested_views": self._tested}
        if not daemon_named(plan.base.daemon).is_lockstep:
            assumed["links"] = "links keep their order, and lose and invent nothing"
        if in_flight := min(self._in_flight, default=plan.limits.in_flight):
            assumed |= {"in_flight": in_flight, "links": _CELLS}
        is_sample = assumed.get("inputs") == "drawn" or assumed["identifiers"] == SAMPLED
        return assumed | ({"seed": plan.base.seed} if is_sample else {})

    def result(self) -> CheckResult:
        is_complete, left_out = (
            self.finished and not self.left_out,
            self.left_out + self._rulings.unjudged,
        )
        passed: Verdict = "stabilized" if is_complete and not left_out else "undecided"
        claims = self._rulings.verdicts(self.totals.cases, is_complete)
        measure = "expected_steps" if self._has_chance else self._plan.limits.measure
        worst_case = None
        if self._slowest and getattr(self.totals, f"worst_{measure}") is not None:
            worst_case = _playing(*self._slowest[1:])
        return CheckResult(
            verdict="violated" if self.failure else passed,
            protocol=protocol_name(self._plan.base.protocol),
            daemon=self._plan.base.daemon or "",
            n=max(self.sizes, default=0),
            engine="+".join(self._engines) or None,
            layers=dict(self._layers),
            worst_case=worst_case,
            counterexample=self.failure,
            assumed=self._assumptions(),
            left_out=tuple(
                why + f" ({times:,} times)" * (times > 1) for why, times in left_out.items()
            ),
            rejected=self.rejected,
            has_chance=self._has_chance,
            sizes=tuple(
                {"n": n, **attrs.asdict(each), "bounds": self._rulings.bounds(n)}
                for n, each in self.sizes.items()
            ),
            claims=claims,
            vacuous=tuple(
                n for n in claims if claims[n] == "holds" and n in self._rulings.vacuous()
            ),
            notices=tuple(self.notices),
            **attrs.asdict(self.totals),
        )
