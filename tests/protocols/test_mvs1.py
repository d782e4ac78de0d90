import random

import networkx as nx
import pytest

import cholla
from tests.support import EVERY_DAEMON, WITNESS_EDGES, cacti, relabelled


def test_every_small_cactus_and_every_admissible_leader_gives_the_canonical_set():
    shuffler = random.Random(0)
    for seed, plain in enumerate(cacti(8)):
        graph = relabelled(plain, shuffler)
        for leader in [v for v in graph if graph.degree[v] >= 3] or graph:
            result = cholla.run(graph, leader=leader, seed=seed, daemon="synchronous")
            assert result.stabilized, (graph.edges, leader, result)
            assert result.output == cholla.solve(graph).set


def test_a_leader_that_is_the_only_witness_is_deactivated():
    assert cholla.run(nx.Graph(WITNESS_EDGES), leader=1).output == {2, 5, 7, 8}


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize("start", ["arbitrary", "small", "wild", "nearly-legitimate"])
def test_any_start_under_any_daemon(daemon, start):
    graph = cholla.load_graph(f"cactus:n=45,seed={len(daemon) + len(start)}")
    result = cholla.run(graph, daemon=daemon, start=start, params={"N": 10**6}, corrupt=4)
    assert result.stabilized
    assert result.output == cholla.solve(graph).set


def test_the_default_leader_is_the_smallest_vertex_of_degree_three():
    assert cholla.run(nx.Graph([(1, 9), (2, 9), (9, 10), (10, 3), (10, 4)])).leader == 9


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.cycle_graph(5), {}, "simple cycle.*degree 3 or more.*cholla solve"),
        (nx.complete_graph(4), {}, "not a cactus"),
        (nx.Graph(WITNESS_EDGES), {"leader": 2}, "of degree 2, cannot be the leader.*1, 3, 4"),
        (nx.Graph(WITNESS_EDGES), {"params": {"N": 7}}, "N must be a whole number from 8"),
    ],
)
def test_refusals(graph, options, message):
    with pytest.raises(cholla.InputError, match=message):
        cholla.run(graph, **options)


def test_the_specification_rejects_another_maximum_set():
    graph = nx.Graph([(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (1, 7), (4, 8)])
    result = cholla.run(graph)
    config = dict(result.config)
    assert result.instance.judge(config) is None
    config[2], config[3] = config[3], config[2]
    assert result.instance.judge(config).vertices == (2, 3)
