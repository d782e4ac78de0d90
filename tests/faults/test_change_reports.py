"""Verdicts and figures where a change of the graph meets another feature."""

import networkx as nx
import pytest

import cholla
from cholla import Fault
from cholla.reports.run import run_report
from tests.faults.changing import ChosenPort, Favourite, Largest, Pointer
from tests.support import EVERY_DAEMON, NEARLY_ALL


def text_of(result):
    return "\n".join(text for _, text in run_report(result))


@pytest.mark.parametrize("daemon", cholla.shipped("dijkstra-ring").daemons)
def test_a_ring_that_shrinks_takes_its_counters_along(daemon):
    now = {"silence": 1}
    faults = [Fault("leave", at=now, vertices=[2]), Fault("add-edge", at=now, edges=[(1, 3)])]
    for seed in range(6):
        options = {"protocol": "dijkstra-ring", "daemon": daemon, "seed": seed}
        assert cholla.run("ring:n=5", faults=faults, **options).stabilized


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize("at", ["silence", {"move": 1}])
def test_no_rule_sees_a_copy_from_the_larger_domain(daemon, at):
    options = {"protocol": Largest, "daemon": daemon, "initial": {0: {"x": 4}}}
    result = cholla.run("path:n=4", faults=[Fault("leave", at=at, vertices=[3])], **options)
    assert (result.verdict, result.output) == ("stabilized", dict.fromkeys(range(3), 3))


@pytest.mark.parametrize("rate", [0.3, NEARLY_ALL])
@pytest.mark.parametrize("protocol", ["bfs", "unison"])
def test_a_mend_that_never_comes_is_not_awaited_for_ever(protocol, rate):
    faults = [
        Fault("loss", at="start", rate=rate),
        Fault("remove-edge", at="start", edges=[(1, 2)]),
        Fault("add-edge", at={"move": 10**12}, edges=[(1, 2)]),
    ]
    options = {"protocol": protocol, "daemon": "async", "faults": faults, "max_rounds": 60}
    kinds = {cholla.run("path:n=4", seed=seed, **options).problem.kind for seed in range(8)}
    assert kinds == {"unsuitable"}


def test_a_mend_within_the_budget_is_awaited():
    faults = [
        Fault("remove-edge", at="start", edges=[(1, 2)]),
        Fault("add-edge", at={"move": 3000}, edges=[(1, 2)]),
    ]
    assert cholla.run("path:n=4", protocol="unison", faults=faults).stabilized


def test_a_later_fault_may_name_a_random_joiner():
    faults = [Fault("join"), Fault("add-edge", edges=[(4, 0)])]
    result = cholla.run("path:n=4", protocol="bfs", faults=faults)
    assert (result.verdict, result.output[4]) == ("stabilized", 1)


def test_an_input_follows_its_domain_and_returns():
    graph = nx.cycle_graph(4)
    nx.set_node_attributes(graph, {0: 1, 1: 0, 2: 3, 3: 2}, "best")
    cut, mend = (Fault(kind, edges=[(0, 1)]) for kind in ("remove-edge", "add-edge"))
    assert cholla.run(graph, protocol=Favourite, faults=[cut]).output == {0: 3, 1: 2, 2: 3, 3: 2}
    assert cholla.run(graph, protocol=Favourite, faults=[cut, mend]).output[0] == 1


@pytest.mark.parametrize("seed", range(8))
def test_a_joiners_input_is_drawn_for_the_change_that_was_made(seed):
    on_path = type("OnPath", (Favourite,), {"graphs": "path"})
    for protocol in (on_path, ChosenPort):
        result = cholla.run("path:n=6", protocol=protocol, seed=seed, faults=[Fault("join")])
        assert (result.verdict, len(result.output)) == ("stabilized", 7)


