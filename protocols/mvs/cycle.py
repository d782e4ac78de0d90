"""Layers 5-8, 10, 11, 13 and 14 (`alg:B3` to `alg:B5`): what is computed round one cycle.

Running values travel from `prv` to `nxt`, starting at position 0. That process reads the total
from its own `prv`, and everyone else copies it from the neighbour `upstream`.

Most moves leave a cycle's layers as they were, so their results are `shared`. The records are the
keys of that cache, and so keep their hashes.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Protocol

import attrs

from cholla.protocols.mvs.values import COUNT, Key, Place, bounded
from cholla.runtime.model.containers import Maybe
from cholla.runtime.model.domains import Boolean, Choice, Identifier
from cholla.runtime.model.formulas import formulas
from cholla.runtime.model.records import Record, register
from cholla.runtime.model.view import shared


@attrs.frozen(cache_hash=True)
class Runs:
    """The paper's lrun, rrun, run, pmax and Lam."""

    left: int = register(COUNT, layer="5 runs to the left")
    right: int = register(COUNT, layer="6 runs to the right")
    length: int = register(COUNT, layer="6 runs to the right")
    longest_so_far: int = register(COUNT, layer="7 running maximum")
    longest: int = register(COUNT, layer="8 longest run")


@attrs.frozen(cache_hash=True)
class Election:
    """A running minimum and its broadcast: wmin and wpos, or fmin and fpos. None is infinity."""

    lowest_so_far: int | None = register(Maybe(Identifier()))
    winner: int | None = register(Maybe(Identifier()))


@attrs.frozen(cache_hash=True)
class Witness:
    """The paper's bBnd, alpha, beta, lamDe and wit."""

    has_beard: bool = register(Boolean())
    run_before: int = register(COUNT)
    run_after: int = register(COUNT)
    longest_without_me: int = register(COUNT)
    is_witness: bool = register(Boolean())


@attrs.frozen(cache_hash=True)
class Cycle:
    """What a process holds for one cycle, beyond its place on it."""

    runs: Runs = register(Record(Runs))
    witness: Witness = register(Record(Witness), layer="10 witnesses")
    witness_election: Election = register(Record(Election), layer="11 deactivation")
    deactivated: bool = register(Boolean(), layer="11 deactivation")
    open_runs: Runs = register(Record(Runs), layer="13 runs after deactivation")
    unit_election: Election = register(Record(Election), layer="14 classification")
    type: str = register(Choice("zero", "unit", "twin", "latent-twin"), layer="14 classification")
    selected: bool = register(Boolean(), layer="14 classification")


class HoldsCycles(Protocol):
    @property
    def cycles(self) -> Mapping[Key, Cycle]: ...


NO_CYCLE = Cycle(
    runs=Runs(0, 0, 0, 0, 0),
    witness=Witness(False, 0, 0, 0, False),
    witness_election=Election(None, None),
    deactivated=False,
    open_runs=Runs(0, 0, 0, 0, 0),
    unit_election=Election(None, None),
    type="zero",
    selected=False,
)


_runs, _witness, _election, _cycle = shared(Runs), shared(Witness), shared(Election), shared(Cycle)


@formulas
def runs(blocked: bool, origin: bool, before: Runs, after: Runs, upstream: Runs, N: int) -> Runs:
    """Layers 5-8, and Layer 13 with the deactivated witness no longer `blocked`."""
    left = 0 if blocked else bounded(1 + bounded(before.left, N), N)
    right = 0 if blocked else bounded(1 + bounded(after.right, N), N)
    length = 0 if blocked else bounded(left + right - 1, N)
    so_far = length if origin else max(length, bounded(before.longest_so_far, N))
    longest = before.longest_so_far if origin else upstream.longest
    return _runs(left, right, length, so_far, bounded(longest, N))


@formulas
def witness(has_beard: bool, longest: int, tau: int, before: Runs, after: Runs, N: int) -> Witness:
    """Layer 10: would giving up this vertex's beard open a run longer than tau?"""
    alpha, beta = bounded(before.length, N), bounded(after.length, N)
    without_me = max(longest, bounded(alpha + 1 + beta, N))
    return _witness(has_beard, alpha, beta, without_me, has_beard and longest < tau < without_me)


