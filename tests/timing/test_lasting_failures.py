"""Crashes for good and dead links, and the surviving network on which a run is then judged."""

import os
import random
from pathlib import Path

import attrs
import networkx as nx
import pytest

import cholla
from cholla import Fault
from tests.broken import Level
from tests.support import Distance
from tests.timed import Blind, Detector, lasting_failures, surviving

RING = nx.cycle_graph("abcde")
PATH = nx.path_graph("abcde")


def is_meant_for(protocol, part, leader):
    degrees = dict(part.degree)
    if set(degrees.values()) == {2}:
        return False
    return protocol != "mvs1" or (
        leader in part and (degrees[leader] >= 3 or max(degrees.values()) < 3)
    )


@pytest.mark.parametrize("protocol", ["mvs1", "mvs-local"])
@pytest.mark.parametrize(
    "seeds",
    [range(6), pytest.param(range(6, 1000), marks=[pytest.mark.slow, pytest.mark.timeout(900)])],
)
def test_each_judged_component_has_its_own_canonical_set(protocol, seeds):
    judged = 0
    for seed in seeds:
        dice = random.Random(seed)
        graph = cholla.load_graph(f"cactus:n={dice.randint(5, 18)},seed={seed}")
        faults = [
            Fault("crash", vertices=[dice.choice(list(graph))]),
            *lasting_failures(graph, dice),
        ]
        result = cholla.run(graph, protocol=protocol, expiry=60, faults=faults, seed=seed)
        landed = [f for f, report in zip(faults, result.faults, strict=True) if report.landed]
        left, output = surviving(graph, landed), set(map(str, result.output))
        parts = [left.subgraph(members) for members in nx.connected_components(left)]
        fit = [part for part in parts if is_meant_for(protocol, part, str(result.leader))]
        assert result.verdict == ("stabilized" if fit else "undecided"), (seed, result)
        assert output <= set(left), seed
        for part in fit:
            assert output & set(part) == cholla.solve(part).set, seed
        assert bool(result.unjudged) or len(fit) == len(parts), seed
        judged += len(fit)
    assert judged > len(seeds) / 3


@pytest.mark.parametrize("daemon", ["async", "synchronous"])
def test_without_expiry_a_dead_neighbour_is_trusted_and_a_wrong_result_is_violated(daemon):
    def run(victim, protocol="bfs"):
        faults = [Fault("crash", vertices=[victim])]
        return cholla.run(RING, protocol=protocol, daemon=daemon, faults=faults)

    assert (run("b").problem.kind, run("b").problem.vertices) == ("wrong-output", ("c",))
    harmless = run("c", Distance)
    assert (harmless.verdict, harmless.unjudged, harmless.down) == ("stabilized", (), {"c"})
    assert harmless.output == harmless.expected == {"a": 0, "b": 1, "d": 2, "e": 1}


@pytest.mark.parametrize("fault", [Fault("crash", vertices=[1]), Fault("partition", vertices=[1])])
def test_a_specification_that_trusts_the_domains_passes_no_pair_that_is_cut(fault):
    @attrs.frozen
    class Mate:
        to: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))

    class Pairs(cholla.Protocol):
        registers, graphs = Mate, "any"

        def rule(self, view):
            return Mate(min(view.neighbours))

        def legitimate(self, network, config):
            return all(x.to and config[x.to].to == v for v, x in config.items())

    assert cholla.run("path:n=2", protocol=Pairs).stabilized
    assert cholla.run("path:n=2", protocol=Pairs, faults=[fault]).verdict == "violated"


def test_a_component_without_the_leader_is_named_and_need_not_fall_silent(tmp_path):
    class Restless(Distance):
        def rule(self, view):
            new = super().rule(view)
            return attrs.evolve(new, x=3) if view.own.x == new.x == view.N else new

    faults = [Fault("crash", vertices=["c"])]
    result = cholla.run(PATH, protocol=Restless, expiry=50, faults=faults)
    assert (result.verdict, result.expected) == ("stabilized", {"a": 0, "b": 1})
    (gap,) = result.unjudged
    assert ("component of d, e was not judged" in gap, "lacks the leader, a" in gap) == (True, True)
    with pytest.raises(AssertionError, match="was not judged"):
        cholla.assert_stabilizes(result.scenario, save=tmp_path / "gap.toml")


@pytest.mark.parametrize("victims", [["a"], list("abcde")])
def test_with_nothing_left_to_judge_a_run_is_undecided(victims):
    result = cholla.run(PATH, protocol="bfs", expiry=50, faults=[Fault("crash", vertices=victims)])
    assert (result.verdict, result.problem.kind) == ("undecided", "unsuitable")


def test_a_protocol_for_any_graph_gets_the_whole_surviving_network_and_its_claims_are_judged():
    seen = set()

    class Watched(cholla.shipped("rip")):
        @cholla.always
        def nobody_gives_up(self, network, config):
            seen.add((tuple(config), network.edges, tuple(network.down), network.lost[2]))
            return all(route.metric < 16 for route in config.values())

    faults = [Fault("crash", vertices=["c"])]
    result = cholla.run(PATH, protocol=Watched, start="legitimate", faults=faults)
    assert (result.problem.claim, result.unjudged) == ("nobody_gives_up", ())
    assert ((1, 2, 4, 5), ((1, 2), (4, 5)), (3,), (3,)) in seen


