"""What a search has found so far. `result` is valid at any time, also after an interruption."""

from __future__ import annotations

from collections.abc import Mapping

from cholla.faults.kinds import Kind
from cholla.runtime.errors import InputError, counted, listing
from cholla.runtime.model.properties import properties_of
from cholla.runtime.model.verdict import Verdict
from cholla.runtime.monitor.claims import Standing
from cholla.scenarios.protocol_source import load_protocol, protocol_name
from cholla.scenarios.result import Result
from cholla.scenarios.running import run_pinned
from cholla.scenarios.scenario import Scenario
from cholla.stressing.checks import Checks
from cholla.stressing.coverage import Coverage, Unreached
from cholla.stressing.generator import daemons_for
from cholla.stressing.result import StressResult
from cholla.stressing.search import Search
from cholla.stressing.shrinking.shrinker import Shrinker
from cholla.stressing.tracing import Arcs, Tracer
from cholla.stressing.trials import Cost, slowness_of
from cholla.workers.shipping import with_protocol_of

_TRIES_TO_REPEAT = 10
_MOVES_BEFORE_A_LOOK = 1_500
_NEVER_HELD = "the claim {} is meant to hold sometimes, and never did, so too little was tested"


class Findings:
    """What a search has found so far: its coverage, its slowest run, and any failure.

    Attributes:
        suspect: A failure that a worker or the checker has found, and that is yet to be repeated.
        reason: Why a search with no failure is undecided.
        has_seen_all: Whether every line and branch of the rule is known to have run.
    """

    def __init__(self, search: Search, notices: list[str]) -> None:
        self.notices = notices
        self._search, self._protocol = search, load_protocol(search.base.protocol)
        self.tracer, self.coverage = Tracer(self._protocol), Coverage()
        self.checks = Checks(search.base)
        self.arcs: Arcs = {}
        self.has_seen_all, self._next_look = False, _MOVES_BEFORE_A_LOOK
        self.traced = self.rejected = 0
        self.suspect: Scenario | None = None
        self.shrinker: Shrinker | None = None
        self.slowest: Result | None = None
        self.reason: str | None = None
        properties = properties_of(self._protocol)
        self.own_bounds = [bound for bound in properties.bounds if not bound.cited]
        self._standings = {claim.name: Standing() for claim in properties.claims}
        self._failure: Result | None = None
        self._finished = False

    @property
    def examples(self) -> int:
        return self.coverage.sizes.total()

    def add_arcs(self, taken: Arcs) -> None:
        """Add what was traced. Finding what it leaves out is slow, so the looks grow rarer."""
        for function, arcs in taken.items():
            self.arcs.setdefault(function, set()).update(arcs)
        if taken and not self.has_seen_all and self.coverage.moves >= self._next_look:
            self.has_seen_all = self.tracer.has_seen_all(self.arcs)
            self._next_look = 2 * self.coverage.moves

    def add_standings(self, standings: Mapping[str, Standing | None]) -> list[str]:
        """Add how a run's claims stood.

        Return the bounds that it came nearer to than any before.
        """
        nearer = []
        for name, standing in standings.items():
            if standing:
                if standing.nearness > self._standings[name].nearness:
                    nearer.append(name)
                self._standings[name] += standing
        return nearer

    def is_slower(self, cost: Cost) -> bool:
        return not self.slowest or cost > slowness_of(self.slowest, self._search.slowest)

    def climbed(self, scenario: Scenario) -> None:
        """Run what the annealing found on the actors, and keep it if it fails or is the slowest."""
        result = run_pinned(scenario)
        self.add_standings(result.claims)
        if not result.stabilized:
            self.suspect = scenario
        elif self._search.slowest and self.is_slower(slowness_of(result, self._search.slowest)):
            self.slowest = result

    def finish(self) -> None:
        """Note that the search ended with no failure. It is undecided if too few examples ran."""
        examples, wanted, picky = self.examples, self._search.wanted, self.rejected > self.examples
        self._finished = True
        if picky and not examples:
            raise InputError("the protocol objects to every graph drawn; give it one")
        if picky and examples != wanted:
            self.reason = (
                f"only {examples:,} of {wanted or examples + self.rejected:,} examples could "
                "be drawn, because the protocol objects to nearly every graph. "
                "Give it --graph, or declare its `graphs`"
            )
        elif examples < (wanted or 1):
            self.reason = f"the time ran out after {counted(examples, 'example')}"
        elif self._search.menu.is_chosen and self._search.max_faults and not self.coverage.faults:
            why = listing(f"{kind} ({why})" for kind, why in self._faults_unreached().items())
            self.reason = f"none of the chosen faults landed: {why}"
        elif unmet := [name for name, each in self._standings.items() if each.held is False]:
            self.reason = "; ".join(map(_NEVER_HELD.format, unmet))

    def confirmed(self) -> Result | None:
        """Return a failing run of the suspect, or None if there is no suspect or it never fails."""
        if self.suspect and not self._failure:
            scenario = with_protocol_of(self.suspect, self._search.base)
            runs = (run_pinned(scenario) for _ in range(_TRIES_TO_REPEAT))
            self._failure = next((run for run in runs if not run.stabilized), None)
            if not self._failure:
                self.reason = (
                    "a failure did not repeat, so the protocol depends on more than its view"
                )
        return self._failure

    def _faults_unreached(self) -> dict[str, str]:
        """Say, for each kind on the menu of which none has landed, why not."""
        search, daemons = self._search, daemons_for(self._search.base)

        def why_not(kind: Kind) -> str:
            if not search.max_faults:
                return "--slowest draws no faults" if search.anneals else "--max-faults is 0"
            if not any(kind.name == k.name for d in daemons for k in search.menu.under(d)):
                return "they need the async daemon"
            if kind.changes_graph and search.has_graph and not search.menu.is_chosen:
                return "the graph is given"
            return "none that keeps the family was drawn" if kind.changes_graph else "never drawn"

        kinds = (kind for kind in search.menu.kinds if not self.coverage.faults[kind.name])
        return {kind.name: why_not(kind) for kind in kinds}

    def _unreached(self) -> Unreached:
        search, coverage, unlucky = self._search, self.coverage, "never drawn"
        starts = dict.fromkeys(
            ("arbitrary", "small", "clean", "nearly-legitimate", "wild"), unlucky
        )
        if not self._protocol.clamps:
            starts["wild"] = "the protocol does not set `clamps`"
        if search.start:
            starts = dict.fromkeys(starts, "the start is given")
        return Unreached(
            *self.tracer.missed(self.arcs),
            traced=self.traced,
            actions=sorted(self.tracer.action_names() - coverage.actions.keys()),
            starts={kind: why for kind, why in starts.items() if not coverage.starts[kind]},
            faults=self._faults_unreached(),
        )

    def result(self) -> StressResult:
        found = self.confirmed()
        failure = self.shrinker.smallest if self.shrinker else found
        passed: Verdict = "stabilized" if self._finished and not self.reason else "undecided"
        return StressResult(
            verdict=failure.verdict if failure else passed,
            protocol=protocol_name(self._search.base.protocol),
            seed=self._search.base.seed,
            examples=self.examples,
            counterexample=failure,
            found_on=found.n if found else None,
            minimal=bool(self.shrinker and self.shrinker.finished),
            slowest=self.slowest,
            measure=self._search.slowest,
            reason=None if failure else self.reason,
            notices=tuple(self.notices),
            checked=self.checks.proved,
            claims=dict(self._standings),
            coverage=self.coverage,
            unreached=self._unreached() if self.examples and not failure else None,
        )
