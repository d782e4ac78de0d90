"""Running one scenario.

A `Run` refuses bad input when it is made. `Run.open` builds its `Parts` and starts their tasks.
`Run.perform` lets the loop run to a verdict, and a live run calls that loop one step at a time, so
there is only one way in which a scenario is executed.
"""

from __future__ import annotations

from collections.abc import AsyncIterator, Callable, Collection, Sequence
from contextlib import asynccontextmanager
from enum import IntEnum, auto

import attrs
import trio

from cholla.faults.kinds import kind_of
from cholla.faults.rehearsal import rehearse
from cholla.faults.revisions import Revision
from cholla.runtime.collector import rare_collections
from cholla.runtime.errors import InputError
from cholla.runtime.model.daemons import DAEMONS
from cholla.runtime.model.instance import Instance, OnRule
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.schedule import schedule_of
from cholla.runtime.model.script import Correction, Script
from cholla.runtime.model.surviving import Surviving
from cholla.runtime.model.verdict import ENDLESS
from cholla.runtime.monitor.budget import Allowance
from cholla.runtime.monitor.lap import LapWatch
from cholla.runtime.monitor.link_lap import LinkLapWatch
from cholla.runtime.monitor.monitor import Monitor
from cholla.runtime.monitor.observer import Observer
from cholla.runtime.monitor.settling import GOING
from cholla.scenarios.assembly import Blueprint, Parts, SchedulerMaker, assemble
from cholla.scenarios.binding import daemon_of, with_loaded
from cholla.scenarios.expectations import require_measures
from cholla.scenarios.origin import Origin
from cholla.scenarios.protocol_source import protocol_name
from cholla.scenarios.real_runs import leave_out_what_needs_an_order, require_real
from cholla.scenarios.recording import Execution, Recording
from cholla.scenarios.result import Closure, Problem, Result
from cholla.scenarios.retelling import Retelling
from cholla.scenarios.scenario import Scenario, StoredSchedule, unsteered
from cholla.scenarios.stale_links import stale_start
from cholla.scenarios.steering import ignored_by, require_links_for, script_of
from cholla.scenarios.time_limits import notices_of_time, require_time

_OF_THE_SECOND_REVISION = (
    "the schedule fits a run in which a change of the graph alters copies at once, "
    "as it did up to release 4, so this run does that too"
)


class _Fit(IntEnum):
    """How much of a run a schedule is."""

    IMPOSSIBLE = auto()
    PARTIAL = auto()
    WHOLE = auto()


@attrs.frozen
class Traced:
    """What a replay takes from its trace.

    Attributes:
        correction: Picks each move as it was recorded.
        script, landings: Where Trio decided: the steps, and those after which faults landed.
    """

    revision: Revision
    correction: Correction
    script: Callable[[Instance], Script]
    landings: Collection[int] | None


