"""Groups of rows, and their percentiles."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cholla.sweeping.rows import SweepRow, key_of

_MOST_GRAPHS_APART = 12


def percentiles(values: Iterable[float | None]) -> dict[str, float] | None:
    """Return the percentiles by nearest rank, so that each is a value that some run had."""
    ordered = sorted(value for value in values if value is not None)
    ranks = {"p10": 10, "p50": 50, "p90": 90, "p99": 99, "max": 100}
    if not ordered:
        return None
    return {name: ordered[(rank * len(ordered) - 1) // 100] for name, rank in ranks.items()}


def measures_in(rows: Iterable[SweepRow]) -> list[str]:
    """Return the names of the protocols' own measures that any of these rows has."""
    return sorted({name for row in rows for name in row.measures})


Group = tuple[str, str, str, int]
"""Graph, protocol, daemon and fault size."""


def grouped(rows: Sequence[SweepRow]) -> dict[Group, list[SweepRow]]:
    """Group the runs that differ only in their seed, leaving out the skipped ones.

    If there are many graphs, those of one size are pooled. If there are also many sizes, all are.
    """
    runs = [row for row in rows if row.verdict != "skipped"]
    pooled = len({row.graph for row in runs}) > _MOST_GRAPHS_APART
    sizes = {row.n for row in runs}
    groups: dict[Group, list[SweepRow]] = {}
    for row in sorted(runs, key=lambda row: (row.n, key_of(row))):
        name = f"n={row.n}" if len(sizes) <= _MOST_GRAPHS_APART else "all"
        graph = name if pooled else row.graph
        groups.setdefault((graph, row.protocol, row.daemon, row.corrupt), []).append(row)
    return groups
