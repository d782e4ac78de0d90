"""Random cacti in which all four cycle types are common.

A cycle's *boundary vertices* are those with a branch, and a *run* is the stretch of vertices
between two consecutive ones. The cycle's type (twin, unit, latent-twin or zero) depends on the
lengths of its runs. Attaching cycles at random would give almost only twin- and unit-cycles.

So each new cycle first draws its type, and then runs of lengths that fit that type. The vertices
between the runs are noted as needing a branch, and enough of the n vertices are kept in reserve to
give each of them one.
"""

from __future__ import annotations

from itertools import pairwise

from cholla.runtime.model.dice import Dice

_CYCLE_SHARE = 0.4


def _runs(dice: Dice, kind: str, size: int) -> list[int]:
    """Return the lengths of the runs, in order round a cycle of `size` vertices."""
    tau = (size - 1) // 2
    longest_other = tau - 1
    if kind == "twin":
        runs = [tau + 1 + dice.below(size - 1 - tau)]
    elif kind == "unit":
        runs, longest_other = [tau], tau
    elif kind == "latent-twin":
        before = 1 + dice.below(tau - 1)
        runs = [before, tau - before + dice.below(before)]
    else:
        runs, longest_other = [], (tau - 1) // 2
    while (left := size - sum(runs) - len(runs)) > 0:
        runs.append(dice.below(min(longest_other, left - 1) + 1))
    return runs


def random_cactus_edges(n: int, dice: Dice, longest: int) -> list[tuple[int, int]]:
    """Return the edges of a cactus on 0..n-1 that is not a simple cycle."""
    edges: list[tuple[int, int]] = []
    made = 1
    unbranched: list[int] = []  # boundary vertices that need a branch; each reserves a vertex
    sites = [0]  # where a branch changes no cycle's runs

    def grow(start: int, count: int) -> list[int]:
        nonlocal made
        path = [start, *range(made, made + count)]
        made += count
        edges.extend(pairwise(path))
        return path

    while made < n:
        if unbranched and (n - made <= len(unbranched) or dice.chance(0.7)):
            index = dice.below(len(unbranched))
            unbranched[index], unbranched[-1] = unbranched[-1], unbranched[index]
            site = unbranched.pop()
            sites.append(site)
        else:
            site = dice.pick(sites)
        kind = dice.pick(("twin", "unit", "latent-twin", "zero"))
        shortest = 5 if kind == "latent-twin" else 3
        size = shortest + dice.below(max(longest - shortest, 0) + 1)
        runs = _runs(dice, kind, size)
        cost = size - 1 + len(runs)
        if size > longest or cost > n - made - len(unbranched) or not dice.chance(_CYCLE_SHARE):
            sites.append(grow(site, 1)[-1])
            continue
        first = made == 1
        cycle = grow(site, size - 1)
        edges.append((cycle[-1], site))
        position = 0
        for index, run in enumerate(runs[:-1]):
            position += run + 1
            if kind == "latent-twin" and index == 0:
                grow(cycle[position], 1)
            else:
                unbranched.append(cycle[position])
        if first:
            unbranched.append(site)
    names = dice.sample(range(n), n)
    return [(names[a], names[b]) for a, b in edges]
