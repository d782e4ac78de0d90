"""`stress`: run examples until one does not stabilize, then shrink it.

A search has up to three phases. First the workers run batches of examples, whose results are taken
in order, so that the first failure does not depend on the number of workers. If none fails,
simulated annealing may then look for slower executions, starting from the slowest example or from
those that came nearest to the protocol's bounds. Last, any failure is run again to confirm it, and
is shrunk.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import attrs

from cholla.graphs.loading import GraphSource
from cholla.runtime.errors import counted
from cholla.runtime.model import daemons
from cholla.runtime.model.claims import notices_of_unmeant
from cholla.runtime.model.daemons import Daemon
from cholla.runtime.model.watchdog import OutOfTime, time_limit
from cholla.scenarios.binding import Setting
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.running import refuse_inside_trio, run_pinned
from cholla.scenarios.scenario import Scenario, unsteered
from cholla.stressing.findings import Findings
from cholla.stressing.generator import daemons_for, is_named
from cholla.stressing.menu import FaultKinds
from cholla.stressing.result import StressResult
from cholla.stressing.search import Search
from cholla.stressing.shrinking.shrinker import Shrinker
from cholla.stressing.trials import Batch, BatchResult, run_batch
from cholla.stressing.worst.annealing import WORK, Annealing
from cholla.workers import pool
from cholla.workers.shipping import with_odd_parameters, with_protocol_of, without_protocol

_IN_A_BATCH = 5
_BATCHES_BEFORE_LARGE = 10
_SAMPLING_SHARE = 0.1
_WORK_FOR_AN_EXAMPLE = 2_000
_FREEST_FIRST = (
    *(daemons.DISTRIBUTED, daemons.ADVERSARIAL, daemons.LOCALLY_CENTRAL),
    *(daemons.CENTRAL, daemons.SYNCHRONOUS),
)

Report = Callable[[str, int], None]


class _Aim(NamedTuple):
    """A measure to maximise, the scenario to start from, and the daemons to choose among."""

    measure: str
    start: Scenario
    daemons: list[Daemon]


class Stress:
    """One stress test under way."""

    def __init__(self, search: Search, workers: pool.Workers = 1) -> None:
        self._search, self._workers = search, workers
        base, notices = search.base, list[str]()
        given = {"graph": search.has_graph, "daemon": base.daemon, "N": "N" in base.params}
        given["start"] = is_named(search.start, search.menu.is_chosen)
        self._fixed = [what for what, is_given in given.items() if is_given]
        if search.has_graph:
            setting = Setting(base)
            notices = setting.notices(setting.bind(), daemons_for(base))
            self._fixed += setting.given
        else:
            notices += notices_of_unmeant(load_protocol(base.protocol), daemons_for(base))
        self.findings = Findings(search, notices)
        self._nearest: dict[str, Callable[[], Scenario]] = {}

    def perform(self, report: Report = lambda text, done: None) -> StressResult:
        """Run the search and shrink any failure. `report` gets a progress text and a count."""
        findings, seconds = self.findings, self._search.seconds
        end = seconds and time.time() + seconds
        with time_limit(end):
            try:
                self._run_examples(end, report)
            except (OutOfTime, pool.WorkerDied) as error:
                findings.reason = str(error)
            failure = findings.confirmed()
        if failure:

            def shrinking() -> None:
                size, runs = counted(shrinker.best.n, "vertex", "vertices"), shrinker.runs
                report(f"shrinking: {size} after {counted(runs, 'run')}", self._search.wanted or 0)

            findings.shrinker = shrinker = Shrinker(failure, self._fixed, shrinking)
            shrinker.shrink()
        return findings.result()

    def _batches(self, end: float | None) -> Iterator[Batch]:
        """Yield batches of examples until the time `end`, with large ones between them if allowed.

        They hold about twice the examples that are wanted, in case the protocol rejects some
        graphs.
        """
        search, first, large = self._search, 0, count()
        for number in count():
            if (search.wanted and first > 2 * search.wanted + 50) or (end and time.time() > end):
                return
            sampled = number % self.findings.tracer.stride == 0
            traced = sampled and not self.findings.has_seen_all
            yield Batch(range(first, first := first + _IN_A_BATCH), None, sampled, traced)
            if search.largest > search.most and number >= _BATCHES_BEFORE_LARGE:
                yield Batch(range(first, first := first + 1), next(large))

    def _run_examples(self, end: float | None, report: Report) -> None:
        search, findings, wanted = self._search, self.findings, self._search.wanted

        def on_arrival(ran: BatchResult | None) -> None:
            # A failure is kept at once, in case the search is cut short before its batch's turn.
            findings.suspect = findings.suspect or (ran.failure if ran else None)
            of, done = f" of {wanted:,}" if wanted else "", findings.examples
            report(f"seed {search.base.seed}, example {done:,}{of}", done)

        # A search for the slowest run spends most of its time on improving the slowest so far.
        last = end or math.inf
        is_brief = search.anneals and not wanted
        enough = last - (1 - _SAMPLING_SHARE) * (search.seconds or 0) if is_brief else math.inf
        work = partial(run_batch, attrs.evolve(search, base=without_protocol(search.base)), end)
        with closing(
            pool.in_order(work, search.base, self._batches(end), self._workers, on_arrival)
        ) as batches:
            for ran in batches:
                failure = self._add_batch(ran, wanted, last)
                on_arrival(None)
                if failure:
                    findings.suspect = failure
                    return
                if findings.examples == wanted or (findings.slowest and time.time() > enough):
                    break
        for aim in self._aims(last):
            findings.suspect = findings.suspect or self._anneal(aim, last, report)
        if not findings.suspect:
            findings.finish()

    def _add_batch(self, ran: BatchResult, goal: int | None, end: float) -> Scenario | None:
        """Count a batch's examples up to the goal, and return the first failure among them."""
        search, findings = self._search, self.findings
        findings.rejected += ran.rejected
        for trial in ran.trials[: goal and goal - findings.examples]:
            findings.coverage.merge(trial.coverage)
            findings.traced += ran.batch.sampled
            if ran.failure and trial is ran.trials[-1]:
                return ran.failure
            seconds_left = end - time.time()
            moves = trial.coverage.moves
            if failure := findings.checks.after_run(moves, trial.candidate, seconds_left):
                return failure
            example = partial(self._example, trial.number, ran.batch.large)
            for name in findings.add_standings(trial.standings):
                self._nearest[name] = example
            if search.slowest and findings.is_slower(trial.cost):
                findings.slowest = run_pinned(example())
        findings.add_arcs(ran.arcs)
        return None

    def _example(self, number: int, large: int | None) -> Scenario:
        """Make an example again from its number, since workers return only failing scenarios."""
        base = self._search.base
        example = self._search.example(
            with_odd_parameters(base.protocol, base.params), number, large
        )
        assert example
        return with_protocol_of(example[1], base)

    def _aims(self, end: float) -> Iterator[_Aim]:
        """Yield what to maximise by annealing.

        A search for the slowest run starts from the slowest example. Any other search that has no
        time limit and no fixed start takes the example that came nearest to each of the protocol's
        bounds.
        """
        search, findings = self._search, self.findings
        allowed = daemons_for(search.base)
        if search.slowest and search.anneals and findings.slowest:
            yield _Aim(search.slowest, findings.slowest.scenario, allowed)
        elif end == math.inf and not (search.start or search.slowest or search.has_timers):
            for bound in findings.own_bounds:
                if bound.name in self._nearest:
                    meant = list(filter(bound.is_meant_for, allowed))
                    yield _Aim(bound.measure, self._nearest[bound.name](), meant)

    def _anneal(self, aim: _Aim, end: float, report: Report) -> Scenario | None:
        """Search for the slowest execution from a scenario. Return it if it is a failure."""
        search, findings = self._search, self.findings
        measure, start, allowed = aim
        daemon = next((each for each in _FREEST_FIRST if each in allowed), allowed[0])
        # Annealing needs one of the paper's daemons. For any other, it searches under the
        # synchronous daemon, and only the start that it finds is kept.
        stand_in = (daemon.rule or daemons.SYNCHRONOUS).name
        annealing = Annealing(attrs.evolve(start, daemon=stand_in), search.base, measure)

        def tell() -> None:
            most = (
                f"{int(min(annealing.best.fitness, 1e18)):,} {measure}"
                if annealing.best
                else "none"
            )
            report(f"the slowest of {annealing.plays:,} executions: {most}", findings.examples)

        effort = (search.wanted or 0) * _WORK_FOR_AN_EXAMPLE // (1 if search.slowest else 4)
        try:
            annealing.perform(WORK if search.seconds else effort, end, self._workers, tell)
        finally:
            if best := annealing.best:
                found = attrs.evolve(
                    with_protocol_of(best.scenario, search.base), daemon=daemon.name
                )
                findings.climbed(found if daemon.is_lockstep else unsteered(found))
        return findings.suspect


