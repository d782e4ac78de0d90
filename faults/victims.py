"""Whom a fault's keys say that it hits. If they do not say, that is left to its kind."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from cholla.faults.keys import FaultKeys
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Network
from cholla.runtime.model.schedule import Delivery


def victim_count(fault: FaultKeys, network: Network) -> int | None:
    """Return how many victims `fraction` or `count` asks for; None if neither is given."""
    return math.ceil(round(fault.fraction * network.n, 9)) if fault.fraction else fault.count


def named_links(fault: FaultKeys, network: Network) -> list[Delivery] | None:
    """Return those of a fault's named links that are there; None if it names no links."""
    if not (fault.links or fault.edges):
        return None
    pairs = fault.links or [link for a, b in fault.edges or () for link in ((a, b), (b, a))]
    links = dict.fromkeys((network.identify(a), network.identify(b)) for a, b in pairs)
    return [(a, b) for a, b in links if b in network.neighbours.get(a, ())]


def choose_among(fault: FaultKeys, candidates: Collection[int], dice: Dice) -> list[int]:
    """Return all of the candidates, or as many as `count` or `fraction` asks for."""
    share = math.ceil(round(fault.fraction * len(candidates), 9)) if fault.fraction else fault.count
    pool = sorted(candidates)
    return pool if share is None else sorted(dice.sample(pool, min(share, len(pool))))


def choose_victims(fault: FaultKeys, network: Network, dice: Dice) -> Sequence[int]:
    """Return the victims' identifiers in order: one at random, unless the fault says more."""
    if fault.vertices is not None:
        return sorted(
            v for v in {*map(network.identify, fault.vertices)} if v in network.neighbours
        )
    if fault.around is not None:
        radius = 1 if fault.radius is None else fault.radius
        centre = network.identify(fault.around)
        distances = network.distances(centre) if centre in network.neighbours else {}
        return sorted(process for process, hops in distances.items() if hops <= radius)
    if fault.victims == "leader":
        if network.leader is None:
            raise InputError('victims = "leader", but this protocol has no leader')
        return [network.leader] if network.leader in network.neighbours else []
    if fault.victims == "everyone":
        return network.ids
    count = victim_count(fault, network)
    return sorted(dice.sample(network.ids, min(count or 1, network.n)))
