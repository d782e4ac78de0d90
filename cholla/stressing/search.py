"""The stress test: draw scenarios until one does not stabilize, then shrink it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import attrs
import hypothesis
import networkx as nx
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis.errors import Unsatisfiable

from cholla.runtime.errors import InputError, counted, whole_number
from cholla.runtime.model.inputs import inputs_of
from cholla.runtime.model.verdict import Verdict
from cholla.scenarios.binding import bind
from cholla.scenarios.graphs.loading import GraphSource, load_graph
from cholla.scenarios.protocol_source import ProtocolSource, protocol_name
from cholla.scenarios.result import Result, picture, with_edges
from cholla.scenarios.running import refuse_inside_trio, run_scenario
from cholla.scenarios.scenario import Scenario
from cholla.stressing.coverage import Coverage
from cholla.stressing.shrinking import Shrinker
from cholla.stressing.strategies import MAX_VERTICES, labelled_scenarios

EXAMPLES = 500


@attrs.frozen(kw_only=True, eq=False)
class StressResult:
    """What a stress test found.

    Attributes:
        verdict: "stabilized" only if every example did, and all that were asked for were run.
        examples: How many were run, the failing one included.
        counterexample: The run of the smallest failing scenario, if any failed.
        found_on: The number of vertices of the failure before it was shrunk.
        minimal: Whether shrinking went on until nothing simpler failed.
        slowest: If asked for, the run with the most rounds.
        reason: Why a search that found no failure is undecided.
    """

    verdict: Verdict
    protocol: str
    seed: int
    examples: int
    counterexample: Result | None
    found_on: int | None
    minimal: bool
    slowest: Result | None
    reason: str | None = None
    coverage: Coverage = attrs.field(repr=False)

    @property
    def stabilized(self) -> bool:
        return self.verdict == "stabilized"

    def _repr_svg_(self) -> str | None:
        return picture(self.counterexample)

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        return {
            "verdict": self.verdict,
            "protocol": self.protocol,
            "seed": self.seed,
            "examples": self.examples,
            "counterexample": self.counterexample and with_edges(self.counterexample),
            "reason": self.reason,
            "minimal": self.minimal,
            "slowest": self.slowest and with_edges(self.slowest),
            "coverage": self.coverage.to_json(),
        }


class _Stop(BaseException):
    """Leaves Hypothesis at once. It would take an `Exception` for a failure of its own to study."""


class Stress:
    """One stress test. `result` is valid at any time, also after an interruption."""

    def __init__(
        self,
        protocol: ProtocolSource,
        *,
        graph: GraphSource | None = None,
        examples: int = EXAMPLES,
        seed: int = 0,
        daemon: str | None = None,
        leader: object = None,
        params: Mapping[str, Any] | None = None,
        max_vertices: int = MAX_VERTICES,
        max_rounds: int | None = None,
        slowest: bool = False,
    ) -> None:
        self.wanted = whole_number("examples", examples, 1)
        self._base = base = Scenario(
            "" if graph is None else load_graph(graph),
            protocol=protocol,
            daemon=daemon,
            seed=seed,
            leader=leader,
            params=params or {},
            max_rounds=max_rounds,
        )
        if leader is not None and graph is None:
            raise InputError("a leader is a vertex, so it needs a graph")
        self.notices = [] if graph is None else bind(base)[1]
        given = {"graph": graph, "daemon": daemon, "N": base.params.get("N")}
        self._fixed = [what for what, value in given.items() if value is not None]
        if graph is not None:
            instance = bind(base)[0]
            self._fixed += inputs_of(instance.protocol).keys() - instance.drawn_inputs
        self._strategy = labelled_scenarios(
            base,
            None if graph is None else base.graph,
            whole_number("max_vertices", max_vertices, 2, 200),
            max_faults=0 if slowest else 3,
        )
        self._seeks_slowest = slowest
        self._coverage = Coverage()
        self._failure: Result | None = None
        self._shrinker: Shrinker | None = None
        self._slowest: Result | None = None
        self._searched = False

    def perform(self, report: Callable[[str, int], None] = lambda text, done: None) -> StressResult:
        self._search(report)
        if self._failure:

            def shrinking() -> None:
                size = counted(shrinker.best.n, "vertex", "vertices")
                report(f"shrinking: {size} after {counted(shrinker.runs, 'run')}", self.wanted)

            self._shrinker = shrinker = Shrinker(self._failure, self._fixed, shrinking)
            shrinker.shrink()
        return self.result()

    def _search(self, report: Callable[[str, int], None]) -> None:
        seen: set[int] = set()

        @hypothesis.seed(self._base.seed)
        @hypothesis.settings(
            max_examples=self.wanted * (1 if self._seeks_slowest else 50),
            phases=[Phase.generate, Phase.target],
            database=None,
            deadline=None,
            derandomize=False,
            verbosity=Verbosity.quiet,
            suppress_health_check=list(HealthCheck),
        )
        @hypothesis.given(self._strategy)
        def attempt(example: tuple[str, Scenario]) -> None:
            # Hypothesis follows each example with several near copies. Fresh graphs find more.
            assert isinstance(example[1].graph, nx.Graph)
            origin = hash((example[1].seed, *example[1].graph.edges))
            if origin in seen and not self._seeks_slowest:
                return
            seen.add(origin)
            result = run_scenario(example[1])
            self._coverage.add(example[0], result)
            done = self._coverage.sizes.total()
            report(f"seed {self._base.seed}, example {done:,} of {self.wanted:,}", done)
            if not result.stabilized:
                self._failure = result
            elif self._seeks_slowest:
                hypothesis.target(result.rounds)
                slowest = self._slowest or result
                self._slowest = max(slowest, result, key=lambda r: (r.rounds, r.moves))
            if self._failure or done == self.wanted:
                raise _Stop

        try:
            attempt()
        except _Stop:
            pass
        except InputError as error:
            # Hypothesis has added notes about its own draws, which mean nothing to the user.
            raise InputError(str(error)) from error.__cause__
        except Unsatisfiable:
            raise InputError("the protocol objects to every graph drawn; give it one") from None
        self._searched = True

    def result(self) -> StressResult:
        failure = self._shrinker.best if self._shrinker else self._failure
        examples = self._coverage.sizes.total()
        passed: Verdict = "stabilized" if examples == self.wanted else "undecided"
        reason = None
        if self._searched and not failure and examples < self.wanted:
            reason = (
                f"only {examples:,} of {self.wanted:,} examples could be drawn, because the "
                "protocol objects to nearly every graph. Give it --graph, or declare its `graphs`"
            )
        return StressResult(
            verdict=failure.verdict if failure else passed,
            protocol=protocol_name(self._base.protocol),
            seed=self._base.seed,
            examples=examples,
            counterexample=failure,
            found_on=self._failure.n if self._failure else None,
            minimal=bool(self._shrinker and self._shrinker.finished),
            slowest=self._slowest,
            reason=reason,
            coverage=self._coverage,
        )


def stress(
    protocol: ProtocolSource = "mvs1",
    *,
    graph: GraphSource | None = None,
    examples: int = EXAMPLES,
    seed: int = 0,
    daemon: str | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    max_vertices: int = MAX_VERTICES,
    max_rounds: int | None = None,
    slowest: bool = False,
) -> StressResult:
    """Search for a scenario that does not stabilize, and shrink the first that is found.

    Whatever is given stays fixed, and the rest is drawn. With `slowest`, the search is steered
    towards the most rounds, and draws no faults.
    """
    refuse_inside_trio("stress")
    return Stress(
        protocol,
        graph=graph,
        examples=examples,
        seed=seed,
        daemon=daemon,
        leader=leader,
        params=params,
        max_vertices=max_vertices,
        max_rounds=max_rounds,
        slowest=slowest,
    ).perform()
