"""One measurement, in a process of its own: `python -m benchmarks.workloads NAME JSON`."""

from __future__ import annotations

import json
import resource
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import attrs
import networkx as nx
import trio
from hypothesis import HealthCheck, settings
from hypothesis.stateful import invariant, run_state_machine_as_test

import cholla
from benchmarks.floor import bare_network
from cholla.protocols.classic.bfs import Bfs, Node
from cholla.runs import perform, scenario_of
from cholla.runtime.collector import rare_collections
from cholla.scenarios.running import Run

Figures = dict[str, Any]


@attrs.frozen
class Told:
    told: bool = cholla.register(cholla.Boolean())


class Flood(cholla.Protocol[Told]):
    registers = Told

    def rule(self, view: cholla.View[Told]) -> Told:
        return Told(view.is_leader or any(other.told for other in view.neighbours.values()))

    def legitimate(self, network: cholla.Network, config: Mapping[int, Told]) -> bool:
        return all(registers.told for registers in config.values())


_MISTAKES_IN_THE_RULE = ("rule-raised", "outside-domain")


def _timed(action: Callable[[], Any]) -> tuple[Any, float]:
    began = perf_counter()
    return action(), perf_counter() - began


def _peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def run(graph: str, traced: bool = False, **options: Any) -> Figures:
    """Times the actors from their creation to the verdict. Memory counts all but the graph."""
    loaded = cholla.load_graph(graph)
    before = _peak_bytes()
    prepared = Run(scenario_of(loaded, **options))
    with TemporaryDirectory() as folder:
        trace = Path(folder, "run.trace") if traced else None
        result, seconds = _timed(partial(trio.run, perform, prepared, trace, None))
    assert result.stabilized, result
    return {
        "seconds": seconds,
        "moves": result.moves,
        "messages": result.messages,
        "kilobytes_each": (_peak_bytes() - before) / result.n / 1000,
        "megabytes": _peak_bytes() / 1e6,
        "peak_megabits": result.bits.peak_mean * result.n / 1e6,
    }


def flood() -> Figures:
    return run("grid:rows=32,cols=32", protocol=Flood, start="clean")


class MeasuredBfs(Bfs):
    @cholla.measure
    def depth(self, network: cholla.Network, config: Mapping[int, Node]) -> int:
        return config[2].dist


def measured(graph: str, daemon: str, on: bool) -> Figures:
    return run(graph, daemon=daemon, protocol=MeasuredBfs if on else Bfs)


def why(graph: str, **options: Any) -> Figures:
    """Times a run, and then the question, which repeats it, and the answer as JSON."""
    loaded = cholla.load_graph(graph)
    result, seconds = _timed(partial(cholla.run, loaded, **options))
    asking = _timed(lambda: result.why(len(loaded) - 1).to_json())[1]
    return {"seconds": seconds, "why": asking, "moves": result.moves}


def many_faults(times: int) -> Figures:
    """All of them land before one silence, so none is recovered from before the last."""
    faults = [cholla.Fault("corrupt", at={"step": 1}, times=times)]
    return run("ring:n=5000", protocol="mis", faults=faults)


def stepping(way: str) -> Figures:
    """A small graph has few moves in a step, so the cost of each step shows most."""
    options: dict[str, Any] = {"source": "grid:rows=5,cols=5", "protocol": "bfs"}

    async def awaited() -> None:
        async with cholla.open_run(**options) as live:
            while not live.silent:
                await live.step()

    def blocking() -> None:
        with cholla.open_run(**options) as live:
            while not live.silent:
                live.step()

    ways = {"run": partial(cholla.run, **options), "awaited": partial(trio.run, awaited)}
    action: Callable[[], Any] = ways.get(way, blocking)
    return {"seconds": min(_timed(action)[1] for _ in range(20))}


def machine(steps: int) -> Figures:
    """Return the time of an example, scaled to one that takes all the steps that it may."""
    taken = [0]

    class Machine(cholla.strategies.StabilizationMachine):
        protocol, graph = "bfs", "grid:rows=3,cols=3"

        @invariant()
        def count(self) -> None:
            taken[0] += 1

    fixed = settings(
        max_examples=30,
        stateful_step_count=steps,
        derandomize=True,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    _, seconds = _timed(partial(run_state_machine_as_test, Machine, settings=fixed))
    return {"seconds": seconds / taken[0] * steps}


def floor(graph: str) -> Figures:
    prepared = Run(cholla.Scenario(graph, protocol="bfs"))
    with rare_collections():
        (moves, final), seconds = _timed(
            partial(trio.run, bare_network, prepared.instance, prepared.start)
        )
    assert prepared.instance.judge(final) is None
    return {"seconds": seconds, "moves": moves}


def theory(graph: str) -> Figures:
    loaded = cholla.load_graph(graph)
    solve = cholla.solve
    theirs = _timed(lambda: sum(1 for _ in nx.biconnected_components(loaded)))[1]
    return {"seconds": _timed(lambda: solve(loaded).set)[1], "networkx": theirs}


def proof(protocol: str, graph: str) -> Figures:
    """On one core, and with N = n + 1 too where `check` takes that."""
    loaded = cholla.load_graph(graph)
    result, seconds = _timed(partial(cholla.check, protocol, loaded, engine="layered"))
    assert result.stabilized, result
    return {"seconds": seconds, "rounds": result.bound_rounds, "megabytes": _peak_bytes() / 1e6}


def _layered(case: cholla.Scenario, graph: Any, problem: str) -> str:
    options: dict[str, Any] = {"leader": case.leader, "params": case.params, "engine": "layered"}
    try:
        result = cholla.check(case.protocol, graph, **options)
    except cholla.InputError:
        return "undecided"
    breaks_condition = result.assumed.get("provided") and problem in _MISTAKES_IN_THE_RULE
    return "conditional" if result.stabilized and breaks_condition else result.verdict


def proof_where_it_fails() -> Figures:
    """Return the layered engine's verdict on a counterexample's graph, before or after changes."""
    case = cholla.load_scenario("counterexample.toml")
    failed = cholla.run(case)
    assert failed.problem
    verdict = _layered(case, case.graph, failed.problem.kind)
    if verdict == "stabilized":
        network = failed.final.network
        changed = nx.relabel_nodes(nx.Graph(network.edges), network.nodes)
        verdict = _layered(case, changed, failed.problem.kind)
    return {"verdict": verdict}


if __name__ == "__main__":
    workloads: list[Callable[..., Figures]] = [
        run,
        flood,
        measured,
        why,
        many_faults,
        stepping,
        machine,
        floor,
        theory,
        proof,
        proof_where_it_fails,
    ]
    (chosen,) = (workload for workload in workloads if workload.__name__ == sys.argv[1])
    print(json.dumps(chosen(**json.loads(sys.argv[2]))))
