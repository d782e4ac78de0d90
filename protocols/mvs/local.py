"""The rules of `mvs-local`, which is not in the paper: cycles are found by short-lived probes.

Each vertex of degree 3 or more is a root, and sends a probe down every link. A probe that comes
home by another link has measured a cycle, and from then on no probe that has come further than
that may use the cycle's links. docs/mvs-local.md has the argument.
"""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from cholla.protocols.mvs.leaderless import Seat, Selection, selection_layers
from cholla.protocols.mvs.values import COUNT, KEY, Key, Place, is_key, threshold
from cholla.runtime.model.containers import Tuple
from cholla.runtime.model.domains import Identifier, Integer, Neighbour
from cholla.runtime.model.formulas import formulas
from cholla.runtime.model.maps import EMPTY, Map
from cholla.runtime.model.records import Record, register
from cholla.runtime.model.view import View, reuse, shared

Probes = Mapping[int, tuple[int, int]]
"""By root: the hops that its probe will have come on arrival, and the probe's first hop."""
PROBES = Map(Identifier(), Tuple(Integer(1, lambda process: process.N), Identifier()))

Arrival = tuple[int, int, int]
"""A probe's hops, its first hop, and the link that it came by."""

OFFERS, LIMITS, PLACES = Map(Neighbour(), PROBES), Map(Neighbour(), COUNT), Map(KEY, Record(Place))


@attrs.frozen
class Registers(Selection):
    offers: Mapping[int, Probes] = register(OFFERS, layer="1 probes")
    limits: Mapping[int, int] = register(LIMITS, layer="2 limits")
    places: Mapping[Key, Place] = register(PLACES, layer="3 geometry")


@attrs.frozen
class Probing:
    """Layers 1-3 by themselves. They settle first, and are then reused as they are."""

    offers: Mapping[int, Probes] = register(OFFERS)
    limits: Mapping[int, int] = register(LIMITS)
    places: Mapping[Key, Place] = register(PLACES)


_place = shared(Place)


def homecomings(me: int, offered: Mapping[int, Probes], N: int) -> list[Arrival]:
    """A root's own probes that came home by another link than their first, shortest first."""
    own = ((*probes[me], link) for link, probes in offered.items() if me in probes)
    return sorted(
        (hops, first, link)
        for hops, first, link in own
        if first != link and first in offered and 1 <= hops <= N
    )


def limits(home: list[Arrival]) -> dict[int, int]:
    """The shortest cycle found through each link. A link with none has the limit N."""
    shortest: dict[int, int] = {}
    for hops, first, link in home:
        shortest.setdefault(first, hops)
        shortest.setdefault(link, hops)
    return shortest


def heard(
    me: int, offered: Mapping[int, Probes], limit: Mapping[int, int], N: int
) -> dict[int, list[Arrival]]:
    """The two shortest probes of each other root, among those that the limits let in."""
    arrivals: dict[int, list[Arrival]] = {}
    for link, probes in offered.items():
        most = limit.get(link, N)
        for root, (hops, first) in probes.items():
            if 1 <= hops <= most and root != me and is_key((root, first), N):
                if root in arrivals:
                    arrivals[root] = sorted([*arrivals[root], (hops, first, link)])[:2]
                else:
                    arrivals[root] = [(hops, first, link)]
    return arrivals


def offers(
    me: int, links: list[int], probes: Mapping[int, list[Arrival]], limit: Mapping[int, int], N: int
) -> dict[int, Probes]:
    """On each link, each root's shortest probe from the other links, with one hop more."""
    offered: dict[int, Probes] = {}
    for link in links:
        onward = {me: (1, link)} if len(links) >= 3 else {}
        most = limit.get(link, N)
        for root, shortest in probes.items():
            hops, first, source = shortest[0] if shortest[0][2] != link else shortest[-1]
            if source != link and hops < most:
                onward[root] = (hops + 1, first)
        if onward:
            offered[link] = onward
    return offered


def places(
    me: int, home: list[Arrival], probes: Mapping[int, list[Arrival]], N: int
) -> dict[Key, Place]:
    """The cycles through this process. For each pair of links, the smallest root wins."""
    found = {
        (me, first): _place(prv=link, nxt=first, pos=0, size=hops, tau=threshold(hops))
        for hops, first, link in home
        if first < link
    }
    for root, shortest in probes.items():
        if len(shortest) < 2:
            continue
        (pos, first, prv), (back, other_first, nxt) = shortest
        if first > other_first:
            pos, first, prv, back, other_first, nxt = back, other_first, nxt, pos, first, prv
        if first != other_first and pos + back <= N:
            found[root, first] = _place(prv, nxt, pos, pos + back, threshold(pos + back))
    by_links: dict[frozenset[int | None], Key] = {}
    for key in sorted(found):
        by_links.setdefault(frozenset((found[key].prv, found[key].nxt)), key)
    return {key: found[key] for key in by_links.values()}


def seat(place: Place) -> Seat:
    """Choose the upstream neighbour, so that broadcasts go round both sides in half the time."""
    return Seat(place, place.prv if 2 * place.pos <= place.size else place.nxt)


@formulas
def probe_layers(me: int, offered: Mapping[int, Probes], N: int) -> Probing:
    """Layers 1-3, in order."""
    home = homecomings(me, offered, N) if len(offered) >= 3 else []
    limit = limits(home)
    probes = heard(me, offered, limit, N)
    return Probing(offers(me, list(offered), probes, limit, N), limit, places(me, home, probes, N))


@formulas
def local(view: View[Registers]) -> Registers:
    """All layers: probes, limits and places on cycles, and then the selection."""
    me, N = view.id, view.N
    offered = {u: other.offers.get(me, EMPTY) for u, other in view.neighbours.items()}
    found = reuse(view, "probes", probe_layers, me, offered, N)
    return Registers(
        offers=found.offers,
        limits=found.limits,
        places=found.places,
        **selection_layers(view, {key: seat(place) for key, place in found.places.items()}),
    )
