"""Reading each vertex's neighbours from a dictionary or a list of lists, in Python or JSON.

A list of lists is ambiguous, since `[1, 2]` may be an edge or the neighbours of one vertex. Unless
the user has said which, the lists are taken for neighbours only if each edge then appears at both
its ends.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from cholla.graphs.simple import Draft, doubt

_Entry = tuple[str, Any, Any]
"""A vertex, a neighbour, and the value of their edge."""


def in_order(items: Iterable[Any]) -> list[Any]:
    """Return the items as a list. A set is sorted, since its order varies between Python runs."""
    return sorted(items, key=str) if isinstance(items, set) else list(items)


def link(draft: Draft, a: Any, b: Any, value: Any = None) -> None:
    """Add an edge whose value is a dictionary of attributes, a weight, or None."""
    named = {str(k): v for k, v in value.items()} if isinstance(value, dict) else None
    draft.link(str(a), str(b), draft.weight(value) if named is None else named)


def _is_mutual(entries: list[_Entry]) -> bool:
    """Return whether each edge is listed exactly once at each of its ends, and none is a loop."""
    pairs = {(a, str(b)) for a, b, _ in entries if a != str(b)}
    return len(pairs) == len(entries) and all((b, a) in pairs for a, b in pairs)


def _entries(table: dict[Any, Any]) -> list[_Entry]:
    """Return an entry for each neighbour of each vertex.

    If all neighbours are pairs, a pair may be a vertex's name, or a neighbour and a weight in
    either order. A reading in which the edges are mutual wins, and then the one that names most
    vertices.
    """
    entries = [
        (str(a), b, others[b] if isinstance(others, dict) else None)
        for a, others in table.items()
        for b in in_order(others)
    ]
    if not all(isinstance(b, list | tuple) and len(b) == 2 for _, b, _ in entries):
        return entries
    names = set(map(str, table))
    readings = [entries, *([(a, b[i], b[1 - i]) for a, b, _ in entries] for i in (0, 1))]
    return max(readings, key=lambda r: (_is_mutual(r), sum(str(b) in names for _, b, _ in r)))


def _numbered(rows: list[Any], sure: bool) -> dict[int, Any] | None:
    """Return the rows by their numbers, from 0 or 1, if they list neighbours and not edges."""
    if not all(isinstance(row, list) and all(type(v) is int for v in row) for row in rows):
        return None
    low, high = (end((v for row in rows for v in row), default=-1) for end in (min, max))
    tables = [dict(enumerate(rows, i)) for i in (0, 1) if i <= low and high < i + len(rows)]
    for table in tables:
        # Nearly every list of edges fails on its first row, which spares it the whole test.
        if all(min(table) in table[v] for v in rows[0]) and _is_mutual(_entries(table)):
            return table
    are_odd = not sure and {*map(len, rows)} not in ({2}, {3}, {len(rows)})
    if are_odd and any(all(len({v, *row}) > len(row) for v, row in t.items()) for t in tables):
        raise doubt(
            'each list may be a vertex\'s neighbours, or an edge. Write edges as {"edges": …}',
            adjlist="for neighbours",
        )
    return tables[0] if sure and tables else None


def from_neighbours(value: Any, sure: bool) -> Draft | None:
    """Read a value as each vertex's neighbours, or return None if it is something else.

    `sure` says that the value is known to list neighbours. Otherwise at least one neighbour must
    have an entry of its own.
    """
    table = _numbered(value, sure) if isinstance(value, list) else value
    kinds = (dict, list, set, tuple)
    if not isinstance(table, dict) or not all(isinstance(v, kinds) for v in table.values()):
        return None
    draft, entries, seen = Draft(dict.fromkeys(map(str, table))), _entries(table), set()
    if not sure and not any(a != str(b) and str(b) in draft.labels for a, b, _ in entries):
        return None
    if table is not value and not sure:
        draft.notices.append(f"took the lists for the neighbours of {min(table)} to {max(table)}")
    for a, b, held in entries:
        seen.add((a, str(b), repr(held)))
        if a == str(b) or (str(b), a, repr(held)) not in seen:
            link(draft, a, b, held)
    return draft
