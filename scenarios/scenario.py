"""A scenario: everything that determines a run."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import attrs
import networkx as nx

from cholla.faults.keys import as_tuple
from cholla.faults.plan import Fault
from cholla.graphs.attributes import require_pairs
from cholla.graphs.loading import GraphSource
from cholla.graphs.reading import split_choice
from cholla.runtime.errors import InputError, unknown, whole_number
from cholla.runtime.model.daemons import TACTIC_NAMES, daemon_named
from cholla.runtime.model.interleaving import Entry, require_interleaving
from cholla.runtime.model.starts import STARTS
from cholla.runtime.model.timing import require_expiry
from cholla.scenarios.expectations import require_expectations
from cholla.scenarios.protocol_source import ProtocolSource, protocol_file

Settings = TypeVar("Settings", bound=attrs.AttrsInstance)

_ABOUT_THE_GRAPH = ("graph_format", "attribute", "identifiers", "ports", "expect", "folder")


def _require(key: str, value: object, kind: type[Any], shape: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{key} must be {shape}, not {value!r}")


class StoredSchedule(tuple[Any, ...]):
    """The schedule of a file that does not say in which `Revision` it was made."""


@attrs.frozen(kw_only=True, repr=False)
class Scenario:
    """Everything that determines a run. Pass one to `cholla.run`, or save it as a file.

    For example: `Scenario("ring:n=8", protocol="bfs", faults=[Fault("corrupt", count=2)])`. A
    scenario is immutable, and `attrs.evolve` makes a changed copy. The fields are the keys of a
    scenario file, which docs/scenarios.md describes in full.

    Attributes:
        graph: A networkx graph, a graph file, or a generator such as "cactus:n=60,seed=1".
        largest_component: Whether to take only the largest component of a disconnected graph.
        graph_format: The graph file's format; by default it is found from the file.
        attribute: For an input of the protocol, the graph's attribute that feeds it.
        protocol: A shipped name, "file.py:Name", or a subclass or object of `Protocol`.
        description: A line for the report.
        daemon: The scheduler's name; by default the protocol's first, or else "async".
        seed: Determines the start, the faults and the daemon's choices.
        leader: The leader's vertex; by default the first that the protocol allows.
        params: The protocol's parameters, and the bound "N" on the number of processes.
        identifiers: Identifiers by vertex; by default 1 to n, in the order of the names.
        ports: For an anonymous protocol, by vertex, its neighbours in the order of its ports. The
            others are drawn from the seed.
        start: The kind of initial configuration: "arbitrary", "small", "wild", "clean",
            "legitimate" or "nearly-legitimate".
        initial: Register values by vertex, which replace those of that start.
        links: Stale copies, and updates in flight, at the start.
        faults: The faults to inject. A file has a `[[fault]]` table for each.
        interleaving: Numbers that each decide one choice of the daemon. Then the seed decides.
        tactic: The name of a strategy that chooses the steps, in place of random choice.
        schedule: The first steps. Each lists the vertices that move and the updates that arrive.
        loop, loop_from: Whether the schedule repeats for ever, and from which index on.
        picks: The moves to take where a rule offers several, in order for each process.
        unfair: Whether a cycle is a livelock even if some enabled process never moves in it.
        judge_claims: Whether to judge `cited` bounds outside the paper's daemons too.
        refresh: The ticks between repeated updates on faulty links; 0 or False for none.
        expiry: The ticks after which a process drops a neighbour that it has not heard; by default
            the protocol's, and 0 for never.
        max_rounds, max_moves: The budget for each convergence. The defaults follow the graph's
            size.
        closure_rounds: For how many rounds a protocol that never stops must stay legitimate.
        expect: What `cholla.test` requires of the result, such as `{"verdict": "violated"}`.
    """

    graph: GraphSource = attrs.field(kw_only=False)
    largest_component: bool = False
    graph_format: str | None = None
    attribute: Mapping[str, str] = attrs.Factory(dict)
    protocol: ProtocolSource = "mvs1"
    description: str = ""
    daemon: str | None = None
    seed: int = 0
    leader: Any = attrs.field(default=None, converter=attrs.converters.optional(str))
    params: Mapping[str, Any] = attrs.Factory(dict)
    identifiers: Mapping[Any, int] = attrs.Factory(dict)
    ports: Mapping[Any, Sequence[Any]] = attrs.Factory(dict)
    start: str = "arbitrary"
    initial: Mapping[Any, Any] = attrs.Factory(dict)
    links: Sequence[Mapping[str, Any]] = attrs.field(default=(), converter=as_tuple)
    faults: Sequence[Fault] = attrs.field(default=(), converter=as_tuple)
    interleaving: Sequence[Entry] = attrs.field(default=(), converter=as_tuple)
    tactic: str | None = None
    schedule: Sequence[Sequence[Any]] = attrs.field(default=(), converter=as_tuple)
    loop: bool = False
    loop_from: int = 0
    picks: Sequence[Mapping[str, Any]] = attrs.field(default=(), converter=as_tuple)
    unfair: bool = False
    judge_claims: bool = False
    refresh: int | bool | None = None
    expiry: int | None = None
    max_rounds: int | None = None
    max_moves: int | None = None
    closure_rounds: int | None = None
    expect: Mapping[str, Any] = attrs.Factory(dict)

    def __attrs_post_init__(self) -> None:
        if self.daemon is not None:
            daemon_named(self.daemon)
        if self.tactic not in (None, *TACTIC_NAMES):
            raise unknown("tactic", self.tactic, TACTIC_NAMES)
        if self.start not in STARTS:
            raise unknown("start", self.start, STARTS)
        whole_number("seed", self.seed, 0, 2**63 - 1)
        for key in ("max_rounds", "max_moves", "closure_rounds"):
            if getattr(self, key) is not None:
                whole_number(key, getattr(self, key), 1, 2**63 - 1)
        _require("description", self.description, str, "text")
        if self.graph_format is not None:
            _require("graph_format", self.graph_format, str, "a format's name")
        for key in ("loop", "unfair", "judge_claims", "largest_component"):
            _require(key, getattr(self, key), bool, "true or false")
        require_pairs(self.attribute)
        require_expectations(self.expect)
        _require("params", self.params, Mapping, "a table such as { N = 100 }")
        _require("identifiers", self.identifiers, Mapping, "a table such as { a = 7, b = 3 }")
        _require("ports", self.ports, Mapping, 'a table such as { a = ["c", "b"] }')
        _require("initial", self.initial, Mapping, "a table of vertices and their registers")
        for key in ("faults", "schedule", "links", "picks"):
            _require(key, getattr(self, key), tuple, "a list")
        for link in self.links:
            _require("each entry of links", link, Mapping, "a table with the keys from and to")
        for fault in self.faults:
            _require("each fault", fault, Fault, "a cholla.Fault")
        require_interleaving(self.interleaving)
        if not isinstance(self.refresh, bool | None):
            whole_number("refresh", self.refresh, 0, 10_000)
        require_expiry(self.expiry)
        whole_number("loop_from", self.loop_from, 0, max(len(self.schedule) - 1, 0))
        for step in self.schedule:
            if not isinstance(step, list | tuple):
                raise InputError(f"each step of schedule must be a list of vertices, not {step!r}")

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        """Without this, Hypothesis prints every field of an attrs class, defaults and all."""
        printer.text(repr(self))

    def __repr__(self) -> str:
        """Show the graph's edges and all that is not default, as Hypothesis prints this."""
        graph = self.graph
        shown = [f"nx.Graph({list(graph.edges)})" if isinstance(graph, nx.Graph) else repr(graph)]
        defaults = Scenario(graph)
        for key in FIELDS:
            value = getattr(self, key)
            if value is not getattr(defaults, key) and value != getattr(defaults, key):
                shown.append(f"{key}={value.__name__ if isinstance(value, type) else repr(value)}")
        return f"Scenario({', '.join(shown)})"


