"""`cholla test` and `cholla impact`, beside the loops that a user would write without them."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import cholla
from benchmarks.measuring import command_line, row, timed
from benchmarks.tables import Row
from cholla.impacts.strikes import faults_at
from cholla.scenarios.binding import bind, start_of

_SCENARIOS = 200
_CACTUS = "cactus:n=200,seed=1"


def _suite() -> Row:
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{seed}.toml") for seed in range(_SCENARIOS)]
        for seed, path in enumerate(paths):
            faults = [cholla.Fault("corrupt", count=2)]
            scenario = cholla.Scenario(f"cactus:n=10,seed={seed}", seed=seed, faults=faults)
            cholla.save_scenario(scenario, path)
        together = command_line("test", folder)
        assert together["passed"] == _SCENARIOS
        apart = sum(timed(sys.executable, "-m", "cholla", "run", path)["seconds"] for path in paths)
    work = f"`cholla test` on {_SCENARIOS} small scenarios, against as many `cholla run` commands"
    return row(work, together["seconds"], apart, "s", "≥ 10", speedup=True)


def _impact() -> Row:
    """Both sides run on one core, with one corruption of each vertex."""
    graph, began = cholla.load_graph(_CACTUS), perf_counter()
    assert cholla.impact(graph, samples=1, jobs=1).verdict == "stabilized"
    ours = perf_counter() - began
    scenario = cholla.Scenario(graph, start="legitimate")
    start = start_of(scenario, instance := bind(scenario))
    faults = [f for v in start for f in faults_at((v,), "corrupt", instance, start, 1, seed=0)[0]]
    began = perf_counter()
    assert all(cholla.run(scenario, faults=[fault]).stabilized for fault in faults)
    work = f"`impact` of `mvs1` on `{_CACTUS}`, against the same faults through `cholla.run`"
    return row(work, ours, perf_counter() - began, "s", "≥ 3", speedup=True)


def tools() -> Iterator[Row]:
    yield _suite()
    yield _impact()
