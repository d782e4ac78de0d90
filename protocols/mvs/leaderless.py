"""Layers 4-15 without a single BFS tree, for Algorithm 2 and the local algorithm.

The cycle layers are Algorithm 1's. Beards are followed link by link instead: a flag enters a
process of degree 2 by one link and leaves by the other, so it can never support itself.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import attrs

from cholla.protocols.mvs.cycle import REPAIRED, Cycle, cycle_layers, record_of
from cholla.protocols.mvs.output import in_mvs, is_articulation_point
from cholla.protocols.mvs.values import KEY, Key, Place
from cholla.runtime.model.containers import Set
from cholla.runtime.model.domains import Boolean, Neighbour
from cholla.runtime.model.formulas import formulas
from cholla.runtime.model.maps import Map
from cholla.runtime.model.records import Record, register
from cholla.runtime.model.view import View


@attrs.frozen
class Selection:
    """The registers of Layers 4-15.

    Attributes:
        chain: The neighbours that this process tells that a single path leads on to a leaf.
        forfeit: The neighbours to which it passes the news of a deactivation, down a beard.
    """

    is_ap: bool = register(Boolean(), layer="4 articulation points")
    chain: frozenset[int] = register(Set(Neighbour()), layer="9 beards")
    cycles: Mapping[Key, Cycle] = register(Map(KEY, Record(Cycle)))
    forfeit: frozenset[int] = register(Set(Neighbour()), layer="12 forfeited leaves")
    in_mvs: bool = register(Boolean(), layer="15 output")


class Seat(NamedTuple):
    """A place on a cycle, and the neighbour from which that cycle's broadcasts come."""

    place: Place
    upstream: int | None


R = TypeVar("R", bound=Selection)


@formulas
def passed_on(links: Iterable[int], heard_from: Container[int]) -> frozenset[int]:
    """Return the links on which a process of degree 2 passes on what it heard on the other."""
    a, b = links
    return frozenset(link for link, source in ((a, b), (b, a)) if source in heard_from)


@formulas
def chain(view: View[R]) -> frozenset[int]:
    """Layer 9: chain."""
    if view.degree == 2:
        heard_from = {u for u, other in view.neighbours.items() if view.id in other.chain}
        return passed_on(view.neighbours, heard_from)
    return frozenset(view.neighbours if view.degree == 1 else ())


def beard_link(view: View[R], seats: Mapping[Key, Seat]) -> int | None:
    """Layer 10: bBnd, as the link that leads into the beard."""
    if view.degree != 3 or len(seats) != 1:
        return None
    ((place, _),) = seats.values()
    off_cycle = [u for u in view.neighbours if u not in (place.prv, place.nxt)]
    return off_cycle[0] if view.id in view.neighbours[off_cycle[0]].chain else None


@formulas
def selection_layers(view: View[R], seats: Mapping[Key, Seat]) -> dict[str, Any]:
    """Layers 4-15 in order, as the fields of a `Selection`."""
    neighbours = view.neighbours
    is_ap = is_articulation_point(view.degree, bool(seats))
    beard = beard_link(view, seats)
    cycles = {
        key: cycle_layers(
            REPAIRED.itself,
            view.id,
            is_ap,
            beard is not None,
            place,
            record_of(neighbours, place.prv, key),
            record_of(neighbours, place.nxt, key),
            record_of(neighbours, upstream, key),
            view.N,
        )
        for key, (place, upstream) in seats.items()
    }
    told_by = {u for u, other in neighbours.items() if view.id in other.forfeit}
    if view.degree == 2:
        forfeit = passed_on(neighbours, told_by)
    else:
        gives_up = beard is not None and any(cycle.deactivated for cycle in cycles.values())
        forfeit = frozenset([beard] if beard and gives_up else [])
    return {
        "is_ap": is_ap,
        "chain": chain(view),
        "cycles": cycles,
        "forfeit": forfeit,
        "in_mvs": in_mvs(view.degree, bool(told_by), cycles),
    }