def files_named(*sources: object) -> list[object]:
    """Return the paths that some graphs and protocols may stand for, so that nothing replaces them.

    A protocol's helpers need no mention, since no output replaces any `.py` file.
    """
    texts = [os.fspath(each) for each in sources if isinstance(each, str | os.PathLike)]
    of_protocols = (located[0] for text in texts if (located := protocol_file(text)))
    return [*(split_choice(text)[0] for text in texts), *of_protocols]


def files_read_by(scenario: Scenario) -> list[object]:
    return files_named(scenario.graph, scenario.protocol)


def unsteered(scenario: Scenario) -> Scenario:
    """Return the scenario with every choice left to its daemon and seed."""
    return attrs.evolve(
        scenario, interleaving=(), tactic=None, schedule=(), loop=False, loop_from=0, picks=()
    )


def overridden(settings: Settings, overrides: Mapping[str, Any]) -> Settings:
    """Return a scenario, or a sweep's settings, with the fields that flags or keywords override.

    None overrides nothing, and `params` are merged name by name. Another graph does not inherit
    what was said about the one that it replaces.
    """
    changes = {key: value for key, value in overrides.items() if value is not None}
    if changes.keys() & {"graph", "graphs"}:
        defaults = (
            field for field in attrs.fields(type(settings)) if field.name in _ABOUT_THE_GRAPH
        )
        changes = {field.name: _default_of(field) for field in defaults} | changes
    older, newer = getattr(settings, "params", None), changes.get("params")
    if isinstance(older, Mapping) and isinstance(newer, Mapping):
        changes["params"] = {**older, **newer}
    return attrs.evolve(settings, **changes)  # type: ignore[misc]


def _default_of(field: Any) -> Any:
    return field.default.factory() if hasattr(field.default, "factory") else field.default


FIELDS = list(attrs.fields_dict(Scenario))
