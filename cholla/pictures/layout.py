"""Choosing where each process is drawn.

A ring is drawn as a circle, and any other cactus by `cactus_layout` unless it is very large.
Graphviz lays out all other graphs. The drawing is then centred, scaled and rotated. Points are
complex numbers, in units in which a vertex is about 0.4 across.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from statistics import median

import numpy as np

from cholla.graphs.cactus import NotACactus, find_cycles
from cholla.pictures.cactus_layout import cactus_layout
from cholla.runtime.errors import InputError
from cholla.runtime.model.network import Network

MOST_DRAWN = 20_000
_MOST_WITHOUT_CROSSINGS = 1_000
_MOST_FOR_NEATO = 400


def require_drawable(n: int) -> None:
    if n > MOST_DRAWN:
        raise InputError(f"{n:,} vertices are too many to draw; the limit is {MOST_DRAWN:,}")


def _by_graphviz(network: Network) -> dict[int, complex]:
    from cholla.pictures.graphviz import positions

    edges = "".join(f"{a}--{b};" for a, b in network.edges)
    edges += "".join(f"{v};" for v, others in network.neighbours.items() if not others)
    program = "neato" if network.n <= _MOST_FOR_NEATO else "sfdp"
    return positions(f"graph{{overlap=true;node[shape=point];{edges}}}", program)


def _placed(network: Network) -> dict[int, complex]:
    try:
        cycles = find_cycles(network.neighbours, None, str)
    except NotACactus:
        return _by_graphviz(network)
    if cycles and len(cycles[0]) == network.n:
        return {v: cmath.rect(1, math.tau * i / network.n) for i, v in enumerate(cycles[0])}
    if network.n > _MOST_WITHOUT_CROSSINGS:
        return _by_graphviz(network)
    return cactus_layout(network.neighbours, cycles)


def layout(network: Network) -> dict[int, complex]:
    """Return the points, turned so that the drawing is wider than it is tall."""
    require_drawable(network.n)
    points = _placed(network)
    middle = sum(points.values()) / network.n
    skew = sum((point - middle) ** 2 for point in points.values())
    unit = median([abs(points[a] - points[b]) for a, b in network.edges] or [1]) or 1
    if 2 < network.n <= _MOST_WITHOUT_CROSSINGS:
        # Round a hub, vertices lie much closer than an edge is long.
        at = np.array(list(points.values()))
        nearest = np.sort(np.abs(at[:, None] - at), axis=1)[:, 1]
        # Long labels need more room there.
        slack = 1.3 if median(len(network.titled(v)) for v in network.ids) > 6 else 1.9
        unit = float(np.clip(slack * np.quantile(nearest, 0.05), unit / 12, unit))
    turn = cmath.rect(1 / unit, -cmath.phase(skew) / 2 if abs(skew) > 1e-6 else math.pi / 2)
    return {v: (points[v] - middle) * turn for v in network.ids}


def free_side(network: Network, points: Mapping[int, complex], process: int) -> complex:
    """Return the direction in which a label is furthest from the process's edges."""
    angles = sorted(cmath.phase(points[u] - points[process]) for u in network.neighbours[process])
    if not angles:
        return 1j
    ends = [*angles[1:], angles[0] + math.tau]
    start, end = max(zip(angles, ends, strict=True), key=lambda gap: gap[1] - gap[0])
    return cmath.rect(1, (start + end) / 2)
