"""Searches that draw only the kinds of fault that were chosen."""

import json

import attrs
import networkx as nx
import pytest
from hypothesis import Phase, given, settings
from hypothesis.stateful import run_state_machine_as_test

import cholla
from cholla import Fault, strategies
from cholla.faults.kinds import KINDS
from tests.faults.test_own_faults import Drain, Word

FAR = 12
LINKS = ("remove-edge", "add-edge")
TOWNS = nx.relabel_nodes(nx.wheel_graph(5), dict(enumerate(["Oslo", "z", "Åre", "7", "new1"])))


@attrs.frozen
class Route:
    metric: int = cholla.register(cholla.Choice(FAR, *range(FAR)))
    via: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))


class Vector(cholla.Protocol):
    """A plain distance vector. It ends right, but loops on the way when a link fails."""

    registers = Route
    daemons = ("async",)

    def rule(self, view):
        metric, via = min((other.metric + 1, u) for u, other in view.neighbours.items())
        if view.is_leader or metric >= FAR:
            return Route(0 if view.is_leader else FAR, None)
        return Route(metric, via)

    def legitimate(self, network, config):
        hops = network.distances(network.leader)
        return all(route.metric == min(hops[v], FAR) for v, route in config.items())

    @cholla.always
    def no_two_point_at_each_other(self, network, config):
        return all(not r.via or config[r.via].via != v for v, r in config.items())


class Declared(Vector):
    fault_kinds = LINKS


class Sticks(Drain):
    def rule(self, view):
        return view.own if view.own.x == 4 else super().rule(view)


def kinds_in(scenario):
    return {fault.kind for fault in scenario.faults}


@pytest.mark.parametrize(
    "options", [{"protocol": Declared}, {"protocol": Vector, "fault_kinds": LINKS}]
)
def test_a_failure_keeps_its_start_and_its_kinds_through_shrinking(options):
    case = cholla.stress(start="legitimate", max_vertices=7, **options).counterexample
    assert (case.scenario.start, case.scenario.initial, case.scenario.links) == (
        "legitimate",
        {},
        (),
    )
    assert [fault.kind for fault in case.faults] == ["remove-edge"]
    assert case.n <= 5


def test_a_given_graph_changes_by_chosen_kinds_and_is_not_shrunk():
    graph = nx.cycle_graph(["a", "b", "c", "d", "e", "f"])
    case = cholla.stress(Declared, graph=graph, start="legitimate").counterexample
    assert (case.n, case.m, "remove-edge" in kinds_in(case.scenario)) == (6, 6, True)


@pytest.mark.parametrize("kind", [*(kind for kind in KINDS if kind != "release"), "flip"])
def test_each_kind_can_be_chosen_and_always_lands(kind):
    found = cholla.stress(Drain, graph=TOWNS, start="legitimate", fault_kinds=[kind], examples=6)
    assert found.stabilized
    assert (set(found.coverage.faults), found.coverage.moments["never"]) == ({kind}, 0)
    assert found.coverage.faults[kind] >= 6
    assert (found.coverage.starts, found.checked) == ({"legitimate": 6}, 0)


@pytest.mark.parametrize("start", [None, "legitimate", "clean"])
def test_every_drawn_moment_comes(start):
    moments = cholla.stress("bfs", start=start, examples=40, max_vertices=6).coverage.moments
    assert (moments["never"], moments.total() > 20) == (0, True)


@pytest.mark.parametrize(
    ("protocol", "kinds"),
    [("dijkstra-ring", "join,remove-edge"), ("dijkstra-ring", "leave,add-edge"), ("mvs1", LINKS)],
)
def test_a_change_comes_with_the_edge_that_keeps_the_family(protocol, kinds):
    found = cholla.stress(protocol, fault_kinds=kinds, examples=8, max_vertices=5, start="clean")
    assert (found.stabilized, len(found.coverage.faults)) == (True, 2)


def test_a_search_in_which_no_chosen_fault_lands_is_undecided():
    found = cholla.stress("bfs", graph="path:n=4", fault_kinds=["remove-edge"], examples=5)
    assert (found.verdict, "none of the chosen faults landed" in found.reason) == (
        "undecided",
        True,
    )


def test_a_fault_of_ones_own_is_drawn_unasked_and_shrunk():
    assert cholla.stress(Drain, examples=30, max_vertices=4).coverage.faults["flip"]
    case = cholla.stress(Sticks, start="clean", fault_kinds=["stuck"]).counterexample
    (fault,) = case.scenario.faults
    assert (fault.kind, len(fault.vertices), fault.duration, case.n) == ("stuck", 1, None, 2)


def test_a_fault_at_a_rate_is_shrunk_to_one_landing(tmp_path):
    faults = [Fault("stuck", at={"rate": 0.5, "until": 80})]
    scenario = cholla.Scenario("path:n=3", protocol=Sticks, start="legitimate", faults=faults)
    with pytest.raises(AssertionError):
        cholla.assert_stabilizes(scenario, save=tmp_path / "case.toml")
    case = cholla.load_scenario(tmp_path / "case.toml")
    assert (case.start, case.faults) == ("legitimate", (Fault("stuck", at="start"),))


def test_a_chosen_crash_corrupts_nothing():
    class Refuses(Drain):
        def rule(self, view):
            assert view.own == Word(0)
            return view.own

    cholla.assert_stabilizes(Refuses, start="clean", fault_kinds="crash", examples=10)


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"fault_kinds": ["flpi"]}, "did you mean 'flip'"),
        ({"fault_kinds": []}, "one or more kinds"),
        ({"fault_kinds": ["release"]}, "choose hold"),
        ({"fault_kinds": ["loss"], "daemon": "central"}, "need the async daemon"),
        ({"fault_kinds": ["flip"], "max_faults": 0}, "draws no faults"),
    ],
)
def test_a_choice_that_cannot_work_is_refused(options, why):
    with pytest.raises(cholla.InputError, match=why):
        cholla.stress(Drain, **options)


def test_the_command_line(cli):
    flags = ("--protocol", "bfs", "--examples", 6, "--jobs", 1, "--json")
    done = cli("stress", *flags, "--fault-kinds", "reset, rollback")
    assert set(json.loads(done.stdout)["coverage"]["faults"]) == {"reset", "rollback"}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    strategies.scenarios(Drain, graph=TOWNS, start="clean", fault_kinds=["flip", "join"]),
    strategies.fault_plans(Drain, TOWNS, fault_kinds=["leave", "loss"]),
)
def test_the_strategies_keep_to_them(scenario, plan):
    assert {"flip", "join"} >= kinds_in(scenario) != set()
    cholla.assert_stabilizes(scenario)
    assert {fault.kind for fault in plan} <= {"leave", "loss"}
    cholla.assert_stabilizes(cholla.Scenario(TOWNS, protocol=Drain, faults=plan))


def test_the_machine_keeps_to_them():
    seen = set()

    class Machine(strategies.StabilizationMachine):
        protocol, graph, daemon = Drain, TOWNS, "async"
        fault_kinds = ("stuck", "join", "remove-edge")

        def teardown(self):
            super().teardown()
            seen.update(kinds_in(self.scenario) if self._run else ())

    brief = {"max_examples": 12, "stateful_step_count": 15, "phases": [Phase.generate]}
    run_state_machine_as_test(Machine, settings=settings(derandomize=True, deadline=None, **brief))
    assert seen == set(Machine.fault_kinds)
