"""Mutual visibility, straight from the definition. It works on any graph and knows no cactus."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cholla.graphs.cactus import Adjacency


def first_blocked_pair(adjacent: Adjacency, members: Sequence[Any]) -> tuple[Any, Any] | None:
    """Return two members with another member on every shortest path between them, if any."""
    inside = set(members)
    for source in members:
        distance = {source: 0}
        visible = {source}
        queue = [source]
        for vertex in queue:
            lets_through = vertex in visible and (vertex == source or vertex not in inside)
            for other in adjacent[vertex]:
                if other not in distance:
                    distance[other] = distance[vertex] + 1
                    queue.append(other)
                if lets_through and distance[other] == distance[vertex] + 1:
                    visible.add(other)
        for target in members:
            if target not in visible:
                return source, target
    return None
