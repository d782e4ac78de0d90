"""The paper's claims, each measured as rows of a table. A claim that fails raises."""

from __future__ import annotations

import math
from collections import Counter
from itertools import combinations, pairwise
from typing import Any

import networkx as nx

import cholla
from benchmarks.tables import Row
from cholla.graphs.generators import graph_of
from cholla.graphs.simple import Graph
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.running import run_scenario


def require(holds: bool, claim: str) -> None:
    if not holds:
        raise RuntimeError(f"this does not hold: {claim}")


def synchronous(graph: Graph, protocol: str, **options: Any) -> cholla.Result:
    result = cholla.run(graph, protocol=protocol, daemon="synchronous", **options)
    require(result.stabilized, f"{protocol} stabilizes on {list(graph.edges)} with {options}")
    return result


def algorithm1(source: str) -> Row:
    graph = cholla.load_graph(source)
    diameter = nx.diameter(graph, usebounds=True)
    result = synchronous(graph, "mvs1")
    bfs = result.layers["1 BFS tree"]
    require(bfs <= diameter + 1, f"the BFS tree of {source} settles within D + 1 rounds")
    return {
        "graph": f"`{source}`",
        "n": result.n,
        "D": diameter,
        "BFS settled": bfs,
        "silent": result.rounds,
        "silent / D": result.rounds / diameter,
        "mean bits": result.bits.final_mean,
        "mean bits / log2 n": result.bits.final_mean / math.log2(result.n),
        "largest at silence": result.bits.final_largest,
        "largest at the peak": result.bits.peak_largest,
    }


def locality(shape: tuple[int, int, int], with_mvs2: bool) -> Row:
    s, t, m = shape
    graph = cholla.load_graph(f"lower-bound:s={s},t={t},m={m}")
    solution = cholla.solve(graph)
    size = max(len(c.vertices) for c in solution.cycles) + max(map(len, solution.tree_components))
    second = synchronous(graph, "mvs2") if with_mvs2 else None
    local = synchronous(graph, "mvs-local")
    return {
        "s, t, m": f"{s}, {t}, {m}",
        "D": nx.diameter(graph, usebounds=True),
        "Cmax + Tmax": size,
        "mvs1 silent": synchronous(graph, "mvs1").rounds,
        "mvs2 output": second.output_rounds if second else "not run",
        "mvs2 silent": second.rounds if second else "not run",
        "mvs-local silent": local.rounds,
        "mvs2 largest bits": second.bits.final_largest if second else "not run",
        "mvs-local largest bits": local.bits.final_largest,
    }


def local_memory(m: int, bound: int | None) -> Row:
    graph = cholla.load_graph(f"lower-bound:m={m}")
    result = synchronous(graph, "mvs-local", params={"N": bound or len(graph)})
    probes = (sum(map(len, r.offers.values())) for r in result.configuration.values())
    return {
        "m": m,
        "N": result.params["N"],
        "rounds to silence": result.rounds,
        "most probes at silence": max(probes),
        "largest bits at silence": result.bits.final_largest,
    }


def late_output(seed: int) -> int:
    """Return the round of the last change to Algorithm 2's output, from small corrupt values."""
    graph = cholla.load_graph("triangles:k=20")
    return synchronous(graph, "mvs2", start="small", seed=seed).output_rounds


def most_records(seed: int) -> tuple[int, int]:
    """Return the most records that a process of mvs1 ever held, and its degree."""
    held: list[tuple[int, int]] = []

    class Records(Observer):
        def moved(
            self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None
        ) -> None:
            held.append((len(new.waves), view.degree))

    scenario = cholla.Scenario("cactus:n=158", daemon="synchronous", seed=seed)
    run_scenario(scenario, [Records()])
    return max(held)


def leaf_z() -> list[Row]:
    rows: list[Row] = []
    for star in (1, 0):
        graph = cholla.load_graph(f"lower-bound:m=3,star={star}")
        solution = cholla.solve(graph)
        sets = {"S*": solution.set}
        sets |= {p: synchronous(graph, p).output for p in ("mvs1", "mvs2", "mvs-local")}
        require(all(("z" in chosen) != star for chosen in sets.values()), "z changes sides")
        kind = max(solution.cycles, key=lambda cycle: len(cycle.vertices)).type
        inside = {f"z in {name}": "z" in chosen for name, chosen in sets.items()}
        rows.append({"star at q": bool(star), "the long cycle": kind, **inside})
    return rows


def five_cycle() -> list[Row]:
    ring = ["p", "w1", "w2", "q", "r"]
    graph = graph_of([*pairwise([*ring, "p"]), ("p", "a"), ("q", "b")])
    solution = cholla.solve(graph)
    require(solution.mu == 3, "mu is 3 in rem:notlocal")
    return [
        {
            "set": ", ".join(members),
            "mutually visible": cholla.blocked_pair(graph, members) is None,
            "maximum": len(members) == solution.mu,
            "vertices on the cycle": len(set(members) & set(ring)),
            "is S*": set(members) == solution.set,
        }
        for members in (["a", "b", "w1"], ["a", "r", "w1"])
    ]


