"""Keeping Python's cycle collector out of the way of large runs."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_BETWEEN_COLLECTIONS = 1_000_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """Make Python's cycle collector run rarely, for the duration of a `with` block.

    Moves leave no reference cycles to collect, yet each full collection visits every actor. If uses
    overlap, only the first changes the threshold, so the user's own setting is always restored.
    """
    before = gc.get_threshold()
    ours = 0 < before[0] < _ALLOCATIONS_BETWEEN_COLLECTIONS
    try:
        if ours:
            gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS, *before[1:])
        yield
    finally:
        if ours:
            gc.set_threshold(*before)
