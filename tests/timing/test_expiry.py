"""Neighbours that expire."""

import attrs
import networkx as nx
import pytest

import cholla
from cholla import Fault
from tests.support import EVERY_DAEMON, Distance
from tests.timed import PortTree

RING = nx.cycle_graph("abcde")
CUT = Fault("loss", rate=1, edges=[("a", "b")])


def opened(**options):
    options = {"protocol": "bfs", "start": "legitimate", "expiry": 100} | options
    return cholla.open_run(RING, **options)


def test_each_end_drops_the_other_by_itself_after_the_expiry():
    with opened() as live:
        live.settle()
        live.inject(CUT)
        first, dropped = live.steps, {}
        while len(dropped) < 2:
            live.step()
            dropped = dict.fromkeys(live.suspects, live.steps - first) | dropped
        assert live.suspects == {"a": {"b"}, "b": {"a"}}
        assert (set(live.copies("a")), set(live.copies("b"))) == ({"e"}, {"c"})
        # The last update came up to a refresh and a delay before, and thinking takes time.
        assert all(100 - 32 - 8 <= ticks <= 100 + 8 for ticks in dropped.values())
        assert dropped["a"] != dropped["b"]
        result = live.settle()
    assert (result.verdict, result.output["b"]) == ("stabilized", 4)
    assert (result.suspicions, result.false_suspicions) == (2, 0)


def test_a_held_link_causes_a_false_suspicion_at_one_end_which_is_taken_back():
    with opened() as live:
        live.hold("a", "b")
        live.wait(130)
        assert live.suspects == {"b": {"a"}}
        live.release("a", "b")
        result = live.settle()
        assert live.suspects == {}
    assert (result.verdict, result.output["b"]) == ("stabilized", 1)
    assert result.to_json()["false_suspicions"] == result.suspicions == 1


def test_a_link_that_dies_in_one_direction_leaves_both_views():
    fault = Fault("loss", rate=1, links=[("b", "a")])
    result = cholla.run(RING, protocol="bfs", expiry=100, faults=[fault])
    assert (result.verdict, result.output["b"], result.suspicions) == ("stabilized", 4, 2)


@pytest.mark.parametrize(
    ("daemon", "kind", "counts"),
    [
        ("async", "pause", (4, 4)),  # It too drops its neighbours, who no longer hear it.
        ("synchronous", "pause", (2, 2)),
        ("async", "crash", (2, 0)),
        ("synchronous", "crash", (2, 0)),
    ],
)
def test_a_process_that_stops_for_long_is_dropped_and_taken_back(daemon, kind, counts):
    options = {"protocol": "bfs", "expiry": 100, "daemon": daemon}
    brief, long = (
        cholla.run(RING, faults=[Fault(kind, vertices=["b"], duration=ticks)], **options)
        for ticks in (40, 400)
    )
    assert (brief.verdict, brief.suspicions) == ("stabilized", 0)
    assert (long.verdict, long.suspicions, long.false_suspicions) == ("stabilized", *counts)
    assert "c" in long.faults[0].outputs_disturbed


def test_under_synchronous_a_neighbour_expires_at_the_very_tick():
    with opened(daemon="synchronous") as live:
        live.inject(Fault("crash", vertices=["b"]))
        live.wait(99)
        assert live.suspects == {}
        live.wait(1)
        assert (live.suspects, live.output["c"]) == ({"a": {"b"}, "c": {"b"}}, 3)


@pytest.mark.parametrize("tactic", [None, "lazy", "pct", "slow-link", "slow-links", "slow-process"])
def test_without_a_fault_nobody_is_suspected_under_any_tactic(tactic):
    graph = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(graph, {((0, 0), (0, 1)): 300}, "latency")
    for seed in range(3):
        result = cholla.run(graph, protocol="bfs", expiry=40, tactic=tactic, seed=seed, corrupt=2)
        assert (result.verdict, result.suspicions) == ("stabilized", 0)


def test_corrupt_countdowns_cause_suspicions_that_pass():
    fault = Fault("corrupt-timers", victims="everyone")
    result = cholla.run(RING, protocol="rip", faults=[fault])
    assert (result.verdict, result.false_suspicions > 0) == ("stabilized", True)


def test_a_run_in_which_neighbours_keep_expiring_is_never_taken_for_silent():
    slow = Fault("skew", at="start", vertices=["b"], speed=0.25)
    for seed in range(5):
        options = {"start": "legitimate", "max_rounds": 60, "seed": seed}
        result = cholla.run(RING, protocol="rip", faults=[slow], **options)
        assert (result.verdict, result.false_suspicions > 5) == ("undecided", True)


def test_the_view_shrinks_in_all_its_parts():
    seen = set()

    class Spy(Distance):
        graphs = "ring"
        weight = cholla.EdgeInput(cholla.Integer(0, 9))

        def rule(self, view):
            if view.id == 1:
                seen.add((view.degree, *view.neighbours, *view.edges, view.successor))
            return super().rule(view)

    cholla.run(RING, protocol=Spy, expiry=50, faults=[CUT])
    assert seen == {(2, 2, 5, 2, 5, 2), (1, 5, 5, None)}


