"""`make bench`: each figure beside its baseline, measured in turn on this machine."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.building import building
from benchmarks.checkers import check, links, symbolic
from benchmarks.loading import loading
from benchmarks.measuring import (
    ROOT,
    Figures,
    Side,
    command_line,
    each_move,
    in_turn,
    measure,
    row,
    timed,
)
from benchmarks.network import network
from benchmarks.rare_orders import orders
from benchmarks.tables import Row, markdown, publish
from benchmarks.timing import poisoning, time
from benchmarks.tools import tools
from benchmarks.watching import watching


def actors() -> Iterator[Row]:
    for daemon in ("concurrent", "async"):
        run = partial(measure, "run", protocol="bfs", daemon=daemon)
        sizes = in_turn(*(partial(run, graph=f"random:n={n}") for n in (10_000, 1000)))
        large, small = (1e6 * each_move(figures) for figures in sizes)
        work = f"`bfs`, `{daemon}`, a random graph of 10,000 against one of 1,000"
        yield row(work, large, small, "µs/move", "≤ 1.5")


def floor() -> Iterator[Row]:
    targets = {"free": "≥ 0.5", "async": "≥ 0.5", "central": "≥ 0.5", "synchronous": "≥ 0.5"}
    targets["concurrent"] = "≥ 0.8"
    for shape, graph in {
        "random graph": "random:n=10000",
        "grid": "grid:rows=100,cols=100",
    }.items():
        runs = (partial(measure, "run", graph=graph, protocol="bfs", daemon=d) for d in targets)
        bare, *ours = in_turn(partial(measure, "floor", graph=graph), *runs)
        for (daemon, target), figures in zip(targets.items(), ours, strict=True):
            work = f"`bfs`, {shape} of 10,000, `{daemon}`, against the floor"
            yield row(work, 1 / each_move(figures), 1 / each_move(bare), "moves/s", target)


def peers() -> Iterator[Row]:
    def theirs() -> Figures:
        python = ROOT / "build/pydistsim/bin/python"
        return dict(
            json.loads(timed(python, "-P", ROOT / "benchmarks/peers/pydistsim_flood.py")["output"])
        )

    ours, other = (f["messages"] / f["seconds"] for f in in_turn(partial(measure, "flood"), theirs))
    yield row("flood, 32 x 32 grid, against PyDistSim 2.1.2", ours, other, "messages/s", "≥ 5")
    figures = measure("theory", graph="cactus:n=1000000,seed=1")
    work = "mu and S*, 1,000,000 vertices, against networkx's `biconnected_components`"
    yield row(work, figures["seconds"], figures["networkx"], "s", "≤ 2")


def _two_sizes(protocol: str, graph: str, sizes: tuple[int, int], **options: Any) -> list[Figures]:
    """The large run takes minutes, and so averages itself."""
    large, small = (
        partial(measure, "run", protocol=protocol, graph=graph.format(size), **options)
        for size in sizes
    )
    return [large(), *in_turn(small)]


def scaling() -> Iterator[Row]:
    for protocol, graph, size, target in (
        ("bfs", "random:n={}", 100_000, "≤ 2"),
        ("mvs1", "cactus:n={},seed=1", 10_000, "≤ 1.5"),
        ("mvs-local", "cactus:n={},seed=1", 10_000, "≤ 1.5"),
    ):
        large, small = _two_sizes(protocol, graph, (size, 1000))
        work = f"`{protocol}`, {size:,} vertices against 1,000"
        yield row(work, 1e6 * each_move(large), 1e6 * each_move(small), "µs/move", target)
        if protocol == "bfs":
            work = "its memory for each actor, against the allowance"
            yield row(work, large["kilobytes_each"], 10, "KB", "≤ 1")


def hubs() -> Iterator[Row]:
    for protocol, start in (
        ("mvs1", "arbitrary"),
        ("mvs-local", "clean"),
        ("mvs-local", "arbitrary"),
    ):
        large, small = _two_sizes(protocol, "friendship:k={}", (2000, 200), start=start)
        work = f"`{protocol}`, 2,000 triangles on a hub against 200, {start} start"
        yield row(work, large["seconds"], small["seconds"], "s", "≤ 15")
    work = "the peak size of all registers in that last pair"
    yield row(work, large["peak_megabits"], small["peak_megabits"], "Mbit")


def layered() -> Iterator[Row]:
    def proof(protocol: str, graph: str) -> Side:
        return partial(measure, "proof", protocol=protocol, graph=graph)

    cactus = "cactus:n=1000"
    run = partial(measure, "run", graph=cactus, protocol="mvs1", daemon="synchronous")
    large, small, ran = in_turn(proof("mvs1", cactus), proof("mvs1", "cactus:n=100"), run)
    work = "proving `mvs1` on a cactus of 1,000, against one synchronous run"
    yield row(work, large["seconds"], ran["seconds"], "s", "≤ 3")
    yield row("its memory, against the allowance", large["megabytes"], 1000, "MB", "≤ 1")
    each = (1e6 * f["seconds"] / n / f["rounds"] for f, n in ((large, 1000), (small, 100)))
    yield row("its time for a vertex and round, against a cactus of 100", *each, "µs", "≤ 1")  # type: ignore[call-arg]
    hubs = in_turn(*(proof("mvs1", f"friendship:k={k}") for k in (200, 20)), times=1)
    work = "a hub of degree 400, against one of 40"
    yield row(work, hubs[0]["seconds"], hubs[1]["seconds"], "s", "≤ 100")


def worst() -> Iterator[Row]:
    for protocol, graph, unit, truth, target, *flags in (
        (f"{ROOT}/tests/published.py:Clocks", "path:n=12", "steps", 31, 28),
        (f"{ROOT}/tests/published.py:Turau", "path:n=12", "moves", 36, 36),
        ("dijkstra-ring", "ring:n=12", "steps", 185, 140, "--param", "K=12", "--daemon", "central"),
        ("dijkstra-3", "ring:n=16", "steps", 396, "", "--daemon", "central"),
        ("matching", "ring:n=24", "steps", 68, "", "--daemon", "central"),
    ):
        search = ("--slowest", "--measure", unit, "--time", 60, *flags)
        found = command_line("stress", "--protocol", protocol, "--graph", graph, *search)
        yield {
            "instance": f"`{protocol.rpartition(':')[2]}`, `{graph}`, {unit}",
            "found": found["slowest"]["convergence"][unit],
            "truth": truth,
            "target": target,
        }


def live() -> Iterator[Row]:
    ways = ("run", "awaited", "blocking")
    ran, *stepped = in_turn(*(partial(measure, "stepping", way=way) for way in ways))
    for way, figures, target in zip(ways[1:], stepped, ("≤ 3", "≤ 10"), strict=True):
        work = f"stepping through `bfs` on a grid of 25, {way}, against running it"
        yield row(work, 1e3 * figures["seconds"], 1e3 * ran["seconds"], "ms", target)
    long, short = in_turn(*(partial(measure, "machine", steps=steps) for steps in (200, 20)))
    work = "a machine's example of 200 steps, against one of 20"
    yield row(work, 1e3 * long["seconds"], 1e3 * short["seconds"], "ms", "≤ 15")


def sweep() -> Iterator[Row]:
    def on(jobs: int) -> Figures:
        with TemporaryDirectory() as folder:
            plan = ("--graph", "cactus:n=100", "--seeds", 200, "--out", Path(folder, "rows.csv"))
            return command_line("sweep", *plan, "--jobs", jobs)

    two, one = (f["runs"] / f["seconds"] for f in in_turn(partial(on, 2), partial(on, 1)))
    yield row("a sweep of 200 runs, 2 cores against 1", two, one, "runs/s", "≥ 1.7")


def trace() -> Iterator[Row]:
    long, short = (
        measure("run", graph="ring:n=50", protocol="unison", closure_rounds=rounds, traced=True)
        for rounds in (10_000, 1_000)
    )
    work = "memory while tracing 10,000 rounds, against 1,000"
    yield row(work, long["megabytes"], short["megabytes"], "MB", "≤ 1.1")


def local() -> Iterator[Row]:
    options: dict[str, Any] = {"protocol": "dijkstra-ring", "start": "clean"}
    large, small = in_turn(
        *(partial(measure, "run", graph=f"ring:n={n}", **options) for n in (10_000, 1000))
    )
    work = "`dijkstra-ring`, 10,000 vertices against 1,000"
    yield row(work, 1e6 * each_move(large), 1e6 * each_move(small), "µs/move", "≤ 1.5")


PUBLISHED = (
    *(actors, orders, live, tools, watching, building, time, poisoning, network, floor, peers),
    *(check, symbolic, links, layered, worst),
)
"""These have a table in docs/speed.md."""
PRINTED = (scaling, local, hubs, sweep, trace, loading)
"""These hold Cholla against itself on a smaller input."""


def main(only: list[str]) -> None:
    """Measure the named groups, or else those that are published."""
    by_name = {group.__name__: group for group in (*PUBLISHED, *PRINTED)}
    if not set(only) <= set(by_name):
        raise SystemExit(f"choose from: {' '.join(by_name)}")
    for group in [by_name[name] for name in only] or PUBLISHED:
        if group in PUBLISHED:
            publish("speed.md", group.__name__, list(group()))
        else:
            print(markdown(list(group())), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