def shuffled(n: int, seed: int, edges: list[tuple[int, int]]) -> Graph:
    names = Dice(seed, "names").sample(range(n), n)
    return graph_of(((names[a], names[b]) for a, b in edges), range(n))


def small_cactus(n: int, index: int, edges: list[tuple[int, int]]) -> Counter[str]:
    """Put one cactus, with shuffled names, through brute force and all four protocols."""
    graph = shuffled(n, index, edges)
    if all(degree == 2 for _, degree in graph.degree):
        return Counter()
    solution = cholla.solve(graph)
    larger = combinations(graph, solution.mu + 1)
    require(cholla.blocked_pair(graph, solution.set) is None, f"S* is visible in {edges}")
    require(all(cholla.blocked_pair(graph, more) for more in larger), f"S* is maximum in {edges}")
    tally = Counter({"cacti that are not simple cycles; mu and S* agree with brute force": 1})
    branching = [v for v in graph if graph.degree[v] >= 3]
    runs = [("mvs1", leader) for leader in branching or graph]
    for protocol, leader in [*runs, ("mvs2", None), ("mvs-local", None)]:
        result = cholla.run(
            graph, protocol=protocol, leader=leader, daemon="distributed", seed=index
        )
        require(result.stabilized and result.output == solution.set, f"{protocol} on {edges}")
        tally[f"runs of `{protocol}`, all ending in S*"] += 1
    for leader in branching:
        printed = cholla.run(graph, protocol="mvs1-printed", leader=leader, seed=index)
        only_witness = any(cycle.witness == leader for cycle in solution.cycles)
        require(printed.stabilized or only_witness, f"only a leading witness breaks {edges}")
        tally["runs of `mvs1-printed`, one for each leader of degree 3 or more"] += 1
        tally["of those, violated; each with the leader as witness"] += not printed.stabilized
        tally["of those, a maximum set other than S*"] += (
            printed.stabilized and printed.output != solution.set
        )
    return tally


class _LastChange(Observer):
    """The round in which one process's output last changed."""

    def __init__(self, process: int) -> None:
        self._process, self._changed, self.round = process, False, 0

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        self._changed |= view.id == self._process and old.in_mvs != new.in_mvs

    def stepped(self, round: int, moves: int) -> None:
        self.round, self._changed = round if self._changed else self.round, False


def falling_star(s: int, t: int) -> Row:
    """The two graphs look alike to z up to the distance t + s + 1."""
    graph, rounds = cholla.load_graph(f"lower-bound:s={s},t={t},m=3"), {}
    faults = [cholla.Fault("leave", vertices=["q1", "q2", "q3"])]
    for protocol in ("mvs1", "mvs2", "mvs-local"):
        z = _LastChange(cholla.Network.from_graph(graph).identify("z"))
        scenario = cholla.Scenario(graph, protocol=protocol, daemon="synchronous", faults=faults)
        result = run_scenario(scenario, [z])
        require(result.stabilized and "z" in result.output, "z joins S* when the star leaves")
        rounds[protocol] = z.round - (result.faults[0].round or 0)
        require(rounds[protocol] > t + s + 1, "no protocol beats the lower bound")
    return {"s, t": f"{s}, {t}", "t + s + 1": t + s + 1, **rounds}


def far_change(m: int) -> Row:
    """The last triangle but one loses the edge that is part of the spine."""
    graph = cholla.load_graph(f"lower-bound:m={m}")
    faults = [cholla.Fault("remove-edge", edges=[(f"t{m - 1}a", f"t{m - 1}c")])]
    row: dict[str, Any] = {"m": m, "D": nx.diameter(graph, usebounds=True)}
    for name, protocol, leader in (
        ("mvs1, leader p", "mvs1", "p"),
        ("mvs1, leader at that end", "mvs1", f"t{m}a"),
        ("mvs-local", "mvs-local", None),
    ):
        (fault,) = synchronous(graph, protocol, leader=leader, faults=faults).faults
        row[name] = f"{fault.reach} hops, {fault.recovery_rounds} rounds"
        require(fault.output_reach == 1, "the output changes only next to the edge")
    return row


def impact(graph: str, protocol: str) -> Row:
    """Over all vertices, the median and the most of what each one's worst corruption does."""
    result = cholla.impact(graph, protocol=protocol, daemon="synchronous", jobs=None)
    assert result.verdict == "stabilized"
    found: dict[str, Any] = {"graph": f"`{graph}`", "protocol": f"`{protocol}`"}
    for measure in ("recovery_rounds", "reach", "processes_moved", "outputs_disturbed"):
        figures = sorted(getattr(place, measure) for place in result.places)
        found[measure.replace("_", " ")] = f"{figures[len(figures) // 2]}, {figures[-1]}"
    return found
