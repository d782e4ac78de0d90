"""Faults that change the graph."""

import random

import attrs
import networkx as nx
import pytest

import cholla
from cholla import Fault
from tests.support import EVERY_DAEMON, TOPOLOGY_KINDS, Distance, Number

GRAPHS = {
    "mvs1": "cactus:n=10",
    "mvs2": "cactus:n=7",
    "mvs-local": "cactus:n=9",
    **dict.fromkeys(
        [
            "bfs",
            "mis",
            "coloring",
            "matching",
            "shortest-paths",
            "random-coloring",
            "leader-election",
            "unison",
        ],
        "random:n=7,m=9",
    ),
}


def final_graph(source, result):
    graph = cholla.load_graph(source).copy()
    for fault in sorted((f for f in result.faults if f.landed), key=lambda f: f.move):
        if fault.kind in ("join", "add-edge"):
            graph.add_edges_from(fault.edges)
        elif fault.kind in TOPOLOGY_KINDS:
            graph.remove_edges_from(fault.edges)
            graph.remove_nodes_from(fault.victims if fault.kind == "leave" else ())
    return graph


@pytest.mark.slow
@pytest.mark.parametrize("protocol", GRAPHS)
def test_the_shipped_protocols_recover_from_random_changes(protocol, tmp_path):
    for seed, daemon in enumerate(cholla.shipped(protocol).daemons or [*EVERY_DAEMON, "async"]):
        dice, source = random.Random(f"{protocol}{seed}"), f"{GRAPHS[protocol]},seed={seed}"
        faults = [
            Fault(dice.choice(TOPOLOGY_KINDS), at={"move": 3 * i}, count=dice.randint(1, 2))
            for i in range(3)
        ]
        faults += [Fault(kind) for kind in dice.sample(TOPOLOGY_KINDS, 2)]
        faults += [
            Fault(kind, at={"move": 2}, count=2, duration=9) for kind in ("pause", "byzantine")
        ]
        faults += [Fault("duplicate", at="start", duration=99)] * (seed == len(EVERY_DAEMON))
        result = cholla.run(
            source, protocol=protocol, daemon=daemon, seed=seed, faults=faults, trace=tmp_path / "t"
        )
        assert result.stabilized, (daemon, result)
        assert cholla.replay(tmp_path / "t").to_json() == result.to_json()
        graph = final_graph(source, result)
        assert set(result.configuration) == set(graph)
        if protocol.startswith("mvs"):
            assert result.output == cholla.solve(graph).set
        elif protocol == "bfs":
            assert result.output == nx.shortest_path_length(graph, result.leader)


def test_the_report_says_whose_output_changed_and_how_far():
    (fault,) = cholla.run(
        "path:n=6", protocol="bfs", faults=[Fault("add-edge", edges=[(0, 3)])]
    ).faults
    assert (fault.victims, fault.outputs_changed, fault.output_reach) == ((0, 3), (3, 4, 5), 2)
    star = cholla.run("falling-star")
    assert "z" in star.faults[0].outputs_changed
    assert star.output == cholla.solve("lower-bound:m=4,star=0").set


@attrs.frozen
class Pointer:
    to: int = cholla.register(cholla.Neighbour())
    degree: int = cholla.register(cholla.Integer(0, lambda p: p.degree))


class Follows(cholla.Protocol):
    """Right on every fixed graph, and would raise if it saw what a change leaves."""

    registers = Pointer

    def rule(self, view):
        assert view.own.to in view.neighbours
        assert view.own.degree <= view.degree
        return view.own

    def legitimate(self, network, config):
        return all(own.to in network.neighbours[v] for v, own in config.items())


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_register_keeps_a_former_neighbour_and_the_rule_sees_a_legal_value(daemon):
    cut, mend = Fault("remove-edge", edges=[(0, 2)]), Fault("add-edge", edges=[(0, 2)])
    options = {"protocol": Follows, "daemon": daemon, "initial": {0: {"to": 2, "degree": 2}}}
    result = cholla.run("ring:n=3", faults=[cut], **options)
    assert (result.verdict, result.output[0], result.configuration[0]) == (
        "stabilized",
        1,
        Pointer(3, 2),
    )
    assert cholla.run("ring:n=3", faults=[cut, mend], **options).output[0] == 2


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize(
    ("protocol", "graph", "edge", "first", "then"),
    [
        ("mvs1", "friendship:k=2", (1, 3), "add-edge", "remove-edge"),
        ("bfs", "path:n=3", (1, 2), "remove-edge", "add-edge"),
        ("shortest-paths", "path:n=4", (1, 2), "remove-edge", "add-edge"),
        ("dijkstra-ring", "ring:n=4", (1, 2), "remove-edge", "add-edge"),
        ("unison", "path:n=4", (1, 2), "remove-edge", "add-edge"),
    ],
)
def test_nothing_is_judged_on_the_way_through_another_graph(
    protocol, graph, edge, first, then, daemon
):
    faults = [Fault(kind, edges=[edge]) for kind in (first, then)]
    result = cholla.run(graph, protocol=protocol, daemon=daemon, faults=faults, max_rounds=80)
    assert (result.verdict, result.silences) == ("stabilized", 2), result
    assert [bool(fault.unjudged) for fault in result.faults] == [True, False]


