"""`make bench`: each figure beside its baseline, measured in turn on this machine."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from benchmarks.tables import Row, markdown, publish

ROOT = Path(__file__).parents[1]

Figures = dict[str, Any]


def _output(*command: object, cwd: Path = ROOT) -> str:
    words = list(map(str, command))
    done = subprocess.run(words, cwd=cwd, check=False, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr}")
    return done.stdout


def measure(workload: str, **arguments: Any) -> Figures:
    command = (sys.executable, "-m", "benchmarks.workloads", workload, json.dumps(arguments))
    return dict(json.loads(_output(*command)))


def command_line(*arguments: object, cwd: Path = ROOT) -> Figures:
    """Time a whole command, start-up included, with the code in `cwd`."""
    began = perf_counter()
    result = json.loads(_output(sys.executable, "-m", "cholla", *arguments, "--json", cwd=cwd))
    return {**result, "seconds": perf_counter() - began}


def in_turn(*sides: Callable[[], Figures], times: int = 3) -> list[Figures]:
    """Alternate the sides, so that a busy spell hits all alike, and keep each one's median."""
    laps = [[side() for side in sides] for _ in range(times)]
    ranked = (sorted(side, key=_each_move) for side in zip(*laps, strict=True))
    return [side[times // 2] for side in ranked]


def _each_move(figures: Figures) -> float:
    return float(figures["seconds"] / figures.get("moves", 1))


def row(work: str, ours: float, baseline: float, unit: str, target: str = "") -> Row:
    """`target` bounds the ratio of the two figures, as in "≥ 0.7"."""
    ratio, verdict = ours / baseline, ""
    if target:
        bound = float(target[2:])
        verdict = "yes" if (ratio >= bound if target[0] == "≥" else ratio <= bound) else "**no**"
    shown = [f"{figure:,.{0 if figure >= 100 else 1}f} {unit}" for figure in (ours, baseline)]
    columns = ("work", "measured", "baseline", "ratio", "target", "met")
    return dict(zip(columns, (work, *shown, f"{ratio:.2f}", target, verdict), strict=True))


def floor() -> Iterator[Row]:
    targets = {"free": "≥ 0.7", "async": "≥ 0.5", "central": "≥ 0.5", "synchronous": "≥ 0.5"}
    for shape, graph in {
        "random graph": "random:n=10000",
        "grid": "grid:rows=100,cols=100",
    }.items():
        runs = (partial(measure, "run", graph=graph, protocol="bfs", daemon=d) for d in targets)
        bare, *ours = in_turn(partial(measure, "floor", graph=graph), *runs)
        for (daemon, target), figures in zip(targets.items(), ours, strict=True):
            work = f"`bfs`, {shape} of 10,000, `{daemon}`, against the floor"
            yield row(work, 1 / _each_move(figures), 1 / _each_move(bare), "moves/s", target)


def flood() -> Iterator[Row]:
    def theirs() -> Figures:
        python = ROOT / "build/pydistsim/bin/python"
        return dict(json.loads(_output(python, "-P", ROOT / "benchmarks/pydistsim_flood.py")))

    ours, other = (f["messages"] / f["seconds"] for f in in_turn(partial(measure, "flood"), theirs))
    yield row("flood, 32 x 32 grid, against PyDistSim 2.1.2", ours, other, "messages/s", "≥ 5")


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
        yield row(work, 1e6 * _each_move(large), 1e6 * _each_move(small), "µs/move", target)
        if protocol == "bfs":
            work = "its memory for each actor, against the allowance"
            yield row(work, large["kilobytes_each"], 10, "KB", "≤ 1")


def tricks() -> Iterator[Row]:
    for trick, protocol, graph in (
        ("may_move_again", "mvs1", "cactus:n=300,seed=1"),
        ("reuse", "mvs2", "cactus:n=60,seed=1"),
        ("shared", "mvs1", "cactus:n=300,seed=1"),
        ("Differ", "mvs1", "cactus:n=300,seed=1"),
        ("rare_collections", "bfs", "random:n=20000"),
    ):
        run = partial(measure, "run", graph=graph, protocol=protocol)
        ours, plain = (1 / _each_move(f) for f in in_turn(run, partial(run, lacking=trick)))
        yield row(f"`{protocol}` on `{graph}`, against no `{trick}`", ours, plain, "moves/s")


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


def theory() -> Iterator[Row]:
    figures = measure("theory", graph="cactus:n=1000000,seed=1")
    work = "mu and S*, 1,000,000 vertices, against `biconnected_components`"
    yield row(work, figures["seconds"], figures["networkx"], "s", "≤ 2")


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


def check() -> Iterator[Row]:
    large, small = in_turn(partial(measure, "check", n=7), partial(measure, "check", n=6))
    work = "`check`, Dijkstra's ring, `central`, n = K = 7 against 6"
    yield row(work, large["seconds"], small["seconds"], "s")


def main(only: list[str]) -> None:
    """With names, measure only those groups, and leave the docs alone."""
    groups = (floor, flood, scaling, tricks, hubs, theory, sweep, trace, check)
    by_name = {group.__name__: group for group in groups}
    if not set(only) <= set(by_name):
        raise SystemExit(f"choose from: {' '.join(by_name)}")
    rows = []
    for name in only or by_name:
        for figures in by_name[name]():
            rows.append(figures)
            print(markdown([figures]).splitlines()[-1], flush=True)
    if not only:
        publish("speed.md", "speed", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
