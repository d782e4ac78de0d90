"""Drawing a random scenario. Both `stress` and the Hypothesis strategies use this generator.

Every choice is a roll of dice. The options are listed with the simplest first, because Hypothesis
shrinks a roll towards 0, and an option is listed several times to make it likelier. The order of
the rolls decides which example a seed gives, so it must not change.
"""

from __future__ import annotations

from typing import Any

import attrs

from cholla.faults.kinds import KINDS
from cholla.faults.plan import Fault
from cholla.graphs.simple import Graph
from cholla.runtime.errors import InputError
from cholla.runtime.model.daemons import DAEMONS, Daemon
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.interleaving import Entry
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.starts import start_configuration
from cholla.scenarios.attributes import graph_with_inputs
from cholla.scenarios.binding import Setting
from cholla.scenarios.protocol_source import load_protocol
from cholla.scenarios.scenario import Scenario
from cholla.stressing.changes import draw_changes

_TACTICS_ON_LINKS = (None, "lazy", "pct", "slow-link", "lazy", "slow-links", "slow-process", None)
"""These find what `async`'s own delays cannot, so three examples in four have one."""
NAMED_STARTS = ("clean", "legitimate")
"""These owe nothing to the seed, so a scenario names them, and lists no registers."""
_CHANGES = (0, 0, 0, 0, 0, 1, 2, 3)


def start_kinds(instance: Instance) -> list[str]:
    """Return the kinds of start to draw from.

    The kinds that are nearest to a real configuration are listed twice, because those are the ones
    that fool a protocol.
    """
    kinds = ["small", "arbitrary", "nearly-legitimate", "clean", "small", "nearly-legitimate"]
    return [*kinds, "wild"] if instance.protocol.clamps else kinds


def daemons_for(base: Scenario) -> list[Daemon]:
    """Return the daemons to draw from. Unless one is asked for, only those that a seed repeats."""
    names = [base.daemon] if base.daemon else load_protocol(base.protocol).daemons or DAEMONS
    meant = [DAEMONS[name] for name in names]
    # A failure under a daemon that lies within another is shrunk under that one.
    usable = [d for d in meant if d.seeded] or [d for d in meant if d.within]
    if not usable:
        raise InputError(
            f"under {meant[0].name} Trio decides, so a failure could not be shrunk; "
            "use async or concurrent"
        )
    # A daemon with links to steer has the most ways to go wrong, so it comes twice.
    return usable if base.daemon else usable + [d for d in usable if d.steers_links]


def _up_to(most: int, dice: Dice) -> int:
    """Return a number from 0 to `most`, more often a small one."""
    return dice.below(1 + dice.pick((most // 8, most // 3, most)))


def _interleaving(longest: int, dice: Dice) -> list[Entry]:
    """Return some choices, which one time in four come after steps that are left to the seed."""
    choices: list[Entry] = [dice.below(64) for _ in range(_up_to(longest, dice))]
    return (
        [{"steps": 1 + _up_to(400, dice)}, *choices] if choices and dice.chance(0.25) else choices
    )


def _tactic(daemon: Daemon, dice: Dice) -> str | None:
    """Draw a tactic for the daemon, or None to leave the daemon to its own choices."""
    if daemon.steers_links:
        return dice.pick(_TACTICS_ON_LINKS)
    return dice.pick((None,) * len(daemon.tactics) + daemon.tactics) if daemon.tactics else None


def _after_a_fault(dice: Dice) -> list[Entry]:
    """Return a fault's interleaving. Some bugs need a rare order during or just after recovery."""
    choices = _interleaving(8, dice)
    if dice.chance(0.5):
        # Copies from before the recovery excuse a breach of closure, so let those pass first.
        if dice.chance(0.7):
            choices.append({"tactic": "prompt", "steps": 1 + dice.below(64)})
        tactic = dice.pick(("lazy", "pct", "lazy", "slow-link"))
        choices.append({"tactic": tactic, "choice": dice.below(64)})
    return choices


def draw_fault(instance: Instance, links: bool, dice: Dice) -> Fault:
    """Draw one fault that keeps the graph. With `links`, it may be a fault on links."""
    network = instance.network
    on_links = bool(links and network.edges and dice.chance(0.5))
    fitting = (k for k in KINDS.values() if k.on_links == on_links and not k.changes_graph)
    kind = dice.pick([kind for kind in fitting for _ in range(kind.weight)])
    keys = kind.draw(instance, dice)
    moments: list[Any] = [{"move": dice.below(2 * network.n + 1)}, {"round": 1 + dice.below(4)}]
    at = dice.pick(["silence", *moments])
    return Fault(kind.name, at=at, interleaving=_after_a_fault(dice), **keys)


def draw_scenario(
    base: Scenario, graph: Graph, dice: Dice, max_faults: int, may_change: bool, start: str = ""
) -> tuple[str, Scenario]:
    """Draw a scenario on a graph, and return its kind of start with it.

    Whatever `base` fixes is kept. `may_change` allows faults that change the graph. Raises
    `Unsuitable` if the protocol rejects the graph.
    """
    spare, seed = dice.pick((0, 0, 1, len(graph))), dice.below(2**32)
    daemon = dice.pick(daemons_for(base))
    tactic = _tactic(daemon, dice)
    params = {"N": len(graph) + spare, **base.params} if spare else base.params
    scenario = attrs.evolve(
        base,
        graph=graph,
        params=params,
        daemon=daemon.name,
        seed=seed,
        tactic=base.tactic or tactic,
    )
    # Joiners are named after the identifiers that they will get, so changes go with 1 to n.
    # The dice are rolled even at a chance of 0, which keeps the later rolls in their places.
    chance_of_1_to_n = 0.2 if may_change else 0.0
    if load_protocol(base.protocol).identifiers == "any" and not dice.chance(chance_of_1_to_n):
        params = {"N": len(graph) + max(spare, 1), **base.params}
        identifiers = dict(
            zip(graph, dice.distinct(len(graph), max(params["N"], len(graph))), strict=True)
        )
        scenario, may_change = attrs.evolve(scenario, params=params, identifiers=identifiers), False
    setting = Setting(scenario)
    instance, leader = setting.bind(), base.leader
    if leader is None and instance.leaders:
        leader = instance.network.name(chosen := dice.pick(instance.leaders))
        instance = instance if chosen == instance.network.leader else setting.bind(leader=leader)
    start = start or dice.pick(start_kinds(instance))
    is_named = start in NAMED_STARTS
    config = {} if is_named else start_configuration(instance, start, Dice(seed, "start"))
    faults = [
        draw_fault(instance, daemon.steers_links, dice) for _ in range(dice.below(max_faults + 1))
    ]
    if changes := may_change and max_faults and dice.pick(_CHANGES):
        most = params.get("N", len(graph) + changes)
        faults[:0] = draw_changes(Rewirable(instance), changes, most, Dice(seed, "changes"))
    # Choices at the start would spoil a tactic on links where it often matters most.
    is_steered = daemon.seeded and not (
        daemon.steers_links and scenario.tactic and dice.chance(0.8)
    )
    return start, attrs.evolve(
        scenario,
        graph=graph_with_inputs(instance) if instance.input_values else graph,
        leader=leader,
        start=start if is_named else "clean",
        initial={instance.network.nodes[v]: registers for v, registers in config.items()},
        faults=faults,
        interleaving=_interleaving(40, dice) if is_steered else (),
    )
