"""Running one scenario.

`Run` assembles the parts: the instance, the start, the actors' system, the fault injector and the
monitor. `Run.open` starts their tasks and yields the `Engine`, whose loop takes the steps.
`Run.perform` lets that loop run to a verdict, and a live run calls it one step at a time, so there
is only one way in which a scenario is executed.
"""

from __future__ import annotations

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import attrs
import trio

from cholla.faults.injector import Injector
from cholla.faults.plan import TOPOLOGY_KINDS
from cholla.faults.strikes import notices_about
from cholla.runtime.actors.engine import Engine, running
from cholla.runtime.actors.messaging import Messaging
from cholla.runtime.actors.script import Script
from cholla.runtime.collector import rare_collections
from cholla.runtime.model.daemons import DAEMONS
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.schedule import DAEMONS_OWN, schedule_of
from cholla.runtime.model.verdict import ENDLESS
from cholla.runtime.monitor.budget import Allowance
from cholla.runtime.monitor.claims import Standing
from cholla.runtime.monitor.lap import LapWatch
from cholla.runtime.monitor.link_lap import LinkLapWatch
from cholla.runtime.monitor.monitor import Monitor
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.binding import Setting, daemon_of, start_of
from cholla.scenarios.protocol_source import protocol_name
from cholla.scenarios.recording import Recording
from cholla.scenarios.result import Closure, Problem, Result
from cholla.scenarios.scenario import Scenario, unsteered
from cholla.scenarios.systems import (
    has_hostile_links,
    ignored_by,
    refresh_period,
    script_of,
    system_of,
)


