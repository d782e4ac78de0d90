"""The exhaustive check. A counterexample counts only once the real runtime has failed on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import attrs

from cholla.checking.convergence import ENDLESS, Distances, fair_cycle
from cholla.checking.space import FaultyRule, Space
from cholla.runtime.errors import InputError, listing
from cholla.runtime.model.domains import Identifier
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Verdict
from cholla.runtime.monitor.livelock import one_lap
from cholla.scenarios.binding import as_initial, bind
from cholla.scenarios.graphs.loading import GraphSource, load_graph
from cholla.scenarios.protocol_source import ProtocolSource, protocol_name
from cholla.scenarios.result import Result, picture, with_edges
from cholla.scenarios.running import refuse_inside_trio, run_scenario
from cholla.scenarios.scenario import Scenario

CHECKED_DAEMONS = ("distributed", "central", "locally-central", "synchronous")
MOST_CONFIGURATIONS = 20_000_000
MOST_STEPS = 2_000_000_000

Report = Callable[[str, int], None]


@attrs.frozen(kw_only=True, eq=False)
class CheckResult:
    """The complete answer for one protocol, graph, leader and daemon.

    Attributes:
        verdict: "stabilized" if every weakly fair execution converges and then stays.
        legitimate: How many configurations are; for a silent protocol, silent ones. None if the
            check ended before they were counted.
        worst_steps: The most steps that convergence can take; None if an unfair daemon can put it
            off for ever, or on a violation.
        worst_case: A scenario that takes that many.
        counterexample: The run of a scenario that fails.
        assumed: The values of `N` that were tried, the `leader`, and the `fairness` needed.
    """

    verdict: Verdict
    protocol: str
    daemon: str
    n: int
    configurations: int
    legitimate: int | None
    worst_steps: int | None
    worst_case: Scenario | None
    counterexample: Result | None
    assumed: Mapping[str, Any] = attrs.Factory(dict)

    @property
    def stabilized(self) -> bool:
        return self.verdict == "stabilized"

    def _repr_svg_(self) -> str | None:
        return picture(self.counterexample)

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        data = attrs.asdict(self, recurse=False)
        del data["worst_case"]
        return {**data, "counterexample": self.counterexample and with_edges(self.counterexample)}


class Check:
    """An instance to settle. `count` is known at once; `perform` refuses if it is too large."""

    def __init__(self, scenario: Scenario) -> None:
        graph = load_graph(scenario.graph, largest_component=scenario.largest_component)
        scenario = attrs.evolve(scenario, graph=graph, start="clean")
        self.instance, self.notices = instance, _ = bind(scenario)
        declared = (name for name in instance.protocol.daemons if name in CHECKED_DAEMONS)
        self.daemon = scenario.daemon or next(declared, CHECKED_DAEMONS[0])
        if self.daemon not in CHECKED_DAEMONS:
            raise InputError(
                f"check covers the daemons {listing(CHECKED_DAEMONS)}; "
                f"for {self.daemon}, use `cholla stress`"
            )
        self._scenario = attrs.evolve(scenario, daemon=self.daemon)
        magnitudes = [instance.record.magnitude(scope) for scope in instance.scopes.values()]
        self._magnitude = sum(magnitudes)
        self.count = f"about 10^{self._magnitude:.6g}"
        if self._magnitude < 12:
            self._configurations = math.prod(round(10**magnitude) for magnitude in magnitudes)
            self.count = f"{self._configurations:,}"
        elif self._magnitude < 10**15:
            self.count = f"about 10^{self._magnitude:,.0f}"
        self._legitimate: int | None = None
        self._bounds = [instance.network.N]

    def _require_small(self) -> None:
        instead = "Try a smaller graph, or sample it with `cholla stress`"
        if self._magnitude > math.log10(MOST_CONFIGURATIONS + 0.5):
            raise InputError(
                f"{self.count} configurations are too many; "
                f"check stops at {MOST_CONFIGURATIONS:,}. {instead}"
            )
        n = self.instance.network.n
        subsets = self.daemon in ("distributed", "locally-central")
        if subsets and self._magnitude + n * math.log10(1.5) > math.log10(MOST_STEPS):
            raise InputError(
                f"{self.count} configurations, each with up to 2^{n} steps of the {self.daemon} "
                f"daemon, are too many; the central one has fewer. {instead}"
            )

    def perform(self, report: Report = lambda text, done: None) -> CheckResult:
        """With N = n no false identifier lies above the real ones, so N = n + 1 is tried too."""
        result, scenario = self._settle(report), self._scenario
        holds_identifiers = any(type(d) is Identifier for d in self.instance.record.walk())
        if not result.stabilized or "N" in scenario.params or not holds_identifiers:
            return result
        wider = Check(attrs.evolve(scenario, params={**scenario.params, "N": result.n + 1}))
        wider._bounds[:0] = self._bounds
        return wider.perform(report)

    def _settle(self, report: Report) -> CheckResult:
        self._require_small()
        network = self.instance.network
        try:
            space = Space(
                self.instance,
                self.daemon,
                lambda v: report(f"applying the rule at process {v} of {network.n}", 0),
            )
        except FaultyRule as fault:
            steps = [] if self.daemon == "synchronous" or not fault.process else [[fault.process]]
            result = run_scenario(self._scenario_of(fault.config, steps))
            if result.verdict != "violated":
                raise InputError(str(fault)) from None
            return self._result(result)
        goal, wrong = self._goal(space, report)
        if wrong:
            return self._refuted(space, wrong)
        distances = Distances(space, goal)
        for component in distances.cycles(lambda done: report(f"searched {done:,}", done)):
            if cycle := fair_cycle(space, component, () if self._scenario.unfair else network.ids):
                return self._refuted(space, cycle, loop=True)
        worst = max(distances.steps)
        if worst >= ENDLESS:
            return self._result(None)
        walk = [distances.steps.index(worst)]
        for _ in range(worst):
            walk.append(max(space.successors(walk[-1]), key=distances.steps.__getitem__))
        return self._result(None, worst, self._walked(space, walk))

    def _goal(self, space: Space, report: Report) -> tuple[list[int], list[int]]:
        """Return the configurations to converge to, or else a walk that is already wrong."""
        judge, silent = self.instance.judge, self.instance.protocol.silent
        goal = []
        for number in space.terminal():
            if not silent or judge(space.configuration(number)) is not None:
                return [], [number]
            goal.append(number)
        if not silent:
            for number, config in enumerate(space.configurations()):
                if judge(config) is None:
                    goal.append(number)
                if not number % 2**14:
                    report(f"judged {number:,}", 0)
        self._legitimate, legitimate = len(goal), set(goal)
        for number in () if silent else goal:
            for other in space.successors(number):
                if other not in legitimate:
                    return [], [number, other]
        return goal, []

    def _scenario_of(self, config: Configuration, steps: Sequence[Sequence[int]]) -> Scenario:
        nodes = self.instance.network.nodes
        schedule = [[nodes[v] for v in step] for step in steps]
        initial = as_initial(self.instance, config)
        return attrs.evolve(self._scenario, initial=initial, schedule=schedule)

    def _walked(self, space: Space, walk: list[int]) -> Scenario:
        steps = [space.movers(a, b) for a, b in pairwise(walk)]
        scenario = self._scenario_of(space.configuration(walk[0]), steps)
        # The runtime needs a few laps of a cycle to be sure that it is one.
        return attrs.evolve(scenario, max_rounds=10 * len(walk)) if len(walk) > 20 else scenario

    def _refuted(self, space: Space, walk: list[int], loop: bool = False) -> CheckResult:
        scenario = self._walked(space, walk)
        if loop:
            scenario = attrs.evolve(scenario, loop=True, schedule=one_lap(list(scenario.schedule)))
        result = run_scenario(scenario)
        if result.verdict != "violated":
            raise InputError(
                "a run does not repeat what the check found, so the rule or the specification "
                "depends on something besides its arguments"
            )
        return self._result(result)

    def _result(
        self, failure: Result | None, worst: int | None = None, case: Scenario | None = None
    ) -> CheckResult:
        network = self.instance.network
        assumed = {
            "N": self._bounds,
            "leader": None if network.leader is None else network.name(network.leader),
            "fairness": "weak" if worst is None and not self._scenario.unfair else "none",
        }
        return CheckResult(
            assumed=assumed,
            verdict="violated" if failure else "stabilized",
            protocol=protocol_name(self._scenario.protocol),
            daemon=self.daemon,
            n=self.instance.network.n,
            configurations=self._configurations,
            legitimate=self._legitimate,
            worst_steps=worst,
            worst_case=case,
            counterexample=failure,
        )


def check(
    protocol: ProtocolSource,
    graph: GraphSource,
    *,
    daemon: str | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    unfair: bool = False,
) -> CheckResult:
    """Settle a small instance: every configuration, and every choice of the daemon.

    Raises `InputError` if there are too many configurations.
    """
    scenario = Scenario(graph, protocol=protocol, daemon=daemon, leader=leader, params=params or {})
    refuse_inside_trio("check")
    return Check(attrs.evolve(scenario, unfair=unfair)).perform()
