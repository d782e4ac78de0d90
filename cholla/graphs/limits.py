"""The limits on the size of an input graph.

They lie far above real use, so a file beyond them is more likely a mistake than a network. A graph
takes a hundred times the memory of its text, so the readers count vertices and edges before they
build anything.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from itertools import islice

from cholla.runtime.errors import InputError

MOST_VERTICES = 5_000_000
MOST_EDGES = 20_000_000
MOST_BYTES = 256 * 2**20
DEEPEST = 100


def require_size(vertices: int, edges: int = 0) -> None:
    if vertices > MOST_VERTICES:
        raise InputError(f"{vertices:,} vertices is beyond the limit of {MOST_VERTICES:,}")
    if edges > MOST_EDGES:
        raise InputError(f"{edges:,} edges is beyond the limit of {MOST_EDGES:,}")


def require_depth(depth: int) -> None:
    if depth > DEEPEST:
        raise InputError(f"its nesting is deeper than the limit of {DEEPEST}")


def _too_many(what: str, most: int) -> InputError:
    return InputError(f"the number of its {what} is beyond the limit of {most:,}")


def require_few_names(names: Iterable[Hashable], at_most: int) -> None:
    """Refuse a graph with too many distinct vertex names, without keeping the names in memory.

    `at_most` is a cheap upper bound on their number. If it is within the limit, nothing is counted.
    """
    if at_most <= MOST_VERTICES:
        return
    import numpy as np

    # Sorted hashes take a tenth of the memory of a set, and a collision only counts one less.
    seen, hashes = np.zeros(0, np.int64), map(hash, names)
    while len(batch := np.fromiter(islice(hashes, MOST_VERTICES // 4 + 1), np.int64)):
        seen = np.sort(np.concatenate((seen, batch)))
        seen = seen[np.append(True, seen[1:] != seen[:-1])]
        if len(seen) > MOST_VERTICES:
            raise _too_many("vertices", MOST_VERTICES)


def require_few(what: str, up_to_next: str, text: str, at_most: int) -> None:
    """Refuse a text with too many "vertices" or "edges", as `what` says.

    `up_to_next` is a pattern that matches up to the end of the next one. It is repeated in a single
    match, which takes no memory and no loop in Python. `at_most` is as for `require_few_names`.
    """
    most = MOST_VERTICES if what == "vertices" else MOST_EDGES
    if at_most > most and re.match(f"(?:{up_to_next}){{{most + 1}}}+", text):
        raise _too_many(what, most)
