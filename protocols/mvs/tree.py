"""Layers 1-3 (`alg:B1`, `alg:B2`): a BFS tree, and the cycles that its non-tree edges close.

As everywhere in these rules, a layer sees the process's own new values from the layers before it
and its neighbours' old ones. A record that should be there and is not reads as a blank one.
"""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from cholla.protocols.mvs.values import COUNT, KEY, Key, Place, bounded, is_key, threshold
from cholla.runtime.model.containers import Maybe
from cholla.runtime.model.domains import Boolean, Integer, Neighbour
from cholla.runtime.model.formulas import formulas
from cholla.runtime.model.maps import EMPTY, Map
from cholla.runtime.model.records import Record, register
from cholla.runtime.model.view import shared


@attrs.frozen
class Wave:
    """A cycle's name on its way up the tree: the paper's src, up and bot."""

    sources: int = register(Integer(1, 2))
    rising: bool = register(Boolean())
    bottom: int | None = register(Maybe(COUNT))


@attrs.frozen(cache_hash=True)
class Geometry(Place):
    """A place, with what it is computed from: the paper's distx, arm0 and arm."""

    top_dist: int = register(COUNT)
    first_arm: int | None = register(Maybe(Neighbour()))
    arm: int | None = register(Maybe(Integer(0, 1)))


@attrs.frozen
class Tree:
    """Layers 1-3 of one BFS instance. The keys of `waves` are the paper's Rec."""

    parent: int | None = register(Maybe(Neighbour()), layer="1 BFS tree")
    dist: int = register(COUNT, layer="1 BFS tree")
    waves: Mapping[Key, Wave] = register(Map(KEY, Record(Wave)), layer="2 cycle names")
    geometry: Mapping[Key, Geometry] = register(Map(KEY, Record(Geometry)), layer="3 geometry")


Trees = Mapping[int, Tree]
Source = tuple[int, int]
"""The depth of an end of the non-tree edge, and the child that it lies below."""

ANCHOR = 0
"""Stands for the process itself in a source; it sorts before every child."""

NO_GEOMETRY = Geometry(
    prv=None, nxt=None, pos=0, size=0, tau=0, top_dist=0, first_arm=None, arm=None
)
NO_TREE = Tree(parent=None, dist=-1, waves=EMPTY, geometry=EMPTY)
"""A missing instance. Its distance lies outside the domain, and so reads as N."""
MET = Wave(sources=2, rising=False, bottom=None)

_wave, _geometry = shared(Wave), shared(Geometry)


def bfs(is_root: bool, trees: Trees, N: int) -> tuple[int | None, int]:
    """Layer 1: par and dist."""
    if is_root:
        return None, 0
    nearest, parent = min([(bounded(tree.dist, N), u) for u, tree in trees.items()])
    return parent, min(nearest + 1, N)


def records(
    me: int, parent: int | None, dist: int, trees: Trees, N: int
) -> dict[Key, list[Source]]:
    """Layer 2: Src for each name in Rec. Three sources are impossible in a cactus: purge."""
    candidates: dict[Key, list[Source]] = {}
    for u, tree in trees.items():
        if tree.parent == me:
            for key, wave in tree.waves.items():
                if wave.rising and is_key(key, N):
                    candidates.setdefault(key, []).append((bounded(wave.bottom or 0, N), u))
        elif u != parent:
            candidates.setdefault((me, u) if me < u else (u, me), []).append((dist, ANCHOR))
    return {key: sources for key, sources in candidates.items() if len(sources) <= 2}


def wave(sources: list[Source]) -> Wave:
    """Layer 2: a name rises until its two sources meet, at the top of the cycle (x_C)."""
    if len(sources) == 1:
        return _wave(1, True, sources[0][0])
    return MET


@formulas
def geometry_at_top(
    dist: int, sources: list[Source], around: Mapping[int, int], N: int
) -> Geometry:
    """Layer 3 at x_C: the size follows from three depths."""
    (bottom0, first_arm), (bottom1, _) = sorted(sources)
    size = bounded(bottom0 + bottom1 - 2 * dist + 1, N)
    prv, nxt = cycle_neighbours(0, size, around)
    return _geometry(prv, nxt, 0, size, threshold(size), dist, first_arm or None, None)


@formulas
def geometry_below_top(
    me: int, dist: int, key: Key, parent: Tree, around: Mapping[int, int], N: int
) -> Geometry:
    """Layer 3 elsewhere: copy from the parent, and count down one arm or up the other."""
    above = parent.geometry.get(key, NO_GEOMETRY)
    top_dist, size = bounded(above.top_dist, N), bounded(above.size, N)
    if key in parent.waves and parent.waves[key].sources == 2:
        arm = 0 if above.first_arm == me else 1
    else:
        arm = 0 if above.arm == 0 else 1
    depth = dist - top_dist
    pos = bounded(depth if arm == 0 else size - depth, N)
    prv, nxt = cycle_neighbours(pos, size, around)
    return _geometry(prv, nxt, pos, size, bounded(above.tau, N), top_dist, None, arm)


def cycle_neighbours(
    pos: int, size: int, around: Mapping[int, int]
) -> tuple[int | None, int | None]:
    """Layer 3: prv and nxt, among the neighbours with positions `around`. The smallest wins."""
    prv = nxt = None
    if size == 0:
        return prv, nxt
    for u, other in around.items():
        if prv is None and (other - pos + 1) % size == 0:
            prv = u
        if nxt is None and (other - pos - 1) % size == 0:
            nxt = u
    return prv, nxt


def positions(trees: Trees, held: Mapping[Key, object], N: int) -> dict[Key, dict[int, int]]:
    """Layer 3: the neighbours' pos on each cycle, so that a hub need not scan them for each."""
    around: dict[Key, dict[int, int]] = {key: {} for key in held}
    for u, tree in trees.items() if held else ():
        for key in tree.geometry.keys() & held.keys():
            around[key][u] = bounded(tree.geometry[key].pos, N)
    return around


class TreeLayers:
    """Layers 1-3, of which a subclass can replace any."""

    bfs = staticmethod(bfs)
    records = staticmethod(records)
    geometry_at_top = staticmethod(geometry_at_top)
    geometry_below_top = staticmethod(geometry_below_top)


AS_PRINTED = TreeLayers()


@formulas
def tree_layers(layers: TreeLayers, me: int, is_root: bool, trees: Trees, N: int) -> Tree:
    """Layers 1-3, in order."""
    parent, dist = layers.bfs(is_root, trees, N)
    held = layers.records(me, parent, dist, trees, N)
    around = positions(trees, held, N)
    above = NO_TREE if parent is None else trees[parent]
    geometry = {
        key: layers.geometry_at_top(dist, sources, around[key], N)
        if len(sources) == 2
        else layers.geometry_below_top(me, dist, key, above, around[key], N)
        for key, sources in held.items()
    }
    return Tree(parent, dist, {key: wave(sources) for key, sources in held.items()}, geometry)
