"""Adding up the outcomes. A counterexample counts only once the actors have failed on it."""

from __future__ import annotations

from collections import Counter
from typing import Any

import attrs

from cholla.checking.assumptions import Assumptions
from cholla.checking.engine import Execution, Outcome
from cholla.checking.planning import Plan, Planned
from cholla.checking.result import CheckResult, Totals
from cholla.runtime.errors import InputError, counted
from cholla.runtime.model.steps import ASYNCHRONOUS
from cholla.runtime.model.verdict import Verdict
from cholla.scenarios.protocol_source import protocol_name
from cholla.scenarios.result import Problem, Result
from cholla.scenarios.scenario import Scenario

_TESTED = (
    "that the rule raises nothing and stays in its domains on corrupt values, "
    "and treats stand-ins as it does values"
)


def _playing(scenario: Scenario, execution: Execution) -> Scenario:
    return attrs.evolve(scenario, faults=(), **execution.fields)


def _confirmed(scenario: Scenario, failure: Execution) -> Result:
    from cholla.scenarios.running import run_scenario  # A proof is quicker without Trio.

    result = run_scenario(_playing(scenario, failure))
    if result.verdict == "violated":
        return result
    if failure.finding and failure.finding.kind == "impure-rule":
        problem = Problem.of(failure.finding, result.instance)
        return attrs.evolve(result, verdict="violated", problem=problem)
    raise InputError(
        "a run does not repeat what the check found, so the rule or the specification "
        "depends on something besides its arguments"
    )


class Ledger:
    """`result` is valid at any time, also after an interruption.

    Attributes:
        left_out: Each reason for leaving something out, with how often.
    """

    def __init__(self, plan: Plan, notices: list[str]) -> None:
        self._plan, self.notices = plan, notices
        self.totals, self.sizes = Totals(), dict[int, Totals]()
        self.left_out: Counter[str] = Counter()
        self.failure: Result | None = None
        self.rejected, self.finished = 0, False
        self._assumed = Assumptions()
        self._engines: dict[str, None] = {}
        self._layers: dict[str, int] = {}
        self._tested = 0
        self._needs_fairness = self._has_chance = False
        self._slowest: tuple[float, Scenario, Execution] | None = None

    def add(self, case: Planned, outcome: Outcome) -> None:
        if outcome.failure:
            self.failure = _confirmed(case.scenario, outcome.failure)
        elif outcome.undecided:
            what = "case" if self._plan.seeds is None else "start"
            size = counted(case.n, "vertex", "vertices")
            self.left_out[f"a {what} on {size}: {outcome.undecided}"] += 1
        for totals in (self.totals, self.sizes.setdefault(case.n, Totals())):
            totals.add(outcome)
        # A bound holds for any start of an unbounded register, however high it then goes.
        is_capped = outcome.bound is None
        self._assumed.merge(
            case.assumptions if is_capped else attrs.evolve(case.assumptions, tops={}, caps={})
        )
        self._engines |= dict.fromkeys(filter(None, [outcome.engine]))
        self._tested += outcome.tested
        for layer, rounds in outcome.layers.items():
            self._layers[layer] = max(rounds, self._layers.get(layer, 0))
        self._needs_fairness |= outcome.needs_fairness
        self._has_chance |= outcome.has_chance
        self.notices += [remark for remark in outcome.remarks if remark not in self.notices]
        if outcome.slowest and (outcome.expected or 0) > (self._slowest or (-1,))[0]:
            self._slowest = (outcome.expected or 0, case.scenario, outcome.slowest)

    def _assumptions(self) -> dict[str, Any]:
        plan = self._plan
        assumed = {
            "fairness": "weak" if self._needs_fairness else "none",
            "starts": "all" if plan.seeds is None else len(plan.seeds),
            **self._assumed.to_json(plan.is_relative),
        }
        if plan.protocol.graphs in ("ring", "path"):
            assumed["direction"] = f"a {plan.protocol.graphs} is taken in one direction"
        if self._tested:
            assumed |= {"tested": _TESTED, "tested_views": self._tested}
        if plan.base.daemon in ASYNCHRONOUS:
            assumed["links"] = "links keep their order, and lose and invent nothing"
        return assumed | ({"seed": plan.base.seed} if assumed.get("inputs") == "drawn" else {})

    def result(self) -> CheckResult:
        passed: Verdict = "stabilized" if self.finished and not self.left_out else "undecided"
        worst_case = None
        if self._slowest and self.totals.worst_expected_steps is not None:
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
                why + f" ({times:,} times)" * (times > 1) for why, times in self.left_out.items()
            ),
            rejected=self.rejected,
            has_chance=self._has_chance,
            sizes=tuple({"n": n, **attrs.asdict(each)} for n, each in self.sizes.items()),
            notices=tuple(self.notices),
            **attrs.asdict(self.totals),
        )
