"""The expected steps to the goal of a randomized protocol, under the worst daemon.

The daemon's choices and the rule's draws form a Markov decision process, which is solved by policy
iteration. Floats are tried first. If they cannot give six digits, a small space is solved again
with 100-digit decimals.
"""

from __future__ import annotations

import decimal
from collections.abc import Callable
from decimal import Decimal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, bicgstab, lgmres

from cholla.checking.explicit.space import Array, Listed, group_starts
from cholla.checking.limits import (
    MOST_EXPECTED_IN_FLOATS,
    MOST_SOLVED_IN_DECIMALS,
    TooLarge,
    Uncounted,
)

_RESIDUAL = 1e-8
"""A solution whose equations are each off by at most this has at most this relative error."""
_ATTEMPTS = 40
_WARM_UP = 30
_POLICIES = 200
_DIGITS = 100
_IMPRECISE = "the expected steps could not be computed to six digits"


Tell = Callable[[], None]
"""Is called after each bit of work, and may raise to end it."""


def solve(average: Callable[[Array], Array], cost: Array, guess: Array, tell: Tell) -> Array:
    """Return the x with x = cost + average(x). The answer is checked, whatever the solver says."""
    size = len(cost)
    system = LinearOperator((size, size), lambda x: x - average(x), dtype=float)
    for attempt in range(_ATTEMPTS):
        # BiCGSTAB is the quicker, but can break down.
        solver, rounds = (lgmres, 50) if attempt % 2 else (bicgstab, 2000)
        with np.errstate(all="ignore"):
            found = solver(
                system,
                cost,
                guess,
                rtol=0,
                atol=_RESIDUAL * (1 if attempt else size**0.5 / 8),
                maxiter=rounds,
                callback=lambda _: tell(),
            )[0]
            error = np.abs(cost - system @ found).max()
        # Rounding alone leaves this much where the values are huge.
        if error <= max(_RESIDUAL, 1e-15 * found.max()):
            if found.max() > MOST_EXPECTED_IN_FLOATS:
                break
            return np.asarray(found)
        if error < np.abs(cost - system @ guess).max():
            guess = found
        for _ in range(_WARM_UP):
            guess = cost + average(guess)
    raise TooLarge(_IMPRECISE)


def most_expected(part: Listed, tell: Tell) -> Array:
    """Return the worst expected steps from each state, by policy iteration.

    The space must have no end component, and its last state stands for the goal.
    """
    try:
        return _in_floats(part, tell)
    except TooLarge as error:
        if isinstance(error, Uncounted) or part.size - 1 > MOST_SOLVED_IN_DECIMALS:
            raise
    with decimal.localcontext(decimal.Context(prec=_DIGITS)):
        return _in_decimals(part, tell)


def _in_floats(part: Listed, tell: Tell) -> Array:
    steps, choice, size = part.all, part.choices(), part.size - 1
    odds = csr_array((steps.odds, (choice, steps.target)), shape=(choice.max() + 1, size + 1))[
        :, :size
    ]
    owner = np.empty(odds.shape[0], np.intp)
    owner[choice] = steps.row
    firsts, values = group_starts(owner), np.zeros(size)
    for _ in range(_WARM_UP):
        tell()
        values = 1 + np.maximum.reduceat(odds @ values, firsts)
    policy, settled = firsts.copy(), False
    for _ in range(_POLICIES):
        onward = odds @ values
        most = np.maximum.reduceat(onward, firsts)
        better = most > onward[policy] + 10 * _RESIDUAL + 2e-15 * most
        if settled and not better.any():
            return values
        best = np.flatnonzero((onward == most[owner]) & better[owner])
        policy[owner[best]] = best
        values, settled = solve(odds[policy].__matmul__, np.ones(size), values, tell), True
    raise TooLarge(_IMPRECISE)


def _in_decimals(part: Listed, tell: Tell) -> Array:
    """Solve with decimals, for draws so rare that a float cannot hold 1 minus their odds."""
    steps, size = part.all, part.size - 1
    assert steps.odds is not None
    options: list[dict[int, Array]] = [{} for _ in range(size)]
    for row, choice, target, odds in zip(
        steps.row, part.choices(), steps.target, steps.odds, strict=True
    ):
        options[row].setdefault(choice, np.zeros(size + 1, object))[target] += Decimal(odds)
    choices = [[(odds / odds.sum())[:-1] for odds in each.values()] for each in options]
    policy = [each[0] for each in choices]
    while True:
        tell()
        values = _eliminated(np.identity(size, object) - np.array(policy))
        best = [max(each, key=values.dot) for each in choices]
        if max((np.array(best) - np.array(policy)).dot(values)) < _RESIDUAL:
            return values.astype(float)
        policy = best


def _eliminated(matrix: Array) -> Array:
    """Solve matrix @ x = 1. Its diagonal dominates, so no pivot need be sought."""
    rows = np.column_stack((matrix, np.full(len(matrix), Decimal(1), object)))
    for index, row in enumerate(rows):
        if row[index] < Decimal(10) ** (20 - _DIGITS):
            raise TooLarge(_IMPRECISE)
        row /= Decimal(row[index])
        for other in np.flatnonzero(rows[:, index] != 0):
            if other != index:
                rows[other] -= rows[other, index] * row
    if max(rows[:, -1]) > 10 ** (_DIGITS - 20):
        raise TooLarge(_IMPRECISE)
    return rows[:, -1]
