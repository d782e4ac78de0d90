"""Laying out a cactus with no crossings, and with cycles near to regular polygons.

The drawing grows from its centre. Each new block starts so small that it crosses nothing, and
forces then inflate it. No vertex ever moves more than a third of the way to an edge, nor an edge
to a vertex, so none can pass through another. Points are complex numbers.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import networkx as nx
import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Block = tuple[int, ...]
"""A bridge or a cycle, beginning with the vertex nearest the centre."""

_REPULSION = 0.035
_ROUNDNESS = 1.6
_EDGE_CLEARANCE = 0.75
_STEP = 0.22
_MOMENTUM = 0.8


def _levels(
    neighbours: Mapping[int, Sequence[int]], cycles: Sequence[Sequence[int]]
) -> tuple[int, list[dict[int, list[Block]]]]:
    """Return the central vertex, and level by level the blocks that hang from each vertex."""
    on_cycles = {frozenset(edge) for cycle in cycles for edge in pairwise([*cycle, cycle[0]])}
    blocks = [tuple(cycle) for cycle in cycles]
    blocks += [
        (v, u) for v in neighbours for u in neighbours[v] if v < u and {v, u} not in on_cycles
    ]
    # In this tree of vertices and blocks, block i is the negative node ~i.
    tree: nx.Graph[int] = nx.Graph((v, ~i) for i, block in enumerate(blocks) for v in block)
    centre = nx.center(tree, usebounds=True)[0]
    root = centre if centre >= 0 else blocks[~centre][0]
    walk = list(nx.bfs_edges(tree, root))
    weight = dict.fromkeys(tree, 1)
    for above, below in reversed(walk):
        weight[above] += weight[below]
    depth = nx.single_source_shortest_path_length(tree, root)
    levels: list[dict[int, list[Block]]] = [{} for _ in range((max(depth.values()) + 1) // 2)]
    for v, below in sorted((edge for edge in walk if edge[1] < 0), key=lambda e: -weight[e[1]]):
        block = blocks[~below]
        turned = block[block.index(v) :] + block[: block.index(v)]
        # The heaviest block stays in the middle and points straight out. The rest alternate sides.
        siblings = levels[depth[v] // 2].setdefault(v, [])
        siblings.insert(len(siblings) * (len(siblings) % 2), turned)
    return root, levels


def _polygon(size: int) -> Points:
    """Return a regular polygon with unit sides, anticlockwise from its leftmost corner."""
    corners = -np.exp(2j * np.pi * np.arange(size) / size) / (2 * math.sin(math.pi / size))
    return corners.astype(np.complex128)


class _Drawing:
    """A force-directed drawing of the part of a cactus that has been added so far."""

    def __init__(self, root: int) -> None:
        self.index = {root: 0}
        self.points: Points = np.zeros(1, np.complex128)
        self._speed: Points = np.zeros(1, np.complex128)
        self._edges: list[tuple[int, int]] = []
        self._rings: defaultdict[int, list[list[int]]] = defaultdict(list)
        self._block_neighbours: dict[int, tuple[int, int]] = {}

    def _outside(self, site: int) -> tuple[float, float]:
        """Return where the free angle at a vertex begins, and its size."""
        if site not in self._block_neighbours:
            return 0.0, math.tau
        before, after = (
            cmath.phase(self.points[u] - self.points[site]) for u in self._block_neighbours[site]
        )
        free = (after - before) % math.tau or math.tau
        return before + free / 6, free * 2 / 3

    def grow(self, level: Mapping[int, list[Block]]) -> None:
        """Add a level's blocks, each so small and narrow that it crosses nothing."""
        room = np.abs(self._gaps()).min(axis=1, initial=2.0)
        fresh: list[complex] = []
        for vertex, blocks in level.items():
            site = self.index[vertex]
            start, free = self._outside(site)
            share = free / len(blocks)
            for number, block in enumerate(blocks):
                shape = _polygon(len(block))
                shape = (shape - shape[0]) / np.abs(shape - shape[0]).max()
                spread = np.abs(np.angle(shape[1:])).max()
                if spread > 0.35 * share:
                    shape = shape.real + 1j * shape.imag * math.tan(0.35 * share) / math.tan(spread)
                heading = cmath.rect(0.4 * room[site], start + (number + 0.5) * share)
                fresh += list(self.points[site] + shape[1:] * heading)
                self._connect(block)
        self.points = np.append(self.points, fresh)
        self._speed = np.append(self._speed, np.zeros(len(fresh)))

    def _connect(self, block: Block) -> None:
        ring = [self.index.setdefault(vertex, len(self.index)) for vertex in block]
        for place in range(1, len(ring)):
            self._block_neighbours[ring[place]] = (ring[place - 1], ring[(place + 1) % len(ring)])
        self._edges += pairwise(ring)
        if len(ring) > 2:
            self._edges.append((ring[-1], ring[0]))
            self._rings[len(ring)].append(ring)

    def _ends(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        edges = np.array(self._edges, np.intp).reshape(-1, 2)
        return edges[:, 0], edges[:, 1]

    def _gaps(self) -> Points:
        """Return the shortest vector to each vertex from each edge; huge for its own edges."""
        a, b = self._ends()
        along, offset = self.points[b] - self.points[a], self.points[:, None] - self.points[a]
        gaps: Points = offset - np.clip((offset * (1 / along)).real, 0, 1) * along
        gaps[a, np.arange(len(a))] = gaps[b, np.arange(len(b))] = 1e9
        return gaps

    def relax(self) -> None:
        """Move every vertex one step under the forces, but never so far that it crosses an edge.

        Vertices repel each other, edges pull towards unit length, cycles pull towards regular
        polygons, and an edge pushes away the vertices that come near it.
        """
        points, (a, b) = self.points, self._ends()
        apart = points[:, None] - points
        np.fill_diagonal(apart, 1e9)
        force = min(_REPULSION, 1.2 / len(points)) * (1 / apart).sum(axis=1).conj()
        along = points[b] - points[a]
        pull = along - along / np.abs(along)
        np.add.at(force, a, pull)
        np.add.at(force, b, -pull)
        for size, rings in self._rings.items():
            ideal, corners = _polygon(size), points[rings]
            corners = corners - corners.mean(axis=1, keepdims=True)
            fit = corners @ ideal.conj() / (np.abs(ideal) ** 2).sum()
            np.add.at(force, rings, _ROUNDNESS * (fit[:, None] * ideal - corners))
        gaps = self._gaps()
        distance = np.abs(gaps) + 1e-300
        vertex, edge = np.nonzero(distance < _EDGE_CLEARANCE)
        near = distance[vertex, edge]
        push = gaps[vertex, edge] / near * (_EDGE_CLEARANCE / near - 1) * 0.4
        np.add.at(force, vertex, push)
        np.add.at(force, a[edge], -push / 2)
        np.add.at(force, b[edge], -push / 2)
        room, edge_room = distance.min(axis=1, initial=1.0), distance.min(axis=0)
        np.minimum.at(room, a, edge_room)
        np.minimum.at(room, b, edge_room)
        speed = _MOMENTUM * self._speed + _STEP * force / np.bincount(np.append(a, b)) ** 0.5
        self._speed = speed * np.minimum(1, room / 3 / (np.abs(speed) + 1e-12))
        self.points = points + self._speed


def cactus_layout(
    neighbours: Mapping[int, Sequence[int]], cycles: Sequence[Sequence[int]]
) -> dict[int, complex]:
    """Return a position for each vertex of a cactus, such that no two edges cross."""
    if len(neighbours) == 1:
        return dict.fromkeys(neighbours, 0j)
    root, levels = _levels(neighbours, cycles)
    drawing = _Drawing(root)
    for level in levels:
        drawing.grow(level)
        # A vertex moves a part of an edge's length at a time, so a long cycle inflates slowly.
        longest = max(len(block) for blocks in level.values() for block in blocks)
        for _ in range(min(400, 4 + 4 * longest)):
            drawing.relax()
    for _ in range(min(600, 60_000 // len(neighbours))):
        drawing.relax()
    return {vertex: complex(drawing.points[i]) for vertex, i in drawing.index.items()}
