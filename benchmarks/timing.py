"""What time costs, and what poisoned reverse is worth."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import cholla
from benchmarks.measuring import command_line, in_turn, measure, row
from benchmarks.tables import Row

_ELEVEN, _GRID, _SEEDS = "random:n=11,seed=1", "grid:rows=30,cols=30", range(30)


def _link_dies(path: Path, expiry: int) -> Path:
    edge = next(iter(cholla.load_graph(_ELEVEN).edges))
    faults = [cholla.Fault("loss", rate=1, edges=[edge])]
    scenario = cholla.Scenario(_ELEVEN, protocol="rip", faults=faults, expiry=expiry)
    cholla.save_scenario(scenario, path)
    return path


def time() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        files = [_link_dies(Path(folder, f"{ticks}.toml"), ticks) for ticks in (100, 10**9)]
        sides = (partial(command_line, "run", file) for file in files)
        short, long = (1e3 * figures["seconds"] for figures in in_turn(*sides))
    work = "`cholla run` of `rip` on 11 vertices, where a link dies, against the allowance"
    yield row(work, short, 1000, "ms", "≤ 1")
    yield row("the same with an expiry of 10^9, against 100", long, short, "ms", "≤ 1.5")
    for daemon in ("async", "synchronous"):
        sides = (
            partial(measure, "run", graph=_GRID, protocol="bfs", daemon=daemon, expiry=ticks)
            for ticks in (100, 0)
        )
        on, off = (1e6 * f["seconds"] / f["moves"] for f in in_turn(*sides))
        yield row(
            f"`bfs` on a grid of 900 under `{daemon}`, with expiry and without", on, off, "µs/move"
        )


def poisoning() -> Iterator[Row]:
    for graph, what, fault in (
        ("tree:n=11,seed=1", "the leader dies", cholla.Fault("crash", victims="leader")),
        (_ELEVEN, "the leader dies", cholla.Fault("crash", victims="leader")),
        ("ring:n=11", "a link of the leader dies", cholla.Fault("loss", rate=1, edges=[(0, 1)])),
    ):
        run = partial(cholla.run, graph, protocol="rip", start="legitimate", faults=[fault])
        sides = [
            [run(seed=seed, params={"poisoned_reverse": is_on}).measures for seed in _SEEDS]
            for is_on in (False, True)
        ]
        totals = {
            f"`{name}`": " → ".join(f"{mean(x[name].total for x in side):,.0f}" for side in sides)
            for name in ("looping", "unreachable")
        }
        yield {"graph": f"`{graph}`", "failure": what, **totals}