class Run:
    """One scenario, prepared for execution.

    Args:
        is_steered: For a live run, which may get any fault at any time and is always recorded.
        is_lenient: Whether the schedule's impossible events are left out, and not refused.
        traced: For a replay.
        scheduler: Makes a `Scheduler` for all steps that no schedule names. It takes the place of
            the daemon's own, with its delays, and of any interleaving or tactic. To save such a
            run, call `record` with `every_step`.
        only_claim: The name of the one claim to judge, if not all are to be.
        on_rule: It is told of each evaluation of the rule, once the run has begun.
        origin: The scenario's instance and start, if they have been made already.

    Attributes:
        instance: The protocol on the graph as it is at the start.
        current: The instance that follows any change of the graph.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        is_steered: bool = False,
        is_lenient: bool = False,
        traced: Traced | None = None,
        scheduler: SchedulerMaker | None = None,
        only_claim: str | None = None,
        on_rule: OnRule | None = None,
        origin: Origin | None = None,
    ) -> None:
        self.scenario, self._is_steered = scenario, is_steered
        origin = origin or Origin.of(scenario)
        self.graph, self.instance, self._quiet = origin.graph, origin.instance, origin.quiet
        self.daemon = daemon = daemon_of(scenario, self.instance)
        if is_steered or traced:
            daemon.decline_if_real("a live run" if is_steered else "a trace")
        if daemon.is_real:
            require_real(scenario, self.instance)
        require_time(daemon, scenario, self.instance)
        self.notices = [*origin.notices, *ignored_by(daemon, scenario)]
        self.notices += notices_of_time(daemon, scenario, self.instance)
        self.changes_graph = any(kind_of(fault).changes_graph for fault in scenario.faults)
        may_fail = any(kind_of(fault).is_a_failure(fault) for fault in scenario.faults)
        may_change = self.changes_graph or is_steered or may_fail or self.instance.expiry
        self.current = Surviving(self.instance) if may_change or daemon.is_real else self.instance
        self._unjudged: list[str] = []
        if daemon.is_real:
            notices, self._unjudged = leave_out_what_needs_an_order(scenario, self.current)
            self.notices += notices
        self.start = origin.start
        require_measures(scenario.expect, self.instance)
        correction = traced.correction if traced else None
        self.script = script_of(daemon, scenario, self.current, correction, is_lenient)
        require_links_for(daemon, scenario)
        if scheduler and daemon.overlaps:
            raise InputError(f"under {daemon.name} nobody grants turns, so it takes no scheduler")
        stale = stale_start(scenario, self.current, self.start)
        rehearse(scenario.faults, self.current, scenario.seed)
        landings = None
        if traced and not daemon.seeded:
            # The steps that Trio once chose now come from the trace.
            self.script, landings, is_steered = traced.script(self.current), traced.landings, True
            if daemon.within:
                daemon = DAEMONS[daemon.within]
                scenario = attrs.evolve(unsteered(scenario), refresh=None)
        self._blueprint = Blueprint(
            scenario=scenario,
            pristine=self.instance,
            daemon=daemon,
            script=self.script,
            stale=stale,
            is_steered=is_steered,
            is_live=self._is_steered,
            revision=traced.revision if traced else Revision.LATEST,
            landings=landings,
            scheduler=scheduler,
            awake=origin.awake,
        )
        self.current.on_rule = on_rule
        if only_claim:
            self.current.properties = self.current.properties.claiming(only_claim)
        self._parts: Parts | None = None
        self._recording: Recording | None = None
        self._retold: Scenario | None = None
        if not self.daemon.seeded or self._is_steered:
            self.record()

    @property
    def parts(self) -> Parts:
        assert self._parts, "the run has not been opened"
        return self._parts

    def record(self, every_step: bool = False) -> None:
        """Turn on recording, which `recorded` needs. Call this before the run is opened."""
        follows_steps = every_step or not self.daemon.seeded
        self._wants_every_step = every_step
        if self.daemon.is_real:
            self._recording = Retelling(self.current, self.script)
        else:
            self._recording = Recording(self.current, self.script, follows_steps)

    def recorded(self) -> Scenario:
        """Return a scenario that does again what this run has done so far."""
        return self.execution().scenario()

    def execution(self) -> Execution:
        """Return what `recorded` does, without reading the record into memory."""
        if told := self._retold:
            key = "schedule" if told.schedule else "picks"
            return Execution(attrs.evolve(told, schedule=(), picks=()), key, iter(told.schedule))
        return self.snapshot()()

    def snapshot(self) -> Callable[[], Execution]:
        """Return what makes the `execution` of this moment, however the run goes on."""
        assert self._recording
        base, daemon, parts = self.scenario, self.daemon, self.parts
        recording, strikes = self._recording.so_far(), parts.account.strikes_so_far()
        faults, names = tuple(parts.agenda.faults), self.current.network.nodes
        is_named = self._is_steered and daemon.seeded and not self.script.lap
        steps = self.script.listed(at_least=parts.settling.last_extra_step) if is_named else None

        def execution() -> Execution:
            schedule = base.schedule if steps is None else schedule_of(steps, names)
            whole = attrs.evolve(base, faults=faults, schedule=schedule)
            return recording.execution(whole, daemon, strikes)

        return execution

    def _repeater(self) -> Callable[[], Scenario]:
        """Return what makes a scenario that repeats this run. It keeps no actor alive."""
        scenario, graph, daemon = self.scenario, self.graph, self.daemon
        recording, strikes = None if daemon.seeded else self._recording, self.parts.agenda.strikes

        def again() -> Scenario:
            base = with_loaded(scenario, graph)
            return recording.execution(base, daemon, strikes).scenario() if recording else base

        return again

    def _lap_watch(self, config: Configuration) -> LapWatch | LinkLapWatch | None:
        """Return the watch for a schedule that is there to show a loop, or a claim's failure."""
        scenario, steps, lap = self.scenario, self.script.steps, self.script.lap
        if not steps or scenario.faults or self.script.leaves_steps_open or self.instance.timing:
            return None
        if self.daemon.is_lockstep:
            length = len(scenario.schedule)
            if self._blueprint.revision is Revision.FIRST:
                length = lap.stop if self.instance.properties.recurring else 0
            return LapWatch(self.instance, config, length, lap, scenario.unfair)
        is_left_alone = not (self._is_steered or scenario.refresh)
        if not (self.daemon.steers_links and (lap or scenario.judge_claims) and is_left_alone):
            return None
        first = lap.start if lap else len(steps)
        return LinkLapWatch(
            self.instance, config, steps, first, lambda: self.parts.links.latest_delivered()
        )

    def _monitor(self, observers: Sequence[Observer]) -> Monitor:
        scenario = self.scenario
        allowance = Allowance(
            rounds=scenario.max_rounds,
            moves=scenario.max_moves,
            closure_rounds=scenario.closure_rounds,
            unfair=scenario.unfair,
        )
        return Monitor(
            self.current,
            self.start,
            allowance,
            self.daemon,
            [*filter(None, [self._recording]), *observers],
            scenario.judge_claims,
            self._lap_watch,
            self._quiet,
        )

    async def _needs_the_second_revision(self) -> bool:
        """Say whether a file's schedule shows that it was recorded under that revision."""
        is_stored = type(self._blueprint.scenario.schedule) is StoredSchedule
        is_open = self._blueprint.revision is Revision.LATEST and self.daemon.stale_copies
        if not (is_stored and is_open and self.changes_graph):
            return False
        fit = await self._fit_under(Revision.LATEST)
        return fit < _Fit.WHOLE and fit < await self._fit_under(Revision.SECOND)

    async def _fit_under(self, revision: Revision) -> _Fit:
        trial = Run(attrs.evolve(self.scenario, schedule=list(self.scenario.schedule)))
        trial._blueprint = attrs.evolve(trial._blueprint, revision=revision)
        try:
            async with trial.open() as parts:
                while parts.settling.state in GOING and trial.script.has_steps_left:
                    await parts.engine.advance(may_end=True)
                return _Fit.PARTIAL if parts.settling.state in GOING else _Fit.WHOLE
        except InputError:
            return _Fit.IMPOSSIBLE

    @asynccontextmanager
    async def open(self, observers: Sequence[Observer] = ()) -> AsyncIterator[Parts]:
        """Start the tasks, and land the faults of the start. Nothing has moved yet.

        The tasks end with the block. Exceptions come out unwrapped.
        """
        if await self._needs_the_second_revision():
            self._blueprint = attrs.evolve(self._blueprint, revision=Revision.SECOND)
            self.notices.append(_OF_THE_SECOND_REVISION)
        with rare_collections():
            monitor = self._monitor(observers)
            for sentence in self._unjudged:
                monitor.gaps.add(sentence)
            try:
                async with trio.open_nursery() as nursery:
                    self._parts = parts = assemble(nursery, self._blueprint, monitor)
                    await parts.engine.begin(nursery)
                    if isinstance(monitor.lap, LinkLapWatch):
                        monitor.lap.begin(parts.links.in_transit)
                    yield parts
                    parts.injector.stop()
                    parts.system.channels.stop()
            except BaseExceptionGroup as group:
                error = sole_cause(group)
                raise error from error.__cause__

    async def perform(self, observers: Sequence[Observer] = ()) -> Result:
        """Run to a verdict, and return the result."""
        async with self.open(observers) as parts:
            while parts.settling.state in GOING:
                await parts.engine.advance(may_end=True)
            result = self.result()
        if isinstance(retelling := self._recording, Retelling):
            result = await retelling.retold(result, _performed, self._wants_every_step)
            self._retold = result.scenario
        return result

    def result(self) -> Result:
        """Return the result of a run that has come to a verdict."""
        instance, network, parts = self.instance, self.instance.network, self.parts
        monitor = parts.system.monitor
        finding = monitor.conclude(parts.settling.finding)
        rounds, closure = monitor.rounds.current, None
        if not finding and monitor.closure:
            since = monitor.stable_points[-1]
            rounds = since.round - monitor.closure.idle_rounds
            closure = Closure(monitor.rounds.completed - since.round, monitor.moves - since.move)
        measures = monitor.own.measures.figures() if monitor.own.measures else {}
        faults, of_faults = parts.account.so_far(network, has_stabilized=not finding)
        unjudged = monitor.gaps.in_words()
        untested = monitor.own.claims.notices() if monitor.own.claims and not finding else []
        has_failed = finding and (finding.verdict == "violated" or finding.kind == ENDLESS)
        is_unrepeatable = has_failed and self._blueprint.daemon.within and not self.daemon.is_real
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
            steps=parts.system.steps,
            moves=monitor.moves,
            stale_moves=monitor.tally.stale_moves,
            actions=dict(sorted(monitor.tally.actions.items())),
            messages=parts.system.messages,
            suspicions=monitor.time.suspicions if monitor.time else 0,
            false_suspicions=monitor.time.false_suspicions if monitor.time else 0,
            silences=len(monitor.stable_points),
            closure=closure,
            convergence=None if finding else monitor.convergence,
            claims=monitor.own.standings(),
            measures=measures,
            excused_breaches=monitor.closure.excused if monitor.closure else 0,
            layers=dict(monitor.measures.layers),
            bits=monitor.measures.bits(),
            digest=monitor.measures.digest(),
            faults=faults,
            notices=(*self.notices, *of_faults, *untested, *unjudged),
            unjudged=unjudged,
            scenario=self.recorded() if is_unrepeatable else self.scenario,
            again=None if self._is_steered else self._repeater(),
            instance=instance,
            final=self.current.as_it_is(),
            config=dict(monitor.config),
            unconfined=parts.target.all_unconfined(),
            reference=None if self.current.objection() else self.current.expected(),
        )


async def _performed(scenario: Scenario) -> Result:
    return await Run(scenario).perform()


def sole_cause(group: BaseExceptionGroup[BaseException]) -> BaseException:
    """Return the one exception that matters in a group, preferring Ctrl-C.

    Hypothesis would count a group's members as separate bugs, and pytest would miss Ctrl-C in one.
    """
    error: BaseException = group.subgroup(KeyboardInterrupt) or group
    while isinstance(error, BaseExceptionGroup):
        real = [inner for inner in error.exceptions if not isinstance(inner, trio.Cancelled)]
        error = (real or error.exceptions)[0]
    return error


def run_scenario(scenario: Scenario, observers: Sequence[Observer] = ()) -> Result:
    """Run a scenario to a verdict, from outside Trio."""
    return trio.run(Run(scenario).perform, observers)


def run_pinned(scenario: Scenario, only_claim: str | None = None) -> Result:
    """Run a scenario that is to be saved, and record which move each process chose.

    The result's scenario lists those choices by value, in `picks`. The seed alone would not do: a
    rule may list its options in another order in another Python process.
    """
    run = Run(scenario, only_claim=only_claim)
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
