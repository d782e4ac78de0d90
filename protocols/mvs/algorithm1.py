"""The rules of Algorithm 1 (`sec:rules`): one BFS tree from a leader carries all 15 layers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

import attrs

from cholla.protocols.mvs.cycle import Cycle, CycleLayers, Election, cycle_layers, record_of
from cholla.protocols.mvs.output import in_mvs, is_articulation_point
from cholla.protocols.mvs.tree import Geometry, Tree, TreeLayers, tree_layers
from cholla.protocols.mvs.values import COUNT, KEY, Key
from cholla.runtime.model.containers import Maybe
from cholla.runtime.model.domains import Boolean
from cholla.runtime.model.formulas import formulas
from cholla.runtime.model.maps import Map
from cholla.runtime.model.records import Record, register
from cholla.runtime.model.view import View


@attrs.frozen
class Registers(Tree):
    """Layers 1-3, then the paper's isAP, chain, the cycle records, deAbv and inMVS."""

    is_ap: bool = register(Boolean(), layer="4 articulation points")
    chain: bool = register(Boolean(), layer="9 beards")
    cycles: Mapping[Key, Cycle] = register(Map(KEY, Record(Cycle)))
    forfeited: bool = register(Boolean(), layer="12 forfeited leaves")
    in_mvs: bool = register(Boolean(), layer="15 output")


R = TypeVar("R", bound=Registers)


def chain(degree: int, on_a_cycle: bool, children: Mapping[int, Registers]) -> bool:
    """Layer 9: chain. It holds if all that lies below this process is a single path to a leaf."""
    if degree == 2 and not on_a_cycle and len(children) == 1:
        return next(iter(children.values())).chain
    return degree == 1


def has_beard(
    view: View[R], key: Key, place: Geometry, records: int, children: Mapping[int, Registers]
) -> bool:
    """Layers 9 and 10: TC and bBnd. Say whether a beard hangs from this process on this cycle."""
    if records != 1 or view.degree != 3 or (place.pos == 0 and not view.is_leader):
        return False
    off_cycle = [
        child
        for u, child in children.items()
        if not (key in child.waves and u in (place.prv, place.nxt))
    ]
    return len(off_cycle) == 1 and off_cycle[0].chain


def forfeited(on_a_cycle: bool, parent: Registers | None) -> bool:
    """Layer 12: deAbv. The news of a deactivation runs down the beard."""
    if parent is None or on_a_cycle:
        return False
    if not parent.waves:
        return parent.forfeited
    # Only a process with one record deactivates, so a hub's records need no scan.
    return len(parent.cycles) == 1 and next(iter(parent.cycles.values())).deactivated


class Layers(TreeLayers, CycleLayers):
    """All 15 layers. A variant of the algorithm is a subclass with a method of one's name."""

    is_articulation_point = staticmethod(is_articulation_point)
    chain = staticmethod(chain)
    has_beard = staticmethod(has_beard)
    forfeited = staticmethod(forfeited)
    in_mvs = staticmethod(in_mvs)


@formulas
def algorithm1(view: View[R], layers: Layers, registers: type[R]) -> R:
    """All 15 layers, in order."""
    me, N, neighbours = view.id, view.N, view.neighbours
    tree = tree_layers(layers, me, view.is_leader, neighbours, N)
    on_a_cycle = bool(tree.waves)
    is_ap = layers.is_articulation_point(view.degree, on_a_cycle)
    children = {u: other for u, other in neighbours.items() if other.parent == me}
    cycles = {
        key: cycle_layers(
            layers.itself,
            me,
            is_ap,
            layers.has_beard(view, key, place, len(tree.waves), children),
            place,
            record_of(neighbours, place.prv, key),
            record_of(neighbours, place.nxt, key),
            record_of(neighbours, tree.parent, key),
            N,
        )
        for key, place in tree.geometry.items()
    }
    lost = layers.forfeited(on_a_cycle, None if tree.parent is None else neighbours[tree.parent])
    return registers(
        parent=tree.parent,
        dist=tree.dist,
        waves=tree.waves,
        geometry=tree.geometry,
        is_ap=is_ap,
        chain=layers.chain(view.degree, on_a_cycle, children),
        cycles=cycles,
        forfeited=lost,
        in_mvs=layers.in_mvs(view.degree, lost, cycles),
    )


_BY_POSITION = Record(Election).with_domains(lowest_so_far=Maybe(COUNT), winner=Maybe(COUNT))
_PRINTED_CYCLE = Record(Cycle).with_domains(
    witness_election=_BY_POSITION, unit_election=_BY_POSITION
)


@attrs.frozen
class PrintedRegisters(Registers):
    """The same registers, with positions in the elections where the others have identifiers."""

    cycles: Mapping[Key, Cycle] = register(Map(KEY, _PRINTED_CYCLE))
