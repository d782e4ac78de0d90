"""Drawing a random scenario. Both `stress` and the Hypothesis strategies use this generator.

Every choice is a roll of dice. The options are listed with the simplest first, because Hypothesis
shrinks a roll towards 0, and an option is listed several times to make it likelier. The order of
the rolls decides which example a seed gives, so it must not change.
"""

from __future__ import annotations

import math
from typing import Any

import attrs

from cholla.faults.kinds import Kind, kind_of
from cholla.faults.kinds.graph import GraphKind
from cholla.faults.kinds.processes import Corrupt, Crash
from cholla.faults.newcomers import newcomers
from cholla.faults.plan import Fault, joins_in
from cholla.graphs.simple import Graph
from cholla.runtime.errors import InputError
from cholla.runtime.model import ports
from cholla.runtime.model.daemons import DAEMONS, Daemon
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.interleaving import Entry
from cholla.runtime.model.names import name_order
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.starts import start_configuration
from cholla.runtime.model.timing import timed_feature
from cholla.scenarios.attributes import graph_with_inputs
from cholla.scenarios.binding import Setting
from cholla.scenarios.protocol_source import load_protocol
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.time_limits import slow_edge
from cholla.stressing.changes import ChosenChanges, draw_changes, moment
from cholla.stressing.menu import Menu
from cholla.stressing.timed import draw_drift, draw_failure

_TACTICS_ON_LINKS = (None, "lazy", "pct", "slow-link", "lazy", "slow-links", "slow-process", None)
"""These find what `async`'s own delays cannot, so three examples in four have one."""
_TACTICS_IN_TIME = (None, "pct", "pct", "pct", "lazy", "slow-link", "slow-links", "slow-process")
"""Only `pct` lets both the quickest and the slowest update come on every link."""
NAMED_STARTS = ("clean", "legitimate")
"""These owe nothing to the seed, so a scenario names them, and lists no registers."""
_NARROW_STARTS = ("small", "nearly-legitimate")
"""A simpler configuration need not be a start of these kinds."""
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
    protocol = load_protocol(base.protocol)
    meant = [DAEMONS[x] for x in ([base.daemon] if base.daemon else protocol.daemons or DAEMONS)]
    if all(daemon.is_real for daemon in meant):
        meant[0].decline_if_real("a search")
    meant = [daemon for daemon in meant if not daemon.is_real]
    if feature := timed_feature(protocol, base.expiry):
        first, meant = meant[0], [daemon for daemon in meant if daemon.has_time]
        if not meant:
            raise InputError(first.obstacle_to_time(feature))
    # A failure under a daemon that lies within another is shrunk under that one.
    usable = [d for d in meant if d.seeded] or [d for d in meant if d.within]
    if not usable:
        raise InputError(
            f"under {meant[0].name} Trio decides, so a failure could not be shrunk; "
            "use async or concurrent"
        )
    # A daemon with links to steer has the most ways to go wrong, so it comes twice.
    return usable if base.daemon else usable + [d for d in usable if d.steers_links]


def daemons_to_draw(base: Scenario, menu: Menu, max_faults: int) -> list[Daemon]:
    """Return `daemons_for`, without those under which none of the chosen faults can land."""
    daemons = daemons_for(base)
    return menu.daemons_among(daemons) if menu.is_chosen and max_faults else daemons


