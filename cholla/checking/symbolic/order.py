"""The order of the processes in a diagram. It follows the graph, and not the names.

A diagram must remember, at each point of the order, the processes before it that have a neighbour
after it. So of a few walks through the graph, the one that keeps those fewest is taken.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from cholla.runtime.model.network import Network

_STARTS = 4


def _depth_first(network: Network, first: int) -> list[int]:
    """Return a depth-first order. Small branches come first, so that parents are soon done with."""
    depth = network.depths(first)
    below = dict.fromkeys(depth, 1)
    for v in reversed(depth):
        for parent in [u for u in network.neighbours[v] if depth[u] < depth[v]][:1]:
            below[parent] += below[v]
    order, todo = dict[int, None](), [v for v in reversed(depth) if not depth[v]]
    while todo:
        if (v := todo.pop()) not in order:
            order[v] = None
            todo += sorted(network.neighbours[v], key=lambda u: (-below[u], -u))
    return list(order)


def _greedy(network: Network, first: int) -> list[int]:
    """Return an order that always takes the process with most neighbours placed and fewest left."""
    order: dict[int, None] = {}
    ahead = {v: len(others) for v, others in network.neighbours.items()}
    roots = (v for v, depth in network.depths(first).items() if not depth)
    border: dict[int, None] = {}
    while len(order) < network.n:
        border = border or {next(roots): None}
        v = min(border, key=lambda u: 2 * ahead[u] - len(network.neighbours[u]))
        del border[v]
        order[v] = None
        for u in network.neighbours[v]:
            ahead[u] -= 1
            if u not in order:
                border[u] = None
    return list(order)


def _walks(network: Network) -> Iterator[list[int]]:
    """Yield the candidate orders: along a ring or a path, or else searches from several starts."""
    if network.orientation:
        yield list(network.orientation)
        return
    first = network.leader or network.ids[0]
    for _ in range(_STARTS):
        broad = list(network.depths(first))
        yield from (broad, _depth_first(network, first), _greedy(network, first))
        first = broad[-1]


def _width(network: Network, order: list[int], bits: Mapping[int, float]) -> float:
    """Return the sum, over the points of the order, of the values to remember there."""
    place = {v: index for index, v in enumerate(order)}
    change = [0.0] * (len(order) + 1)
    for v in order:
        change[place[v]] += bits[v]
        change[max(place[u] for u in (v, *network.neighbours[v]))] -= bits[v]
    remembered = total = 0.0
    for more in change:
        remembered += more
        total += 2 ** min(remembered, 200)
    return total


def best_order(network: Network, bits: Mapping[int, float]) -> tuple[float, list[int]]:
    """Return the least width among the candidate orders, and the order that has it."""
    return min(((_width(network, o, bits), o) for o in _walks(network)), key=lambda pair: pair[0])
