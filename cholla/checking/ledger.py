"""Adding the results of the cases up into one `CheckResult`.

No engine is trusted with a refutation. The ledger turns each counterexample into a scenario and has
the actors run it, and it is that run which the user sees. If the run does not fail, the check ends
with an error, or is undecided where the engine had said that it might not.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

import attrs

from cholla.checking.advice import NEVER_TRUE, advice_on
from cholla.checking.assumptions import Assumptions
from cholla.checking.choice import LAYERED
from cholla.checking.engine import CaseResult, Execution
from cholla.checking.hash_order import IGNORES_THE_ORDER, ONLY_IN_ONE_ORDER, depends_on_hash_order
from cholla.checking.identifiers import SAMPLED
from cholla.checking.planning import CheckRequest, Planned
from cholla.checking.result import CheckResult, Totals
from cholla.checking.rulings import Rulings
from cholla.runtime.errors import InputError, counted
from cholla.runtime.model.claims import Wish, claims_of
from cholla.runtime.model.daemons import daemon_named
from cholla.runtime.model.records import process_record
from cholla.runtime.model.verdict import ENDLESS, Verdict
from cholla.runtime.model.view import ORIENTED
from cholla.scenarios.protocol_source import protocol_name
from cholla.scenarios.result import Problem, Result
from cholla.scenarios.scenario import Scenario

_TESTED = "that the rule gives the same results on real values as on the engine's stand-ins"

_CELLS = "a link may skip values, but never reorders them"


def _scenario_for(scenario: Scenario, execution: Execution) -> Scenario:
    return attrs.evolve(scenario, faults=(), **execution.fields)


def _confirmed(scenario: Scenario, failure: Execution, claim: str | None = None) -> Result:
    """Run a counterexample on the actors, and return the failing run.

    With `claim`, the run judges only that claim, because another might fail first.
    """
    from cholla.scenarios.running import run_pinned  # A proof is quicker without Trio.

    result = run_pinned(_scenario_for(scenario, failure), only_claim=claim)
    if result.verdict == "violated":
        return result
    if (finding := failure.finding) and finding.kind in ("impure-rule", ENDLESS):
        problem = Problem.of(finding, result.instance)
        return attrs.evolve(result, verdict=finding.verdict, problem=problem)
    raise InputError(
        f"the check found a failure, but a run of it ends {result.verdict}, so there is no "
        "verdict. Either the rule, the specification or a claim depends on something besides its "
        "arguments, or Cholla has a bug. Another --engine may show which"
    )


def _unless_unconfirmed(scenario: Scenario, found: CaseResult, failure: Execution) -> CaseResult:
    """Return `found` if a run fails as the engine says, and otherwise an undecided result."""
    from cholla.scenarios.running import run_pinned

    if run_pinned(_scenario_for(scenario, failure)).verdict == "violated":
        return found
    why = f"with --in-flight {found.in_flight}, {failure.doubt}"
    return attrs.evolve(found, failure=None, undecided=why, in_flight=None)


class Ledger:
    """The running totals of a check. `result` may be called at any time, also after Ctrl-C.

    Attributes:
        left_out: Each reason why something was not settled, with how often it applied.
        failure: The run of the first confirmed counterexample.
        rejected: How many graphs the protocol does not accept.
        finished: Whether every case has been entered.
    """

    def __init__(self, request: CheckRequest, notices: list[str]) -> None:
        self._request, self.notices = request, notices
        self.totals, self.sizes = Totals(), dict[int, Totals]()
        self.left_out: Counter[str] = Counter()
        self.failure: Result | None = None
        self.rejected, self.finished = 0, False
        wishes = [claim.name for claim in claims_of(request.protocol) if isinstance(claim, Wish)]
        self._assumed, self._rulings, self._protocol_failed = Assumptions(), Rulings(wishes), False
        self._engines: dict[str, None] = {}
        self._layers: dict[str, int] = {}
        self._tested = 0
        self._latest: Planned | None = None
        self._in_flight: set[int] = set()
        self._conditions: dict[str, None] = {}
        self._uncounted: dict[str, None] = {}
        self._needs_fairness = self._has_chance = False
        self._slowest: tuple[float, Scenario, Execution] | None = None

    @property
    def is_decided(self) -> bool:
        """Whether the check can stop, because the protocol or all of its claims have failed."""
        return self._protocol_failed or bool(self.failure and self._rulings.are_all_violated)

    def _add_failures(self, case: Planned, found: CaseResult) -> None:
        """Confirm the counterexamples of a case, except those to claims that have failed before."""
        violated = self._rulings.violated
        if (first := found.counterexample) and (found.failure or not self.failure):
            result = _confirmed(case.scenario, first)
            if not self.failure:
                # From here on the bound on links describes the counterexample, and not a proof.
                self._in_flight = {found.in_flight} if found.in_flight else set()
            self.failure, self._protocol_failed = self.failure or result, bool(found.failure)
            if result.problem and result.problem.claim:
                violated.add(result.problem.claim)
            if result is not self.failure and result.problem:
                size = counted(case.n, "vertex", "vertices")
                self.notices.append(f"on {size}, also: {result.problem.message}")
        for name, ruling in found.rulings.items():
            if ruling.failure and name not in violated:
                _confirmed(case.scenario, ruling.failure, name)
                violated.add(name)

    def add(self, case: Planned, found: CaseResult) -> None:
        """Enter the result of one case."""
        if found.failure and found.failure.doubt:
            found = _unless_unconfirmed(case.scenario, found, found.failure)
        self._latest = case
        self._add_failures(case, found)
        self._rulings.add(case.n, found)
        if found.undecided and not found.failure:
            what = "case" if self._request.seeds is None else "start"
            size = counted(case.n, "vertex", "vertices")
            self.left_out[f"a {what} on {size}: {found.undecided}"] += 1
        for totals in (self.totals, self.sizes.setdefault(case.n, Totals())):
            totals.add(found)
        # The layered engine's bound covers all values of an infinite register, so it needs no cap.
        is_capped = found.bound is None
        self._assumed.merge(
            case.assumptions
            if is_capped
            else attrs.evolve(case.assumptions, tops={}, caps={}, steps={})
        )
        self._engines |= dict.fromkeys(filter(None, [found.engine]))
        self._tested += found.tested
        if found.in_flight and not self.failure:
            self._in_flight.add(found.in_flight)
        self._conditions |= dict.fromkeys(found.conditions)
        for layer, rounds in found.layers.items():
            self._layers[layer] = max(rounds, self._layers.get(layer, 0))
        self._uncounted |= dict.fromkeys(found.uncounted)
        self._needs_fairness |= found.needs_fairness
        self._has_chance |= found.has_chance
        self.notices += [remark for remark in found.remarks if remark not in self.notices]
        figure = getattr(found, "expected" if found.has_chance else self._request.limits.measure)
        if found.slowest and (figure or 0) > (self._slowest or (-1,))[0]:
            self._slowest = (figure or 0, case.scenario, found.slowest)

    def finish(self) -> None:
        """Note that all cases are entered. A proof must also hold in other Python processes."""
        if self._latest and not (self.failure or self.left_out):
            if (depends := depends_on_hash_order(self._latest.scenario)) is None:
                self._conditions[IGNORES_THE_ORDER] = None
                self.notices.append("no other process could be asked about the order of sets")
            elif depends:
                self.left_out[ONLY_IN_ONE_ORDER] += 1
        if uncovered := self._uncovered:
            self.notices.append(
                f"check took the {self._request.base.daemon} daemon, so run's default, "
                f"{uncovered}, is not covered; --daemon chooses another"
            )
        self.finished = True

    @property
    def _uncovered(self) -> str | None:
        """The daemon that `run` takes by default, if the user may wrongly believe it covered."""
        # A layered proof holds under every daemon, but its rulings on claims do not.
        holds_under_all = list(self._engines) == [LAYERED.name] and not self._rulings.names
        return None if holds_under_all or self.failure else self._request.uncovered

    def _assumptions(self) -> dict[str, Any]:
        request = self._request
        assumed = {
            "fairness": "weak" if self._needs_fairness else "none",
            "starts": "all" if request.seeds is None else len(request.seeds),
            **self._assumed.to_json(request.is_relative),
        }
        if request.protocol.graphs in ORIENTED:
            assumed["direction"] = f"a {request.protocol.graphs} is taken in one direction"
        if ghosts := process_record(request.protocol.registers).ghosts:
            assumed["ghosts"] = list(ghosts)
        if self._conditions:
            assumed["provided"] = list(self._conditions)
        if self._tested:
            assumed |= {"tested": _TESTED, "tested_views": self._tested}
        if not daemon_named(request.base.daemon).is_lockstep:
            assumed["links"] = "links keep their order, and lose and invent nothing"
        if in_flight := min(self._in_flight, default=request.limits.in_flight):
            assumed |= {"in_flight": in_flight, "links": _CELLS}
        is_drawn = "drawn" in (assumed.get("inputs"), assumed.get("ports"))
        is_sample = is_drawn or assumed["identifiers"] == SAMPLED
        return assumed | ({"seed": request.base.seed} if is_sample else {})

    def result(self) -> CheckResult:
        is_complete, left_out = (
            self.finished and not self.left_out,
            self.left_out + self._rulings.unjudged,
        )
        if is_complete and not self.failure:
            left_out.update(f"the claim {name} {NEVER_TRUE}" for name in self._rulings.unfulfilled)
        passed: Verdict = "stabilized" if is_complete and not left_out else "undecided"
        claims = self._rulings.verdicts(self.totals.cases, is_complete)
        measure = "expected_steps" if self._has_chance else self._request.limits.measure
        worst_case = None
        if self._slowest and getattr(self.totals, f"worst_{measure}") is not None:
            worst_case = _scenario_for(*self._slowest[1:])
        assumed, is_open = self._assumptions(), not self.failure and passed == "undecided"
        return CheckResult(
            verdict=self.failure.verdict if self.failure else passed,
            advice=advice_on(left_out, self._request.limits, "ghosts" in assumed)
            if is_open
            else (),
            protocol=protocol_name(self._request.base.protocol),
            daemon=self._request.base.daemon or "",
            n=max(self.sizes, default=0),
            engine="+".join(self._engines) or None,
            layers=dict(self._layers),
            worst_case=worst_case,
            counterexample=self.failure,
            assumed=assumed,
            uncovered=self._uncovered,
            left_out=tuple(
                f"{why} ({times:,} times)" if times > 1 else why for why, times in left_out.items()
            ),
            uncounted=tuple(self._uncounted),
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
