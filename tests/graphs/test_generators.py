from collections import Counter

import networkx as nx
import pytest

import cholla


@pytest.mark.parametrize("n", [1, 2, 3, 5, 8, 13, 40, 300])
def test_a_random_cactus_has_n_vertices_and_is_no_simple_cycle(n):
    for seed in range(30):
        solution = cholla.solve(f"cactus:n={n},seed={seed}")
        assert solution.n == n
        assert all(cycle.type != "simple" for cycle in solution.cycles)


def test_a_random_cactus_is_rich_in_all_four_types():
    types = Counter(cycle.type for cycle in cholla.solve("cactus:n=2000,seed=1").cycles)
    assert len(types) == 4
    assert min(types.values()) > 0.15 * types.total()


def test_the_lower_bound_family():
    graph = cholla.load_graph("lower-bound:s=3,t=5,m=10")
    solution = cholla.solve(graph)
    cycle = max(solution.cycles, key=lambda c: len(c.vertices))
    assert (len(cycle.vertices), cycle.type, cycle.witness) == (15, "latent-twin", "v")
    assert (max(map(len, solution.tree_components)), nx.diameter(graph)) == (5, 29)
    assert "z" not in solution.set
    assert "z" in cholla.solve("lower-bound:s=3,t=5,m=10,star=false").set


def test_friendship_graphs_and_chains():
    assert [c.type for c in cholla.solve("friendship:k=3").cycles] == ["twin"] * 3
    assert [c.type for c in cholla.solve("triangles:k=3").cycles] == ["twin", "unit", "twin"]


@pytest.mark.parametrize("n", [1, 2, 6])
def test_stars_and_complete_graphs(n):
    assert nx.utils.graphs_equal(cholla.load_graph(f"star:n={n}"), nx.star_graph(n - 1))
    assert nx.utils.graphs_equal(cholla.load_graph(f"complete:n={n}"), nx.complete_graph(n))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cactsu:n=5", "did you mean 'cactus'"),
        ("cactus", "n is missing; write cactus:n=N"),
        ("cactus:n=5,sed=1", "did you mean 'seed'"),
        ("cactus:n=five", "whole number"),
        ("cactus:n=0", "at least 1"),
        ("star:n=0", "at least 1"),
        ("complete:n=0", "at least 1"),
        ("complete:n=6326", "20,005,975 edges is beyond the limit"),
        ("cactus:5", "not key=value"),
        ("cactus:n=10000000000", "beyond the limit"),
    ],
)
def test_bad_generators(text, message):
    with pytest.raises(cholla.InputError, match=message):
        cholla.load_graph(text)
