"""Running one scenario."""

from __future__ import annotations

from collections.abc import Sequence

import trio

from cholla.faults.injector import Injector
from cholla.faults.plan import TOPOLOGY_KINDS
from cholla.faults.strikes import notices_about
from cholla.runtime.actors.asynchronous import Asynchronous
from cholla.runtime.actors.daemons import DAEMONS, WITH_TACTICS
from cholla.runtime.actors.engine import execute
from cholla.runtime.actors.free import Free
from cholla.runtime.actors.links import DEFAULT_REFRESH, Hostile
from cholla.runtime.actors.lockstep import Lockstep
from cholla.runtime.actors.scheduler import Scheduler
from cholla.runtime.actors.script import Script
from cholla.runtime.collector import rare_collections
from cholla.runtime.errors import InputError
from cholla.runtime.model.options import Choices
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.verdict import Finding
from cholla.runtime.monitor.budget import Allowance
from cholla.runtime.monitor.lap import LapWatch
from cholla.runtime.monitor.monitor import Monitor
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.binding import Setting, daemon_of, start_of
from cholla.scenarios.protocol_source import protocol_name
from cholla.scenarios.result import Closure, FaultReport, Problem, Result
from cholla.scenarios.scenario import Scenario


class Run:
    """A scenario made ready. All bad input is refused here, before anything moves.

    `instance` stays as at the start, and `live` follows any change of the graph. `first_revision`
    is for a trace that names no revision; docs/traces.md says how that differs.
    """

    def __init__(self, scenario: Scenario, first_revision: bool = False) -> None:
        self.scenario, self._first_revision = scenario, first_revision
        setting = Setting(scenario)
        self.graph, self.instance = setting.graph, setting.bind()
        self.notices = setting.notices(self.instance)
        self.changes_graph = any(fault.kind in TOPOLOGY_KINDS for fault in scenario.faults)
        self.live = Rewirable(self.instance) if self.changes_graph else self.instance
        self.daemon = daemon_of(scenario, self.instance)
        self.start = start_of(scenario, self.instance)
        self.scheduler = self._scheduler()
        self._injector = Injector(scenario.faults, self.live, scenario.seed, first_revision)

    def _scheduler(self) -> Scheduler:
        scenario, instance = self.scenario, self.live
        choices = Choices(scenario.seed, scenario.interleaving)
        on_links = next((fault.kind for fault in scenario.faults if fault.on_links), None)
        if on_links and self.daemon != "async":
            raise InputError(f"a {on_links} fault needs the async daemon, not {self.daemon}")
        if scenario.refresh and self.daemon != "async":
            self.notices.append(f"ignored refresh: under {self.daemon}, links never fail")
        if scenario.tactic and self.daemon not in WITH_TACTICS:
            self.notices.append(f"ignored the tactic: {self.daemon} takes none")
        if self.daemon in DAEMONS:
            daemon = DAEMONS[self.daemon](instance, choices)
            if scenario.tactic and self.daemon in WITH_TACTICS:
                daemon.adopt(scenario.tactic)
            script = Script(scenario.schedule, self._lap, instance.network)
            return Lockstep(instance, choices, daemon, script if scenario.schedule else None)
        if scenario.schedule:
            raise InputError(f"a schedule needs one of the paper's daemons, not {self.daemon}")
        if self.daemon == "free":
            if scenario.interleaving:
                self.notices.append("ignored the interleaving: under free, Trio decides")
            return Free(instance, Choices(scenario.seed, ()))
        if self._hostile:
            refresh = scenario.refresh
            period = DEFAULT_REFRESH if refresh is None or refresh is True else int(refresh)
            return Hostile(instance, choices, period)
        return Asynchronous(instance, choices)

    @property
    def _lap(self) -> range:
        scenario = self.scenario
        return range(scenario.loop_from, len(scenario.schedule) if scenario.loop else 0)

    @property
    def _hostile(self) -> bool:
        faults, refresh = self.scenario.faults, self.scenario.refresh
        return self.daemon == "async" and (bool(refresh) or any(f.on_links for f in faults))

    def _allowance(self) -> Allowance:
        scenario = self.scenario
        return Allowance(
            rounds=scenario.max_rounds,
            moves=scenario.max_moves,
            closure_rounds=scenario.closure_rounds,
            unfair=scenario.unfair,
            links_fail=self._hostile,
        )

    async def perform(self, observers: Sequence[Observer] = ()) -> Result:
        scheduler = self.scheduler
        if isinstance(scheduler, Free):
            scheduler.on_turn += [observer.woke for observer in observers]
        with rare_collections():
            rounds, disturbances = scheduler.rounds, scheduler.disturbances
            monitor = Monitor(
                self.live,
                self.start,
                rounds,
                disturbances,
                self._allowance(),
                self.daemon,
                observers,
            )
            scenario, lap = self.scenario, self._lap
            if scenario.schedule and not scenario.faults:
                length = len(scenario.schedule)
                if self._first_revision:
                    length = lap.stop if self.instance.properties.recurring else 0
                monitor.lap = LapWatch(self.instance, monitor.config, length, lap, scenario.unfair)
            return self._result(monitor, await execute(scheduler, monitor, self._injector))

    def _result(self, monitor: Monitor, finding: Finding | None) -> Result:
        instance, network = self.instance, self.instance.network
        rounds, closure = monitor.rounds.current, None
        if not finding and monitor.closure:
            since = monitor.silences[-1]
            rounds = since.round - monitor.closure.idle_rounds
            closure = Closure(monitor.rounds.completed - since.round, monitor.moves - since.move)
        if monitor.claims:
            monitor.claims.close()
        unjudged = dict.fromkeys(claim.name for claim in instance.properties.claims)
        return Result(
            verdict=finding.verdict if finding else "stabilized",
            problem=Problem.of(finding, instance) if finding else None,
            protocol=protocol_name(self.scenario.protocol),
            daemon=self.daemon,
            leader=None if network.leader is None else network.nodes[network.leader],
            params=instance.params,
            seed=self.scenario.seed,
            n=network.n,
            m=sum(map(len, network.neighbours.values())) // 2,
            rounds=rounds,
            output_rounds=monitor.measures.output_round,
            moves=monitor.moves,
            actions=dict(sorted(monitor.actions.items())),
            messages=self.scheduler.messages,
            silences=len(monitor.silences),
            closure=closure,
            convergence=None if finding else monitor.convergence,
            claims=monitor.claims.standings if monitor.claims else unjudged,
            excused_breaches=monitor.closure.excused if monitor.closure else 0,
            layers=monitor.measures.layers,
            bits=monitor.measures.bits(),
            digest=monitor.measures.digest(),
            faults=tuple(FaultReport.of(strike, instance) for strike in self._injector.strikes),
            notices=(*self.notices, *notices_about(self._injector.strikes)),
            scenario=self.scenario,
            instance=instance,
            final=self.live,
            config=monitor.config,
            held={v: self._injector.held(v, seen) for v, seen in monitor.config.items()}
            if self.changes_graph
            else monitor.config,
            reference=None if self.live.objection() else self.live.expected(),
        )


def run_scenario(
    scenario: Scenario, observers: Sequence[Observer] = (), only_claim: str | None = None
) -> Result:
    run = Run(scenario)
    if only_claim:
        run.live.properties = run.live.properties.claiming(only_claim)
    return trio.run(run.perform, observers)


def refuse_inside_trio(function: str) -> None:
    if trio.lowlevel.in_trio_run():
        raise RuntimeError(
            "inside a Trio program, use "
            f"`await trio.to_thread.run_sync(lambda: cholla.{function}(...))`"
        )
