"""The orders in which the space-time view can list the processes. The first is the default."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cholla.runtime.model.network import Network

_MOST_FAULTS = 12


def _order(name: str, rows: Sequence[int], whole: Network, **more: Any) -> dict[str, Any]:
    """Return an order that begins with `rows`, and goes on with all other processes."""
    places = [whole.places[v] for v in dict.fromkeys([*rows, *whole.ids])]
    return {"name": name, "rows": places, **more}


def _by_distance(name: str, whole: Network, sources: Sequence[int]) -> dict[str, Any]:
    distance = whole.distances(*sources)
    return _order(f"by distance from {name}", [*distance], whole, hops=[*distance.values()])


def _along(network: Network, whole: Network) -> dict[str, Any]:
    """Return the order that follows a ring or a path."""
    rows = [*network.orientation]
    is_ring = network.orientation[rows[0]][0] is not None
    return _order("round the ring" if is_ring else "along the path", rows, whole)


def orders(
    first: Network, whole: Network, faults: Sequence[tuple[str, Sequence[int]]]
) -> list[dict[str, Any]]:
    """Return the orders that suit this run, the most telling one first.

    `first` is the network at the start, and `whole` has every vertex and edge that ever exists.
    Each of the `faults` is a name and some victims. An order by distance has each row's `hops`.
    """
    victims = [
        _by_distance(name, whole, hit) for name, hit in faults[:_MOST_FAULTS] if len(hit) < whole.n
    ]
    leader = [] if whole.leader is None else [_by_distance("the leader", whole, [whole.leader])]
    lines = [_along(network, whole) for network in (whole, first) if network.orientation]
    # Of several faults, none explains the whole run.
    centres = victims + leader if len(faults) == 1 else leader + victims
    return [*lines[:1], *centres, _order("by name", [], whole)]
