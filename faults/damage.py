"""What a fault leaves in a process's registers. Pure functions; the injector applies them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import attrs

from cholla.faults.plan import Fault
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Scope, Style
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.records import Record, redraw

_TRIES = 16


def garbler(fault: Fault, instance: Instance, dice: Dice) -> Callable[[int, Any], Any]:
    """Return a function that maps a victim and its registers to the damaged registers."""

    def garble(process: int, registers: Any) -> Any:
        with instance.unless_unfit():
            return damaged(fault, instance.record, registers, dice, instance.scopes[process])
        return registers

    return garble


def damaged(fault: Fault, record: Record, registers: Any, dice: Dice, scope: Scope) -> Any:
    """Return the registers as a fault leaves them: reset, set to given values, or drawn anew."""
    if fault.kind == "reset" or (fault.kind == "crash" and not fault.draw):
        return record.default(scope)
    if fault.kind == "set":
        return record.overlay(registers, fault.values, scope)
    # In a small domain a draw often repeats the old value, which would be no fault at all.
    for _ in range(_TRIES):
        corrupt = _corrupted(fault, record, registers, dice, scope)
        if corrupt != registers:
            break
    return corrupt


def _corrupted(fault: Fault, record: Record, registers: Any, dice: Dice, scope: Scope) -> Any:
    if fault.draw == "nearby":
        name = dice.pick(fault.registers or list(record.fields))
        if "." in name:
            return redraw(record, registers, name.split("."), dice, scope, "small")
        value = record.fields[name].domain.nudge(getattr(registers, name), dice, scope)
        return attrs.evolve(registers, **{name: value})
    style = cast(Style, fault.draw or "uniform")
    for name in fault.registers or record.fields:
        registers = redraw(record, registers, name.split("."), dice, scope, style)
    return registers
