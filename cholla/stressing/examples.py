"""From a recipe and a graph to a scenario."""

from __future__ import annotations

from typing import Any, cast

import attrs

from cholla.faults.plan import KINDS, LINK_KINDS, MESSAGE_KINDS, Fault
from cholla.runtime.actors.daemons import DAEMONS, WITH_TACTICS
from cholla.runtime.actors.tactics import TACTICS
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.starts import start_configuration
from cholla.scenarios.attributes import encoded_inputs, graph_with
from cholla.scenarios.binding import bind
from cholla.scenarios.graphs.simple import Graph
from cholla.scenarios.protocol_source import load_protocol
from cholla.scenarios.scenario import Scenario
from cholla.stressing.changes import draw_changes
from cholla.stressing.recipes import FaultRecipe, Recipe, among

_ON_PROCESSES = (
    "corrupt",
    "corrupt",
    "corrupt",
    "corrupt",
    "reset",
    "pause",
    "byzantine",
    "corrupt",
)
_CHANGES = (0, 0, 0, 0, 0, 1, 2, 3)


def start_kinds(instance: Instance) -> list[str]:
    """Those nearest to a real configuration come twice: they are the ones that fool a protocol."""
    kinds = ["small", "arbitrary", "nearly-legitimate", "clean", "small", "nearly-legitimate"]
    return [*kinds, "wild"] if instance.protocol.clamps else kinds


def daemons_for(base: Scenario) -> list[str]:
    declared = load_protocol(base.protocol).daemons or ("async", *DAEMONS)
    repeatable = [name for name in declared if name != "free"]
    if base.daemon == "free" or not (base.daemon or repeatable):
        raise InputError("under free Trio decides, so a failure could not be shrunk; use async")
    return [base.daemon] if base.daemon else repeatable + ["async"] * ("async" in repeatable)


def fault_of(recipe: FaultRecipe, instance: Instance, links: bool) -> Fault:
    on_links, number = links and recipe.kind % 2, recipe.kind // 2
    kind, network = among(LINK_KINDS if on_links else _ON_PROCESSES, number), instance.network
    fields, detail = list(instance.record.fields), recipe.detail
    options: dict[str, Any] = {
        "draw": among(["nearby", "small", "uniform", *["wild"] * instance.protocol.clamps], detail),
        "registers": [among(fields, detail // 8)] if detail & 4 else None,
        # A liar's writes are dear, and a few do as much harm as many.
        "duration": 1 + detail // (128 if kind == "byzantine" else 8),
        "rate": among((0.3, 0.1, 0.6), detail),
    }
    keys = {key: options[key] for key in KINDS[kind] if key in options}
    if kind not in MESSAGE_KINDS:
        # A multiplier spreads the few numbers of a recipe over a large graph.
        stride = 1 + network.n // 32
        keys["vertices"] = sorted(
            {network.name(among(network.ids, v * stride)) for v in recipe.victims}
        )
    when, unit = divmod(recipe.moment, 3)
    at = ("silence", {"move": when % (2 * network.n + 1)}, {"round": 1 + when % 4})[unit]
    return Fault(kind, at=at, interleaving=recipe.interleaving, **keys)


def _by_name(instance: Instance, config: Configuration) -> dict[Any, Any]:
    return {instance.network.nodes[v]: registers for v, registers in config.items()}


def scenario_of(
    base: Scenario, graph: Graph, recipe: Recipe, dice: Dice, may_change: bool, start: str = ""
) -> tuple[str, Scenario]:
    """Return the kind of start, and the scenario. What `base` fixes is kept.

    Raises `Unsuitable` if the protocol objects to the graph.
    """
    spare, seed = dice.pick((0, 0, 1, len(graph))), dice.below(2**32)
    daemon = dice.pick(daemons_for(base))
    tactic = dice.pick((None,) * len(TACTICS) + tuple(TACTICS)) if daemon in WITH_TACTICS else None
    params = {"N": len(graph) + spare, **base.params} if spare else base.params
    scenario = attrs.evolve(
        base, graph=graph, params=params, daemon=daemon, seed=seed, tactic=base.tactic or tactic
    )
    instance = bind(scenario, Rewirable)[0]
    if base.leader is None and instance.leaders:
        leader = dice.pick(instance.leaders)
        scenario = attrs.evolve(scenario, leader=instance.network.nodes[leader])
        instance = instance if leader == instance.network.leader else bind(scenario, Rewirable)[0]
    if instance.drawn_inputs:
        scenario = attrs.evolve(
            scenario, graph=graph_with(instance.network, encoded_inputs(instance))
        )
    start = start or dice.pick(start_kinds(instance))
    config = start_configuration(instance, start, Dice(seed, "start"))
    faults = [fault_of(fault, instance, daemon == "async") for fault in recipe.faults]
    if changes := may_change and _CHANGES[recipe.changes]:
        most = params.get("N", len(graph) + changes)
        faults[:0] = draw_changes(cast(Rewirable, instance), changes, most, Dice(seed, "changes"))
    initial = _by_name(instance, config)
    return start, attrs.evolve(
        scenario, start="clean", initial=initial, faults=faults, interleaving=recipe.interleaving
    )