def stress(
    protocol: ProtocolSource = "mvs1",
    *,
    graph: GraphSource | None = None,
    examples: int | None = None,
    seed: int = 0,
    daemon: str | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    max_vertices: int | None = None,
    max_rounds: int | None = None,
    slowest: bool = False,
    time: float | None = None,
    jobs: int | None = 1,
    measure: str | None = None,
    attribute: Mapping[str, str] | None = None,
    start: str | None = None,
    max_faults: int | None = None,
    dask: str | None = None,
    fault_kinds: FaultKinds = None,
    expiry: int | None = None,
) -> StressResult:
    """Search for a scenario that does not stabilize, and shrink the first that is found.

    Whatever is given of `graph`, `daemon`, `leader`, `params` and `start` stays fixed; the rest is
    drawn. The search takes 500 `examples` of up to 20 vertices (`max_vertices`); or, with `time`,
    that many seconds, on ever larger graphs. With `slowest` it searches starts and schedules for
    the most rounds, or another `measure`, and draws no faults. For a measure of the protocol's own,
    a `start` or `fault_kinds` make it keep the worst of its examples instead. `jobs` is the number
    of processes: by default 1, and None for every core; `dask` is a Dask scheduler's address.
    `attribute` is as for `load_graph`. Each example has up to `max_faults` faults, by default 3.
    `fault_kinds` names the only kinds to draw, and overrides the protocol's. `expiry` is as for
    `run`.
    """
    refuse_inside_trio("stress")
    base = Scenario(
        "" if graph is None else graph,
        protocol=protocol,
        daemon=daemon,
        seed=seed,
        leader=leader,
        params=params or {},
        attribute=attribute or {},
        max_rounds=max_rounds,
        expiry=expiry,
    )
    search = Search.of(
        base, examples, time, max_vertices, slowest, measure, start, max_faults, fault_kinds
    )
    return Stress(search, pool.workers_for(jobs, dask)).perform()