@formulas
def election(
    rank: int | None, origin: bool, before: Election, upstream: Election, N: int
) -> Election:
    """Layers 11 and 14: carry the smallest rank round the cycle, and announce it."""
    heard = None if before.lowest_so_far is None else bounded(before.lowest_so_far, N)
    if origin:
        return _election(rank, heard)
    lowest = rank if heard is None else heard if rank is None else min(rank, heard)
    return _election(lowest, None if upstream.winner is None else bounded(upstream.winner, N))


def cycle_type(longest: int, tau: int, has_witness: bool) -> str:
    """Layer 14: cyctype (`def:cycle-types`)."""
    if longest > tau:
        return "twin"
    if longest == tau:
        return "unit"
    return "latent-twin" if has_witness else "zero"


def is_selected(kind: str, is_ap: bool, open_runs: Runs, won_unit_election: bool) -> bool:
    """Layer 14: sel. Both ends of the longest run, or one vertex of a unit-cycle."""
    if kind in ("twin", "latent-twin"):
        is_end = open_runs.left == 1 or open_runs.right == 1
        return not is_ap and open_runs.length == open_runs.longest and is_end
    return kind == "unit" and won_unit_election


def record_of(neighbours: Mapping[int, HoldsCycles], u: int | None, key: Key) -> Cycle:
    """Return neighbour `u`'s record for a cycle, or a blank one if there is none."""
    return NO_CYCLE if u is None else neighbours[u].cycles.get(key, NO_CYCLE)


class CycleLayers:
    """The layers of one cycle, of which a subclass can replace any.

    Attributes:
        origin_blocks: As printed, position 0 ends every run and stands in no election. That is the
            fault: a leader that is the only witness is never deactivated.
        ties_by_position: As printed, elections go to the smallest position and not the smallest
            identifier, so the set depends on the leader.
    """

    origin_blocks = ties_by_position = False

    runs = staticmethod(runs)
    witness = staticmethod(witness)
    election = staticmethod(election)
    cycle_type = staticmethod(cycle_type)
    is_selected = staticmethod(is_selected)

    def itself(self) -> CycleLayers:
        """A key for caches: a bound method goes by identity, however a subclass defines `==`."""
        return self


REPAIRED = CycleLayers()


@shared
@formulas
def cycle_layers(
    whose: Callable[[], CycleLayers],
    me: int,
    is_ap: bool,
    has_beard: bool,
    place: Place,
    before: Cycle,
    after: Cycle,
    upstream: Cycle,
    N: int,
) -> Cycle:
    """The layers of one cycle, in order, from the records of three neighbours."""
    layers = whose()
    origin = place.pos == 0
    barred = origin and layers.origin_blocks
    rank = place.pos if layers.ties_by_position else me

    plain = layers.runs(is_ap or barred, origin, before.runs, after.runs, upstream.runs, N)

    mine = layers.witness(has_beard, plain.longest, place.tau, before.runs, after.runs, N)
    stands = rank if mine.is_witness and not barred else None
    witnesses = layers.election(
        stands, origin, before.witness_election, upstream.witness_election, N
    )
    deactivated = mine.is_witness and witnesses.winner == rank

    blocked = (is_ap and not deactivated) or barred
    opened = layers.runs(blocked, origin, before.open_runs, after.open_runs, upstream.open_runs, N)

    in_longest = not is_ap and plain.length == plain.longest
    candidate = in_longest and (plain.left == 1 or not layers.ties_by_position)
    stands = rank if candidate and not barred else None
    units = layers.election(stands, origin, before.unit_election, upstream.unit_election, N)
    kind = layers.cycle_type(plain.longest, place.tau, witnesses.winner is not None)
    selected = layers.is_selected(kind, is_ap, opened, candidate and units.winner == rank)
    return _cycle(plain, mine, witnesses, deactivated, opened, units, kind, selected)
