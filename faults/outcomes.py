"""Listing what a fault can make of one process's registers, so that `impact` can try each."""

from __future__ import annotations

import math
from itertools import product
from typing import Any, NamedTuple

import attrs

from cholla.faults.damage import corrupted
from cholla.faults.keys import FaultKeys
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.domains import is_infinite
from cholla.runtime.model.records import Record
from cholla.runtime.model.scope import Scope

MOST_TAKEN_IN_FULL = 64

_TRIES_FOR_EACH_SAMPLE = 8


class Outcomes(NamedTuple):
    """Registers other than the present ones: all that a fault can give if few, else a sample."""

    registers: list[Any]
    is_sample: bool


def few_of(every: list[Any], samples: int, dice: Dice) -> Outcomes:
    if len(every) <= max(MOST_TAKEN_IN_FULL, samples):
        return Outcomes(every, False)
    return Outcomes(dice.sample(every, samples), True)


def corruptions(record: Record, stored: Any, scope: Scope, samples: int, dice: Dice) -> Outcomes:
    domains = [record.fields[name].domain for name in record.real]
    magnitude = sum(domain.magnitude(scope) for domain in domains)
    is_few = magnitude <= math.log10(MOST_TAKEN_IN_FULL + 1.5)
    if is_few and not any(is_infinite(part) for domain in domains for part in domain.walk()):
        rows = product(*(domain.values(scope) for domain in domains))
        every = (attrs.evolve(stored, **dict(zip(record.real, row, strict=True))) for row in rows)
        return Outcomes([registers for registers in every if registers != stored], False)
    drawn = dict[Any, None]()
    for number in range(_TRIES_FOR_EACH_SAMPLE * samples):
        # A value near the right one, or a small one, misleads the neighbours more than most do.
        fault = FaultKeys("corrupt", draw=("uniform", "small", "nearby")[number % 3])
        if (registers := corrupted(fault, record, stored, dice, scope)) != stored:
            drawn[registers] = None
        if len(drawn) == samples:
            break
    return Outcomes(list(drawn), True)
