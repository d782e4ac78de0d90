"""The result of a run, in the user's own vertex names."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import attrs

from cholla.faults.report import FaultReport
from cholla.runtime.model.containers import Maybe
from cholla.runtime.model.domains import Boolean, Identifier, MarkedId
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.verdict import Finding, Verdict
from cholla.runtime.monitor.claims import Counts, Standing
from cholla.runtime.monitor.measures import Bits
from cholla.runtime.monitor.own_measures import Figures
from cholla.scenarios.expectations import judge
from cholla.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from cholla.scenarios.why.chain import Chain

MOST_SHOWN = 1_000


@attrs.frozen
class Problem:
    """Why a run did not stabilize: its kind, a sentence, the vertices to look at, and evidence.

    Attributes:
        claim: The name of the claim that is false, if that is the problem.
        cause: What tells two mistakes of one kind apart: an exception and its line, or a register.
        cycle: For a livelock or a starvation, how many of the run's last moves can repeat for ever.
    """

    kind: str
    message: str
    vertices: tuple[Hashable, ...]
    details: tuple[str, ...]
    claim: str | None = None
    cause: str | None = attrs.field(default=None, repr=False)
    cycle: int | None = attrs.field(default=None, repr=False)

    @classmethod
    def of(cls, finding: Finding, instance: Instance) -> Problem:
        nodes = instance.network.nodes
        vertices = tuple(nodes[v] for v in finding.vertices if v in nodes)
        fields: dict[str, Any] = attrs.asdict(finding, recurse=False) | {"vertices": vertices}
        return cls(**fields)

    def to_json(self) -> dict[str, Any]:
        return {
            **attrs.asdict(self, filter=lambda key, x: x is not None and key.repr is True),
            "vertices": list(map(str, self.vertices)),
            "details": list(self.details),
        }


@attrs.frozen
class Closure:
    """For how long a protocol that never stops was seen to stay legitimate."""

    rounds: int
    moves: int


class Shown:
    """Gives a process's registers as a user sees them: equal, with their identifiers marked.

    A fault or a start that is given such registers back thus takes no identifier for a name.
    """

    def __init__(self, instance: Instance) -> None:
        self._record = instance.record
        self._latest: dict[int, tuple[Any, Any]] = {}

    def __call__(self, process: int, registers: Any) -> Any:
        original, shown = self._latest.get(process, (None, None))
        if original is not registers:
            shown = self._record.with_identifiers_as(MarkedId, registers)
            self._latest[process] = registers, shown
        return shown


def output_by_name(instance: Instance, values: Mapping[int, Any]) -> Any:
    """Return the set of vertices whose value is true; or each vertex's, if they are no booleans."""
    nodes, domain = instance.network.nodes, instance.output.domain
    if isinstance(domain, Boolean):
        return frozenset(nodes[v] for v, value in values.items() if value)
    holds_identifiers = isinstance(
        domain.inner if isinstance(domain, Maybe) else domain, Identifier
    )
    if holds_identifiers and not instance.protocol.anonymous:
        return {nodes[v]: nodes.get(value, value) for v, value in values.items()}
    return {nodes[v]: value for v, value in values.items()}


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Result:
    """What happened in a run: the verdict, the final state, and the measurements.

    A protocol that fails raises no exception, so check `stabilized`, and read `problem` if it is
    false.

    Attributes:
        verdict: "stabilized"; "violated" if the run refutes the protocol; or "undecided" if it
            showed neither, as when its budget ran out.
        problem: Why the run did not stabilize, with `kind`, `message` and `vertices`; else None.
        protocol, daemon, leader, params, seed: What the run used, with defaults filled in.
        n, m: The numbers of vertices and edges at the start.
        rounds: The rounds up to the last silence, or to the end of a run that did not stabilize.
            Rounds in which closure was only being watched are left out.
        output_rounds: The rounds up to the output's last change.
        steps: How many were taken, those in which nobody moved included.
        moves, messages: How many moves were made, and how many updates were sent.
        stale_moves: How many moves were made on a copy that was out of date.
        suspicions, false_suspicions: With expiry, how often a process dropped a neighbour; and how
            often nothing was wrong with that neighbour, and the link was only slow or lossy.
        actions: For each named action of the rule, how many moves took it.
        silences: How many times the run was judged and found right.
        closure: For a protocol that never stops, the rounds and moves for which it was seen to stay
            legitimate.
        convergence: The rounds, steps and moves from the start, or the last fault's end, until the
            run converged. None unless it stabilized.
        claims: For each of the protocol's claims, by name, how far the run tested it; None for
            one that is not meant for this daemon.
        measures: For each of the protocol's own, by name, its `total`, `peak` and `mean`.
        excused_breaches: How often a fault or an old copy made the run leave the legitimate
            configurations.
        layers: For each layer of the registers, the round of its last change; 0 if none.
        bits: The size of a process's registers, at its peak and at the end.
        digest: A hash of the moves and their order, by which two runs can be compared.
        faults: A `FaultReport` for each landing of a fault: whom it hit, and how long recovery
            took.
        notices: Warnings for the user, such as that a fault never landed.
        unjudged: The parts of the run that could not be judged, and why. Each is a notice too.
        scenario: What was run. After a violation under `concurrent`, which no seed repeats, it is
            that very execution, as a schedule under `async`.
        again, instance, final, config, unconfined, reference: For Cholla's own reports, and no part
            of the public API. `again` makes a scenario that repeats the run, where `scenario` might
            not. `final` is the instance at the end, and `config` is `unconfined` as rules see it.
    """

    verdict: Verdict
    problem: Problem | None
    protocol: str
    daemon: str
    leader: Hashable | None
    params: Mapping[str, Any]
    seed: int
    n: int
    m: int
    rounds: int
    output_rounds: int
    steps: int
    moves: int
    stale_moves: int = 0
    actions: Mapping[str, int] = attrs.Factory(dict)
    messages: int
    suspicions: int = 0
    false_suspicions: int = 0
    silences: int
    closure: Closure | None
    convergence: Counts | None = None
    claims: Mapping[str, Standing | None] = attrs.Factory(dict)
    measures: Mapping[str, Figures] = attrs.Factory(dict)
    excused_breaches: int = 0
    layers: Mapping[str, int]
    bits: Bits
    digest: str
    faults: tuple[FaultReport, ...]
    notices: tuple[str, ...]
    unjudged: tuple[str, ...] = ()
    _scenario: Scenario | Callable[[], Scenario]
    again: Callable[[], Scenario] | None = None
    instance: Instance
    final: Instance
    config: Mapping[int, Any]
    unconfined: Mapping[int, Any]
    reference: Mapping[int, Any] | None
    _shown: Shown = attrs.field(
        init=False, default=attrs.Factory(lambda self: Shown(self.instance), takes_self=True)
    )

    @property
    def scenario(self) -> Scenario:
        return self._scenario() if callable(self._scenario) else self._scenario

    @property
    def stabilized(self) -> bool:
        """Whether the verdict is "stabilized"."""
        return self.verdict == "stabilized"

    @property
    def unmet(self) -> tuple[str, ...]:
        """What the scenario's `expect` table asks for and the run did not do, a line for each."""
        return judge(self, self.scenario.expect).why if self.scenario.expect else ()

    @property
    def configuration(self) -> dict[Hashable, Any]:
        """Each vertex's final registers. These refer to processes by identifier, not by name."""
        nodes = self.instance.network.nodes
        return {nodes[v]: self._shown(v, registers) for v, registers in self.unconfined.items()}

    @property
    def output(self) -> Any:
        """The set of vertices whose output is true; or each vertex's value, if it is no boolean."""
        return output_by_name(self.instance, self.final.outputs(self.config))

    @property
    def down(self) -> frozenset[Hashable]:
        """The vertices that are crashed at the end. Those that are so for good have no output."""
        network = self.final.network
        return frozenset(network.nodes[v] for v in network.down)

    @property
    def expected(self) -> Any:
        """The output that the protocol should reach, shaped like `output`; None if unknown."""
        return None if self.reference is None else output_by_name(self.instance, self.reference)

    def why(self, vertex: Hashable, register: str | None = None) -> Chain:
        """Return the causes of a register's final value, from a fault or the start to that value.

        Without a `register`, it explains the vertex's latest change. The run is repeated for this.
        """
        from cholla.scenarios.why import explaining  # It builds on this module.

        question = explaining.Question.of(self.final, vertex, register)
        return explaining.answer(explaining.history_of(self), question)

    def output_as_data(self) -> Any:
        """Return the output as the JSON has it."""
        return self._in_json(self.final.outputs(self.config))

    def _in_json(self, values: Mapping[int, Any]) -> Any:
        name, domain = self.instance.network.name, self.instance.output.domain
        if isinstance(domain, Boolean):
            return [name(v) for v in sorted(values) if values[v]]
        scopes = self.final.scopes
        return {
            name(v): None if x is None else domain.encode(x, scopes[v]) for v, x in values.items()
        }

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints. Vertex names are strings."""
        return {
            "verdict": self.verdict,
            "problem": self.problem and self.problem.to_json(),
            "protocol": self.protocol,
            "daemon": self.daemon,
            "leader": None if self.leader is None else str(self.leader),
            "params": dict(self.params),
            "seed": self.seed,
            "n": self.n,
            "m": self.m,
            "output": self.output_as_data(),
            "expected": None if self.reference is None else self._in_json(self.reference),
            "rounds": self.rounds,
            "output_rounds": self.output_rounds,
            "steps": self.steps,
            "moves": self.moves,
            "stale_moves": self.stale_moves,
            "actions": dict(self.actions),
            "messages": self.messages,
            **self._time_as_data(),
            "silences": self.silences,
            "closure": self.closure and attrs.asdict(self.closure),
            "convergence": self.convergence and self.convergence._asdict(),
            "claims": {name: each and each.to_json() for name, each in self.claims.items()},
            "measures": {name: attrs.asdict(each) for name, each in self.measures.items()},
            "excused_breaches": self.excused_breaches,
            "layers": dict(self.layers),
            "bits": attrs.asdict(self.bits),
            "digest": self.digest,
            "faults": [fault.to_json(len(self.faults)) for fault in self.faults],
            "notices": list(self.notices),
            "unjudged": list(self.unjudged),
            **({"unmet": list(self.unmet)} if self.scenario.expect else {}),
        }

    def _time_as_data(self) -> dict[str, Any]:
        network, expiry = self.final.network, self.final.expiry
        counts = {"suspicions": self.suspicions, "false_suspicions": self.false_suspicions}
        down = {"down": list(map(network.name, sorted(network.down)))} if network.down else {}
        return {**({"expiry": expiry, **counts} if expiry else {}), **down}

    def _repr_svg_(self) -> str | None:
        from cholla.pictures.figures import configuration_picture  # Graphviz is slow to import.

        if self.n > MOST_SHOWN:
            return None
        offenders = set(self.problem.vertices if self.problem else ())
        title = f"{self.protocol}, seed {self.seed}: {self.verdict}"
        return configuration_picture(self.final, self.config, offenders, title).decode()

    def __repr__(self) -> str:
        why = f": {self.problem.message}" if self.problem else ""
        return f"<{self.verdict} after {self.rounds} rounds, seed {self.seed}{why}>"


class Refutable:
    """The base class for the results of `stress` and `check`, which may hold a counterexample."""

    __slots__ = ()
    verdict: Verdict
    counterexample: Result | None

    @property
    def stabilized(self) -> bool:
        return self.verdict == "stabilized"

    def _repr_svg_(self) -> str | None:
        return self.counterexample._repr_svg_() if self.counterexample else None


def with_edges(result: Result) -> dict[str, Any]:
    """Return a run's JSON together with its graph, for a case that a search has made up."""
    network = result.instance.network
    edges = [[network.name(a), network.name(b)] for a, b in network.edges]
    return {**result.to_json(), "edges": edges}
