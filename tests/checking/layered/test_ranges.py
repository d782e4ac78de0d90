"""Whatever integers in some ranges give, some attempt on the ranges allows."""

import math
import random
import re
from fractions import Fraction
from itertools import product

import pytest

from cholla.checking.layered.attempts import Attempt, NeedsCare, TooManyWays
from cholla.checking.layered.ranges import between, ends, for_ranges

EXPRESSIONS = [
    *(f"x {sign} y + 1" for sign in ("<", "<=", "==", "!=", ">", ">=", "+", "-", "*", "&", "^")),
    "x - y if x > y else y - x",
    "x if x == y else 2 - x * -3",
    "(x + 1 > x) + bool(y) + abs(z) + x // 2 + 7 % (y * y + 1) + len(str(z))",
    "min(x, y, z) + max(x, 2)",
    "min([math.inf, x, y]) if x < math.inf else 99",
    "min([(x, 1), (y, 2), (z, 3)])[0]",
    "min([(x, 1), (y, 2), (z, 3)])[1]",
    "max([(1, x, z), (1, y, 0), (0, z, 9)])[2]",
    "max([x, y, z], key=lambda v: -v)",
    "min([(x, None), (y + 9, None)])[1] is None",
    "sorted([x, y, z])[1]",
    "{x: 5}.get(y, z)",
]


def attempted(expression, spans, careful, dense=()):
    attempt, allowed = Attempt(exact=False, careful=careful), []
    while attempt:
        values = {
            name: between(attempt, *span, name in dense)
            for name, span in zip("xyz", spans, strict=True)
        }
        space = {"min": for_ranges(min), "max": for_ranges(max), "math": math, **values}
        allowed.append(ends(eval(expression, space)))
        attempt = attempt.following()
    return allowed


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_no_value_is_lost_and_single_values_are_exact(expression):
    dice = random.Random(expression)
    for _ in range(60):
        spans = [(low := dice.randint(-2, 3), low + dice.choice((0, 0, 1, 3))) for _ in "xyz"]
        try:
            allowed = attempted(expression, spans, careful=False)
        except NeedsCare:
            allowed = attempted(expression, spans, careful=True)
        rows = list(product(*(range(low, high + 1) for low, high in spans)))
        for x, y, z in rows:
            value = eval(expression, {"math": math, "x": x, "y": y, "z": z})
            assert any(low <= value <= high for low, high in allowed), spans
        assert len(rows) > 1 or allowed == [(value, value)]


@pytest.mark.parametrize("expression", [*EXPRESSIONS, "x < y < x + 1", "0 < x < 1", "x + z / 2"])
def test_no_fraction_is_lost(expression):
    dice = random.Random(expression)
    for _ in range(40):
        dense = [name for name in "xyz" if dice.random() < 0.7]
        steps = [Fraction(1, 2) if name in dense else 1 for name in "xyz"]
        spans = [(low := s * dice.randint(-2, 3), low + s * dice.choice((1, 3))) for s in steps]
        try:
            allowed = attempted(expression, spans, careful=True, dense=dense)
        except TooManyWays:
            assert re.search(r"abs|[&^/{]|x \* y", expression)
            continue
        for _ in range(50):
            values = {
                name: low + (high - low) * Fraction(dice.randint(0, 6), 6)
                if name in dense
                else dice.randint(low, high)
                for name, (low, high) in zip("xyz", spans, strict=True)
            }
            value = eval(expression, {"math": math, **values})
            assert any(low <= value <= high for low, high in allowed), (spans, values)


def test_the_least_of_many_ranges_takes_one_attempt():
    attempt = Attempt(exact=False)
    least, _ = for_ranges(min)((between(attempt, i % 7, 50 + i, False), i) for i in range(500))
    assert (ends(least), attempt.following()) == ((0, 50), None)
