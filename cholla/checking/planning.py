"""Planning a check: listing the cases that a request stands for.

"The protocol works on this graph" is a statement about many instances. `CheckRequest.items`
enumerates them lazily, in these nested loops, from the outermost in:

    graph           the given one; with `up_to`, each graph of the family in each numbering
    identifiers     each choice of n from 1 to N, if the protocol claims to work with any
    ports           each numbering, if the protocol is anonymous. It then needs no other identifiers
    N               the default, and also n + 1 if a register can hold a false identifier
    inputs          each assignment of the inputs that the graph does not supply
    leader          with `up_to`, each admissible leader
    start           one for each seed, unless the case is from every configuration

The choices of identifiers, ports and inputs can be too many. So each loop is given a budget of
estimated seconds, which it divides among its iterations, and takes a seeded sample if the budget
does not cover everything. Each case carries `Assumptions` that say so. Smaller graphs come first,
so the first counterexample is on a smallest graph.

An instance to which the protocol objects is outside its claim, and is skipped. If it objects to a
graph with all identifiers, N and inputs, the graph is reported as `Rejected`. With `up_to` that is
merely counted, and otherwise it is an error. Anything else that cannot be taken is reported as
`LeftOut`, and keeps the verdict from being "stabilized".
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice, permutations
from typing import Any, NamedTuple

import attrs

from cholla.checking import choice, limits
from cholla.checking.assignments import Assignment
from cholla.checking.assumptions import Assumptions
from cholla.checking.engine import Case, CaseResult, Crew, Report
from cholla.checking.identifiers import identifier_choices, port_choices
from cholla.checking.in_flight import settling
from cholla.checking.limits import Limits, TooLarge
from cholla.checking.missing_inputs import MissingInputs
from cholla.checking.rules import FaultyRule
from cholla.faults.rehearsal import damaged_at_start
from cholla.graphs.families import members_of
from cholla.graphs.generators import graph_of
from cholla.graphs.shapes import Edges
from cholla.runtime.errors import InputError, counted
from cholla.runtime.model.daemons import daemon_named
from cholla.runtime.model.domains import Identifier
from cholla.runtime.model.inputs import inputs_of
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.parts import granting, with_its_parts
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.records import process_record
from cholla.runtime.model.steps import DISTRIBUTED
from cholla.runtime.model.verdict import Hung
from cholla.scenarios.attributes import graph_with_inputs
from cholla.scenarios.binding import Setting, as_initial, start_of
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.stale_links import as_links, stale_start


class Planned(NamedTuple):
    """One case to settle. If it has a single start, that is the scenario's `initial`."""

    scenario: Scenario
    n: int
    assumptions: Assumptions


class Rejected(NamedTuple):
    """A graph that the protocol says it is not meant for."""

    why: InputError


class LeftOut(NamedTuple):
    """A part of the request that cannot be checked."""

    why: str


Item = Planned | Rejected | LeftOut


class HungInPlanning(Exception):
    """The rule did not return while a case's cost was estimated, which settles that case."""

    def __init__(self, case: Planned, result: CaseResult) -> None:
        self.case, self.result = case, result


def _numberings(n: int, edges: Edges) -> Iterator[list[tuple[int, int]]]:
    """Yield the edges under each numbering of the vertices by 1..n, without duplicates."""
    seen = set()
    for names in permutations(range(1, n + 1)):
        renamed = sorted((min(names[a], names[b]), max(names[a], names[b])) for a, b in edges)
        if (key := bytes(end for edge in renamed for end in edge)) not in seen:
            seen.add(key)
            yield renamed