def test_a_run_that_ends_outside_the_family_is_no_pass():
    faults = [
        Fault("remove-edge", at="start", edges=[(1, 2)]),
        Fault("add-edge", at={"move": 999}, edges=[(1, 2)]),
    ]
    result = cholla.run("path:n=3", protocol="bfs", faults=faults)
    assert (result.verdict, result.problem.kind) == ("undecided", "unsuitable")


def test_each_silence_is_judged_on_the_graph_as_it_then_is():
    class Blind(Distance):
        def rule(self, view):
            return Number(view.id - 1)

    faults = [Fault(kind, edges=[(0, 2)]) for kind in ("add-edge", "remove-edge")]
    result = cholla.run("path:n=3", protocol=Blind, faults=faults)
    assert (result.problem.kind, result.problem.vertices, result.silences) == (
        "wrong-output",
        (2,),
        1,
    )


def test_a_ring_can_grow_and_its_parameter_follows(tmp_path):
    now = {"silence": 1}
    splice = [
        Fault("remove-edge", at=now, edges=[(0, 2)]),
        Fault("join", at=now, edges=[(2, 3), (3, 4), (4, 5), (5, 0)]),
    ]
    cholla.save_scenario(
        cholla.Scenario("ring:n=3", protocol="dijkstra-ring", faults=splice), tmp_path / "s.toml"
    )
    result = cholla.run(tmp_path / "s.toml")
    assert (result.verdict, len(result.output), result.final.protocol.K) == ("stabilized", 6, 7)


def test_identifiers_follow_all_names_that_ever_appear():
    faults = [Fault("join", edges=[("a", "b")])]
    assert cholla.run(nx.path_graph("bc"), protocol="mis", faults=faults).output == {"a", "c"}


def test_messages_on_a_removed_link_are_lost():
    faults = [
        Fault("corrupt", at="start", victims="everyone"),
        Fault("remove-edge", at="start", edges=[(0, 2)]),
    ]
    for daemon in EVERY_DAEMON:
        assert cholla.run("ring:n=3", protocol="bfs", daemon=daemon, faults=faults).output[2] == 2


@pytest.mark.parametrize(
    ("fault", "options", "message"),
    [
        (Fault("add-edge", edges=[(1, 3)]), {}, "end on a graph .* not a cactus"),
        (Fault("leave", vertices=[0]), {}, "not connected"),
        (Fault("leave", vertices=[1, 2]), {}, "simple cycle"),
        (Fault("join", edges=[(9, 0)]), {"params": {"N": 5}}, "6 processes, but N = 5"),
        (Fault("join", edges=[(1, 3)]), {}, "has no new end"),
        (Fault("remove-edge", edges=[(1, 3)]), {}, "fault 1: the edge 1 - 3 is not there"),
        (Fault("add-edge", edges=[(1, 9)]), {}, "unknown vertex '9'"),
    ],
)
def test_what_cannot_end_well_is_refused_before_it_runs(fault, options, message):
    with pytest.raises(cholla.InputError, match=message):
        cholla.run("friendship:k=2", faults=[fault], **options)


def test_a_random_change_that_cannot_keep_the_family_gets_a_notice():
    result = cholla.run("ring:n=5", protocol="dijkstra-ring", faults=[Fault("leave")])
    assert "found only 0 of 1" in result.notices[0]


@attrs.frozen
class Cached:
    degree: int = cholla.register(cholla.Integer(0, lambda p: p.N))
    stamp: int = cholla.register(cholla.Integer(0, 10**9))


class TrustsItsStamp(cholla.Protocol):
    """Counts its neighbours unless a stamp, which no random start holds, says that it has."""

    registers = Cached

    def rule(self, view):
        return view.own if view.own.stamp == 123_456_789 else Cached(view.degree, 123_456_789)

    def legitimate(self, network, config):
        return all(own.degree == len(network.neighbours[v]) for v, own in config.items())


@pytest.mark.slow
def test_stress_finds_and_shrinks_a_failure_that_needs_a_change(monkeypatch):
    for module in ("shrinking.graphs", "generator"):
        monkeypatch.setattr(f"cholla.stressing.{module}.start_kinds", lambda _: ["arbitrary"])
    monkeypatch.setattr(
        "cholla.stressing.generator.draw_fault", lambda *_: Fault("reset", at="start")
    )
    assert cholla.stress(TrustsItsStamp, graph="ring:n=4", examples=20).stabilized
    case = cholla.stress(TrustsItsStamp).counterexample
    assert case.n <= 3
    assert [fault.kind in TOPOLOGY_KINDS for fault in case.scenario.faults] == [True]


def test_a_change_asks_the_rule_only_nearby():
    asked = []

    class Counted(Distance):
        def rule(self, view):
            asked.append(view.id)
            return super().rule(view)

    def evaluations(*faults):
        asked.clear()
        nudge = Fault("set", at="start", vertices=[5], values={"x": 300})
        options = {"protocol": Counted, "start": "legitimate", "daemon": "synchronous"}
        assert cholla.run("ring:n=300", faults=[nudge, *faults], **options).stabilized
        return len(asked)

    assert evaluations(Fault("remove-edge", at="start", edges=[(150, 151)])) < evaluations() + 10
