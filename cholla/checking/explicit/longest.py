"""Longest paths to the goal, measured in steps, in moves and in rounds.

`most_steps` gives each configuration its *depth*, the most steps that it can take to reach the
goal. If every depth is finite, the space outside the goal is acyclic, and moves and rounds follow
by dynamic programming in the order of depth.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from cholla.checking.explicit.space import Array, Configurations, Space, group_starts

_BLOCK = 2**20
_BITS = np.array([octet.bit_count() for octet in range(256)], np.uint8)


def endless(depth: Array) -> Array:
    """Return which configurations can avoid the goal for ever, given their depths."""
    return np.asarray(depth == np.iinfo(depth.dtype).max)


def most_steps(space: Space, goal: Array, report: Callable[[str], None]) -> Array:
    """Return each configuration's depth, or the largest value of the type if it is unbounded.

    The configurations are removed level by level, each once all its successors are gone. Each
    watches one successor that is still there, and is looked at again only when that one goes. So no
    step is stored, and none has to be followed backwards.
    """
    nobody = space.size
    depth = np.full(space.size + 1, 255, np.uint8)
    depth[:-1][goal] = 0
    watched = np.full(space.size, goal.argmax(), np.int32)
    watched[goal] = nobody
    level, left, peeled = 0, space.size - int(goal.sum()), int(goal.sum())
    while peeled and left:
        level, peeled = level + 1, 0
        if level == 255:
            depth = np.where(endless(depth), np.int32(2**31 - 1), depth.astype(np.int32))
        for start in range(0, space.size, _BLOCK):
            report(f"{level:,} steps from the goal, {left - peeled:,} configurations to go")
            due = start + np.flatnonzero(depth.take(watched[start : start + _BLOCK]) < level)
            for piece in space.pieces(due):
                row, target = space.steps(piece)[:2]
                staying = np.flatnonzero(depth.take(target) >= level)
                watch = np.full(len(piece), nobody)
                watch[row.take(staying)] = target.take(staying)
                watched[piece] = watch
                gone = piece[watch == nobody]
                depth[gone] = level
                peeled += len(gone)
        left -= peeled
    return depth[:-1]


def _by_level(
    space: Space, depth: Array, report: Callable[[str], None], what: str
) -> Iterator[Array]:
    """Yield the configurations of an acyclic space in pieces, each after all its successors."""
    order = np.argsort(depth, kind="stable")
    for level, states in enumerate(np.split(order, group_starts(depth[order])[1:])[1:], 1):
        for piece in space.pieces(states):
            report(f"counting {what}, {level:,} steps from the goal")
            yield piece


def sizes_of(sets: Array) -> Array:
    """Return the number of processes in each bit set."""
    if sets.dtype == object:
        return np.array([members.bit_count() for members in sets], np.int32)
    octets = np.ascontiguousarray(sets).view(np.uint8).reshape(len(sets), sets.itemsize)
    return np.asarray(_BITS.take(octets).sum(axis=1, dtype=np.int32))


def most_moves(space: Configurations, depth: Array, report: Callable[[str], None]) -> Array:
    """Return the most moves from each configuration to the goal, in an acyclic space."""
    moves = np.zeros(space.size, np.int32)
    for piece in _by_level(space, depth, report, "moves"):
        row, target, movers = space.steps(piece)[:3]
        made = sizes_of(space.real_movers(movers))
        moves[piece] = np.maximum.reduceat(moves.take(target) + made, group_starts(row))
    return moves


def words_for(n: int) -> int:
    """Return how many 64-bit words hold one bit for each set of n processes."""
    return 1 << max(n - 6, 0)


def _add_served(families: Array, sets: Array, n: int) -> None:
    """Extend each family in place by the unions of its members with subsets of its set in `sets`.

    A family is a collection of sets of processes that is closed under subsets. It is stored as one
    bit for each possible set.
    """
    for bit in range(n):
        rows = np.flatnonzero(sets & 1 << bit != 0)
        some = families.take(rows, axis=0)
        if bit < 6:
            without = sum(1 << place for place in range(64) if not place >> bit & 1)
            some |= (some & np.uint64(without)) << np.uint64(1 << bit)
        else:
            halves = some.reshape(len(rows), words_for(n) >> bit - 5, 2, 1 << bit - 6)
            halves[:, :, 1] |= halves[:, :, 0]
        families[rows] = some


def most_rounds(space: Space, depth: Array, report: Callable[[str], None]) -> tuple[Array, Array]:
    """Return the most rounds that can begin from each configuration, in an acyclic space.

    A process is served when it moves or is disabled. Beside its rounds, each configuration gets the
    family of those sets of processes that can all be served before the first of as many rounds
    begins. When a step brings the set of everyone into the family, that is one more round.
    """
    n, words, everyone = space.n, words_for(space.n), 2**space.n - 1
    rounds = np.zeros(space.size, depth.dtype)
    families = np.zeros((space.size, words), np.uint64)
    families[depth == 0] = 2 ** min(2**n, 64) - 1
    for piece in _by_level(space, depth, report, "rounds"):
        row, target, movers = space.steps(piece)[:3]
        onward = rounds.take(target)
        most = np.maximum.reduceat(onward, group_starts(row))
        best = np.flatnonzero(onward == most.take(row))
        served = families.take(target.take(best), axis=0)
        _add_served(served, movers.take(best), n)
        family = np.bitwise_or.reduceat(served, group_starts(row.take(best)))
        # Disabled processes cost nothing, so a round needs just the enabled ones.
        enabled = space.enabled(piece)
        place = enabled.astype(np.uint64)
        word = family[np.arange(len(piece)), place >> np.uint64(6)]
        whole = (word >> (place & np.uint64(63)) & np.uint64(1)).astype(bool)
        family[whole] = 0
        family[whole, 0] = 1
        _add_served(family, enabled ^ everyone, n)
        rounds[piece], families[piece] = most + whole, family
    return rounds, families
