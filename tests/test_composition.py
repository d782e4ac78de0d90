"""`first_of`, `then` and `Part`, and variants of Algorithm 1."""

import random

import attrs
import networkx as nx
import pytest

import cholla
from cholla import action, any_of, chance, first_of, then
from cholla.runtime.model.options import options_in, settled
from tests import composed
from tests.support import Countdown, Number

ENGINES = ("explicit", "symbolic")
Mvs1 = cholla.shipped("mvs1")


def offered(result, own=0):
    return [list(option) for option in options_in(settled(result, own, picked=["0"]))]


@pytest.mark.parametrize(
    ("result", "options"),
    [
        (first_of(0, any_of(), any_of(0), chance(0, 0), 3, 4), [[(3, None, 1)]]),
        (first_of(action("a", any_of(0, 1, 2)), 3), [[(1, "a", 1)], [(2, "a", 1)]]),
        (first_of(chance(0, 1), 3), [[(0, None, 0.5), (1, None, 0.5)]]),
        (first_of(first_of(0, 0), action("b", first_of(0, 2)), 3), [[(2, "b", 1)]]),
        (first_of(), [[(0, None, 1)]]),
        (any_of(first_of(0, 1), 2), [[(1, None, 1)], [(2, None, 1)]]),
        (chance(first_of(0, 1), 2, weights=[3, 1]), [[(1, None, 0.75), (2, None, 0.25)]]),
        (
            then(action("a", any_of(1, chance(2, 3, weights=[1, 3]))), lambda x: -x),
            [[(-1, "a", 1)], [(-2, "a", 0.25), (-3, "a", 0.75)]],
        ),
        (then(action("a", 1), lambda x: any_of(x, x + 1)), [[(1, "a", 1)], [(2, "a", 1)]]),
        (then(1, lambda x: any_of()), [[(1, None, 1)]]),
        (then(any_of(), lambda x: 7), []),
        (then(first_of(0, 2), lambda x: x + 5), [[(7, None, 1)]]),
        (then(first_of(any_of(), 0), lambda x: x + 5), [[(5, None, 1)]]),
        (then(first_of("0", "2"), int), [[(2, None, 1)]]),
        (then(first_of("0"), int), [[(0, None, 1)]]),
        (then(first_of("0", "2"), lambda x: int(x) + 5), [[(7, None, 1)]]),
        (then(first_of(any_of("0"), action("a", "0")), lambda x: x + "5"), [[("05", None, 1)]]),
        (then(first_of(1, 2), lambda x: x - 1), [[(0, None, 1)]]),
    ],
)
def test_results_combine(result, options):
    assert offered(result) == options


@pytest.mark.parametrize("wrap", [any_of, chance, first_of, lambda x: action("a", x)])
def test_comparing_a_result_with_registers_is_a_mistake_that_names_first_of(wrap):
    class Trap(Countdown):
        def rule(self, view):
            lower = wrap(view.own)
            return lower if view.own != lower else Number(0)

    problem = cholla.run("path:n=2", protocol=Trap).problem
    assert (problem.kind, "cholla.first_of(a, b)" in problem.message) == ("rule-raised", True)


@pytest.mark.parametrize("name", ["Hierarchical", "Collateral"])
def test_a_composition_runs_and_is_proved_as_the_same_rule_by_hand(name):
    twins = getattr(composed, name), getattr(composed, f"{name}ByHand")
    for daemon in ("async", "synchronous"):
        runs = [cholla.run("random:n=12", protocol=x, daemon=daemon, corrupt=3) for x in twins]
        assert (runs[0].verdict, runs[0].digest) == ("stabilized", runs[1].digest)
    exact = [cholla.check(each, "path:n=3", steps=True) for each in twins]
    assert (exact[0].verdict, exact[0].worst_steps) == ("stabilized", exact[1].worst_steps)
    proof = cholla.check(twins[0], "grid:rows=3,cols=4", engine="layered")
    assert (proof.verdict, proof.assumed.get("provided")) == ("stabilized", None)
    small = cholla.check(twins[0], "path:n=3", engine="layered")
    assert small.bound_rounds >= cholla.check(twins[0], "path:n=3", rounds=True).worst_rounds


