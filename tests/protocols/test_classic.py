"""The textbook protocols, against known results."""

import ast
from pathlib import Path

import networkx as nx
import pytest

import cholla
import cholla.protocols.classic
from cholla.scenarios.binding import bind
from tests.support import EVERY_DAEMON, PAPER_DAEMONS

GRAPHS = ["random:n=20,seed=1", "grid:rows=3,cols=5", "tree:n=12", "ring:n=7", "path:n=1"]


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize("source", GRAPHS)
def test_the_silent_ones_agree_with_networkx(source, daemon):
    graph = cholla.load_graph(source)
    bfs, coloring, mis = (
        cholla.run(graph, protocol=name, daemon=daemon, corrupt=1)
        for name in ("bfs", "coloring", "mis")
    )
    assert (bfs.verdict, coloring.verdict, mis.verdict) == ("stabilized",) * 3
    assert bfs.output == nx.shortest_path_length(graph, 0)
    assert coloring.output == nx.greedy_color(graph, lambda graph, colors: sorted(graph))
    assert nx.is_dominating_set(graph, mis.output)
    assert not graph.subgraph(mis.output).edges


@pytest.mark.parametrize("seed", range(5))
def test_bfs_takes_at_most_the_diameter_and_one_rounds(seed):
    result = cholla.run("grid:rows=4,cols=6", protocol="bfs", daemon="distributed", seed=seed)
    assert result.rounds <= 8 + 1


@pytest.mark.parametrize("daemon", ["free", *PAPER_DAEMONS])
@pytest.mark.parametrize(("name", "graph"), [("dijkstra-ring", "ring:n=6"), ("unison", GRAPHS[1])])
def test_the_restless_ones_converge_and_stay(name, graph, daemon):
    result = cholla.run(graph, protocol=name, daemon=daemon, corrupt=2)
    assert (result.verdict, result.silences) == ("stabilized", 2)
    assert result.closure.rounds >= 20


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bfs", "coloring", "mis", "dijkstra-ring", "unison"])
def test_stress_passes_and_each_specification_can_fail(name):
    assert cholla.stress(name, examples=25, max_vertices=8).verdict == "stabilized"
    instance = bind(cholla.Scenario("ring:n=6", protocol=name))
    config = instance.default_configuration()
    config[3] = instance.record.values(instance.scopes[3])[-1]
    assert instance.judge(config).vertices


def test_graphs_and_daemons_are_declared():
    with pytest.raises(cholla.InputError, match="meant for a ring"):
        cholla.run("path:n=4", protocol="dijkstra-ring")
    assert cholla.run("ring:n=4", protocol="dijkstra-ring").daemon == "central"
    (notice,) = cholla.run("ring:n=4", protocol="dijkstra-ring", daemon="async").notices
    assert "not meant for the async daemon" in notice


def test_stress_finds_that_two_states_are_too_few():
    case = cholla.stress("dijkstra-ring", params={"K": 2}).counterexample
    assert case.problem.kind == "livelock"
    assert case.n <= 4


def test_they_use_only_the_public_model():
    for path in Path(cholla.protocols.classic.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not node.module.startswith("cholla")
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "cholla":
                assert node.attr in cholla.__all__
