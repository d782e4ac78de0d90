"""`make paper`: measure the paper's claims, and write the tables and plots of docs/paper.md."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Sequence
from multiprocessing import Pool

from matplotlib.figure import Figure

from benchmarks import capped, claims, proofs
from benchmarks.tables import DOCS, Row, publish
from cholla.graphs.enumeration import all_cacti

CHAINS = [f"triangles:k={k}" for k in (10, 20, 40, 80)]
RANDOM = [f"cactus:n={n}" for n in (32, 128, 512, 2048)]
LONGER_SPINE = [((3, 5, m), m <= 40) for m in (5, 10, 20, 40, 100, 300)]
LARGER_COMPONENTS = [((s, s + 2, 10), True) for s in (2, 5, 8, 12)]


def plot(first: Sequence[Row], spine: Sequence[Row], components: Sequence[Row]) -> None:
    chains, random = first[: len(CHAINS)], first[len(CHAINS) :]
    rounds = ["mvs1 silent", "mvs2 silent", "mvs2 output", "mvs-local silent"]
    panels = [
        ("Algorithm 1 on chains of triangles", "D", "rounds", chains, ["silent", "BFS settled"]),
        ("Algorithm 1 on random cacti", "D", "rounds", random, ["silent", "BFS settled"]),
        ("Algorithm 1's memory", "n", "bits", random, ["mean bits"]),
        ("The diameter grows", "D", "rounds", spine, rounds),
        ("The components grow", "Cmax + Tmax", "rounds", components, rounds),
        ("Memory as D grows", "D", "bits", spine, ["mvs2 largest bits", "mvs-local largest bits"]),
    ]
    figure = Figure(figsize=(12, 7), layout="constrained")
    for axes, (title, x, unit, rows, series) in zip(
        figure.subplots(2, 3).flat, panels, strict=True
    ):
        for name, marker in zip(series, "os^D", strict=False):
            points = [(row[x], row[name]) for row in rows if row[name] != "not run"]
            axes.plot(*zip(*sorted(points), strict=True), marker=marker, label=name)
        if x == "n":
            axes.set_xscale("log", base=2)
        axes.set(title=title, xlabel=x, ylabel=unit, ylim=(0, None))
        axes.legend(frameon=False)
    figure.savefig(DOCS / "images" / "paper.png", dpi=90, metadata={"Software": None})


def _small_cacti() -> list[tuple[int, int, list[tuple[int, int]]]]:
    return [(n, i, edges) for n in range(1, 11) for i, edges in enumerate(all_cacti(n))]


def proved() -> None:
    with Pool() as pool:
        rows = proofs.by_diameter(pool.starmap(proofs.small_cactus, _small_cacti(), chunksize=4))
        publish("paper.md", "proofs", rows)
        proofs.plot(rows, pool.map(proofs.larger_cactus, proofs.LARGER, chunksize=1))


def variant() -> None:
    with Pool() as pool:
        counts = pool.starmap(capped.proofs_on, [x for x in _small_cacti() if x[0] <= 8], 4)
    row = {
        "cacti of up to 8 vertices": sum(map(bool, counts)),
        "proofs, one for each leader": sum(counts),
    }
    publish("paper.md", "capped proofs", [row])
    publish("paper.md", "memory exponents", capped.memory())


def changes() -> None:
    publish("paper.md", "falling star", [claims.falling_star(s, s + 2) for s in (2, 3, 5, 8, 12)])
    publish("paper.md", "far change", [claims.far_change(m) for m in (5, 10, 20, 40)])


def impact() -> None:
    graphs = ("triangles:k=10", "triangles:k=30", "cactus:n=60,seed=1")
    rows = [
        claims.impact(graph, protocol) for graph in graphs for protocol in ("mvs1", "mvs-local")
    ]
    publish("paper.md", "impact", rows)


def measured() -> None:
    publish("paper.md", "leaf z", claims.leaf_z())
    publish("paper.md", "five-cycle", claims.five_cycle())
    with Pool() as pool:
        first = pool.map(claims.algorithm1, CHAINS + RANDOM, chunksize=1)
        publish("paper.md", "algorithm 1", first)
        rows = pool.starmap(claims.locality, LONGER_SPINE + LARGER_COMPONENTS, chunksize=1)
        publish("paper.md", "locality", rows)
        plot(first, rows[: len(LONGER_SPINE)], rows[len(LONGER_SPINE) :])
        sizes = [(m, bound) for bound in (None, 1_000_000) for m in (10, 300)]
        publish("mvs-local.md", "memory", pool.starmap(claims.local_memory, sizes))
        late = pool.map(claims.late_output, range(12), chunksize=1)
        publish(
            "paper.md",
            "late output",
            [{"seed": "last change", **{str(seed): round for seed, round in enumerate(late)}}],
        )
        records, degree = max(pool.map(claims.most_records, range(10)))
        publish("paper.md", "records", [{"most records held": records, "its degree": degree}])
        tally: Counter[str] = Counter()
        for counts in pool.starmap(claims.small_cactus, _small_cacti(), chunksize=16):
            tally.update(counts)
        publish(
            "paper.md", "small cacti", [{"count": n, "what": what} for what, n in tally.items()]
        )


if __name__ == "__main__":
    for part in (measured, changes, impact, proved, variant):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
