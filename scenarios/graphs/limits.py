"""Limits on input, far above real use. Past them a mistake is likelier than a network."""

from __future__ import annotations

from runtime.errors import InputError

MOST_VERTICES = 5_000_000
MOST_EDGES = 20_000_000


def require_size(vertices: int, edges: int = 0) -> None:
    if vertices > MOST_VERTICES:
        raise InputError(f"{vertices:,} vertices is beyond the limit of {MOST_VERTICES:,}")
    if edges > MOST_EDGES:
        raise InputError(f"{edges:,} edges is beyond the limit of {MOST_EDGES:,}")
