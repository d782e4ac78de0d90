"""Loading one graph from files of different formats."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx

from benchmarks.measuring import Figures, in_turn, row, timed
from benchmarks.tables import Row

EDGES = 200_000
_LOAD = """
import sys, time, cholla.graphs.reading
load, began = cholla.load_graph, time.perf_counter()
assert load(sys.argv[1]).number_of_edges() == int(sys.argv[2])
print(time.perf_counter() - began)
"""


def _load(path: Path) -> Figures:
    return {"seconds": float(timed(sys.executable, "-c", _LOAD, path, EDGES)["output"])}


def loading() -> Iterator[Row]:
    graph = nx.gnm_random_graph(EDGES // 2, EDGES, seed=0)
    with TemporaryDirectory() as folder:
        paths = Path(folder, "graph.gml"), Path(folder, "graph.graphml")
        nx.write_gml(graph, paths[0])
        nx.write_graphml(graph, paths[1])
        gml, graphml = (side["seconds"] for side in in_turn(*(partial(_load, p) for p in paths)))
    yield row(f"loading {EDGES:,} edges from GML, against GraphML", gml, graphml, "s", "≤ 1.5")
