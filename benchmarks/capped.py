"""Algorithm 1 with at most deg(v) records: its proof on small cacti, and its memory."""

from __future__ import annotations

from typing import Any

import cholla
from benchmarks.claims import require, shuffled
from benchmarks.tables import DOCS, Row

Mvs1: Any = cholla.shipped("mvs1")


class Capped(Mvs1):  # type: ignore[misc]
    def records(self, me: int, parent: int | None, dist: int, neighbours: Any, N: int) -> Any:
        held = super().records(me, parent, dist, neighbours, N)
        return dict(sorted(held.items())[: len(neighbours)])


def proofs_on(n: int, index: int, edges: list[tuple[int, int]]) -> int:
    """Prove it on a cactus with each admissible leader, and return how many those are."""
    graph = shuffled(n, index, edges)
    if all(degree == 2 for _, degree in graph.degree):
        return 0
    leaders = [v for v in graph if graph.degree[v] >= 3] or list(graph)
    for leader in leaders:
        proof = cholla.check(Capped, graph, leader=leader, params={"N": n})
        require(proof.stabilized, f"the capped variant is proved on {graph.edges}")
    return len(leaders)


def memory() -> list[Row]:
    """Return how the largest process's bits grow, and draw the guide's plot."""
    rows: list[Row] = []
    for graphs in ("cactus:n=16..256*2", "friendship:k=8..128*2"):
        result = cholla.sweep(graphs, protocols=["mvs1", Capped], daemons="synchronous")
        require(result.stabilized, f"both variants stabilize on {graphs}")
        if graphs.startswith("cactus"):
            result.plot(DOCS / "images" / "capped.png", ["peak_bits", "rounds"])
        fits = {(x["protocol"], x["measure"]): x["exponent"] for x in result.to_json()["fits"]}
        for protocol in ("mvs1", "Capped"):
            row = {"graphs": f"`{graphs}`", "protocol": f"`{protocol}`"}
            for title, measure in (("at the peak", "peak_bits"), ("at silence", "final_bits")):
                row[title] = f"n^{fits[protocol, measure]:.2f}"
            rows.append(row)
    return rows