def test_the_layered_engine_does_not_prove_an_upper_layer_that_fights_the_lower():
    class Fighting(composed.Hierarchical):
        def rule(self, view):
            upper = attrs.evolve(view.own, even=view.own.dist % 2 == 0, parent=None)
            return first_of(self.tree.rule(view), upper)

    class Wrong(composed.Hierarchical):
        def rule(self, view):
            return first_of(self.tree.rule(view), attrs.evolve(view.own, even=True))

    assert not cholla.check(Fighting, "path:n=3", engine="layered").stabilized
    assert cholla.check(Wrong, "path:n=3", engine="layered").verdict == "violated"


@pytest.mark.parametrize("compose", ["first_of", "then"])
@pytest.mark.parametrize("lower", ["matching", "random-coloring", "mis"])
def test_the_upper_layer_runs_above_actions_options_and_coins(lower, compose):
    protocol = composed.counting_on(cholla.shipped(lower), compose)
    assert cholla.check(protocol, "path:n=2", daemon="central").stabilized
    result = cholla.run("ring:n=6", protocol=protocol, corrupt=2)
    assert result.stabilized
    assert bool(result.actions) == (lower != "mis")


@pytest.mark.parametrize("lower", ["mvs1", "mvs2"])
def test_a_part_keeps_its_constants_its_graphs_and_its_proof(lower):
    protocol = composed.counting_on(cholla.shipped(lower), "first_of")
    faults = [cholla.Fault("corrupt"), cholla.Fault("join")]
    assert cholla.run("cactus:n=9", protocol=protocol, faults=faults).stabilized
    assert cholla.check(protocol, "friendship:k=2", engine="layered").stabilized
    for graph, why in (("ring:n=4", "simple cycle"), ("complete:n=4", "cactus")):
        with pytest.raises(cholla.InputError, match=why):
            cholla.run(graph, protocol=protocol)


def test_a_transformer_passes_on_inputs_and_parameters(tmp_path):
    graph = nx.Graph([(0, 1, {"weight": 5}), (1, 2, {"weight": 1}), (0, 2, {"weight": 1})])
    result = cholla.run(graph, protocol=composed.SyncPaths)
    assert [node.now.dist for node in result.configuration.values()] == [0, 2, 1]
    ring = cholla.Scenario("ring:n=4", protocol=composed.SyncRing, params={"inner.K": 40, "K": 6})
    cholla.save_scenario(ring, tmp_path / "ring.toml")
    result = cholla.run(tmp_path / "ring.toml", protocol=composed.SyncRing)
    assert (result.verdict, result.params["inner.K"], result.params["K"]) == ("stabilized", 40, 6)
    assert max(node.now.x for node in result.configuration.values()) > 6
    assert max(node.time for node in result.configuration.values()) < 6


@attrs.frozen
class Clocked:
    now: object = cholla.register(cholla.Record(Number))
    clock: bool = cholla.register(cholla.Boolean())


class Flipping(cholla.Protocol):
    """The second part undoes what the first has done, as soon as that is idle."""

    registers, silent = Clocked, False
    zero = cholla.Part(type("Zero", (Countdown,), {"rule": lambda self, view: Number(0)}))
    one = cholla.Part(type("One", (Countdown,), {"rule": lambda self, view: Number(1)}))

    def layers(self, view):
        return [part.rule(view, lambda node: node.now) for part in (self.zero, self.one)]

    def rule(self, view):
        return then(first_of(*self.layers(view)), lambda new: Clocked(new, not view.own.clock))

    @cholla.everywhere
    def legitimate(self, view):
        return view.own.now.x == 0


def test_first_of_compares_the_result_of_a_part_with_that_parts_registers():
    for found in (
        cholla.run("path:n=1", protocol=Flipping),
        cholla.stress(Flipping, graph="path:n=1").counterexample,
        *(cholla.check(Flipping, "path:n=2", engine=x).counterexample for x in ENGINES),
    ):
        assert found.problem.kind in ("closure", "livelock")


