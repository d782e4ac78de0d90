"""`check`. A counterexample counts only once the real runtime has failed on it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from contextlib import closing
from contextvars import ContextVar
from typing import Any

import attrs

from cholla.checking.case import BUDGET, Case, Limits, require_small, size_of, unbounded_in
from cholla.checking.cases import Cases
from cholla.checking.result import CheckResult, Totals
from cholla.checking.settling import Settled
from cholla.checking.walks import Walk
from cholla.faults.plan import Fault
from cholla.runtime.errors import InputError, counted, listing, whole_number
from cholla.runtime.model.inputs import inputs_of
from cholla.runtime.model.verdict import Verdict
from cholla.scenarios import workers
from cholla.scenarios.binding import bind
from cholla.scenarios.graphs.loading import GraphSource, load_graph
from cholla.scenarios.graphs.simple import Graph
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol, protocol_name
from cholla.scenarios.result import Problem, Result
from cholla.scenarios.scenario import Scenario, load_graph_of, overridden

CHECKED_DAEMONS = ("distributed", "central", "locally-central", "synchronous")
SEEDS = 10

Report = Callable[[str], None]


_tell: ContextVar[Report] = ContextVar("tell", default=lambda text: None)
"""Where progress goes. A worker has nowhere."""


def _with_protocol(case: Case, protocol: ProtocolSource) -> Case:
    return attrs.evolve(case, scenario=attrs.evolve(case.scenario, protocol=protocol))


def _settle(protocol: ProtocolSource, case: Case) -> tuple[Case, Settled]:
    return case, _with_protocol(case, protocol).settle(_tell.get())


def confirmed(case: Case, failure: Walk) -> Result:
    """Run what the check has found."""
    from cholla.scenarios.running import run_scenario  # A proof is quicker without Trio.

    result = run_scenario(attrs.evolve(case.scenario, faults=(), **failure.fields))
    if result.verdict == "violated":
        return result
    if failure.finding and failure.finding.kind == "impure-rule":
        problem = Problem.of(failure.finding, result.instance)
        return attrs.evolve(result, verdict="violated", problem=problem)
    raise InputError(
        "a run does not repeat what the check found, so the rule or the specification "
        "depends on something besides its arguments"
    )


class Check:
    """One check. `result` is valid at any time, also after an interruption.

    Args:
        seeds: Those of the starts to explore from; None for every configuration.
        up_to: Take every graph up to this size, and not the scenario's.

    Attributes:
        count: The configurations of the domains as text, when they are all to be taken.
    """

    def __init__(
        self,
        scenario: Scenario,
        seeds: range | None = None,
        up_to: int | None = None,
        limits: Limits = Limits(),  # noqa: B008
        jobs: int | None = 1,
    ) -> None:
        self.protocol = protocol = load_protocol(scenario.protocol)
        declared = (name for name in protocol.daemons if name in CHECKED_DAEMONS)
        self.daemon = scenario.daemon or next(declared, CHECKED_DAEMONS[0])
        if self.daemon not in CHECKED_DAEMONS:
            raise InputError(
                f"check covers the daemons {listing(CHECKED_DAEMONS)}; "
                f"for {self.daemon}, use `cholla stress`, or choose one of those with --daemon"
            )
        self._jobs = jobs if jobs is None else workers.process_count(jobs)
        whole_number("budget", limits.budget, 1, 10_000_000)
        unsteered: dict[str, Any] = {
            "interleaving": (),
            "schedule": (),
            "loop": False,
            "loop_from": 0,
        }
        budgets: dict[str, Any] = dict.fromkeys(
            ("max_rounds", "max_moves", "closure_rounds", "refresh", "tactic")
        )
        # A fault's dice depend on its place in the plan, so the others leave a stand-in there.
        idle = Fault("reset", at="silence")
        faults = [fault if fault.is_part_of_start else idle for fault in scenario.faults]
        base = attrs.evolve(scenario, daemon=self.daemon, faults=faults, **unsteered, **budgets)
        self._cases = Cases(base, seeds, limits)
        self.notices: list[str] = []
        self.count: str | None = None
        self._up_to = up_to
        self.graph: Graph | None = None
        if up_to is None:
            self.graph = graph = load_graph_of(base)
            self._cases.base = base = attrs.evolve(base, graph=graph)
            self._instance, self.notices = bind(base)
            self.count = size_of(self._instance)[1] if seeds is None else None
        elif whole_number("up_to", up_to, 1) and scenario.leader is not None:
            raise InputError("--up-to takes every leader, so give none")
        if later := sum(not fault.is_part_of_start or fault.times > 1 for fault in scenario.faults):
            self.notices.append(f"left out {counted(later, 'fault')}: check takes only the start")
        self._sizes: dict[int, Totals] = {}
        self._totals, self._finished, self._needs_fairness = Totals(), False, False
        self._bounds: set[int] = set()
        self._latest: Case | None = None
        self._slowest: tuple[float, Case, Walk] | None = None
        self._failure: Result | None = None

    def perform(self, report: Report = lambda text: None) -> CheckResult:
        cases = self._cases
        if self._up_to is not None:
            each = cases.up_to(self._up_to)
        else:
            if cases.seeds is None:
                require_small(self._instance, self.daemon, cases.limits)
            each = cases.of(cases.base, self._instance)

        def tell(text: str) -> None:
            size = f"{max(self._sizes)} vertices, " if self._up_to and self._sizes else ""
            report(f"{size}case {self._totals.cases + 1:,}: {text}" if self._totals.cases else text)

        protocol, token = cases.base.protocol, _tell.set(tell)
        jobs = (_with_protocol(case, "") for case in each)
        results = workers.in_order(
            _settle, protocol, jobs, self._jobs, lambda _: tell("on all cores")
        )
        try:
            with closing(results):
                for case, settled in results:
                    self._add(_with_protocol(case, protocol), settled)
                    if self._failure:
                        break
            self._finished = True
        except workers.WorkerDied:
            cases.left_out["all that remained when a worker died, perhaps for lack of memory"] += 1
        finally:
            _tell.reset(token)
        if self._finished and not self._totals.cases and not cases.left_out:
            raise InputError(f"the protocol accepts no graph of up to {self._up_to} vertices")
        return self.result()

    def _add(self, case: Case, settled: Settled) -> None:
        n = len(load_graph(case.scenario.graph))
        if settled.refused and not self._up_to and not self._totals.cases:
            raise InputError(settled.undecided)
        if settled.failure:
            self._failure = confirmed(case, settled.failure)
        elif settled.undecided:
            what = f"a {'case' if case.whole else 'start'} on {counted(n, 'vertex', 'vertices')}"
            self._cases.left_out[f"{what}: {settled.undecided}"] += 1
        for totals in (self._totals, self._sizes.setdefault(n, Totals())):
            totals.add(settled)
        self._latest = case
        self._bounds.add(
            case.scenario.params.get("N", n)
            - (n if self._up_to and "N" not in self._cases.base.params else 0)
        )
        self._needs_fairness |= settled.needs_fairness
        self.notices += [remark for remark in settled.remarks if remark not in self.notices]
        if settled.slowest and (settled.expected or 0) > (self._slowest or (-1,))[0]:
            self._slowest = (settled.expected or 0, case, settled.slowest)

    def _assumed(self) -> dict[str, Any]:
        cases = self._cases
        assumed: dict[str, Any] = {
            "N": sorted(self._bounds),
            "leader": None,
            "fairness": "weak" if self._needs_fairness else "none",
            "starts": "all" if cases.seeds is None else len(cases.seeds),
        }
        if self._latest:
            instance = bind(self._latest.scenario)[0]
            if instance.network.leader is not None:
                assumed["leader"] = (
                    "each" if self._up_to else instance.network.name(instance.network.leader)
                )
            if self._up_to and "N" not in cases.base.params:
                assumed["N"] = [f"n + {spare}" if spare else "n" for spare in assumed["N"]]
            for domain in unbounded_in(instance.record)[:1]:
                scope = instance.scopes[1]
                assumed |= {
                    "drawn_up_to": domain.values(scope)[-1],
                    "cap": cases.limits.cap_of(domain, scope),
                }
            if inputs_of(self.protocol):
                assumed["inputs"] = "drawn" if instance.drawn_inputs else "given"
        return assumed

    def result(self) -> CheckResult:
        totals, left_out, failure = self._totals, self._cases.left_out, self._failure
        passed: Verdict = "stabilized" if self._finished and not left_out else "undecided"
        worst_case = None
        if self._slowest and totals.worst_expected_steps is not None:
            _, case, slowest = self._slowest
            worst_case = attrs.evolve(case.scenario, faults=(), **slowest.fields)
        return CheckResult(
            verdict="violated" if failure else passed,
            protocol=protocol_name(self._cases.base.protocol),
            daemon=self.daemon,
            n=max(self._sizes, default=0),
            worst_case=worst_case,
            counterexample=failure,
            assumed=self._assumed(),
            left_out=tuple(
                why + f" ({times:,} times)" * (times > 1) for why, times in left_out.items()
            ),
            sizes=tuple({"n": n, **attrs.asdict(each)} for n, each in self._sizes.items()),
            notices=tuple(self.notices),
            **attrs.asdict(totals),
        )


def prepare(
    scenario: Scenario | None,
    overrides: Mapping[str, Any],
    seeds: int | None,
    up_to: int | None,
    limits: Limits,
    jobs: int | None,
) -> Check:
    """Return the check that the arguments of `check`, or of the command, mean."""
    given = {key: value for key, value in overrides.items() if value is not None}
    if (scenario is not None or "graph" in given) == (up_to is not None):
        raise InputError("give a scenario or a graph, or else --up-to")
    base = scenario or Scenario("")
    given["params"] = {**base.params, **given.get("params", {})}
    merged, starts = overridden(base, given), None
    if seeds is not None or "start" in given:
        starts = range(whole_number("seeds", SEEDS if seeds is None else seeds, 1))
    elif scenario:
        starts = range(merged.seed, merged.seed + 1)
    return Check(merged, starts, up_to, limits, jobs)


def check(
    protocol: ProtocolSource | Scenario,
    graph: GraphSource | None = None,
    *,
    daemon: str | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    unfair: bool = False,
    up_to: int | None = None,
    start: str | None = None,
    seeds: int | None = None,
    budget: int = BUDGET,
    cap: int | None = None,
    rounds: bool = False,
    jobs: int | None = 1,
) -> CheckResult:
    """Settle small instances: every configuration, and every choice of the daemon.

    Args:
        protocol: Or a `Scenario`, to take every schedule from its start.
        unfair: An execution that never converges fails, fair or not.
        up_to: In place of `graph`, every graph of the protocol's family up to this many vertices.
        start, seeds: Take only what can be reached from so many starts of this kind.
        budget: The most configurations to reach from one start.
        cap: The highest value that an unbounded register may reach.
        rounds: Count the worst rounds also where that takes long.
        jobs: How many processes share the cases; None for one on each core.

    Raises:
        InputError: If one instance has too many configurations.
    """
    from cholla.scenarios.running import refuse_inside_trio

    refuse_inside_trio("check")
    scenario = protocol if isinstance(protocol, Scenario) else None
    overrides = {
        "protocol": None if scenario else protocol,
        "graph": graph,
        "daemon": daemon,
        "leader": leader,
        "params": params,
        "start": start,
        "unfair": unfair or None,
    }
    return prepare(scenario, overrides, seeds, up_to, Limits(budget, cap, rounds), jobs).perform()
