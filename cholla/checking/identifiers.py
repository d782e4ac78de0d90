"""Choosing how processes know each other: by any n identifiers from 1 to N, or by any ports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, permutations
from typing import Any

from cholla.checking import limits
from cholla.runtime.model import ports
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Network
from cholla.scenarios.scenario import Scenario

EVERY, IN_ORDER, SAMPLED = (
    "any n of 1 to N",
    "any n of 1 to N, in the order of the names",
    "a sample of the choices of n from 1 to N",
)


def identifier_choices(
    n: int, N: int, affordable: int, seed: int, is_reordered: bool
) -> tuple[Sequence[Sequence[int]], str]:
    """Return the tuples of identifiers to check, and a phrase that says what they cover.

    All ordered choices are taken if there are at most `affordable`. Failing that, all ascending
    choices are taken, and failing that a seeded sample. `is_reordered` says that the caller takes
    the graph in every numbering, so that the ascending choices cover everything.
    """
    pool, most = range(1, N + 1), max(affordable, min(n + 1, limits.ALWAYS_CHOICES))
    if not is_reordered and math.perm(N, n) <= affordable:
        return list(permutations(pool, n)), EVERY
    if math.comb(N, n) <= (max(most, limits.MOST_SAMPLED) if is_reordered else most):
        return list(combinations(pool, n)), EVERY if is_reordered else IN_ORDER
    dice = Dice(seed, "identifiers")
    wanted = max(min(affordable, limits.MOST_SAMPLED), limits.FEWEST_ASSIGNMENTS)
    return [pool[:n], pool[-n:], *(dice.distinct(n, N) for _ in range(wanted - 2))], SAMPLED


def port_choices(
    network: Network, scenario: Scenario, affordable: int
) -> tuple[list[dict[Any, Any]], str]:
    """Return the numberings to check, and which those are, as `Assumptions.ports` has it.

    A sample begins with the ascending numbering, and the most symmetric one.
    """
    kept = ports.fixed(network, scenario.ports)
    if (count := ports.count(network, kept)) <= max(affordable, limits.ALWAYS_CHOICES):
        how = "all" if not kept else "given" if count == 1 else "partly given"
        return [ports.by_name(network, each) for each in ports.every(network, kept)], how
    dice = Dice(scenario.seed, "numberings")
    # A sample proves nothing of the other numberings, so it gets only a quarter of the time.
    wanted = max(min(affordable // 4, limits.MOST_SAMPLED), limits.FEWEST_ASSIGNMENTS)
    drawn = (ports.drawn(network, dice.below(2**32)) for _ in range(wanted - 2))
    sample = (network.neighbours, ports.turning(network), *drawn)
    return [ports.by_name(network, {**each, **kept}) for each in sample], "drawn"