@pytest.mark.parametrize("picks", [(), (0, 1)])
def test_first_of_does_not_guess_which_registers_a_result_would_replace(picks):
    class Unclear(Flipping):
        def layers(self, view):
            return [Number(0), *(self.zero.rule(view, lambda _, x=x: Number(x)) for x in picks)]

    assert "first_of cannot tell" in cholla.run("path:n=2", protocol=Unclear).problem.message


def test_the_whole_takes_a_parts_identifiers_and_names_its_liveness():
    class Narrow(Countdown):
        identifiers = "any"

        def legitimate(self, network, config):
            return max(network.ids) == network.n

    assert cholla.check(composed.counting_on(Narrow, "then"), "path:n=2").verdict == "violated"
    ring = composed.counting_on(cholla.shipped("dijkstra-3"), "then")
    (notice,) = cholla.run("ring:n=3", protocol=ring, max_rounds=1).notices
    assert "infinitely_often of the part lower is not judged" in notice


def test_compositions_travel_to_workers():
    code = f"{composed.__file__}:SyncRing"
    result = cholla.sweep("ring:n=3", protocols=code, params={"inner.K": [4, 9]}, seeds=1, jobs=2)
    assert [(row.verdict, row.params["inner.K"]) for row in result.rows] == [
        ("stabilized", 4),
        ("stabilized", 9),
    ]


def test_a_part_is_watched_for_purity_and_coverage_and_its_claims_are_named():
    class Dicey(Countdown):
        def rule(self, view):
            return Number(0) if random.random() < 2 else view.own

    class Boastful(Countdown):
        def rule(self, view):
            if view.own.x > 10**6:
                return view.own
            return super().rule(view)

        @cholla.always
        def boast(self, network, config):
            return False

    dicey, boastful = (composed.counting_on(each, "first_of") for each in (Dicey, Boastful))
    assert cholla.run("path:n=3", protocol=dicey).problem.kind == "impure-rule"
    found = cholla.stress(boastful, examples=5)
    assert "the claim boast of the part lower is not judged" in found.notices[0]
    assert "test_composition.py" in str(found.unreached)


def test_parts_that_cannot_fit_are_refused():
    Ring = cholla.shipped("dijkstra-ring")

    class Twice(composed.SyncRing):
        other = cholla.Part(type("Fixed", (Ring,), {"K": 2}))

    class Undirected(composed.SyncRing):
        graphs = "connected"

    class Hiding(composed.SyncRing):
        inner = cholla.Part(type("Nameless", (Ring,), {"anonymous": True}))

    for protocol, why in ((Twice, "bounds differ"), (Undirected, "direction"), (Hiding, "anonym")):
        with pytest.raises(cholla.InputError, match=why):
            cholla.run("ring:n=4", protocol=protocol)
    with pytest.raises(TypeError, match="a protocol's class"):
        cholla.Part("bfs")


LAYERS = [
    *("bfs", "records", "geometry_at_top", "geometry_below_top", "is_articulation_point", "runs"),
    *("chain", "has_beard", "witness", "election", "forfeited", "cycle_type", "is_selected"),
    "in_mvs",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_subclass_of_algorithm_1_replaces_one_layer(layer):
    def broken(self, *arguments):
        raise NotImplementedError(layer)

    variant = type("Variant", (Mvs1,), {layer: broken})
    assert layer in cholla.run("printed-witness", protocol=variant).problem.message


@pytest.mark.slow
def test_a_variant_keeps_the_proof_or_is_refuted_by_it():
    class Same(Mvs1):
        @cholla.formulas
        def runs(self, blocked, origin, before, after, upstream, N):
            return super().runs(blocked, origin, before, after, upstream, N)

    class Generous(Mvs1):
        def forfeited(self, on_a_cycle, parent):
            return False

    graph = cholla.load_scenario("printed-witness").graph
    proofs = [cholla.check(each, graph, engine="layered") for each in (Mvs1, Same, Generous)]
    assert [proof.verdict for proof in proofs] == ["stabilized", "stabilized", "violated"]
    assert proofs[0].layers == proofs[1].layers


def test_a_subclass_of_algorithm_1_need_not_be_hashable():
    @attrs.define(slots=False)
    class Configured(Mvs1):
        label: str = "mine"

    assert cholla.run("friendship:k=2", protocol=Configured).stabilized