class Run:
    """One scenario, prepared for execution. The constructor refuses bad input.

    `first_revision` is for replaying a trace that names no revision; docs/traces.md says how that
    differs. `is_steered` is for a live run, which may get any fault at any time and is always
    recorded.

    Attributes:
        instance: The protocol on the graph as it is at the start.
        live: The instance that follows any change of the graph.
        engine: The run's loop. It exists once the run has been opened.
    """

    engine: Engine

    def __init__(
        self, scenario: Scenario, first_revision: bool = False, is_steered: bool = False
    ) -> None:
        self.scenario, self._first_revision, self._is_steered = scenario, first_revision, is_steered
        setting = Setting(scenario)
        self.graph, self.instance = setting.graph, setting.bind()
        self.daemon = daemon = daemon_of(scenario, self.instance)
        self.notices = [*setting.notices(self.instance), *ignored_by(daemon, scenario)]
        self.changes_graph = any(fault.kind in TOPOLOGY_KINDS for fault in scenario.faults)
        self.live = Rewirable(self.instance) if self.changes_graph or is_steered else self.instance
        self.start = start_of(scenario, self.instance)
        script = script_of(daemon, scenario, self.live)
        self.system = system_of(daemon, scenario, self.live, self.start, script)
        self.injector = Injector(
            scenario.faults, self.live, scenario.seed, first_revision, refresh_period(scenario)
        )
        self._recording: Recording | None = None
        if daemon.within or is_steered:
            self.record()

    def record(self, every_step: bool = False) -> None:
        """Turn on recording, which `recorded` needs. Call this before the run is opened."""
        follows_steps = every_step or not self.daemon.seeded
        self._recording = Recording(self.live, self.system.script, follows_steps)

    def recorded(self) -> Scenario:
        """Return a scenario that does again what this run has done so far."""
        assert self._recording
        base, script = self.scenario, self.system.script
        if self._is_steered:
            base = attrs.evolve(base, faults=self.injector.faults)
        if self._is_steered and self.daemon.seeded and not script.lap:
            steps = script.listed(at_least=self.engine.last_extra_step)
            base = attrs.evolve(base, schedule=schedule_of(steps, self.live.network.nodes))
        return self._recording.scenario(base, self.daemon, self.injector.strikes)

    def follow(self, script: Script) -> None:
        """Take the steps that Trio once chose from this script, and not from Trio."""
        daemon = DAEMONS[self.daemon.saved_as]
        scenario = self.scenario
        if daemon is not self.daemon:
            scenario = attrs.evolve(unsteered(scenario), refresh=None)
        self.system = system_of(daemon, scenario, self.live, self.start, script)
        self._recording = None

    @property
    def _leaves_steps_open(self) -> bool:
        """Whether the schedule leaves some of its steps to the daemon."""
        return any(step is DAEMONS_OWN for step in self.system.script.steps)

    @property
    def _is_judged_as_a_whole(self) -> bool:
        """Whether a schedule on links is there to show a loop, or the failure of a claim."""
        shows_more = bool(self.system.script.lap) or self.scenario.judge_claims
        is_left_alone = not (self._is_steered or self.scenario.refresh)
        return self.daemon.steers_links and shows_more and is_left_alone

    def _monitor(self, observers: Sequence[Observer]) -> Monitor:
        scenario, system = self.scenario, self.system
        allowance = Allowance(
            rounds=scenario.max_rounds,
            moves=scenario.max_moves,
            closure_rounds=scenario.closure_rounds,
            unfair=scenario.unfair,
            links_fail=has_hostile_links(self.daemon, scenario),
        )
        monitor = Monitor(
            self.live,
            self.start,
            system.rounds,
            system.disturbances,
            allowance,
            self.daemon,
            [*filter(None, [self._recording]), *observers],
            judges_cited=scenario.judge_claims,
        )
        is_exact = scenario.schedule and not scenario.faults and not self._leaves_steps_open
        if self.daemon.is_lockstep and is_exact:
            length, lap = len(scenario.schedule), system.script.lap
            if self._first_revision:
                length = lap.stop if self.instance.properties.recurring else 0
            monitor.lap = LapWatch(self.instance, monitor.config, length, lap, scenario.unfair)
        elif is_exact and self._is_judged_as_a_whole and isinstance(system, Messaging):
            steps, lap = system.script.steps, system.script.lap
            first = lap.start if lap else len(steps)
            monitor.lap = LinkLapWatch(
                self.instance, monitor.config, steps, first, system.latest_delivered
            )
        return monitor

    @asynccontextmanager
    async def open(self, observers: Sequence[Observer] = ()) -> AsyncIterator[Engine]:
        """Start the tasks, and land the faults of the start. Nothing has moved yet."""
        # Under the paper's daemons a run ends at its silence even if the schedule has steps left.
        # Saved scenarios rely on that.
        outlasts_schedule = (
            not self.daemon.is_lockstep
            or self._leaves_steps_open
            or any(fault.follows_a_step for fault in self.scenario.faults)
        )
        with rare_collections():
            monitor = self._monitor(observers)
            self.engine = Engine(self.system, monitor, self.injector, outlasts_schedule)
            async with running(self.engine):
                if isinstance(monitor.lap, LinkLapWatch):
                    monitor.lap.begin(self.system.in_transit)
                yield self.engine

    async def perform(self, observers: Sequence[Observer] = ()) -> Result:
        """Run to a verdict, and return the result."""
        async with self.open(observers) as engine:
            await engine.settle()
            return self.result(engine)

    def result(self, engine: Engine) -> Result:
        """Return the result of a run that has come to a verdict."""
        instance, network, monitor = self.instance, self.instance.network, engine.monitor
        finding = monitor.conclude(engine.finding)
        rounds, closure, strikes = monitor.rounds.current, None, self.injector.strikes
        if not finding and monitor.closure:
            since = monitor.silences[-1]
            rounds = since.round - monitor.closure.idle_rounds
            closure = Closure(monitor.rounds.completed - since.round, monitor.moves - since.move)
        if monitor.claims:
            monitor.claims.close()
        claims: dict[str, Standing | None] = {
            claim.name: None for claim in instance.properties.claims
        }
        claims |= monitor.claims.standings if monitor.claims else {}
        unjudged = monitor.gaps.in_words()
        has_failed = finding and (finding.verdict == "violated" or finding.kind == ENDLESS)
        is_unrepeatable = has_failed and self.daemon.within and self._recording
        return Result(
            verdict=finding.verdict if finding else "stabilized",
            problem=Problem.of(finding, instance) if finding else None,
            protocol=protocol_name(self.scenario.protocol),
            daemon=self.daemon.name,
            leader=None if network.leader is None else network.nodes[network.leader],
            params=instance.params,
            seed=self.scenario.seed,
            n=network.n,
            m=sum(map(len, network.neighbours.values())) // 2,
            rounds=rounds,
            output_rounds=monitor.measures.output_round,
            moves=monitor.moves,
            stale_moves=monitor.tally.stale_moves,
            actions=dict(sorted(monitor.tally.actions.items())),
            messages=self.system.messages,
            silences=len(monitor.silences),
            closure=closure,
            convergence=None if finding else monitor.convergence,
            claims=claims,
            excused_breaches=monitor.closure.excused if monitor.closure else 0,
            layers=dict(monitor.measures.layers),
            bits=monitor.measures.bits(),
            digest=monitor.measures.digest(),
            faults=tuple(strike.report(network) for strike in strikes),
            notices=(*self.notices, *notices_about(strikes, not finding), *unjudged),
            unjudged=unjudged,
            scenario=self.recorded() if is_unrepeatable else self.scenario,
            instance=instance,
            final=self.live.as_it_is(),
            config=dict(monitor.config),
            held={v: self.injector.held(v, seen) for v, seen in monitor.config.items()},
            reference=None if self.live.objection() else self.live.expected(),
        )


def run_scenario(scenario: Scenario, observers: Sequence[Observer] = ()) -> Result:
    """Run a scenario to a verdict, from outside Trio."""
    return trio.run(Run(scenario).perform, observers)


def run_pinned(scenario: Scenario, only_claim: str | None = None) -> Result:
    """Run a scenario that is to be saved, and record which move each process chose.

    The result's scenario lists those choices by value, in `picks`. The seed alone would not do: a
    rule may list its options in another order in another Python process.
    """
    run = Run(scenario)
    if only_claim:
        run.live.properties = run.live.properties.claiming(only_claim)
    run.record()
    result = trio.run(run.perform)
    return attrs.evolve(result, scenario=run.recorded())


def refuse_inside_trio(function: str) -> None:
    """Raise `RuntimeError` inside a Trio program, where the blocking `function` cannot run."""
    if trio.lowlevel.in_trio_run():
        raise RuntimeError(
            "inside a Trio program, use "
            f"`await trio.to_thread.run_sync(lambda: cholla.{function}(...))`"
        )
