"""Faults that change the graph: which change each makes, and which processes will ever join.

A fault either names its edges or vertices, or leaves them to the seed. A named change may lead to
any graph. A random change is found by trying single changes until one leaves a graph that the
protocol is meant for.

Identifiers follow the order of all names, so the names of those who will join are collected before
the run, and identifiers are *reserved* for them. A join that a live run's user adds later is
*unreserved*: its newcomers get their identifiers when it lands.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import combinations, count, islice

import attrs

from cholla.faults.plan import Fault
from cholla.faults.strikes import planned
from cholla.faults.victims import choose_victims, victim_count
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Change, Edge, Network
from cholla.runtime.model.rewiring import Rewirable, Stage

_TRIES = 300
"""How many random candidates are tried, to find a change that keeps the graph in its family."""


def _named_by_joins(faults: Sequence[Fault]) -> set[str]:
    return {end for f in faults if f.kind == "join" for edge in f.edges or () for end in edge}


def random_joiners(faults: Sequence[Fault], network: Network) -> list[int]:
    """Return the identifiers of the newcomers whose names were made up."""
    absent, named = network.nodes.keys() - network.neighbours.keys(), _named_by_joins(faults)
    return sorted(v for v in absent if network.name(v) not in named)


def newcomers(faults: Sequence[Fault], names: Collection[Hashable]) -> list[Hashable]:
    """Return the names that joins add. Made-up ones follow the graph's numbers, if it has those."""
    joins = [fault for fault in faults if fault.kind == "join" and not fault.unreserved]
    if not joins:
        return []
    known = set(map(str, names))
    named = sorted(_named_by_joins(faults) - known)
    known.update(named)
    numbers = [int(name) for name in known if name.isascii() and name.isdigit() and len(name) < 19]
    made_up = (
        map(str, count(max(numbers) + 1))
        if len(numbers) == len(known)
        else (f"new{i}" for i in count(1))
    )
    wanted = sum((fault.count or 1) * fault.times for fault in joins if not fault.edges)
    named += islice((name for name in made_up if name not in known), wanted)
    as_numbers = all(type(name) is int for name in names)
    return [
        int(n) if as_numbers and n.isascii() and n.isdigit() and str(int(n)) == n else n
        for n in named
    ]


def enrol_joiners(fault: Fault, network: Network) -> list[int]:
    """Give identifiers to those whom an `unreserved` join brings, and return them."""
    reserved = attrs.evolve(fault, unreserved=None)
    return network.enrol(newcomers([reserved], network.nodes.values()))


def with_all_names(faults: Sequence[Fault], network: Network) -> Network:
    """Return a copy of a network that also knows the names of those who will join unreserved."""
    late = [fault for fault in faults if fault.unreserved]
    if not late:
        return network
    preview = attrs.evolve(network, nodes=dict(network.nodes))
    for fault in sorted(late, key=lambda fault: planned([fault], 0, 0)[0].count):
        enrol_joiners(fault, preview)
    return preview


def _edge(a: int, b: int) -> Edge:
    return min(a, b), max(a, b)


def leaving(network: Network, processes: Sequence[int]) -> Change:
    """Return the change in which these processes leave, and their edges are cut."""
    cut = {_edge(v, u) for v in processes for u in network.neighbours[v]}
    return Change(left=tuple(processes), cut=tuple(sorted(cut)))


def named_change(fault: Fault, network: Network, strict: bool) -> Change:
    """Return the part of the change that can be made. If `strict`, all of it must be."""
    present = network.neighbours
    if fault.kind == "leave":
        victims = choose_victims(fault, network, Dice(0, "unused"))
        if strict and len(victims) < len(set(fault.vertices or ())):
            raise InputError("a process that is to leave is not there then")
        return leaving(network, victims)
    edges = []
    for a, b in dict.fromkeys(_edge(*map(network.identify, pair)) for pair in fault.edges or ()):
        exists, ends = b in present.get(a, ()), (a in present) + (b in present)
        obstacle = {
            "remove-edge": not exists and "is not there then",
            "add-edge": "is there already"
            if exists
            else ends < 2 and "lacks an end then; use join",
            "join": ends == 2 and "has no new end; use add-edge",
        }[fault.kind]
        if obstacle and strict:
            raise InputError(f"the edge {network.name(a)} - {network.name(b)} {obstacle}")
        if not obstacle:
            edges.append((a, b))
    if fault.kind == "remove-edge":
        return Change(cut=tuple(edges))
    joined = {v for edge in edges for v in edge if v not in present}
    return Change(joined=tuple(sorted(joined)), added=tuple(edges))


def _absent_edges(network: Network, dice: Dice) -> Iterator[Edge]:
    """Yield random pairs as candidates for a new edge. The caller drops any that are adjacent."""
    ids, neighbours = network.ids, network.neighbours
    if network.n**2 <= 2 * _TRIES:
        pairs = list(combinations(ids, 2))
        yield from dice.sample(pairs, len(pairs))
        return
    for attempt in range(_TRIES):
        # In a sparse family, only processes that are near each other can be linked.
        a = b = dice.pick(ids)
        for _ in range(2 + dice.below(3)):
            b = dice.pick(neighbours[b] or (b,)) if attempt % 2 else dice.pick(ids)
        yield _edge(a, b)


def _in_random_order(options: Sequence[int], dice: Dice) -> Iterator[int]:
    if len(options) <= _TRIES:
        return iter(dice.sample(options, len(options)))
    return (dice.pick(options) for _ in range(_TRIES))


def candidates(kind: str, network: Network, joiner: int, dice: Dice) -> Iterator[Change]:
    """Yield single changes of a kind in random order, whether or not they keep the family."""
    neighbours = network.neighbours
    if kind == "add-edge":
        edges = _absent_edges(network, dice)
        yield from (Change(added=((a, b),)) for a, b in edges if a != b and b not in neighbours[a])
        return
    for v in _in_random_order(network.ids, dice):
        if kind == "leave":
            yield leaving(network, [v])
        elif kind == "join":
            yield Change(joined=(joiner,), added=(_edge(v, joiner),))
        else:
            yield from (
                Change(cut=(_edge(v, u),)) for u in islice(_in_random_order(neighbours[v], dice), 8)
            )


def random_change(
    fault: Fault, instance: Rewirable, stage: Stage, spare: list[int], dice: Dice
) -> Change:
    """Return as many random single changes as the fault asks for and the family allows, as one.

    The identifiers of the processes that join are removed from `spare`.
    """
    made, network = Change(), stage.network
    for _ in range(victim_count(fault, network) or 1):
        for change in candidates(fault.kind, network, spare[0] if spare else 0, dice):
            # The changes are applied together, so it is their sum that must suit the protocol.
            if not instance.objection_to(changed := instance.after(stage, made + change)):
                made, network = made + change, changed.network
                del spare[: len(change.joined)]
                break
        else:
            break
    return made


def change_of(
    fault: Fault,
    instance: Rewirable,
    stage: Stage,
    spare: list[int],
    dice: Dice,
    strict: bool = False,
) -> Change:
    """Return the change that a fault makes to a stage, be it named or random."""
    if fault.is_random:
        return random_change(fault, instance, stage, spare, dice)
    return named_change(fault, stage.network, strict)
