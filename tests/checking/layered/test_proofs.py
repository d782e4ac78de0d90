"""What is proved of the shipped protocols, and what `check` then reports."""

import json

import networkx as nx
import pytest

import cholla
from cholla.checking import limits


@pytest.mark.parametrize(
    ("protocol", "graph"),
    [
        ("mvs1", "cactus:n=16,seed=2"),
        ("mvs1", "path:n=2"),
        pytest.param("mvs2", "cactus:n=14,seed=1", marks=pytest.mark.slow),
        ("bfs", "random:n=40"),
        ("bfs", "star:n=60"),
        ("mis", "grid:rows=6,cols=9"),
        ("coloring", "complete:n=12"),
    ],
)
def test_no_run_exceeds_the_bound(protocol, graph):
    for daemon in ("distributed", "async"):
        proof = cholla.check(protocol, graph, daemon=daemon, params={"N": 70})
        assert (proof.verdict, proof.engine, proof.worst_rounds) == ("stabilized", "layered", None)
        for seed in range(3):
            run = cholla.run(graph, protocol=protocol, daemon=daemon, seed=seed, params={"N": 70})
            assert run.stabilized
            assert run.rounds <= proof.bound_rounds
            assert all(run.layers[layer] <= bound for layer, bound in proof.layers.items())


def test_shortest_paths_need_no_cap():
    graph = nx.wheel_graph(9)
    nx.set_edge_attributes(graph, {edge: 1 + 37 * sum(edge) % 50 for edge in graph.edges}, "weight")
    proof = cholla.check("shortest-paths", graph)
    assert proof.stabilized
    assert not {"cap", "unbounded"} & proof.assumed.keys()


def test_the_printed_rules_are_refuted_only_where_they_are_wrong():
    scenario = cholla.load_scenario("printed-witness")
    found = cholla.check("mvs1-printed", scenario.graph, leader=scenario.leader, daemon="async")
    assert cholla.run(found.counterexample.scenario).problem.kind == "wrong-output"
    assert cholla.check("mvs1-printed", "friendship:k=2").stabilized


def test_a_stuck_proof_names_a_cycle():
    result = cholla.check("mvs-local", "friendship:k=2", params={"N": 5})
    assert result.verdict == "undecided"
    assert result.left_out[0].count("waits on offers[") == 2


def test_a_loop_over_a_hub_is_told_of_min():
    class ByHand(cholla.shipped("bfs")):
        def rule(self, view):
            nearest = parent = None
            for u, other in view.neighbours.items():
                if nearest is None or other.dist < nearest:
                    nearest, parent = other.dist, u
            fields = (0, None) if view.is_leader else (min(nearest + 1, view.N), parent)
            return self.registers(*fields)

    assert cholla.check(ByHand, "grid:rows=4,cols=4").stabilized
    hub = nx.complete_bipartite_graph(2, 14)
    nx.add_path(hub, range(-9, 1))
    assert "min and max go only one" in cholla.check(ByHand, hub).left_out[0]


def test_a_small_instance_keeps_its_exact_figures():
    exact, bounded = (cholla.check("bfs", "path:n=3", engine=name) for name in (None, "layered"))
    assert (exact.engine, exact.bound_rounds, exact.configurations) == ("explicit", None, 768)
    assert exact.worst_rounds <= bounded.bound_rounds


def test_every_small_graph_under_async():
    result = cholla.check("mis", up_to=4, daemon="async")
    assert result.stabilized
    assert [size["bound_rounds"] for size in result.sizes][-2:] == [7, 9]
    assert "links" in result.assumed


@pytest.mark.parametrize(
    ("protocol", "options", "why"),
    [
        ("bfs", {"unfair": True}, "needs a fair daemon"),
        ("matching", {"engine": "layered"}, "choice or chance"),
        ("unison", {}, "fall silent"),
        ("bfs", {"daemon": "async", "start": "clean", "engine": "layered"}, "no single start"),
        ("bfs", {"daemon": "free", "engine": "explicit"}, "takes only the daemons"),
        ("bfs", {"engine": "layerd"}, "unknown engine"),
    ],
)
def test_what_it_declines(protocol, options, why):
    with pytest.raises(cholla.InputError, match=why):
        cholla.check(protocol, "grid:rows=6,cols=6", **options)


def test_past_a_limit_it_refuses(monkeypatch):
    with pytest.raises(cholla.InputError, match=r"following dist .* about 5,118,400 evaluations"):
        cholla.check("bfs", "path:n=3200")
    monkeypatch.setattr(limits, "MOST_VARIABLES", 200)
    with pytest.raises(cholla.InputError, match="stops at 200 variables"):
        cholla.check("mvs1", "friendship:k=4")


def test_the_command(cli):
    arguments = ("check", "--protocol", "bfs", "--graph", "grid:rows=5,cols=5", "--daemon", "async")
    text, data = cli(*arguments).stdout, json.loads(cli(*arguments, "--json").stdout)
    assert (data["engine"], data["bound_rounds"]) == ("layered", 21)
    assert data["layers"] == {"dist": 19, "parent": 21}
    assert data["assumed"]["tested_views"] > 1000
    for words in ("within 21 rounds", "and not proved", "links keep their order", "final by round"):
        assert words in text
