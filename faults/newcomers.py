"""The processes that will join a run.

Identifiers follow the order of all names, so the names of those who will join are collected before
the run, and identifiers are *reserved* for them. A join that a live run's user adds later is
*unreserved*: its newcomers get their identifiers when it lands.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from itertools import count, islice

import attrs

from cholla.faults.keys import FaultKeys
from cholla.faults.strikes import planned
from cholla.runtime.model.network import Network


def _named_by(joins: Sequence[FaultKeys]) -> set[str]:
    return {end for fault in joins for edge in fault.edges or () for end in edge}


def random_joiners(joins: Sequence[FaultKeys], network: Network) -> list[int]:
    """Return the identifiers of the newcomers whose names were made up."""
    absent, named = network.nodes.keys() - network.neighbours.keys(), _named_by(joins)
    return sorted(v for v in absent if network.name(v) not in named)


def newcomers(joins: Sequence[FaultKeys], names: Collection[Hashable]) -> list[Hashable]:
    """Return the names that joins add. Made-up ones follow the graph's numbers, if it has those."""
    reserved = [fault for fault in joins if not fault.unreserved]
    if not reserved:
        return []
    known = set(map(str, names))
    named = sorted(_named_by(joins) - known)
    known.update(named)
    numbers = [int(name) for name in known if name.isascii() and name.isdigit() and len(name) < 19]
    made_up = (
        map(str, count(max(numbers) + 1))
        if len(numbers) == len(known)
        else (f"new{i}" for i in count(1))
    )
    wanted = sum((fault.count or 1) * fault.times for fault in reserved if not fault.edges)
    named += islice((name for name in made_up if name not in known), wanted)
    as_numbers = all(type(name) is int for name in names)
    return [
        int(n) if as_numbers and n.isascii() and n.isdigit() and str(int(n)) == n else n
        for n in named
    ]


def enrol_joiners(fault: FaultKeys, network: Network) -> list[int]:
    """Give identifiers to those whom an `unreserved` join brings, and return them."""
    reserved = attrs.evolve(fault, unreserved=None)
    return network.enrol(newcomers([reserved], network.nodes.values()))


def with_all_names(faults: Sequence[FaultKeys], network: Network) -> Network:
    """Return a copy of a network that also knows the names of those who will join unreserved."""
    late = [fault for fault in faults if fault.unreserved]
    if not late:
        return network
    preview = attrs.evolve(network, nodes=dict(network.nodes))
    for fault in sorted(late, key=lambda fault: planned([fault], 0, 0)[0].count):
        enrol_joiners(fault, preview)
    return preview
