"""The stress test: run examples until one does not stabilize, then shrink it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import closing
from itertools import count, islice
from typing import Any, TypedDict, Unpack
from uuid import uuid4

import attrs

from cholla.faults.plan import KINDS, LINK_KINDS, TOPOLOGY_KINDS
from cholla.runtime.errors import InputError, counted, whole_number
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.inputs import inputs_of
from cholla.runtime.model.starts import nudged
from cholla.runtime.model.verdict import Verdict
from cholla.scenarios import workers
from cholla.scenarios.binding import as_initial, bind, start_of
from cholla.scenarios.graphs.families import family_named
from cholla.scenarios.graphs.loading import GraphSource, load_graph
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol, protocol_name
from cholla.scenarios.result import Result
from cholla.scenarios.running import refuse_inside_trio, run_scenario
from cholla.scenarios.scenario import Scenario
from cholla.stressing.coverage import Coverage, Unreached
from cholla.stressing.examples import daemons_for
from cholla.stressing.reach import Arcs, Tracer
from cholla.stressing.recipes import endless_recipes
from cholla.stressing.result import StressResult
from cholla.stressing.shapes import LARGEST, MAX_VERTICES
from cholla.stressing.shrinking import Shrinker
from cholla.stressing.trials import Lot, Search, Trials

EXAMPLES = 500
_IN_A_LOT = 5
_LOTS_BEFORE_LARGE = 10
_TRIES_TO_REPEAT = 10

Report = Callable[[str, int], None]


class Stress:
    """One stress test. `result` is valid at any time, also after an interruption."""

    def __init__(
        self,
        protocol: ProtocolSource,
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
    ) -> None:
        if time is not None and not (isinstance(time, int | float) and 0 < time < math.inf):
            raise InputError(f"time must be a number of seconds above 0, not {time!r}")
        if leader is not None and graph is None:
            raise InputError("a leader is a vertex, so it needs a graph")
        default = None if time else EXAMPLES
        self.wanted = default if examples is None else whole_number("examples", examples, 1)
        self._seconds, self._seeks_slowest = time, slowest
        self._jobs = jobs if jobs is None else workers.process_count(jobs)
        self._base = base = Scenario(
            "" if graph is None else load_graph(graph),
            protocol=protocol,
            daemon=daemon,
            seed=seed,
            leader=leader,
            params=params or {},
            max_rounds=max_rounds,
        )
        self._daemons, loaded = daemons_for(base), load_protocol(protocol)
        given = {"graph": graph, "daemon": daemon, "N": base.params.get("N")}
        self._fixed = [what for what, value in given.items() if value is not None]
        self.notices: list[str] = []
        self._most = self._largest = 0
        if graph is None:
            least, bound = (
                max(family_named(loaded.graphs).fewest, 2),
                base.params.get("N", LARGEST * 3),
            )
            asked = (
                MAX_VERTICES
                if max_vertices is None
                else whole_number("max_vertices", max_vertices, least, 1000)
            )
            self._largest = min(
                LARGEST if time and max_vertices is None else asked, whole_number("N", bound, least)
            )
            self._most = min(MAX_VERTICES if time else asked, self._largest)
        else:
            instance, self.notices = bind(base)
            self._fixed += inputs_of(loaded).keys() - instance.drawn_inputs
        self._tracer, self._coverage = Tracer(loaded), Coverage()
        self._arcs: Arcs = {}
        self._traced = self._rejected = 0
        self._checked: set[Hashable] = set()
        self._suspect: Scenario | None = None
        self._failure: Result | None = None
        self._shrinker: Shrinker | None = None
        self._slowest: Result | None = None
        self._searched = False
        self._reason: str | None = None

    @property
    def _examples(self) -> int:
        return self._coverage.sizes.total()

    def perform(self, report: Report = lambda text, done: None) -> StressResult:
        try:
            self._search(report)
        except workers.WorkerDied:
            self._reason = "a worker died, perhaps for lack of memory"
        if failure := self._confirmed():

            def shrinking() -> None:
                size = counted(shrinker.best.n, "vertex", "vertices")
                report(f"shrinking: {size} after {counted(shrinker.runs, 'run')}", self.wanted or 0)

            self._shrinker = shrinker = Shrinker(failure, self._fixed, shrinking)
            shrinker.shrink()
        return self.result()

    def _lots(self, end: float | None) -> Iterator[Lot]:
        """Twice the examples that are wanted, in case the protocol objects to some."""
        recipes = enumerate(endless_recipes(self._base.seed, 0 if self._seeks_slowest else 3))
        drawn, large = islice(recipes, self.wanted and 2 * self.wanted + 50), count()
        for number in count():
            if not (examples := list(islice(drawn, _IN_A_LOT))) or (end and time.time() > end):
                return
            yield Lot(examples, traced=number % self._tracer.stride == 0)
            if self._largest > self._most and number >= _LOTS_BEFORE_LARGE:
                yield Lot(list(islice(drawn, 1)), next(large))

    def _search(self, report: Report) -> None:
        base, end = self._base, self._seconds and time.time() + self._seconds
        search = Search(
            attrs.evolve(base, protocol=""),
            fixed_graph="graph" in self._fixed,
            max_vertices=self._most,
            largest=self._largest,
            may_check=not self._seeks_slowest,
            end=end,
            key=uuid4().hex,
        )

        def heard(trials: Trials | None) -> None:
            # Kept at once, in case the search is cut short before its turn comes.
            self._suspect = self._suspect or (trials.failure if trials else None)
            of = f" of {self.wanted:,}" if self.wanted else ""
            report(f"seed {base.seed}, example {self._examples:,}{of}", self._examples)

        # Half of a search for the slowest run goes into improving on the slowest so far.
        goal = self.wanted and self.wanted - self._seeks_slowest * (self.wanted // 2)
        with closing(
            workers.in_order(search, base.protocol, self._lots(end), self._jobs, heard)
        ) as lots:
            for trials in lots:
                failure = self._take(trials, search, goal)
                heard(None)
                if failure:
                    self._suspect = failure
                    return
                if self._examples == goal:
                    break
        self._suspect = None
        self._climb(end)
        self._searched = True
        examples, picky = self._examples, self._rejected > self._examples
        if picky and not examples:
            raise InputError("the protocol objects to every graph drawn; give it one")
        if picky and examples != self.wanted:
            self._reason = (
                f"only {examples:,} of {self.wanted or examples + self._rejected:,} examples could "
                "be drawn, because the protocol objects to nearly every graph. "
                "Give it --graph, or declare its `graphs`"
            )
        elif examples < (self.wanted or 1):
            self._reason = f"the time ran out after {counted(examples, 'example')}"

    def _take(self, trials: Trials, search: Search, goal: int | None) -> Scenario | None:
        """Count a lot's examples up to the goal, and return the failure among them."""
        taken = trials.run[: goal and goal - self._examples]
        self._rejected += trials.rejected
        self._traced += trials.lot.traced * len(taken)
        for file, arcs in trials.arcs.items():
            self._arcs.setdefault(file, set()).update(arcs)
        for trial in taken:
            self._coverage.merge(trial.coverage)
            self._checked.update(filter(None, [trial.checked]))
            if self._seeks_slowest and trial.cost > _cost(self._slowest):
                recipe = dict(trials.lot.examples)[trial.number]
                example = search.example(
                    self._base.protocol, trial.number, recipe, trials.lot.large
                )
                self._slowest = example and run_scenario(example[1])
        return trials.failure if len(taken) == len(trials.run) else None

    def _climb(self, end: float | None) -> None:
        """Try starts and seeds near those of the slowest run, and keep any that is no quicker."""
        dice = Dice(self._base.seed, "climb")
        while (
            self._slowest
            and self._examples < (self.wanted or 0)
            and time.time() < (end or math.inf)
        ):
            scenario, instance = self._slowest.scenario, self._slowest.instance
            initial = as_initial(instance, nudged(instance, start_of(scenario, instance), dice))
            seed = dice.pick((scenario.seed, dice.below(2**32)))
            result = run_scenario(attrs.evolve(scenario, initial=initial, seed=seed))
            self._coverage.add("near the slowest", result)
            if not result.stabilized:
                self._suspect = result.scenario
                return
            self._slowest = max(result, self._slowest, key=_cost)

    def _confirmed(self) -> Result | None:
        """Repeat here the failure that a worker or the checker has found."""
        if self._suspect and not self._failure:
            scenario = attrs.evolve(self._suspect, protocol=self._base.protocol)
            runs = (run_scenario(scenario) for _ in range(_TRIES_TO_REPEAT))
            self._failure = next((run for run in runs if not run.stabilized), None)
            if not self._failure:
                self._reason = (
                    "a failure did not repeat, so the protocol depends on more than its view"
                )
        return self._failure

    def _unreached(self) -> Unreached:
        coverage, unlucky = self._coverage, "never drawn"
        starts = dict.fromkeys(
            ("arbitrary", "small", "clean", "nearly-legitimate", "wild"), unlucky
        )
        if not load_protocol(self._base.protocol).clamps:
            starts["wild"] = "the protocol does not set `clamps`"
        faults = dict.fromkeys(KINDS, unlucky)
        del faults["set"]
        changes = (
            "the graph is given"
            if "graph" in self._fixed
            else "none that keeps the family was drawn"
        )
        faults |= dict.fromkeys(TOPOLOGY_KINDS, changes)
        faults |= dict.fromkeys(
            () if "async" in self._daemons else LINK_KINDS, "they need the async daemon"
        )
        faults |= dict.fromkeys(faults if self._seeks_slowest else (), "--slowest draws no faults")
        return Unreached(
            *self._tracer.missed(self._arcs),
            traced=self._traced,
            actions=sorted(self._tracer.action_names() - coverage.actions.keys()),
            starts={kind: why for kind, why in starts.items() if not coverage.starts[kind]},
            faults={kind: why for kind, why in faults.items() if not coverage.faults[kind]},
        )

    def result(self) -> StressResult:
        found = self._confirmed()
        failure = self._shrinker.best if self._shrinker else found
        passed: Verdict = "stabilized" if self._searched and not self._reason else "undecided"
        return StressResult(
            verdict=failure.verdict if failure else passed,
            protocol=protocol_name(self._base.protocol),
            seed=self._base.seed,
            examples=self._examples,
            counterexample=failure,
            found_on=found.n if found else None,
            minimal=bool(self._shrinker and self._shrinker.finished),
            slowest=self._slowest,
            reason=None if failure else self._reason,
            checked=len(self._checked),
            coverage=self._coverage,
            unreached=self._unreached() if self._examples and not failure else None,
        )


def _cost(result: Result | None) -> tuple[int, int]:
    return (result.rounds, result.moves) if result else (-1, 0)


class StressOptions(TypedDict, total=False):
    graph: GraphSource | None
    examples: int | None
    seed: int
    daemon: str | None
    leader: Hashable | None
    params: Mapping[str, Any] | None
    max_vertices: int | None
    max_rounds: int | None
    slowest: bool
    time: float | None
    jobs: int | None


def stress(protocol: ProtocolSource = "mvs1", **options: Unpack[StressOptions]) -> StressResult:
    """Search for a scenario that does not stabilize, and shrink the first that is found.

    Whatever is given of `graph`, `daemon`, `leader` and `params` stays fixed; the rest is drawn.
    The search takes 500 `examples` of up to 20 vertices (`max_vertices`); or, with `time`, that
    many seconds, on ever larger graphs. With `slowest` it is steered towards the most rounds, and
    draws no faults. `jobs` is the number of processes: by default 1, and None for every core.
    """
    refuse_inside_trio("stress")
    return Stress(protocol, **options).perform()
