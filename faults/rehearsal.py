"""Trying a plan of faults out, so that bad input is refused before anything moves."""

from __future__ import annotations

from collections.abc import Sequence

from cholla.faults.plan import TOPOLOGY_KINDS, Fault
from cholla.faults.strikes import Strike, planned
from cholla.faults.topology import change_of, random_joiners
from cholla.faults.victims import choose_victims
from cholla.runtime.errors import InputError, Unsuitable
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.records import check_path
from cholla.runtime.model.rewiring import Rewirable


def rehearse(faults: Sequence[Fault], instance: Instance, seed: int) -> None:
    for number, fault in enumerate(faults, 1):
        try:
            require_known_names(fault, instance)
        except InputError as error:
            raise InputError(f"fault {number}: {error}") from None
    if isinstance(instance, Rewirable):
        _rehearse_changes(faults, instance, seed)


def require_known_names(fault: Fault, instance: Instance) -> None:
    """Find a misspelt vertex or register now, not when the fault's moment comes."""
    record, network = instance.record, instance.network
    for name in fault.registers or ():
        check_path(record, name.split("."))
    for edge in fault.edges or ():
        for end in edge:
            network.identify(end)
    victims = choose_victims(fault, network, Dice(0, "rehearsal"))
    if fault.values:
        scope = instance.scopes[(victims or network.ids)[0]]
        record.overlay(record.default(scope), fault.values, scope)


def _rehearse_changes(faults: Sequence[Fault], instance: Rewirable, seed: int) -> None:
    """Refuse changes that end outside the family, by their moments and also as listed."""
    if any(fault.follows_a_step for fault in faults if fault.kind in TOPOLOGY_KINDS):
        # A saved execution must run again wherever it led. The verdict will say where that is.
        return
    refusal = None
    for by_moment in (True, False):
        strikes = [s for s in planned(faults, seed, 1) if s.fault.kind in TOPOLOGY_KINDS]
        if by_moment:
            strikes.sort(
                key=lambda s: (s.unit == "silence", s.unit == "round" and s.count > 0, s.count)
            )
        elif len({strike.unit for strike in strikes}) == 1:
            break
        try:
            _require_good_end(instance, strikes, random_joiners(faults, instance.network))
            return
        except InputError as error:
            refusal = refusal or error
    assert refusal
    raise refusal


def _require_good_end(instance: Rewirable, strikes: list[Strike], spare: list[int]) -> None:
    stage = instance.stage
    strict = not any(strike.fault.is_random for strike in strikes)
    for strike in strikes:
        try:
            change = change_of(strike.fault, instance, stage, spare, strike.dice, strict)
            stage = instance.after(stage, change)
        except InputError as error:
            raise InputError(f"fault {strike.number}: {error}") from None
    if objection := instance.objection_to(stage):
        raise Unsuitable(
            f"the faults end on a graph that the protocol is not meant for: {objection}"
        )