def test_ports_close_ranks():
    for seed in range(6):
        faults = [Fault("crash", vertices=[2]), Fault("loss", rate=1, edges=[(0, 1)])]
        result = cholla.run("complete:n=5", protocol=PortTree, expiry=50, faults=faults, seed=seed)
        assert (result.verdict, result.output) == ("stabilized", {0: 0, 1: 2, 3: 1, 4: 1})


def test_a_rule_that_fails_when_it_suspects_everyone_is_named_unless_it_takes_any_graph():
    alone = Fault("partition", vertices=["c"], duration=400)
    result = cholla.run(RING, protocol=Distance, expiry=50, faults=[alone])
    assert (result.verdict, "ValueError" in result.unjudged[0]) == ("stabilized", True)
    bold = type("Bold", (Distance,), {"graphs": "any"})
    assert cholla.run(RING, protocol=bold, expiry=50, faults=[alone]).problem.kind == "rule-raised"


def test_why_leads_to_the_silence_that_was_noticed():
    result = cholla.run(RING, protocol="rip", start="legitimate", faults=[CUT])
    first = result.why("b", "metric")[0]
    assert (repr(first), first.to_json()["suspects"]) == (
        "fault 1 (loss): b no longer hears a",
        "a",
    )


def test_a_scenario_overrides_the_protocols_expiry_and_a_whole_takes_its_parts():
    class Whole(cholla.Protocol):
        registers, routes = cholla.shipped("rip").registers, cholla.Part(cholla.shipped("rip"))

        def rule(self, view):
            return self.routes.rule(view)

        def legitimate(self, network, config):
            return self.routes.legitimate(network, config)

    assert cholla.run(RING, protocol=Whole, faults=[CUT]).suspicions == 2
    assert cholla.run(RING, protocol=Whole, faults=[CUT], expiry=0).verdict == "violated"
    assert cholla.run(RING, protocol="rip", expiry=0, daemon="central").stabilized


@pytest.mark.parametrize("daemon", [x for x in EVERY_DAEMON if x not in ("async", "synchronous")])
@pytest.mark.parametrize(
    "options",
    [
        {"expiry": 100},
        {"protocol": "lease"},
        {"faults": [Fault("crash")]},
        {"faults": [Fault("skew", speed=2)]},
    ],
)
def test_a_daemon_without_time_declines_it_by_name(daemon, options):
    with pytest.raises(cholla.InputError, match=f"needs time, and {daemon} has none"):
        cholla.run(RING, daemon=daemon, **{"protocol": "bfs"} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"expiry": -1}, "expiry must be a whole number"),
        ({"expiry": True}, "expiry must be a whole number"),
        ({"expiry": 20, "refresh": 32}, "every neighbour would expire"),
        ({"expiry": 20, "refresh": 0}, "every neighbour would expire"),
        ({"protocol": type("P", (Distance,), {"expiry": "soon"})}, "P.expiry must be"),
    ],
)
def test_misuse(options, message):
    with pytest.raises(cholla.InputError, match=message):
        cholla.run(RING, **{"protocol": "bfs"} | options)


def test_latency_delays_each_update_and_is_saved(tmp_path):
    def arrival(graph, **options):
        with cholla.open_run(graph, protocol="bfs", start="legitimate", **options) as live:
            live.inject(Fault("set", vertices=[0], values={"dist": 2}))
            live.until(lambda live: live.copies(1)[0].dist == 2)
            return live.steps

    graph = nx.path_graph(2)
    usual = arrival(graph, initial={})
    graph.edges[0, 1]["Latency"] = 500
    assert 500 < arrival(graph) <= 500 + 16 + usual
    result = cholla.run(graph, protocol="bfs", corrupt=1, save=tmp_path / "slow.toml")
    again = cholla.run(tmp_path / "slow.toml")
    assert (again.steps, again.digest) == (result.steps, result.digest)
    assert "ignored the latency" in cholla.run(graph, protocol="bfs", daemon="central").notices[0]


def test_a_latency_that_is_no_ticks_is_refused_only_where_time_matters():
    graph = nx.Graph([(0, 1, {"latency": "high"})])
    assert "ignored the attribute latency" in cholla.run(graph, protocol="bfs").notices[0]
    with pytest.raises(cholla.InputError, match="latency: the edge 0 - 1 has the value 'high'"):
        cholla.run(graph, protocol="rip")


def test_a_latency_that_feeds_an_input_delays_nothing():
    graph = nx.Graph([(0, 1, {"latency": 900})])
    scenario = cholla.Scenario(graph, protocol="shortest-paths", attribute={"weight": "latency"})
    assert cholla.run(scenario).steps < 100 < cholla.run(attrs.evolve(scenario, expiry=50)).steps
