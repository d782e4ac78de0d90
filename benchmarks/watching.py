"""What it costs to watch a run closely: a measure, the causes of a value, and many faults."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from benchmarks.measuring import in_turn, measure, row
from benchmarks.tables import Row

_GRID = "grid:rows=50,cols=50"


def watching() -> Iterator[Row]:
    for daemon in ("async", "concurrent", "central"):
        sides = (partial(measure, "measured", daemon=daemon, graph=_GRID, on=x) for x in (1, 0))
        on, off = (1e6 * f["seconds"] / f["moves"] for f in in_turn(*sides, times=7))
        work = f"`bfs` under `{daemon}` with a constant-time measure, against none"
        yield row(work, on, off, "µs/move", "≤ 1.1")
    for protocol, graph, options in (
        ("bfs", "grid:rows=55,cols=55", {}),
        ("dijkstra-ring", "ring:n=50", {"closure_rounds": 100_000}),
    ):
        asked = measure("why", protocol=protocol, graph=graph, **options)
        work = f"`why` after {asked['moves']:,} moves of `{protocol}`, against the run"
        yield row(work, asked["why"], asked["seconds"], "s", "≤ 3")
    many, few = (measure("many_faults", times=times)["megabytes"] for times in (5_000, 50))
    yield row("memory for 5,000 faults on 5,000 vertices, against 50", many, few, "MB", "≤ 1.5")