@attrs.frozen
class CheckRequest:
    """What the user has asked to check, before it is divided into cases.

    Attributes:
        base: The scenario from which each case's own is derived. Its daemon is always set.
        seeds: The seeds of the starts to take, or None to take every configuration.
        up_to: If set, every graph up to this size is taken in place of the scenario's.
        uncovered: The default daemon of `run`, if the user named none, and `check` took another.
    """

    base: Scenario
    protocol: Protocol[Any]
    seeds: range | None
    up_to: int | None
    limits: Limits
    uncovered: str | None = None

    def case(self, scenario: Scenario, instance: Instance) -> Case:
        """Return what an engine is given for a planned scenario and its instance."""
        start = None if self.seeds is None else start_of(scenario, instance)
        daemon = daemon_named(self.base.daemon)
        rule, stale = daemon.rule or DISTRIBUTED, not daemon.is_lockstep
        links = stale_start(scenario, instance, start) if start and daemon.steers_links else {}
        return Case(
            instance.under(daemon), rule, self.base.unfair, start, self.limits, stale, links
        )

    @property
    def is_on_links(self) -> bool:
        """Whether the daemon delays updates on links, so that `in_flight` settles the cases."""
        return daemon_named(self.base.daemon).steers_links

    def cost(self, scenario: Scenario, instance: Instance) -> float:
        """Estimate the seconds that one case takes. Any start will do for that."""
        case = self.case(Scenario("", start="clean"), instance)
        try:
            return settling.cost(case) if self.is_on_links else choice.cost(case)
        except Hung as hung:
            scenario = attrs.evolve(scenario, graph=graph_with_inputs(instance))
            planned = Planned(scenario, instance.network.n, Assumptions())
            result = CaseResult(1, failure=FaultyRule(hung).execution(case))
            raise HungInPlanning(planned, result) from None

    def settle(
        self, scenario: Scenario, instance: Instance, report: Report, jobs: int | None = 1
    ) -> CaseResult:
        """Settle one case. `jobs` processes may share the tabulating of its rule."""
        crew = None if jobs == 1 else Crew(scenario, jobs)
        case = attrs.evolve(self.case(scenario, instance), crew=crew)
        return settling.settle(case, report) if self.is_on_links else choice.settle(case, report)

    @property
    def has_few_cases(self) -> bool:
        """Whether there is surely no more than one case for each N, and so two at most."""
        is_open = self.up_to or self.seeds or self._takes_any_identifiers or self.protocol.anonymous
        return not (is_open or Setting(self.base).given.keys() < inputs_of(self.protocol).keys())

    def first_instance(self) -> Instance | None:
        """Return an instance on the given graph, or None if no acceptable inputs were found."""
        setting = Setting(self.base)
        inputs = MissingInputs(self, setting, self._params_for_each_N(setting.network.n)[0])
        return (
            inputs.latest
            if next(inputs.accepted(limits.SECONDS_FOR_INPUTS), None) is not None
            else None
        )

    def items(self) -> Iterator[Item]:
        """Yield each case, and each thing that is rejected or left out, in a fixed order."""
        if self.up_to is None:
            yield from self._on_graph(self.base, limits.SECONDS_FOR_INPUTS)
            return
        family, bound = members_of(self.protocol.graphs), self.base.params.get("N", self.up_to)
        for n in range(family.fewest, min(self.up_to, bound) + 1):
            if n > (listed := min(family.known, limits.MOST_PERMUTED)):
                yield LeftOut(f"graphs of more than {listed} vertices, which are too many to list")
                return
            shapes = sorted(family.every(n), key=len)
            for edges in shapes:
                try:
                    yield from self._on_shape(n, edges, limits.SECONDS_FOR_INPUTS / len(shapes))
                except TooLarge as error:
                    yield LeftOut(f"a graph of {counted(n, 'vertex', 'vertices')}: {error}")

    def _on_shape(self, n: int, edges: Edges, seconds: float) -> Iterator[Item]:
        """Yield the items for one unlabelled graph, in each of its numberings."""
        protocol = self.protocol
        # Only constants could tell an anonymous process which identifier it has.
        most = (
            1 if protocol.anonymous and not any(map(granting, with_its_parts(protocol))) else None
        )
        is_shared = inputs_of(protocol) or protocol.anonymous
        many = sum(1 for _ in islice(_numberings(n, edges), most)) if is_shared else 1
        for numbered in islice(_numberings(n, edges), most):
            scenario = attrs.evolve(self.base, graph=graph_of(numbered, range(1, n + 1)))
            yield from self._on_graph(scenario, seconds / many)

    def _params_for_each_N(self, n: int) -> list[Mapping[str, Any]]:
        """Return the parameters to take on a graph of n vertices, once for each value of N.

        With N = n no false identifier lies above the real ones, so N = n + 1 is taken too.
        """
        params, record = self.base.params, process_record(self.protocol.registers)
        if self._takes_any_identifiers:
            return [{"N": n + 1, **params}]
        holds_identifiers = any(type(part) is Identifier for part in record.walk())
        wider = self.seeds is None and holds_identifiers and "N" not in params
        return [params, {**params, "N": n + 1}] if wider else [params]

    @property
    def _takes_any_identifiers(self) -> bool:
        return (
            self.protocol.identifiers == "any" and self.seeds is None and not self.base.identifiers
        )

    def _on_graph(self, scenario: Scenario, seconds: float) -> Iterator[Item]:
        """Yield the items for one graph, with each choice of identifiers or of ports."""
        setting = Setting(scenario)
        given = Assumptions(identifiers="as given" if scenario.identifiers else None)
        if not (self._takes_any_identifiers or self.protocol.anonymous):
            yield from self._on_setting(setting, seconds, given)
            return
        network, (params,) = setting.network, self._params_for_each_N(setting.network.n)
        inputs, affordable = MissingInputs(self, setting, params), 0
        if next(inputs.accepted(seconds), None) is not None:
            affordable = int(seconds / inputs.cost())
        choices: list[dict[str, Any]]
        if self.protocol.anonymous:
            leaders = len(inputs.latest.leaders) if self.up_to and affordable else 0
            cases = len(self.seeds or [0]) * (leaders or 1)
            numberings, given.ports = port_choices(network, scenario, affordable // cases)
            choices = [{"ports": numbering} for numbering in numberings]
        else:
            rows, given.identifiers = identifier_choices(
                network.n, params["N"], affordable, scenario.seed, bool(self.up_to)
            )
            names = network.nodes.values()
            choices = [{"identifiers": dict(zip(names, row, strict=True))} for row in rows]
        rejections = []
        for each in choices:
            setting = Setting(attrs.evolve(scenario, **each))
            for item in self._on_setting(setting, seconds / len(choices), given):
                if isinstance(item, Rejected):
                    rejections.append(item)
                else:
                    yield item
        # The graph counts as rejected only if it is with every choice.
        if len(rejections) == len(choices):
            yield from rejections[:1]

    def _on_setting(self, setting: Setting, seconds: float, given: Assumptions) -> Iterator[Item]:
        """Yield the items for one graph with its identifiers, for each N and each assignment."""
        rejections = []
        bounds = self._params_for_each_N(setting.network.n)
        for params in bounds:
            inputs = MissingInputs(self, setting, params)
            try:
                assignments = inputs.chosen(seconds / len(bounds))
            except TooLarge as error:
                if params is bounds[0]:
                    raise
                yield LeftOut(f"N = {params['N']}, where {error}")
                continue
            for assignment in assignments:
                yield from self._on_instance(inputs, assignment, given)
            if not assignments and inputs.is_sample:
                size = counted(setting.network.n, "vertex", "vertices")
                yield LeftOut(
                    f"a graph of {size}, on which it rejects all the inputs that were tried"
                )
            elif not assignments:
                rejections.append(inputs.objection)
        if len(rejections) == len(bounds):
            yield Rejected(rejections[0])

    def _on_instance(
        self, inputs: MissingInputs, assignment: Assignment, given: Assumptions
    ) -> Iterator[Planned]:
        """Yield the cases for one assignment of the inputs, with each leader and each start."""
        instance, scenario = inputs.bind(assignment), inputs.setting.scenario
        network, leaders = instance.network, [scenario.leader]
        graph = graph_with_inputs(instance) if network.inputs else inputs.setting.graph
        scenario = attrs.evolve(scenario, graph=graph, params=inputs.params)
        if self.up_to and instance.leaders:
            leaders = [network.name(v) for v in instance.leaders]
        assumed = inputs.assumptions()
        assumed.identifiers, assumed.ports = given.identifiers, given.ports
        assumed.bounds = {network.N - (network.n if self.is_relative else 0)}
        if network.leader is not None:
            assumed.leader = "each" if self.up_to else network.name(network.leader)
        for leader in leaders:
            led = attrs.evolve(scenario, leader=leader)
            # Starts, and the caps on unbounded registers (`tops`), may depend on the leader.
            if leader != leaders[0] and (self.seeds or assumed.tops):
                instance = inputs.bind(assignment, leader=leader)
            assumed.note_registers(instance, self.limits)
            starts = [led] if self.seeds is None else self._starts(led, instance, self.seeds)
            each = attrs.evolve(assumed, starts=(len(starts), len(starts)) if self.seeds else None)
            yield from (Planned(started, network.n, each) for started in starts)

    def _starts(self, scenario: Scenario, instance: Instance, seeds: range) -> list[Scenario]:
        """Return one scenario for each distinct start. Different seeds may give the same start."""
        starts: dict[tuple[Any, ...], Scenario] = {}
        for seed in seeds:
            seeded = attrs.evolve(scenario, seed=seed)
            intact = start_of(seeded, instance)
            config = damaged_at_start(intact, seeded.faults, instance, seed)
            stale = stale_start(seeded, instance, intact) if self.is_on_links else {}
            for v in (v for v in config if self.is_on_links and config[v] != intact[v]):
                # Its neighbours have yet to hear of the damage.
                for other in instance.network.neighbours[v]:
                    stale[v, other] = [*stale.get((v, other), [intact[v]]), config[v]]
            plain = attrs.evolve(
                seeded,
                start="clean",
                initial=as_initial(instance, config),
                links=as_links(instance, config, stale),
                faults=(),
            )
            on_links = frozenset((link, *values) for link, values in stale.items())
            starts.setdefault((*config.values(), on_links), plain)
        return list(starts.values())

    @property
    def is_relative(self) -> bool:
        """Whether N follows the size of each graph."""
        return self.up_to is not None and "N" not in self.base.params
