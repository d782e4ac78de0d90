"""Running one scenario."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import trio

from cholla.faults.injector import Injector
from cholla.faults.victims import shortfall
from cholla.runtime.actors.actor import Actor
from cholla.runtime.actors.asynchronous import Asynchronous
from cholla.runtime.actors.collector import rare_collections
from cholla.runtime.actors.daemons import DAEMONS, Script
from cholla.runtime.actors.engine import Ending, execute
from cholla.runtime.actors.free import Free
from cholla.runtime.actors.links import DEFAULT_REFRESH, Hostile
from cholla.runtime.actors.lockstep import Lockstep
from cholla.runtime.actors.scheduler import Scheduler
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.monitor.monitor import Budget, Monitor
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.binding import bind, daemon_of, start_of
from cholla.scenarios.protocol_source import protocol_name
from cholla.scenarios.result import Closure, FaultReport, Problem, Result
from cholla.scenarios.scenario import Scenario

SchedulerFactory = Callable[[dict[int, Actor], Monitor], Scheduler]


class Run:
    """A scenario made ready. All bad input is refused here, before anything moves."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.instance, self.notices = bind(scenario)
        self.daemon = daemon_of(scenario, self.instance)
        self.start = start_of(scenario, self.instance)
        self.make_scheduler = self._scheduler_factory()
        self._injector = Injector(scenario.faults, self.instance, scenario.seed)
        shortfalls = (shortfall(fault, self.instance.network) for fault in scenario.faults)
        self.notices += dict.fromkeys(filter(None, shortfalls))

    def _scheduler_factory(self) -> SchedulerFactory:
        scenario, network = self.scenario, self.instance.network
        dice = Dice(scenario.seed, "daemon")
        on_links = next((fault.kind for fault in scenario.faults if fault.on_links), None)
        if on_links and self.daemon != "async":
            raise InputError(f"a {on_links} fault needs the async daemon, not {self.daemon}")
        if scenario.refresh and self.daemon != "async":
            self.notices.append(f"ignored refresh: under {self.daemon}, links never fail")
        if self.daemon in DAEMONS:
            daemon = DAEMONS[self.daemon](network, dice, scenario.interleaving)
            steps = [sorted(set(map(network.identify, step))) for step in scenario.schedule]
            script = Script(steps, scenario.loop) if steps else None
            return lambda actors, monitor: Lockstep(actors, monitor, daemon, script)
        if scenario.schedule:
            raise InputError(f"a schedule needs one of the paper's daemons, not {self.daemon}")
        if self.daemon == "free":
            if scenario.interleaving:
                self.notices.append("ignored the interleaving: under free, Trio decides")
            return Free
        choices, refresh = scenario.interleaving, scenario.refresh
        if self._hostile:
            period = DEFAULT_REFRESH if refresh is None or refresh is True else int(refresh)
            return lambda actors, monitor: Hostile(actors, monitor, dice, choices, period)
        return lambda actors, monitor: Asynchronous(actors, monitor, dice, choices)

    @property
    def _hostile(self) -> bool:
        faults, refresh = self.scenario.faults, self.scenario.refresh
        return self.daemon == "async" and (bool(refresh) or any(f.on_links for f in faults))

    def _budget(self) -> Budget:
        scenario, n = self.scenario, self.instance.network.n
        rounds = scenario.max_rounds or (200 + 30 * n) * (10 if self._hostile else 1)
        return Budget(
            rounds=rounds,
            moves=scenario.max_moves or 100 * n * rounds,
            closure_rounds=scenario.closure_rounds or 20,
            closure_moves=0 if scenario.closure_rounds else max(200, 20 * n),
        )

    async def perform(self, observers: Sequence[Observer] = ()) -> Result:
        with rare_collections():
            monitor = Monitor(self.instance, self.start, self._budget(), observers)
            ending = await execute(monitor, self.make_scheduler, self._injector)
            return self._result(monitor, ending)

    def _result(self, monitor: Monitor, ending: Ending) -> Result:
        instance, network, finding = self.instance, self.instance.network, ending.finding
        rounds, closure = monitor.rounds.current, None
        if not finding and monitor.closure:
            since = monitor.silences[-1]
            rounds = since.round
            closure = Closure(monitor.rounds.completed - since.round, monitor.moves - since.move)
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
            messages=ending.messages,
            silences=len(monitor.silences),
            closure=closure,
            layers=monitor.measures.layers,
            bits=monitor.measures.bits(),
            digest=monitor.measures.digest(),
            faults=tuple(FaultReport.of(strike, instance) for strike in self._injector.strikes),
            notices=tuple(self.notices),
            scenario=self.scenario,
            instance=instance,
            config=monitor.config,
            reference=instance.expected(),
        )


def run_scenario(scenario: Scenario, observers: Sequence[Observer] = ()) -> Result:
    return trio.run(Run(scenario).perform, observers)
