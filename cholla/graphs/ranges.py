"""Ranges of numbers, as in `3..8`, `10..50+10` and `16..256*2`, and generators that have some."""

from __future__ import annotations

import math
import re
from fractions import Fraction
from itertools import product

from cholla.runtime.errors import InputError

MOST_VALUES = 1000
_NUMBER = r"\s*(-?[0-9]{1,18}(?:\.[0-9]{1,18})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?:([+*]){_NUMBER})?")


def numbers_in(text: str) -> list[float]:
    """Return the numbers of a range. They are whole if its ends, and any step, are written so."""
    if not (match := _RANGE.fullmatch(text)):
        raise InputError(f"{text!r} is no range; write 3..8, 10..50+10 or 16..256*2")
    is_geometric = match[3] == "*"
    value, last, step = (Fraction(part) for part in (match[1], match[2], match[4] or 1))
    is_whole = "." not in match[1] + match[2] + ("" if is_geometric else match[4] or "")
    if value > last or (value <= 0 or step <= 1 if is_geometric else step <= 0):
        raise InputError(f"the range {text} does not rise from its first number to its last")
    numbers: list[float] = []
    while value <= last:
        if len(numbers) == MOST_VALUES:
            raise InputError(f"the range {text} has more than {MOST_VALUES:,} numbers")
        numbers.append(round(value) if is_whole else float(value))
        value = value * step if is_geometric else value + step
    return list(dict.fromkeys(numbers))


def spelt_out(generator: str) -> list[str]:
    """Return a generator's text for each combination of the numbers in its ranges."""
    name, colon, arguments = generator.partition(":")
    choices = []
    for argument in arguments.split(","):
        key, _, value = argument.partition("=")
        choices.append([f"{key}={x}" for x in numbers_in(value)] if ".." in value else [argument])
    if math.prod(map(len, choices)) > MOST_VALUES:
        raise InputError(f"its ranges make more than {MOST_VALUES:,} graphs")
    return [name + colon + ",".join(chosen) for chosen in product(*choices)]
