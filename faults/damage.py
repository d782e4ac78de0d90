"""Drawing corrupt values for a process's registers."""

from __future__ import annotations

from typing import Any, cast

import attrs

from cholla.faults.keys import FaultKeys
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import Style
from cholla.runtime.model.records import Record, redraw
from cholla.runtime.model.scope import Scope

_TRIES = 16


def corrupted(fault: FaultKeys, record: Record, registers: Any, dice: Dice, scope: Scope) -> Any:
    """Return the registers, drawn anew as the fault's `registers` and `draw` say."""
    # In a small domain a draw often repeats the old value, which would be no fault at all.
    for _ in range(_TRIES):
        corrupt = _drawn(fault, record, registers, dice, scope)
        if corrupt != registers:
            break
    return corrupt


def _drawn(fault: FaultKeys, record: Record, registers: Any, dice: Dice, scope: Scope) -> Any:
    if fault.draw == "nearby":
        name = dice.pick(fault.registers or record.real)
        if "." in name:
            return redraw(record, registers, name.split("."), dice, scope, "small")
        value = record.fields[name].domain.nudge(getattr(registers, name), dice, scope)
        return attrs.evolve(registers, **{name: value})
    style = cast(Style, fault.draw or "uniform")
    for name in fault.registers or record.real:
        registers = redraw(record, registers, name.split("."), dice, scope, style)
    return registers
