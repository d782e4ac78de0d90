"""How many probes `mvs-local` holds at silence, which is what its memory grows with."""

from __future__ import annotations

from random import Random

from cholla.graphs.cactus import Adjacency, find_cycles

Links = dict[int, dict[int, int]]
"""By process and neighbour: the limit of that link, the highest first."""

_LEAST_EFFORT = 300_000
_EFFORT_FOR_A_VERTEX = 10


def _links(adjacent: Adjacency) -> Links:
    links = {v: dict.fromkeys(others, 2 * len(adjacent)) for v, others in adjacent.items()}
    for cycle in find_cycles(adjacent, None, str):
        for position, v in enumerate(cycle):
            if len(adjacent[v]) >= 3:
                for u in (cycle[position - 1], cycle[(position + 1) % len(cycle)]):
                    links[v][u] = len(cycle)
    return {v: dict(sorted(own.items(), key=lambda link: -link[1])) for v, own in links.items()}


def _offers_from(root: int, links: Links) -> int:
    """Count one root's probes, following them breadth first so that the shortest comes first."""
    offers = [(root, u, 1) for u in links[root]]
    first_source: dict[int, int | None] = {root: None}
    for source, v, hops in offers:
        limits = links[v]
        if hops > limits[source]:
            continue
        if v not in first_source:
            first_source[v] = source
            for u, limit in limits.items():
                if hops >= limit:
                    break
                if u != source:
                    offers.append((v, u, hops + 1))
        elif (back := first_source[v]) is not None:
            # The second to arrive is offered where the first came from.
            first_source[v] = None
            if hops < limits[back]:
                offers.append((v, back, hops + 1))
    return len(offers)


def estimated_probes(cactus: Adjacency) -> int:
    """Return how many probes `mvs-local` holds at silence, or an estimate on a large graph.

    The roots are counted in random order. Once the effort passes a limit that is linear in the
    graph's size, the count so far is scaled up to all roots.
    """
    links = _links(cactus)
    roots = [v for v in sorted(cactus) if len(cactus[v]) >= 3]
    Random(0).shuffle(roots)
    probes = 0
    for done, root in enumerate(roots, 1):
        probes += _offers_from(root, links)
        if probes > _LEAST_EFFORT + _EFFORT_FOR_A_VERTEX * len(cactus):
            return probes * len(roots) // done
    return probes
