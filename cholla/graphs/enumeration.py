"""Listing every cactus of a given size, up to isomorphism.

A *block* is a bridge or a cycle. Every cactus with an edge has a block that is attached to the rest
at only one vertex. So the cacti on n vertices arise from attaching one block to each smaller
cactus, at each vertex in turn. Isomorphic results are merged by their canonical forms.
"""

from __future__ import annotations

from functools import cache
from itertools import pairwise

Blocks = tuple[tuple[int, ...], ...]
"""A cactus on 0..n-1 as its blocks: a pair for a bridge, more vertices for a cycle."""


def _canonical_form(blocks: Blocks, n: int) -> str:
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


def _grown(smaller: list[list[Blocks]]) -> list[Blocks]:
    """Return the cacti of the next size, given the lists of those with 1, 2, ... vertices."""
    n = len(smaller) + 1
    grown = (
        (*blocks, (site, *range(size, n)))
        for size in range(n - 1, 0, -1)
        for blocks in smaller[size - 1]
        for site in range(size)
    )
    return list({_canonical_form(blocks, n): blocks for blocks in grown}.values())


def all_cacti(n: int) -> list[list[tuple[int, int]]]:
    """Return the edges of each cactus on the vertices 0..n-1, those with fewest edges first."""
    by_size: list[list[Blocks]] = [[()]]
    while len(by_size) < n:
        by_size.append(_grown(by_size))
    graphs = (
        [edge for b in blocks for edge in pairwise(b if len(b) == 2 else (*b, b[0]))]
        for blocks in by_size[-1]
    )
    return sorted(graphs, key=len)
