"""A protocol's own family of graphs."""

import networkx as nx
import pytest
from hypothesis import given, settings

import cholla
from tests.support import Countdown, Number

CUBIC = cholla.Family(
    "cubic graphs",
    draw=lambda n, seed: nx.random_regular_graph(3, n, seed),
    holds=lambda graph: nx.is_k_regular(graph, 3),
    fewest=4,
)


class OnCubic(Countdown):
    graphs = CUBIC

    def rule(self, view):
        assert view.degree == 3
        return super().rule(view)


class Stuck(OnCubic):
    def rule(self, view):
        return view.own if view.own.x == 1 else Number(0)


def test_stress_draws_members_and_shrinks_among_them():
    assert cholla.stress(OnCubic, examples=30).stabilized
    found = cholla.stress(Stuck).counterexample
    assert (found.n, found.m) == (4, 6)


@given(cholla.strategies.scenarios(OnCubic, max_vertices=9))
@settings(max_examples=10)
def test_the_strategies_draw_members(scenario):
    assert nx.is_k_regular(scenario.graph, 3)
    assert len(scenario.graph) <= 9


def test_check_takes_each_member_and_others_are_refused():
    result = cholla.check(OnCubic, up_to=5)
    assert (result.verdict, result.cases, result.n) == ("stabilized", 4, 4)  # K4, with each leader.
    with pytest.raises(cholla.InputError, match="meant for cubic graphs"):
        cholla.run("ring:n=5", protocol=OnCubic)


@pytest.mark.parametrize(
    ("draw", "holds", "why"),
    [
        (lambda n, seed: nx.path_graph(n), nx.is_biconnected, "which holds rejects"),
        (lambda n: nx.path_graph(n), nx.is_tree, "raised TypeError"),
        (lambda n, seed: [(0, 1)], nx.is_tree, "must return a networkx graph"),
        (lambda n, seed: nx.path_graph(n), lambda graph: 1 / 0, "holds raised ZeroDivision"),
        (lambda n, seed: nx.empty_graph(n), nx.is_tree, "no connected graph"),
    ],
)
def test_a_family_that_does_not_work_is_bad_input(draw, holds, why):
    protocol = type("Mine", (Countdown,), {"graphs": cholla.Family("x", draw=draw, holds=holds)})
    with pytest.raises(cholla.InputError, match=why):
        cholla.stress(protocol)
