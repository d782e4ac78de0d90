"""Placing labels so that they cover no vertex and no other label. Units are the layout's.

The placement is greedy. Each label in turn tries many directions and distances from its vertex, and
takes the one with the lowest cost. Covering a vertex or a label costs most, and crossing a line or
standing far off costs less. A label that stands off is joined to its vertex by a line, called its
*tie*. In a very large graph there is no search, and each label goes on the free side.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any
from unicodedata import east_asian_width

import attrs
import numpy as np
from numpy.typing import NDArray

from cholla.pictures.cactus_layout import Points
from cholla.pictures.layout import free_side
from cholla.runtime.errors import printable
from cholla.runtime.model.network import Network

_LONGEST = 28
_MOST_SEARCHED = 1_000
_VERTEX = 0.24 + 0.24j
_NEAR = 0.42 + 0.42j
_TURNS = np.exp(2j * np.pi * np.arange(24) / 24)
_REACHES = np.array([0.33, 0.55, 0.8, 1.05, 1.3, 1.6, 2, 2.5, 3.1])
_ALONG = np.linspace(0, 1, 12)


@attrs.frozen
class Label:
    """A label that has been placed.

    `half` is the vector from its centre to a corner. `tie` is where the line from its vertex ends,
    if it has one, and `on_edge` says that it covers an edge.
    """

    text: str
    centre: complex
    half: complex
    tie: complex | None = None
    on_edge: bool = False


def clipped(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _half(text: str) -> complex:
    """Estimate half the width and half the height of a text, as a complex number."""
    widths = (
        1.8 if east_asian_width(c) in "WF" or c in "MWmw" else 1.2 if c.isupper() else 0.95
        for c in printable(text)
    )
    return complex(0.046 * sum(widths) + 0.03, 0.1)


def _centres(ends: Points, sides: Points, half: complex) -> Points:
    """Return the centres of boxes that touch `ends`, and extend towards `sides`."""
    x, y = np.clip(3 * sides.real, -1, 1), np.clip(1.5 * sides.imag, -1, 1)
    return np.asarray(ends + x * half.real + 1j * y * half.imag, np.complex128)


def _hits(points: Points, centres: Points, halves: Any) -> NDArray[np.intp]:
    """Count, for each point, the boxes that it lies in."""
    apart = points[..., None] - centres
    inside = (np.abs(apart.real) < np.real(halves)) & (np.abs(apart.imag) < np.imag(halves))
    return np.asarray(inside.sum(axis=-1), np.intp)


def _dots(a: complex, b: complex) -> Points:
    """Return points along a line, which stand for it in the tests for overlap."""
    return np.linspace(a, b, min(200, 2 + math.ceil(abs(b - a) / 0.15)), dtype=np.complex128)


def place_labels(
    network: Network, points: Mapping[int, complex], texts: Mapping[int, str]
) -> dict[int, Label]:
    """Return a placed label for each vertex that has a text."""
    searching = network.n <= _MOST_SEARCHED and len(network.edges) <= 5 * _MOST_SEARCHED
    vertices = np.array(list(points.values()))
    boxes, halves = vertices, np.full(len(points), _VERTEX)
    ties: Points = np.zeros(0, np.complex128)
    lines = [_dots(points[a], points[b]) for a, b in (network.edges if searching else ())]
    edges, labels = np.concatenate([ties, *lines]), {}
    # Hubs have the least choice. Then from the middle row outwards, so that labels stack in order.
    for v in sorted(
        texts, key=lambda v: (-max(len(network.neighbours[v]), 3), abs(points[v].imag))
    ):
        text, at, side = clipped(texts[v], _LONGEST), points[v], free_side(network, points, v)
        half, sides = _half(text), side * _TURNS
        best = (math.inf, Label(text, complex(_centres(at + 0.33 * sides, sides, half)[0]), half))
        for reach in _REACHES if searching else ():
            # A hub's label would have to go far to clear its edges, and be lost there.
            standing_off = max(6, len(network.neighbours[v])) * (reach - _REACHES[0])
            if best[0] <= standing_off:
                break
            ends, radius = at + reach * sides, reach + 2 * abs(half)
            centres, tied = _centres(ends, sides, half), reach > _REACHES[0]
            near = np.abs(boxes - at) < radius + np.abs(halves)
            cost = standing_off + np.abs(np.angle(_TURNS)) * (1 + 2 * tied)
            cost += 1000 * _hits(centres, boxes[near], halves[near] + half)
            cost += 12 * _hits(centres, ties[np.abs(ties - at) < radius], half)
            crossed = _hits(centres, edges[np.abs(edges - at) < radius], half)
            cost += np.minimum(12, 4 * crossed)
            if tied:
                line = at + sides[:, None] * (0.35 + (reach - 0.35) * _ALONG)
                cost += 6 * _hits(line, boxes[near], halves[near]).sum(axis=1)
            if cost[i := int(cost.argmin())] < best[0]:
                # A label that lies as near to another vertex could be taken for that one's.
                is_doubtful = _hits(centres, vertices[near[: len(points)]], half + _NEAR)[i] > 1
                tie = complex(ends[i]) if tied or is_doubtful else None
                best = (cost[i], Label(text, complex(centres[i]), half, tie, bool(crossed[i])))
        labels[v] = label = best[1]
        if searching:
            boxes, halves = np.append(boxes, label.centre), np.append(halves, half)
            ties = ties if label.tie is None else np.append(ties, _dots(at, label.tie))
    return labels
