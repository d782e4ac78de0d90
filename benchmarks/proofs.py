"""Algorithm 1 proved on every small cactus, and its bound beside the rounds that runs take."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
from matplotlib.figure import Figure

import cholla
from benchmarks.claims import require, shuffled
from benchmarks.tables import DOCS, Row
from cholla.graphs.simple import Graph

RUNS = 2
LARGER = [f"cactus:n={n},seed={seed}" for n in (32, 64, 128, 256, 512) for seed in (0, 1)]


class Proof(NamedTuple):
    n: int
    diameter: int
    bound: int
    seen: int


def _proved(graph: Graph, leader: object) -> Proof:
    n = len(graph)
    result = cholla.check("mvs1", graph, leader=leader, params={"N": n})
    require(result.stabilized, f"mvs1 is proved on {graph.edges} with the leader {leader}")
    runs = (
        cholla.run(graph, protocol="mvs1", leader=leader, daemon="synchronous", seed=seed)
        for seed in range(RUNS)
    )
    seen, bound = max(run.rounds for run in runs), result.bound_rounds or 0
    require(seen <= bound, f"no run exceeds the bound on {graph.edges}")
    return Proof(n, nx.diameter(graph), bound, seen)


def small_cactus(n: int, index: int, edges: list[tuple[int, int]]) -> list[Proof]:
    """Return one for each admissible leader. A simple cycle has none."""
    graph = shuffled(n, index, edges)
    if all(degree == 2 for _, degree in graph.degree):
        return []
    return [_proved(graph, v) for v in [v for v in graph if graph.degree[v] >= 3] or graph]


def larger_cactus(graph: str) -> Proof:
    return _proved(cholla.load_graph(graph), None)


def by_diameter(cacti: Sequence[Sequence[Proof]]) -> list[Row]:
    rows: list[Row] = []
    for diameter in sorted({proofs[0].diameter for proofs in cacti if proofs}):
        alike = [proofs for proofs in cacti if proofs and proofs[0].diameter == diameter]
        proofs = [proof for each in alike for proof in each]
        rows.append(
            {
                "D": diameter,
                "cacti": len(alike),
                "proofs, one for each leader": len(proofs),
                "highest bound": max(proof.bound for proof in proofs),
                "most rounds seen": max(proof.seen for proof in proofs),
            }
        )
    return rows


def plot(small: Sequence[Row], larger: Sequence[Proof]) -> None:
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    worst = [(row["D"], row["highest bound"], row["most rounds seen"]) for row in small]
    panels = {
        "The worst of all cacti of up to 10 vertices": worst,
        "Random cacti of 32 to 512 vertices": [proof[1:] for proof in larger],
    }
    for axes, (title, points) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        diameters, bounds, seen = zip(*points, strict=True)
        axes.plot(diameters, bounds, "o", label="proved bound")
        axes.plot(diameters, seen, "s", label="seen in runs")
        axes.set(title=title, xlabel="D", ylabel="rounds", ylim=(0, None))
        axes.legend(frameon=False)
    figure.savefig(DOCS / "images" / "proofs.png", dpi=90, metadata={"Software": None})
