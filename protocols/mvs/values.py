"""The values that the layers share, and how corrupt ones are read."""

from __future__ import annotations

import attrs

from cholla.runtime.model.containers import Maybe, Tuple
from cholla.runtime.model.domains import Identifier, Integer, Neighbour
from cholla.runtime.model.records import register

COUNT = Integer(0, lambda process: process.N)

Key = tuple[int, int]
"""The name of a cycle: the two ends of one of its edges (the paper's cid)."""
KEY = Tuple(Identifier(), Identifier())


def bounded(value: int, N: int) -> int:
    """Read or clamp a number as `sec:model` does: one outside {0..N} counts as N."""
    return value if 0 <= value <= N else N


def is_key(key: Key, N: int) -> bool:
    """Say whether both identifiers in a cycle's name lie in {0..N}."""
    return 0 <= key[0] <= N and 0 <= key[1] <= N


@attrs.frozen(cache_hash=True)
class Place:
    """Where a process lies on one cycle: prv, nxt, pos, size and tau. Layers 4-15 need no more."""

    prv: int | None = register(Maybe(Neighbour()))
    nxt: int | None = register(Maybe(Neighbour()))
    pos: int = register(COUNT)
    size: int = register(COUNT)
    tau: int = register(COUNT)


def threshold(size: int) -> int:
    """The paper's tau: a run shorter than this blocks the view round the cycle."""
    return max(size - 1, 0) // 2