def test_rejected_changes_use_up_no_distinct_values():
    class Weighted(cholla.Protocol):
        registers = Pointer
        graphs = "cactus"
        w = cholla.EdgeInput(cholla.Integer(1, 14), distinct=True)

        def rule(self, view):
            return view.own

        def legitimate(self, network, config):
            return len({network.edge_inputs[a][b]["w"] for a, b in network.edges}) == len(
                network.edges
            )

    faults = [Fault("join", at="start"), Fault("add-edge"), Fault("join")]
    result = cholla.run("friendship:k=4", protocol=Weighted, faults=faults)
    assert (result.verdict, len(result.output)) == ("stabilized", 11)


def test_what_a_protocol_caches_does_not_outlive_its_parameters():
    class Caches(Largest):
        def legitimate(self, network, config):
            return vars(self).setdefault("first_k", self.K) == network.n

    assert cholla.run("path:n=3", protocol=Caches, faults=[Fault("join")]).stabilized


def test_lies_are_measured_on_the_graph_on_which_they_spread():
    faults = [
        Fault("byzantine", at="start", vertices=[1], duration=40),
        Fault("leave", at={"move": 20}, vertices=[1]),
    ]
    options = {"protocol": "bfs", "daemon": "synchronous", "start": "legitimate"}
    assert cholla.run("ring:n=8", faults=faults, **options).faults[0].spread == 3


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_recovery_counts_from_the_end_of_a_lasting_fault(daemon):
    lies = Fault("byzantine", vertices=[2], duration=300)
    result = cholla.run("path:n=6", protocol="bfs", daemon=daemon, faults=[lies])
    assert result.moves > 60
    assert result.faults[0].recovery_rounds <= 8
    assert result.faults[0].recovery_moves <= 30


def test_a_fault_on_all_links_hits_those_between_joiners():
    now = {"silence": 1}
    faults = [
        Fault("loss", at="start", rate=NEARLY_ALL),
        Fault("join", at=now, edges=[(1, 2), (2, 3), (3, 4), (4, 5), (5, 6)]),
        Fault("leave", at=now, vertices=[0, 1]),
    ]
    options = {"protocol": "mis", "start": "legitimate", "max_rounds": 50}
    result = cholla.run("path:n=2", faults=faults, **options)
    assert (result.verdict, result.faults[0].messages_hit > 0) == ("undecided", True)


def test_everyone_means_all_who_are_there_then():
    faults = [Fault("join", count=3), *(Fault("corrupt", count=count) for count in (3, 4, 6))]
    result = cholla.run("path:n=3", protocol="bfs", faults=faults)
    assert (text_of(result).count("hit everyone"), result.notices) == (1, ())
    fewer = cholla.run(
        "path:n=3", protocol="bfs", faults=[Fault("leave"), Fault("corrupt", count=3)]
    )
    assert "3 victims among 2 processes" in fewer.notices[0]


def test_clocks_that_tick_on_are_no_changed_outputs():
    options = {"protocol": "unison", "daemon": "synchronous", "start": "clean", "params": {"K": 50}}
    (fault,) = cholla.run("path:n=6", faults=[Fault("add-edge", edges=[(0, 2)])], **options).faults
    assert (fault.recovery_moves, fault.outputs_changed) == (0, ())


def test_a_fault_at_silence_is_not_charged_the_round_before_it():
    faults = [Fault("loss", at="start"), Fault("corrupt-timers", times=3)]
    result = cholla.run("path:n=5", protocol="mis", seed=3, faults=faults)
    assert [fault.recovery_rounds for fault in result.faults[1:]] == [0, 0, 0]


@pytest.mark.parametrize(
    ("protocol", "graph", "found"),
    [("dijkstra-4", "path:n=6", "4 of 6"), ("dijkstra-ring", "ring:n=10", "0 of 9")],
)
def test_a_fraction_that_cannot_leave_gets_a_notice(protocol, graph, found):
    result = cholla.run(graph, protocol=protocol, faults=[Fault("leave", fraction=0.9)])
    assert f"found only {found}" in result.notices[0]
