"""Checking a plan of faults before the run, so that bad input is refused before anything moves.

Names of vertices and registers are looked up. Changes of the graph are tried out in advance,
without touching the instance, to see that they end on a graph that the protocol is meant for.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cholla.faults.keys import BY_STATE
from cholla.faults.kinds import kind_of
from cholla.faults.kinds.graph import GraphKind
from cholla.faults.kinds.own import kinds_for
from cholla.faults.newcomers import random_joiners, with_all_names
from cholla.faults.plan import Fault, joins_in
from cholla.faults.strikes import Strike, planned
from cholla.runtime.errors import InputError, Unsuitable, unknown
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Boolean
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network
from cholla.runtime.model.properties import Properties
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.records import check_path
from cholla.runtime.model.rewiring import Rewirable


def rehearse(faults: Sequence[Fault], instance: Instance, seed: int) -> None:
    """Raise `InputError` if some fault of the plan could not land as it is described."""
    require_kinds(faults, instance.properties)
    network = with_all_names(faults, instance.network)
    is_fixed = not any(kind_of(fault).changes_graph for fault in faults)
    for number, fault in enumerate(faults, 1):
        try:
            require_known_names(fault, instance, network, is_fixed)
            after = fault.at.get("after", 0) if isinstance(fault.at, Mapping) else 0
            if after >= number:
                raise InputError(f"at.after must be the number of an earlier fault, not {after}")
        except InputError as error:
            raise InputError(f"fault {number}: {error}") from None
    if not is_fixed:
        assert isinstance(instance, Rewirable)
        _rehearse_changes(faults, instance, seed)


def require_kinds(faults: Sequence[Fault], properties: Properties) -> None:
    """Refuse a kind that is neither built in nor the protocol's own."""
    known = kinds_for(properties) if faults else ()
    for number, fault in enumerate(faults, 1):
        if fault.kind not in known:
            raise InputError(f"fault {number}: {unknown('fault kind', fault.kind, known)}")


def is_part_of_start(fault: Fault) -> bool:
    """Say whether a fault only changes registers before the first move, like another start."""
    is_first = fault.at in ("start", {"move": 0}, {"step": 0})
    only_writes = kind_of(fault).only_writes and not fault.duration
    return is_first and only_writes and fault.victims not in BY_STATE


def damaged_at_start(
    start: Configuration, faults: Sequence[Fault], instance: Instance, seed: int
) -> Configuration:
    """Return a start with the damage of the faults that are part of it."""
    rehearse(faults, instance, seed)
    config = dict(start)
    for strike in planned(faults, seed, enabled_at_start=0):
        if strike.count == 0 and is_part_of_start(faults[strike.number - 1]):
            kind = kind_of(strike.fault)
            strike.victims = kind.victims(strike.fault, instance.network, strike.dice)
            kind.damage_start(strike, instance, config)
            for v in strike.victims:
                config[v] = instance.record.cleared(config[v], instance.scopes[v])
    return config


def require_known_names(fault: Fault, instance: Instance, network: Network, is_fixed: bool) -> None:
    """Find a misspelt vertex or register now, not when the fault's moment comes.

    If the graph `is_fixed`, a link that it lacks is a mistake too.
    """
    record, at = instance.record, fault.at if isinstance(fault.at, Mapping) else {}
    for name in fault.registers or ():
        check_path(record, name.split("."))
    record.require_real(name.partition(".")[0] for name in fault.registers or ())
    record.require_real(record.field(name).name for name in fault.keep or ())
    if "register" in at:
        record.field(at["register"])
    if "vertex" in at:
        network.identify(at["vertex"])
    for a, b in fault.edges or fault.links or ():
        is_link = network.identify(b) in network.neighbours.get(network.identify(a), ())
        if kind_of(fault).on_links and is_fixed and not is_link:
            raise InputError(f"there is no link from {a} to {b}: they are not neighbours")
    if fault.victims == "output" and not isinstance(instance.output.domain, Boolean):
        raise InputError(
            f'victims = "output" needs a set, and {instance.output.name} is no boolean'
        )
    victims = kind_of(fault).victims(fault, network, Dice(0, "rehearsal"))
    # Whole registers name every one. Their ghosts are cleared when the fault has landed.
    if fault.values and fault.values.keys() != record.fields.keys():
        record.require_real(fault.values)
    if fault.values and (present := victims or network.ids):
        scope = instance.scopes[present[0]]
        record.overlay(record.default(scope), fault.values, scope)


def _rehearse_changes(faults: Sequence[Fault], instance: Rewirable, seed: int) -> None:
    """Refuse changes of the graph that end on a graph that the protocol is not meant for.

    The order of moments in different units is not known before the run. So the changes are tried in
    their likely order and then as listed, and are refused only if both orders fail.
    """
    changes = [fault for fault in faults if kind_of(fault).changes_graph]
    if any(fault.follows_a_step or fault.is_triggered for fault in changes):
        # A saved execution must run again wherever it led, and triggers may fire in any order. The
        # verdict will say where the run has ended.
        return
    refusal = None
    for by_moment in (True, False):
        strikes = [s for s in planned(faults, seed, 1) if kind_of(s.fault).changes_graph]
        if by_moment:
            strikes.sort(
                key=lambda s: (s.unit == "silence", s.unit == "round" and s.count > 0, s.count)
            )
        elif len({strike.unit for strike in strikes}) == 1:
            break
        try:
            _require_suitable_final_graph(
                instance, strikes, random_joiners(joins_in(faults, seed), instance.network)
            )
            return
        except InputError as error:
            refusal = refusal or error
    assert refusal
    raise refusal


def _require_suitable_final_graph(
    instance: Rewirable, strikes: list[Strike], spare: list[int]
) -> None:
    stage = instance.stage
    strict = not any(strike.fault.is_random for strike in strikes)
    for strike in strikes:
        kind = kind_of(strike.fault)
        assert isinstance(kind, GraphKind)
        try:
            change = kind.change(strike.fault, instance, stage, spare, strike.dice, strict)
            stage = instance.after(stage, change)
        except InputError as error:
            raise InputError(f"fault {strike.number}: {error}") from None
    if objection := instance.objection_to(stage):
        raise Unsuitable(
            f"the faults end on a graph that the protocol is not meant for: {objection}"
        )
