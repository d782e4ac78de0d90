"""Checks of many cases: from starts, and on every small graph."""

import json
from collections import Counter

import pytest

import cholla
from cholla.checking.ledger import Ledger
from cholla.scenarios.running import Run
from tests.support import Distance, Number


def test_every_graph_leader_and_order_is_taken_once():
    # There are 1, 1, 4 and 38 connected graphs on labelled vertices, and (n - 1)!/2 rings.
    assert [size["cases"] for size in cholla.check("mis", up_to=4).sizes] == [1, 1, 4, 38]
    rings = cholla.check("dijkstra-ring", up_to=4, params={"K": 4})
    assert [(s["n"], s["cases"], s["worst_steps"]) for s in rings.sizes] == [(3, 3, 2), (4, 12, 13)]


class WrongInOneOrder(Distance):
    def rule(self, view):
        odd = view.id == 2 and list(view.neighbours) == [4] and view.is_leader
        return Number(1) if odd else super().rule(view)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_counterexample_is_a_smallest_on_any_number_of_cores(jobs, monkeypatch):
    monkeypatch.setattr("cholla.workers.pool.SECONDS_BEFORE_WORKERS", 0.01)
    result = cholla.check(WrongInOneOrder, up_to=5, start="clean", seeds=1, jobs=jobs)
    failure = result.counterexample
    assert (failure.n, failure.m, failure.leader, result.cases) == (4, 3, 2, 17)


def test_what_is_too_large_is_left_out_and_said(cli):
    done = cli("check", "--protocol", "mvs1", "--up-to", 3, "--unfair", "--json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["verdict"]) == (3, "undecided")
    assert "too many" in result["left_out"][0]


@pytest.mark.parametrize("protocol", ["mvs1", "mvs2", "mvs-local"])
def test_the_papers_algorithms_from_a_start(protocol):
    fault = cholla.Fault("set", at="start", vertices=[1], values={"in_mvs": False})
    scenario = cholla.Scenario("star:n=4", protocol=protocol, start="legitimate", faults=[fault])
    result = cholla.check(scenario, daemon="central")
    assert (result.verdict, result.configurations, result.worst_steps) == ("stabilized", 2, 1)
    assert cholla.run(result.worst_case).moves == 1


def test_a_start_that_exhausts_the_budget_is_counted():
    options = {"start": "arbitrary", "seeds": 12, "daemon": "central"}
    result = cholla.check("bfs", "path:n=5", budget=150, **options)
    assert result.verdict == "undecided"
    assert 0 < result.undecided < result.cases == 12
    assert cholla.check("bfs", "path:n=5", **options).stabilized


def test_a_failure_from_a_start_begins_there():
    kinds = Counter()
    for seed in range(20):
        seeded = cholla.Scenario("ring:n=6", protocol="dijkstra-ring", params={"K": 3}, seed=seed)
        if failure := cholla.check(seeded).counterexample:
            assert Run(failure.scenario).start == Run(seeded).start
            kinds[failure.scenario.loop_from > 0] += 1
    assert kinds[True]


def test_ctrl_c_keeps_the_finished_sizes(cli, monkeypatch):
    add = Ledger.add

    def interrupt(self, case, settled):
        if len(case.scenario.graph) == 3:
            raise KeyboardInterrupt
        add(self, case, settled)

    monkeypatch.setattr(Ledger, "add", interrupt)
    done = cli("check", "--protocol", "mis", "--up-to", 4, "--json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["verdict"], len(result["sizes"])) == (130, "undecided", 2)


@pytest.mark.parametrize(
    ("protocol", "graph", "options", "size"),
    [
        ("dijkstra-ring", "ring:n=10", {"engine": "explicit"}, "25,937,424,601 configurations"),
        ("herman", "ring:n=27", {}, "134,217,728 configurations have about"),
        ("mis", "complete:n=26", {"daemon": "central", "unfair": True}, "1,744,830,464 views"),
        ("bfs", "path:n=2001", {"start": "clean"}, "2,001 processes"),
    ],
)
def test_what_is_too_large_is_refused_with_its_size(protocol, graph, options, size):
    with pytest.raises(cholla.InputError, match=size):
        cholla.check(protocol, graph, **options)


def test_each_engine_says_why_it_declines():
    why = r"explicit: .*\n  layered: .*\n  symbolic: .*no rule with chance\nTry a smaller graph"
    with pytest.raises(cholla.InputError, match=why):
        cholla.check("herman", "ring:n=27")
