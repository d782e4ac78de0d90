"""The runtime beside release 3, which `make bench` installs in an environment of its own."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measuring import ROOT, Figures, each_move, in_turn, row, timed
from benchmarks.tables import Row

RELEASE_3 = ROOT / "build/release3/bin/python"

_WORKLOADS = (("mvs1", "cactus:n=100,seed=1"), ("bfs", "grid:rows=20,cols=20"))
_OLDER_DAEMONS = ("async", "free", "synchronous", "central", "distributed")


def _run(python: object, **options: Any) -> Figures:
    done = timed(python, "-I", ROOT / "benchmarks/peers/timed_run.py", json.dumps(options))
    return dict(json.loads(done["output"]))


def _seeds_that_find(python: object, tool: str, seeds: int) -> dict[str, str]:
    with TemporaryDirectory() as folder:
        script = ROOT / "benchmarks/peers/find_orders.py"
        found = json.loads(timed(python, "-E", script, tool, seeds, cwd=folder)["output"])
    return {name: f"{count} of {seeds}" for name, count in found.items()}


def orders() -> Iterator[Row]:
    """Release 3 runs every example in vain, which takes long, so it gets fewer seeds."""
    searches: dict[str, tuple[object, str, int]] = {}
    for tool in ("stress", "@given", "machine"):
        searches[tool] = (sys.executable, tool, 10)
        searches[f"{tool}, release 3"] = (RELEASE_3, tool, 2)
    # Nothing is timed here, so the searches may share the machine.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        found = pool.map(lambda search: _seeds_that_find(*search), searches.values())
        columns = dict(zip(searches, found, strict=True))
    for name in columns["stress"]:
        yield {"protocol": f"`{name}`", **{title: each[name] for title, each in columns.items()}}


def proof_beside_release_3() -> Row:
    check = ("-I", "-m", "cholla", "check", "--protocol", "mvs1", "--graph", "cactus:n=1000")
    sides = (partial(timed, python, *check, "--jobs", 1) for python in (sys.executable, RELEASE_3))
    ours, theirs = (figures["seconds"] for figures in in_turn(*sides))
    work = "the whole command for the cactus of 1,000, against release 3's"
    return row(work, ours, theirs, "s", "≤ 1.5")


def actors() -> Iterator[Row]:
    for protocol, graph in _WORKLOADS:
        run = partial(_run, protocol=protocol, graph=graph)
        for daemon in ("concurrent", *_OLDER_DAEMONS):
            then, target = ("async", "≥ 1") if daemon == "concurrent" else (daemon, "≥ 0.8")
            sides = (
                partial(run, sys.executable, daemon=daemon),
                partial(run, RELEASE_3, daemon=then),
            )
            ours, theirs = (1 / each_move(figures) for figures in in_turn(*sides, times=5))
            work = f"`{protocol}`, `{graph}`, `{daemon}`, against release 3's `{then}`"
            yield row(work, ours, theirs, "moves/s", target)
    for daemon in ("concurrent", "async"):
        run = partial(_run, sys.executable, protocol="bfs", daemon=daemon)
        sizes = in_turn(*(partial(run, graph=f"random:n={n}") for n in (10_000, 1000)))
        large, small = (1e6 * each_move(figures) for figures in sizes)
        work = f"`bfs`, `{daemon}`, a random graph of 10,000 against one of 1,000"
        yield row(work, large, small, "µs/move", "≤ 1.5")
