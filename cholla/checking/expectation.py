"""Expected steps to the goal, when the daemon does its worst."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, bicgstab, lgmres

from cholla.checking.space import Array, Listed, TooLarge, group_starts

_RESIDUAL = 1e-8
"""A solution whose equations are each off by at most this has at most this relative error."""
_ATTEMPTS = 40
_WARM_UP = 30


def solve(average: Callable[[Array], Array], cost: Array, guess: Array) -> Array:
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
            )[0]
            error = np.abs(cost - system @ found).max()
        # Rounding alone leaves this much where the values are huge.
        if error <= max(_RESIDUAL, min(1e-15 * found.max(), 1e-6)):
            return np.asarray(found)
        if error < np.abs(cost - system @ guess).max():
            guess = found
        for _ in range(_WARM_UP):
            guess = cost + average(guess)
    raise TooLarge("the expected steps could not be computed to six digits")


def most_expected(part: Listed) -> Array:
    """Policy iteration, in a space with no end component. Its last configuration is the goal."""
    steps, choice, size = part.all, part.choices(), part.size - 1
    odds = csr_array((steps.odds, (choice, steps.target)), shape=(choice.max() + 1, size + 1))[
        :, :size
    ]
    owner = np.empty(odds.shape[0], np.intp)
    owner[choice] = steps.row
    firsts, values = group_starts(owner), np.zeros(size)
    for _ in range(_WARM_UP):
        values = 1 + np.maximum.reduceat(odds @ values, firsts)
    policy, settled = firsts.copy(), False
    while True:
        onward = odds @ values
        most = np.maximum.reduceat(onward, firsts)
        better = most > onward[policy] + _RESIDUAL * (10 + 1e-4 * most)
        if settled and not better.any():
            return values
        best = np.flatnonzero((onward == most[owner]) & better[owner])
        policy[owner[best]] = best
        values, settled = solve(odds[policy].__matmul__, np.ones(size), values), True
