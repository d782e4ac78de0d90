"""Every cactus of a given size, up to isomorphism."""

from __future__ import annotations

from functools import cache
from itertools import pairwise

Blocks = tuple[tuple[int, ...], ...]
"""A cactus on 0..n-1 as its blocks: a pair for a bridge, more vertices for a cycle."""


def _shape(blocks: Blocks, n: int) -> str:
    """Return a text that two cacti share exactly if they are isomorphic."""

    @cache
    def below(vertex: int, entered: tuple[int, ...]) -> str:
        branches = []
        for block in blocks:
            if vertex in block and block != entered:
                start = block.index(vertex)
                onward = [below(other, block) for other in block[start + 1 :] + block[:start]]
                branches.append(f"[{''.join(min(onward, onward[::-1]))}]")
        return f"({''.join(sorted(branches))})"

    return min(below(root, ()) for root in range(n))


@cache
def _cacti(n: int) -> tuple[Blocks, ...]:
    if n == 1:
        return ((),)
    # Every cactus has a block that hangs from the rest by one vertex.
    grown = (
        (*blocks, (site, *range(smaller, n)))
        for smaller in range(n - 1, 0, -1)
        for blocks in _cacti(smaller)
        for site in range(smaller)
    )
    return tuple({_shape(blocks, n): blocks for blocks in grown}.values())


def all_cacti(n: int) -> list[list[tuple[int, int]]]:
    """Return the edges of each cactus on the vertices 0..n-1, those with fewest edges first."""
    graphs = (
        [edge for b in blocks for edge in pairwise(b if len(b) == 2 else (*b, b[0]))]
        for blocks in _cacti(n)
    )
    return sorted(graphs, key=len)
