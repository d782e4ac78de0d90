"""`stress`: run examples until one does not stabilize, then shrink it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import count
from typing import Any

import attrs

from cholla.graphs.loading import GraphSource
from cholla.runtime.errors import counted
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.starts import nudged
from cholla.scenarios.binding import Setting, as_initial, start_of
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.result import Result
from cholla.scenarios.running import refuse_inside_trio, run_scenario
from cholla.scenarios.scenario import Scenario
from cholla.stressing.findings import Findings
from cholla.stressing.result import StressResult
from cholla.stressing.search import Search
from cholla.stressing.shrinking.shrinker import Shrinker
from cholla.stressing.trials import Harvest, Lot, run_lot
from cholla.workers import pool
from cholla.workers.shipping import bare, dressed, with_odd_parameters

_IN_A_LOT = 5
_LOTS_BEFORE_LARGE = 10

Report = Callable[[str, int], None]


class Stress:
    """One stress test under way."""

    def __init__(self, search: Search, jobs: int | None = 1) -> None:
        self._search, self._jobs = search, jobs if jobs is None else pool.process_count(jobs)
        base, self.notices = search.base, list[str]()
        given = {"graph": search.has_graph, "daemon": base.daemon, "N": "N" in base.params}
        self._fixed = [what for what, is_given in given.items() if is_given]
        if search.has_graph:
            setting = Setting(base)
            self.notices = setting.notices(setting.bind())
            self._fixed += setting.given
        self.findings = Findings(search)

    def perform(self, report: Report = lambda text, done: None) -> StressResult:
        findings = self.findings
        try:
            self._run_examples(report)
        except pool.WorkerDied:
            findings.reason = "a worker died, perhaps for lack of memory"
        if failure := findings.confirmed():

            def shrinking() -> None:
                size, runs = counted(shrinker.best.n, "vertex", "vertices"), shrinker.runs
                report(f"shrinking: {size} after {counted(runs, 'run')}", self._search.wanted or 0)

            findings.shrinker = shrinker = Shrinker(failure, self._fixed, shrinking)
            shrinker.shrink()
        return findings.result()

    def _lots(self, end: float | None) -> Iterator[Lot]:
        """Twice the examples that are wanted, in case the protocol objects to some."""
        search, first, large = self._search, 0, count()
        for number in count():
            if (search.wanted and first > 2 * search.wanted + 50) or (end and time.time() > end):
                return
            traced = number % self.findings.tracer.stride == 0
            yield Lot(range(first, first := first + _IN_A_LOT), traced=traced)
            if search.largest > search.most and number >= _LOTS_BEFORE_LARGE:
                yield Lot(range(first, first := first + 1), next(large))

    def _run_examples(self, report: Report) -> None:
        search, findings, wanted = self._search, self.findings, self._search.wanted
        end = search.seconds and time.time() + search.seconds

        def heard(harvest: Harvest | None) -> None:
            # Kept at once, in case the search is cut short before its turn comes.
            findings.suspect = findings.suspect or (harvest.failure if harvest else None)
            of, done = f" of {wanted:,}" if wanted else "", findings.examples
            report(f"seed {search.base.seed}, example {done:,}{of}", done)

        # Half of a search for the slowest run goes into improving on the slowest so far.
        goal = wanted and wanted - search.slowest * (wanted // 2)
        work = partial(run_lot, attrs.evolve(search, base=bare(search.base)), end)
        with closing(pool.in_order(work, search.base, self._lots(end), self._jobs, heard)) as lots:
            for harvest in lots:
                failure = self._take(harvest, goal, end or math.inf)
                heard(None)
                if failure:
                    findings.suspect = failure
                    return
                if findings.examples == goal:
                    break
        findings.suspect = self._climb(end or math.inf)
        if not findings.suspect:
            findings.finish()

    def _take(self, harvest: Harvest, goal: int | None, end: float) -> Scenario | None:
        """Count a lot's examples up to the goal, and return the first failure that they lead to."""
        search, findings = self._search, self.findings
        findings.rejected += harvest.rejected
        for function, arcs in harvest.arcs.items():
            findings.arcs.setdefault(function, set()).update(arcs)
        for trial in harvest.trials[: goal and goal - findings.examples]:
            findings.coverage.merge(trial.coverage)
            findings.traced += harvest.lot.traced
            if harvest.failure and trial is harvest.trials[-1]:
                return harvest.failure
            seconds_left = end - time.time()
            if failure := findings.checks.after_run(trial.cost[1], trial.candidate, seconds_left):
                return failure
            if search.slowest and trial.cost > _cost(findings.slowest):
                protocol = with_odd_parameters(search.base.protocol, search.base.params)
                example = search.example(protocol, trial.number, harvest.lot.large)
                findings.slowest = example and run_scenario(dressed(example[1], search.base))
        return None

    def _climb(self, end: float) -> Scenario | None:
        """Try starts and seeds near those of the slowest run, and keep any that is no quicker."""
        findings, dice = self.findings, Dice(self._search.base.seed, "climb")
        while (
            findings.slowest
            and findings.examples < (self._search.wanted or 0)
            and time.time() < end
        ):
            scenario, instance = findings.slowest.scenario, findings.slowest.instance
            initial = as_initial(instance, nudged(instance, start_of(scenario, instance), dice))
            seed = dice.pick((scenario.seed, dice.below(2**32)))
            result = run_scenario(attrs.evolve(scenario, initial=initial, seed=seed))
            findings.coverage.add("near the slowest", result)
            if not result.stabilized:
                return result.scenario
            findings.slowest = max(result, findings.slowest, key=_cost)
        return None


def _cost(result: Result | None) -> tuple[int, int]:
    return (result.rounds, result.moves) if result else (-1, 0)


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
) -> StressResult:
    """Search for a scenario that does not stabilize, and shrink the first that is found.

    Whatever is given of `graph`, `daemon`, `leader` and `params` stays fixed; the rest is drawn.
    The search takes 500 `examples` of up to 20 vertices (`max_vertices`); or, with `time`, that
    many seconds, on ever larger graphs. With `slowest` it is steered towards the most rounds, and
    draws no faults. `jobs` is the number of processes: by default 1, and None for every core.
    """
    refuse_inside_trio("stress")
    base = Scenario(
        "" if graph is None else graph,
        protocol=protocol,
        daemon=daemon,
        seed=seed,
        leader=leader,
        params=params or {},
        max_rounds=max_rounds,
    )
    return Stress(Search.of(base, examples, time, max_vertices, slowest), jobs).perform()
