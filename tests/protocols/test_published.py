"""The field's algorithms, against their known figures."""

import networkx as nx
import pytest

import cholla
from tests.support import EVERY_DAEMON


@pytest.mark.parametrize("n", [3, 5, 7, 9, 11])
def test_hermans_ring(n):
    a, b, c = ((n + i) // 3 for i in range(3))
    result = cholla.check("herman", f"ring:n={n}")
    assert result.worst_expected_steps == pytest.approx(4 * a * b * c / n, rel=1e-6)
    assert (result.verdict, result.worst_steps, result.legitimate) == ("stabilized", None, 2 * n)
    assert cholla.run(result.worst_case).stabilized


@pytest.mark.parametrize(("n", "steps"), [(3, 5), (4, 10), (5, 15), (6, 22)])
def test_hsu_and_huangs_matching(n, steps):
    assert cholla.check("matching", f"complete:n={n}", daemon="central").worst_steps == steps


def test_the_matching_livelocks_when_all_move_at_once():
    failure = cholla.check("matching", "ring:n=4", daemon="synchronous").counterexample
    assert failure.problem.kind == "livelock"


@pytest.mark.parametrize(
    ("name", "shape", "figures"),
    [("dijkstra-3", "ring", (10, 22, 39, 57, 79, 109)), ("dijkstra-4", "path", (7, 13, 21, 31))],
)
def test_dijkstras_other_machines(name, shape, figures):
    results = [cholla.check(name, f"{shape}:n={n}") for n in range(4, 4 + len(figures))]
    assert tuple(result.worst_steps for result in results) == figures


@pytest.mark.parametrize("daemon", ["distributed", "synchronous", "locally-central"])
@pytest.mark.parametrize("name", ["dijkstra-3", "dijkstra-4"])
def test_they_hold_under_the_other_daemons_that_they_declare(name, daemon):
    assert cholla.check(name, up_to=4, daemon=daemon).stabilized


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_the_silent_ones_agree_with_networkx(daemon):
    graph = cholla.load_graph("random:n=14,seed=2")
    for number, (a, b) in enumerate(graph.edges):
        graph.edges[a, b]["weight"] = 1 + number * 7 % 20
    nx.set_node_attributes(graph, {v: 100 + v * 5 % 14 * 10 for v in graph}, "uid")
    paths, colors, election = (
        cholla.run(graph, protocol=name, daemon=daemon, corrupt=2)
        for name in ("shortest-paths", "random-coloring", "leader-election")
    )
    assert (paths.verdict, colors.verdict, election.verdict) == ("stabilized",) * 3
    assert paths.output == nx.single_source_dijkstra_path_length(graph, 0)
    assert all(colors.output[a] != colors.output[b] for a, b in graph.edges)
    assert set(election.output.values()) == {100}


def test_the_matching_is_maximal():
    graph = cholla.load_graph("random:n=20,seed=1")
    result = cholla.run(graph, protocol="matching", corrupt=3)
    pairs = {tuple(sorted(pair)) for pair in result.output.items() if pair[1] is not None}
    assert nx.is_maximal_matching(graph, pairs)
    assert sum(result.actions.values()) == result.moves


@pytest.mark.parametrize("false", [5, 25, 99])
def test_the_election_flushes_a_false_identifier(false):
    graph = nx.cycle_graph(4)
    nx.set_node_attributes(graph, dict(enumerate((30, 10, 40, 20))), "uid")
    lie = cholla.Fault("set", victims="everyone", values={"leader": false, "dist": 0})
    result = cholla.run(graph, protocol="leader-election", faults=[lie])
    assert (result.verdict, set(result.output.values())) == ("stabilized", {10})


@pytest.mark.parametrize("name", ["random-coloring", "leader-election", "shortest-paths"])
def test_check_proves_small_instances(name, few_inputs):
    assert cholla.check(name, "path:n=3", daemon="distributed").stabilized


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "herman",
        "matching",
        "dijkstra-3",
        "dijkstra-4",
        "shortest-paths",
        "random-coloring",
        "leader-election",
    ],
)
def test_stress_passes(name):
    assert cholla.stress(name, examples=12, max_vertices=6).stabilized
