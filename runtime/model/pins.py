"""Pinning a move among those that a rule offers.

A rule may build its options from a set of strings, whose order differs from one Python process to
the next. So whatever Cholla saves pins a move by its value, with the first four of these keys:

    writes              the registers after the move
    action              the name of the move, where `writes` alone would fit several
    among               all outcomes of its draw, where that still would
    outside_domain      true for the move that leaves a domain, whose value a file may not hold
    option, outcome     the positions of the option and of its outcome, counted from 0
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cholla.runtime.errors import InputError, whole_number
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Choices, Options, Pick, has_choice

PIN_KEYS = ("action", "writes", "among", "outside_domain", "option", "outcome")

Pins = Mapping[str, Any]


def require_pins(pins: Pins) -> None:
    for key in pins.keys() & {"option", "outcome"}:
        whole_number(key, pins[key], 0)
    if not isinstance(pins.get("among", []), list | tuple):
        raise InputError(f"among must be a list of tables of registers, not {pins['among']!r}")


def pins_for(instance: Instance, process: int, options: Options, pick: Pick) -> dict[str, Any]:
    """Return the pins that single out a move; none if it is the only one on offer."""
    if not has_choice(options):
        return {}
    record, scope, option = instance.record, instance.scopes[process], options[pick[0]]
    registers, action, _ = option[pick[1]]
    if record.complaint(registers, scope):
        return {"outside_domain": True}
    pins: dict[str, Any] = {"writes": record.encode(registers, scope)}
    alike = [(other, name) for other in options for r, name, _ in other if r == registers]
    if action and any(name != action for _, name in alike):
        pins["action"] = action
    is_legal = not any(record.complaint(value, scope) for value, _, _ in option)
    if is_legal and any(other != option and name == action for other, name in alike):
        pins["among"] = [record.encode(value, scope) for value, _, _ in option]
    # No key says that a move has no name, and a lemma may ask for it.
    among = {value for value, _, _ in option} if "among" in pins else set()
    places = _fitting(options, pins, registers, among)
    if not all((registers, action) in [outcome[:2] for outcome in options[i]] for i in places):
        pins["option"] = places.index(pick[0])
    return pins


def _fitting(options: Options, pins: Pins, written: Any, among: set[Any]) -> list[int]:
    """Return the positions of the options that fit the action, what is written, and its draw."""
    places = list(range(len(options)))
    if "action" in pins:
        places = [i for i in places if any(pins["action"] == name for _, name, _ in options[i])]
    if written is not None:
        places = [i for i in places if any(r == written for r, _, _ in options[i])]
    return [i for i in places if not among or {r for r, _, _ in options[i]} == among]


def pinned_pick(
    instance: Instance, process: int, options: Options, pins: Pins, choices: Choices
) -> Pick | None:
    """Return the move that the pins name, or None if none fits. `choices` decides the rest."""
    record, scope = instance.record, instance.scopes[process]
    if pins.get("outside_domain"):
        picks = ((i, j) for i, option in enumerate(options) for j in range(len(option)))
        return next(((i, j) for i, j in picks if record.complaint(options[i][j][0], scope)), None)
    try:
        written = record.decode(pins["writes"], scope) if "writes" in pins else None
        among = {record.decode(table, scope) for table in pins.get("among", ())}
    except InputError:
        return None
    places = _fitting(options, pins, written, among)
    if "option" in pins:
        places = places[pins["option"] :][:1]
    if not places:
        return None
    index, outcome = choices.pick(tuple(options[i] for i in places))
    option = options[places[index]]
    if written is not None:
        fitting = [j for j, (r, _, _) in enumerate(option) if r == written]
        outcome = max(fitting, key=lambda j: option[j][1] == pins.get("action"))
    outcome = pins.get("outcome", outcome)
    return (places[index], outcome) if outcome < len(option) else None