def _up_to(most: int, dice: Dice) -> int:
    """Return a number from 0 to `most`, more often a small one."""
    return dice.below(1 + dice.pick((most // 8, most // 3, most)))


def _interleaving(longest: int, dice: Dice) -> list[Entry]:
    """Return some choices, which one time in four come after steps that are left to the seed."""
    choices: list[Entry] = [dice.below(64) for _ in range(_up_to(longest, dice))]
    return (
        [{"steps": 1 + _up_to(400, dice)}, *choices] if choices and dice.chance(0.25) else choices
    )


def _tactic(daemon: Daemon, is_timed: bool, dice: Dice) -> str | None:
    """Draw a tactic for the daemon, or None to leave the daemon to its own choices."""
    if daemon.steers_links:
        return dice.pick(_TACTICS_IN_TIME if is_timed else _TACTICS_ON_LINKS)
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


def _fault_of(kind: Kind, instance: Instance, daemon: Daemon, menu: Menu, dice: Dice) -> Fault:
    keys = kind.draw(instance, dice)
    if kind.obstacle_under(daemon, keys.get("duration")):
        keys["duration"] = None
    if kind.name == Crash.name and Corrupt.name not in menu.names:
        keys["draw"] = None  # A restart with drawn registers would be a corruption too.
    moves, rounds = dice.below(2 * instance.network.n + 1), 1 + dice.below(4)
    when = dice.pick([{}, moment("move", moves), moment("round", rounds)])
    return Fault(kind.name, interleaving=_after_a_fault(dice), **when, **keys)


def draw_fault(instance: Instance, daemon: Daemon, menu: Menu, dice: Dice) -> Fault:
    """Draw one fault that keeps the graph, from a menu that was not chosen."""
    on_links = bool(daemon.steers_links and instance.network.edges and dice.chance(0.5))
    fitting = (k for k in menu.under(daemon) if k.on_links == on_links and not k.changes_graph)
    kind = dice.pick([kind for kind in fitting for _ in range(kind.weight)])
    return _fault_of(kind, instance, daemon, menu, dice)


def draw_chosen(
    instance: Rewirable, daemon: Daemon, menu: Menu, count: int, most_names: float, dice: Dice
) -> list[Fault]:
    """Draw so many faults of the chosen kinds, or fewer if no more changes of the graph fit."""
    kinds = [kind for kind in menu.under(daemon) if instance.network.edges or not kind.on_links]
    # Finding a change takes more rolls than Hypothesis allows, so it has dice of its own.
    changes = ChosenChanges(instance, menu.names, most_names, Dice(dice.below(2**32), "changes"))
    faults: list[Fault] = []
    for _ in range(count):
        for kind in dice.sample(kinds, len(kinds)):
            if not isinstance(kind, GraphKind):
                faults.append(_fault_of(kind, instance, daemon, menu, dice))
                break
            if parts := changes.draw(kind):
                faults += [*parts[:-1], attrs.evolve(parts[-1], interleaving=_after_a_fault(dice))]
                break
    return faults


def _keeping_identifiers(scenario: Scenario, instance: Instance, faults: list[Fault]) -> Scenario:
    """Pin the identifiers if a newcomer's name would take the place of another's."""
    network = instance.network
    joining = newcomers(joins_in(faults, scenario.seed), network.names)
    names: list[Any] = [*network.names, *joining]
    if scenario.identifiers or not joining or names == sorted(names, key=name_order(names)):
        return scenario
    return attrs.evolve(scenario, identifiers=dict(zip(network.names, network.ids, strict=True)))


def _numbering(scenario: Scenario, dice: Dice) -> dict[Any, list[Any]]:
    """Draw the ports: ascending, symmetric, or at random."""
    network = Setting(attrs.evolve(scenario, ports={})).network
    chosen = dice.pick((network.neighbours, ports.turning(network), network.ports, network.ports))
    return ports.by_name(network, chosen)


def is_named(start: str, has_chosen_faults: bool) -> bool:
    """Say whether scenarios name this fixed kind of start, and shrinking therefore keeps it."""
    return start in NAMED_STARTS or (has_chosen_faults and start in _NARROW_STARTS)


def draw_scenario(
    base: Scenario,
    graph: Graph,
    dice: Dice,
    max_faults: int,
    may_change: bool,
    start: str,
    menu: Menu,
) -> tuple[str, Scenario]:
    """Draw a scenario on a graph, and return its kind of start with it.

    Whatever `base` fixes is kept. `may_change` allows faults that change the graph, even if they
    are not chosen. Raises `Unsuitable` if the protocol rejects the graph.
    """
    spare, seed = dice.pick((0, 0, 1, len(graph))), dice.below(2**32)
    daemon = dice.pick(daemons_to_draw(base, menu, max_faults))
    tactic = _tactic(daemon, bool(timed_feature(load_protocol(base.protocol), base.expiry)), dice)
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
    if load_protocol(base.protocol).anonymous:
        scenario = attrs.evolve(scenario, ports=_numbering(scenario, dice))
    setting = Setting(scenario)
    instance, leader = setting.bind(), base.leader
    if leader is None and instance.leaders:
        leader = instance.network.name(chosen := dice.pick(instance.leaders))
        instance = instance if chosen == instance.network.leader else setting.bind(leader=leader)
    keeps_name = is_named(start, menu.is_chosen)
    start = start or dice.pick(start_kinds(instance))
    keeps_name = keeps_name or start in NAMED_STARTS
    config = {} if keeps_name else start_configuration(instance, start, Dice(seed, "start"))
    if menu.is_chosen:
        count, most = max_faults and 1 + dice.below(max_faults), params.get("N", math.inf)
        faults = draw_chosen(Rewirable(instance), daemon, menu, count, most, dice)
        scenario = _keeping_identifiers(scenario, instance, faults)
    else:
        count = dice.below(max_faults + 1)
        faults = [draw_fault(instance, daemon, menu, dice) for _ in range(count)]
        if changes := may_change and max_faults and dice.pick(_CHANGES):
            most = params.get("N", len(graph) + changes)
            faults[:0] = draw_changes(Rewirable(instance), changes, most, Dice(seed, "changes"))
    if instance.timing:
        if why := slow_edge(instance):
            raise InputError(f"{why}, so a failure would say nothing of the protocol")
        if faults and not any(kind_of(each).changes_graph for each in faults) and dice.chance(0.5):
            faults[-1:] = draw_failure(instance, daemon, menu, dice) or faults[-1:]
        faults += draw_drift(instance, dice)
    # Choices at the start would spoil a tactic on links where it often matters most.
    is_steered = daemon.seeded and not (
        daemon.steers_links and scenario.tactic and dice.chance(0.8)
    )
    return start, attrs.evolve(
        scenario,
        graph=graph_with_inputs(instance) if instance.input_values else graph,
        leader=leader,
        start=start if keeps_name else "clean",
        initial={instance.network.nodes[v]: registers for v, registers in config.items()},
        faults=faults,
        interleaving=_interleaving(40, dice) if is_steered else (),
    )
