"""Binding a scenario's protocol to its graph, and refusing pairs that do not fit."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import partial
from typing import Any

import attrs

from cholla.faults.kinds import kind_of
from cholla.faults.newcomers import newcomers
from cholla.faults.plan import joins_in
from cholla.graphs.families import require_member
from cholla.graphs.loading import load_graph, require_connected
from cholla.graphs.simple import Graph, notices_of
from cholla.runtime.errors import InputError, listing, unknown
from cholla.runtime.model import ports
from cholla.runtime.model.claims import notices_of_unmeant
from cholla.runtime.model.daemons import DAEMONS, DEFAULT, Daemon
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.inputs import inputs_of
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network
from cholla.runtime.model.parts import parts_of, takes_any_graph
from cholla.runtime.model.protocol import Configuration, Protocol
from cholla.runtime.model.starts import start_configuration
from cholla.runtime.model.timing import timed_feature
from cholla.scenarios.attributes import LATENCY, advice_for, given_inputs
from cholla.scenarios.latency import latencies
from cholla.scenarios.protocol_source import load_protocol, protocol_name
from cholla.scenarios.scenario import Scenario


class Setting:
    """A scenario's graph and protocol, each loaded once, from which `bind` makes instances.

    Attributes:
        network: The graph with identifiers for its vertices, but no leader or inputs yet.
        given: The values that the graph's attributes give for the protocol's inputs.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.graph = graph = load_graph(
            scenario.graph,
            largest_component=scenario.largest_component,
            format=scenario.graph_format,
            attribute=scenario.attribute,
        )
        self.protocol = protocol = load_protocol(scenario.protocol)
        self.name = protocol_name(scenario.protocol)
        if not takes_any_graph(protocol):
            require_connected(graph)
        joining = newcomers(joins_in(scenario.faults, scenario.seed), graph)
        network = Network.from_graph(graph, joining, scenario.identifiers)
        if self.protocol.anonymous:
            numbering = ports.drawn(network, scenario.seed) | ports.fixed(network, scenario.ports)
            network = attrs.evolve(network, ports=numbering)
        uses_time = bool(timed_feature(protocol, scenario.expiry))
        latency, told = latencies(protocol, graph, network, uses_time)
        self.network = network = attrs.evolve(network, latency=latency) if latency else network
        self._family = partial(_require_families, self.protocol, self.name)
        self._family(network)
        require_inputs(scenario.attribute, inputs_of(self.protocol))
        self.given, self._input_notices = given_inputs(self.protocol, graph, network)
        self._input_notices += told

    def loaded(self) -> Scenario:
        return with_loaded(self.scenario, self.graph)

    def bind(self, **changes: Any) -> Instance:
        """Return the scenario's instance, or one with another `leader`, `params` and so on."""
        scenario = self.scenario
        chosen = {"params": scenario.params, "leader": scenario.leader, "inputs": self.given}
        chosen |= {"expiry": scenario.expiry, **changes}
        return Instance(
            self.protocol, self.network, seed=scenario.seed, family=self._family, **chosen
        )

    def notices(self, instance: Instance, daemons: Collection[Daemon] = ()) -> list[str]:
        """Return what the user should be told about an instance.

        `daemons` are those that it will be run under, if that is not just the scenario's.
        """
        scenario, name, meant = self.scenario, self.name, self.protocol.daemons
        notices = [*notices_of(self.graph), *self._input_notices]
        if drawn := instance.drawn_inputs:
            declared = inputs_of(self.protocol)
            advice = (advice_for(name, declared[name], self.graph) for name in drawn)
            notices.append(
                f"drew the input {listing(drawn)} from the seed: the graph has no such attribute"
                + "".join(advice)
            )
        leader = instance.network.leader
        root = next((v for v in self.graph if str(v).lower() == "root"), None)
        if root and scenario.leader is None and leader and instance.network.nodes[leader] != root:
            chosen = instance.network.name(leader)
            notices.append(f"the leader is {chosen}; for the vertex {root}, give --leader {root}")
        if self.given and any(kind_of(fault).adds_edges for fault in scenario.faults):
            notices.append("new vertices and edges get inputs that are drawn from the seed")
        if self.network.newcomers_changed_the_order and not scenario.identifiers:
            notices.append(
                "a name that joins is no number, so identifiers follow the names as text"
            )
        if scenario.leader is not None and instance.network.leader is None:
            notices.append(f"ignored the leader: {name} has none")
        if scenario.ports and not self.protocol.anonymous:
            notices.append(f"ignored the ports: {name} is not anonymous")
        daemon = daemon_of(scenario, instance)
        if meant and not daemon.is_among(meant):
            notices.append(
                f"{name} is not meant for the {scenario.daemon} daemon, only for {listing(meant)}"
            )
        return [*notices, *notices_of_unmeant(self.protocol, daemons or [daemon])]


def _require_families(protocol: Protocol[Any], name: str, network: Network) -> None:
    """Raise `Unsuitable` unless a network is of the families of the protocol and its parts."""
    require_member(protocol.graphs, network, name)
    for key, part in parts_of(protocol).items():
        _require_families(part.protocol, f"{name}.{key}", network)


def with_loaded(scenario: Scenario, graph: Graph) -> Scenario:
    """Return the scenario with the loaded graph in place of its file or generator."""
    return attrs.evolve(scenario, graph=graph, largest_component=False, attribute={})


def require_inputs(attribute: Iterable[str], inputs: Collection[str]) -> None:
    """Raise `InputError` if `attribute` names an input that the protocol does not declare."""
    for name in attribute:
        if name not in inputs and name != LATENCY:
            hint = "--attribute takes INPUT=ATTRIBUTE" if inputs else "the protocol has none"
            raise InputError(f"{unknown('input', name, inputs)} ({hint})")


def bind(scenario: Scenario) -> Instance:
    """Return the instance of a scenario: its protocol, on its graph, with its parameters."""
    return Setting(scenario).bind()


def daemon_of(scenario: Scenario, instance: Instance) -> Daemon:
    return DAEMONS[scenario.daemon] if scenario.daemon else default_daemon(instance.protocol)


def default_daemon(protocol: Protocol[Any]) -> Daemon:
    return DAEMONS[protocol.daemons[0]] if protocol.daemons else DEFAULT


def start_of(scenario: Scenario, instance: Instance) -> Configuration:
    """Return the configuration of kind `start`, with the registers of `initial` laid over it."""
    config = start_configuration(instance, scenario.start, Dice(scenario.seed, "start"))
    for vertex, data in scenario.initial.items():
        try:
            process = instance.network.identify(vertex)
            if process not in config:
                raise InputError("it joins later, with arbitrary registers")
            record, scope = instance.record, instance.scopes[process]
            if instance.differ.is_well_typed(data):  # Whole registers, with nothing to convert.
                config[process] = record.cleared(data, scope)
            else:
                config[process] = record.given(config[process], data, scope)
        except InputError as error:
            raise InputError(f"initial.{vertex}: {error}") from None
    return config


def as_initial(instance: Instance, config: Configuration) -> dict[Any, Any]:
    """Return a configuration as the `initial` of a scenario with a clean start."""
    record, scopes = instance.record, instance.scopes.items()
    tables = {v: record.encode(record.cleared(config[v], scope), scope) for v, scope in scopes}
    return {instance.network.nodes[v]: table for v, table in tables.items() if table}
