"""Every schedule after a fault at one process, on the smallest cactus of each cycle type."""

from __future__ import annotations

from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import cholla
from benchmarks.mutants import MUTANTS
from benchmarks.mutation import on_a_copy
from benchmarks.tables import Row
from cholla.graphs.enumeration import all_cacti
from cholla.graphs.generators import graph_of
from cholla.graphs.simple import Graph

TYPES = ("twin", "unit", "zero", "latent-twin")
BUDGET = 50_000
SEEDS = 1
CAUGHT = [
    "dist is not capped at N",
    "size 0 is divided by",
    "the maximum does not restart at position 0",
    "position 0 passes on what it heard",
    "a forfeited leaf stays in",
]


def smallest(kind: str) -> Graph:
    graphs = (graph_of(edges) for n in count(4) for edges in all_cacti(n))
    return next(g for g in graphs if [cycle.type for cycle in cholla.solve(g).cycles] == [kind])


def after_a_fault(protocol: str, kind: str) -> Row:
    graph, results = smallest(kind), []
    for victim in graph:
        faults = [cholla.Fault("corrupt", at="start", vertices=[victim])]
        for seed in range(SEEDS):
            scenario = cholla.Scenario(
                graph, protocol=protocol, start="legitimate", faults=faults, seed=seed
            )
            results.append(cholla.check(scenario, daemon="central", budget=BUDGET, rounds=True))
    assert not any(result.counterexample for result in results)
    settled = [result for result in results if result.stabilized]
    steps = [result.worst_steps for result in settled if result.worst_steps is not None]
    return {
        "protocol": f"`{protocol}`",
        "cycle": kind,
        "n": len(graph),
        "faults": len(results),
        "undecided": len(results) - len(settled),
        "most configurations": max(result.configurations for result in settled),
        "worst rounds": max(result.worst_rounds or 0 for result in settled),
        "worst steps": max(steps, default=0),
        "faults that need fairness": len(settled) - len(steps),
    }


def caught(mistake: str | None) -> Row:
    """Check a mutant of `mvs1`, or else the printed rules."""
    mutant = next((mutant for mutant in MUTANTS if mutant.mistake == mistake), None)
    with TemporaryDirectory() as folder:
        for kind in TYPES:
            graph, path = smallest(kind), Path(folder, "graph.txt")
            path.write_text("".join(f"{a} {b}\n" for a, b in graph.edges))
            for leader in (v for v in graph if len(graph[v]) >= 3):
                flags = ("--graph", path, "--leader", leader, "--daemon", "central", "--jobs", 1)
                starts = ("--start", "nearly-legitimate", "--seeds", 20, "--budget", 2_000)
                protocol = "mvs1" if mutant else "mvs1-printed"
                found = on_a_copy(mutant, "check", "--protocol", protocol, *flags, *starts)
                if failure := found["counterexample"]:
                    return {
                        "mistake": mistake or "`mvs1-printed`",
                        "cycle": kind,
                        "start": found["cases"],
                        "found": failure["problem"]["kind"],
                    }
    raise AssertionError(f"check missed {mistake}")
