"""Binding a scenario's protocol to its graph, and refusing pairs that do not fit."""

from __future__ import annotations

from functools import partial
from typing import Any

from cholla.faults.topology import newcomers
from cholla.runtime.errors import InputError, listing
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.names import name_order
from cholla.runtime.model.network import Network
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.starts import start_configuration
from cholla.scenarios.attributes import given_inputs
from cholla.scenarios.graphs.families import require_member
from cholla.scenarios.graphs.loading import require_connected
from cholla.scenarios.graphs.simple import notices_of
from cholla.scenarios.protocol_source import load_protocol, protocol_name
from cholla.scenarios.scenario import Scenario, load_graph_of


def bind(scenario: Scenario, kind: type[Instance] = Instance) -> tuple[Instance, list[str]]:
    """Return the instance that a scenario runs, and what the user should be told about it."""
    protocol = load_protocol(scenario.protocol)
    graph = load_graph_of(scenario)
    require_connected(graph)
    network = Network.from_graph(graph, newcomers(scenario.faults, graph))
    name = protocol_name(scenario.protocol)
    family = partial(require_member, protocol.graphs, protocol=name)
    family(network)
    given = given_inputs(protocol, graph, network)
    instance = kind(
        protocol, network, scenario.params, scenario.leader, given, scenario.seed, family
    )
    notices = [*scenario.notices, *notices_of(graph)]
    if instance.drawn_inputs:
        drawn = listing(instance.drawn_inputs)
        notices.append(f"drew the input {drawn} from the seed: the graph has no such attribute")
    if given and any(fault.kind in ("join", "add-edge") for fault in scenario.faults):
        notices.append("new vertices and edges get inputs that are drawn from the seed")
    if len(network.nodes) > network.n and list(map(network.nodes.get, network.ids)) != sorted(
        graph, key=name_order(graph)
    ):
        notices.append("a name that joins is no number, so identifiers follow the names as text")
    if scenario.leader is not None and instance.network.leader is None:
        notices.append(f"ignored the leader: {name} has none")
    if protocol.daemons and scenario.daemon not in (None, *protocol.daemons):
        meant = listing(protocol.daemons)
        notices.append(f"{name} is not meant for the {scenario.daemon} daemon, only for {meant}")
    return instance, notices


def daemon_of(scenario: Scenario, instance: Instance) -> str:
    return scenario.daemon or next(iter(instance.protocol.daemons), "async")


def start_of(scenario: Scenario, instance: Instance) -> Configuration:
    """Return the configuration of kind `start`, with the registers of `initial` laid over it."""
    config = start_configuration(instance, scenario.start, Dice(scenario.seed, "start"))
    for vertex, data in scenario.initial.items():
        try:
            process = instance.network.identify(vertex)
            if process not in config:
                raise InputError("it joins later, with arbitrary registers")
            scope = instance.scopes[process]
            config[process] = instance.record.overlay(config[process], data, scope)
        except InputError as error:
            raise InputError(f"initial.{vertex}: {error}") from None
    return config


def as_initial(instance: Instance, config: Configuration) -> dict[Any, Any]:
    """Return a configuration as the `initial` of a scenario with a clean start."""
    tables = {v: instance.record.encode(config[v], scope) for v, scope in instance.scopes.items()}
    return {instance.network.nodes[v]: table for v, table in tables.items() if table}
