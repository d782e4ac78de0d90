"""The rules of Algorithm 2 (`sec:alg2`): a BFS instance for each vertex of degree 3 or more.

Every instance runs Layers 1-3. The later layers run once for each cycle, in the instance of its
smallest root, since the paper reads nothing from the others. `view.constants` lists the roots.
"""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from cholla.protocols.mvs.leaderless import Seat, Selection, selection_layers
from cholla.protocols.mvs.tree import AS_PRINTED, NO_TREE, Tree, tree_layers
from cholla.protocols.mvs.values import Key
from cholla.runtime.model.domains import Identifier
from cholla.runtime.model.formulas import formulas
from cholla.runtime.model.maps import Map
from cholla.runtime.model.records import Record, register
from cholla.runtime.model.view import View, reuse


@attrs.frozen
class Registers(Selection):
    trees: Mapping[int, Tree] = register(
        Map(Identifier(), Record(Tree), usual=lambda process: process.constants)
    )


@formulas
def instances(view: View[Registers]) -> dict[int, Tree]:
    """Layers 1-3, once for each root."""
    me, N = view.id, view.N
    heard = [(u, other.trees) for u, other in view.neighbours.items()]
    return {
        root: reuse(
            view,
            root,
            tree_layers,
            AS_PRINTED,
            me,
            root == me,
            {u: t.get(root, NO_TREE) for u, t in heard},
            N,
        )
        for root in view.constants
    }


def seats(trees: Mapping[int, Tree]) -> dict[Key, Seat]:
    """Match records by their two cycle neighbours, and keep that of the smallest root on the cycle.

    A root lies on a cycle exactly if distx is 0 in its instance.
    """
    by_links: dict[frozenset[int], tuple[Key, Seat]] = {}
    for tree in trees.values():
        for key, place in tree.geometry.items():
            if place.top_dist == 0 and place.prv is not None and place.nxt is not None:
                links = frozenset((place.prv, place.nxt))
                by_links.setdefault(links, (key, Seat(place, tree.parent)))
    return dict(by_links.values())


@formulas
def algorithm2(view: View[Registers]) -> Registers:
    """All 15 layers: the BFS instances, and then the selection on the cycles that they find."""
    trees = instances(view)
    return Registers(trees=trees, **selection_layers(view, seats(trees)))