def test_on_several_components_a_lemma_is_named_as_not_judged_and_an_always_is_judged_on_each():
    class Small(cholla.shipped("mis")):
        @cholla.each_step
        def anything(self, network, before, after):
            return True

    class Fussy(Small):
        @cholla.always
        def has_three(self, network, config):
            return network.n >= 3

    options = {"expiry": 50, "faults": [Fault("loss", rate=1, edges=[("c", "d")])]}
    (gap,) = cholla.run(PATH, protocol=Small, **options).unjudged
    assert "claim anything was not judged" in gap
    assert cholla.run(PATH, protocol=Fussy, **options).problem.claim == "has_three"


def test_a_bound_counts_from_when_the_views_agree():
    class Quick(cholla.shipped("rip")):
        most = cholla.Parameter(12)

        @cholla.at_most("moves")
        def brief(self, network):
            return self.most

    options = {"protocol": Quick, "start": "legitimate", "faults": [Fault("crash", vertices=["b"])]}
    assert cholla.run(RING, **options).stabilized
    assert cholla.run(PATH, params={"most": 1}, **options).problem.claim == "brief"


@pytest.mark.parametrize("daemon", ["async", "synchronous"])
def test_a_failure_detector_that_suspects_nobody_does_not_pass(daemon):
    options = {"daemon": daemon, "faults": [Fault("crash", vertices=["b"])], "max_rounds": 80}
    result = cholla.run(RING, protocol=Detector, **options)
    assert (result.verdict, result.output["a"]) == ("stabilized", {2})
    assert not cholla.run(RING, protocol=Blind, **options).stabilized


def test_a_random_fault_hits_only_the_living():
    faults = [Fault("crash", vertices=list("bcd")), Fault("corrupt", count=5)]
    assert cholla.run(RING, protocol="rip", faults=faults).faults[1].victims == ("a", "e")


def test_a_protocol_for_any_graph_starts_and_ends_on_a_disconnected_one(tmp_path):
    graph = nx.Graph([(0, 1), (1, 2), (3, 4)])
    graph.add_node(5)
    files = {"save": tmp_path / "apart.toml", "html": tmp_path / "apart.html"}
    faults = [Fault("remove-edge", edges=[(0, 1)])]
    result = cholla.run(graph, protocol="rip", start="legitimate", faults=faults, **files)
    assert (result.verdict, result.unjudged) == ("stabilized", ())
    assert result.output == {0: 0, **dict.fromkeys(range(1, 6), 16)}
    assert cholla.run(files["save"]).n == 6
    assert cholla.check("rip", up_to=3, params={"infinity": 3}).stabilized


class Tossing(cholla.Protocol):
    registers, graphs = Level, "any"

    def rule(self, view):
        return cholla.chance(Level(0), view.own)

    def legitimate(self, network, config):
        return not any(level.x for level in config.values())


@pytest.mark.parametrize("engine", ["explicit", "symbolic", "layered"])
def test_each_engine_takes_every_component_of_a_disconnected_graph(engine):
    class Falling(Tossing):
        def rule(self, view):
            return Level(0)

    class Stuck(Tossing):
        def rule(self, view):
            return Level(0) if view.id < 4 else view.own

    options = {"graph": nx.Graph([(1, 2), (3, 4)]), "daemon": "synchronous", "engine": engine}
    assert cholla.check(Falling, **options).stabilized
    assert not cholla.check(Stuck, **options).stabilized


def test_expected_steps_count_every_component():
    apart, joined = nx.Graph([(1, 2), (3, 4)]), nx.path_graph(4)
    results = [
        cholla.check(Tossing, graph, daemon="synchronous", steps=True) for graph in (apart, joined)
    ]
    figures = [{k: x for k, x in r.to_json().items() if "expected" in k} for r in results]
    assert any(figures[1].values())
    assert figures[0] == pytest.approx(figures[1])


def outage(graph, faults, poisoned, seeds=range(5)):
    options = {"protocol": "rip", "start": "legitimate", "params": {"poisoned_reverse": poisoned}}
    results = [cholla.run(graph, faults=faults, seed=seed, **options) for seed in seeds]
    assert all(result.stabilized for result in results)
    reports = [result.faults[0] for result in results]
    return [sum(x.measures[name].total for x in reports) for name in ("looping", "unreachable")]


def test_poisoned_reverse_prevents_a_loop_of_two_but_not_one_of_three():
    cut = [Fault("partition", vertices=["a"])]
    assert outage(PATH, cut, poisoned=True)[0] == 0 < outage(PATH, cut, poisoned=False)[0]
    assert outage(nx.Graph(["ab", "bc", "cd", "db"]), cut, poisoned=True)[0] > 0


@pytest.mark.skipif("CHOLLA_NETWORKS" not in os.environ, reason="needs real networks")
def test_on_a_real_network_rip_counts_to_infinity_when_the_leader_is_cut_off():
    graph = Path(os.environ["CHOLLA_NETWORKS"]) / "Abilene.gml"
    with cholla.open_run(graph, protocol="rip", leader=0, start="legitimate") as live:
        live.inject(Fault("partition", victims="leader"))
        metrics = set()
        live.until(lambda live: metrics.update(live.output.values()))
        assert (live.settle().verdict, set(live.output.values())) == ("stabilized", {0, 16})
    assert metrics >= set(range(6, 17))


def test_misuse():
    with pytest.raises(cholla.InputError, match="keep is about the restart"):
        Fault("crash", keep=["dist"])
