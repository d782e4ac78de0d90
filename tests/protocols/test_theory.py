import random
from collections import Counter
from itertools import combinations, pairwise

import networkx as nx
import pytest

import cholla
from cholla.graphs.enumeration import all_cacti
from tests.support import WITNESS_EDGES, cacti, relabelled


def interiors(graph):
    return {
        (a, b): [set(path[1:-1]) for path in nx.all_shortest_paths(graph, a, b)]
        for a, b in combinations(sorted(graph), 2)
    }


def blocked(paths, members):
    inside = set(members)
    return [
        pair for pair in combinations(sorted(members), 2) if all(inside & p for p in paths[pair])
    ]


def test_the_enumeration_has_the_known_counts():
    assert [len(all_cacti(n)) for n in range(1, 10)] == [1, 1, 2, 4, 9, 23, 63, 188, 596]


def test_mu_and_the_set_agree_with_brute_force_on_every_cactus_of_up_to_9_vertices():
    shuffler = random.Random(0)
    for plain in cacti(9, simple_cycles=True):
        graph = relabelled(plain, shuffler)
        solution, paths = cholla.solve(graph), interiors(graph)
        assert len(solution.set) == solution.mu
        assert not blocked(paths, solution.set)
        assert cholla.blocked_pair(graph, solution.set) is None
        # Subsets of a mutual-visibility set are such sets, so one size larger settles it.
        assert all(blocked(paths, more) for more in combinations(graph, solution.mu + 1))
        assert solution.articulation_points == set(nx.articulation_points(graph))
        assert not solution.set & solution.articulation_points


def test_the_visibility_checker_agrees_with_brute_force():
    dice = random.Random(1)
    verdicts = Counter()
    for graph in [*cacti(9, simple_cycles=True), nx.petersen_graph(), nx.complete_graph(5)]:
        paths = interiors(graph)
        for size in range(2, min(len(graph), 6) + 1):
            members = dice.sample(list(graph), size)
            pair, truth = cholla.blocked_pair(graph, members), blocked(paths, members)
            assert pair == (truth[0] if truth else None)
            verdicts[pair is None] += 1
    assert min(verdicts[True], verdicts[False]) > 500


def test_a_latent_twin_cycle_forfeits_the_leaf_of_its_witness():
    solution = cholla.solve(nx.Graph(WITNESS_EDGES))
    (cycle,) = solution.cycles
    assert (solution.mu, solution.set) == (4, {2, 5, 7, 8})
    assert (cycle.type, cycle.witness, cycle.forfeited) == ("latent-twin", 1, 6)
    assert solution.beards == ((1, 6), (3, 7), (4, 8))
    assert solution.tree_components == ({1, 6}, {3, 7}, {4, 8})


def test_ties_go_to_the_smallest_name():
    # A 6-cycle with two runs of length tau: the smallest vertex lies in the second.
    graph = nx.Graph([*pairwise([10, 30, 20, 11, 40, 9, 10]), (10, 50), (11, 51)])
    assert cholla.solve(graph).set == {9, 50, 51}
    assert cholla.solve(nx.relabel_nodes(graph, str)).set == {"9", "50", "51"}
    assert cholla.solve(nx.relabel_nodes(graph, lambda v: f"v{v}")).set == {"v20", "v50", "v51"}


def test_depth_needs_no_recursion():
    assert cholla.solve(nx.path_graph(20_000)).set == {0, 19_999}
    assert cholla.solve(nx.cycle_graph(20_000)).mu == 3
    assert cholla.solve("triangles:k=5000").mu == 5002


def test_the_evidence_against_a_non_cactus_is_real():
    for graph in nx.graph_atlas_g()[3:209]:
        if not nx.is_connected(graph):
            continue
        blocks = [graph.subgraph(block) for block in nx.biconnected_components(graph)]
        if all(block.number_of_edges() <= len(block) for block in blocks):
            assert cholla.solve(graph).m == graph.number_of_edges()
            continue
        with pytest.raises(cholla.NotACactus, match="lies on two cycles") as refusal:
            cholla.solve(graph)
        rings = [set(map(frozenset, pairwise((*c, c[0])))) for c in refusal.value.cycles]
        assert rings[0] != rings[1]
        assert all(frozenset(refusal.value.edge) in ring for ring in rings)
        assert all(graph.has_edge(*edge) for ring in rings for edge in ring)


def test_a_disconnected_graph_is_refused_with_its_components():
    with pytest.raises(cholla.NotACactus, match="2 components") as refusal:
        cholla.solve(nx.Graph([(1, 2), (3, 4), (4, 5)]))
    assert refusal.value.components == ((3, 4, 5), (1, 2))
