"""Runs under `network`: their verdicts, their faults, and what they save."""

import os
import random
import time
from pathlib import Path

import networkx as nx
import pytest
import trio

import cholla
from cholla import Fault
from cholla.runtime.monitor.observer import Observer
from cholla.runtime.network.remote_links import RemoteLinks
from cholla.scenarios.running import Run
from tests import broken
from tests.network.test_serve import Bulky
from tests.timed import Fuses, Pinging, PortTree, surviving
from tests.timing.test_lasting_failures import is_meant_for

RING, GRID = nx.cycle_graph("abcde"), "grid:rows=2,cols=3"
RUNS = int(os.environ.get("CHOLLA_RUNS", "1"))


def run(graph, /, **options):
    return cholla.run(graph, daemon="network", **options)


def any_faults(graph, dice):
    leaves = [v for v in graph if graph.degree(v) == 1]
    kinds = [
        ("corrupt", {"count": 3}),
        ("crash", {"duration": dice.randint(1, 80), "draw": "uniform"}),
        ("crash", {"vertices": [dice.choice(list(graph))]}),
        ("pause", {"duration": dice.randint(1, 80)}),
        ("loss", {"rate": 1, "edges": [dice.choice(list(graph.edges))]}),
        ("loss", {"rate": 0.3, "duration": 40}),
        ("partition", {"duration": dice.randint(1, 80)}),
        *((kind, {"duration": 30}) for kind in ("reorder", "duplicate", "corrupt-messages")),
    ]
    chosen = [("crash", {"vertices": [dice.choice(leaves or list(graph))]}), *dice.sample(kinds, 3)]
    moments = ["silence", "start", "midway", {"step": 5}]
    return [Fault(kind, at=dice.choice(moments), **keys) for kind, keys in chosen]


@pytest.mark.parametrize("protocol", ["mvs1", "mvs-local"])
@pytest.mark.parametrize("seed", range(RUNS))
def test_after_kills_the_output_is_the_canonical_set_of_what_survives(protocol, seed):
    dice = random.Random(f"{protocol} {seed}")
    graph = cholla.load_graph(f"cactus:n={dice.randint(6, 16)},seed={seed}")
    faults = any_faults(graph, dice)
    result = run(graph, protocol=protocol, expiry=40, faults=faults, seed=seed)
    left = surviving(graph, [f for f, x in zip(faults, result.faults, strict=True) if x.landed])
    parts = [left.subgraph(members) for members in nx.connected_components(left)]
    fit = [part for part in parts if is_meant_for(protocol, part, str(result.leader))]
    assert result.verdict == ("stabilized" if fit else "undecided"), result
    for part in fit:
        assert set(map(str, result.output)) & set(part) == cholla.solve(part).set


class Silences(Observer):
    def __init__(self):
        self.moves, self.at_silences = 0, []

    def moved(self, *move):
        self.moves += 1

    def settled(self, round):
        self.at_silences.append(self.moves)


def watched_beyond_its_silence(seed):
    """Updates are late, out of order and lost, and an idle fault keeps the run open afterwards."""
    faults = [
        Fault(kind, at="start", rate=0.5, lag=6) for kind in ("delay", "reorder", "duplicate")
    ]
    faults += [Fault("loss", at="start", rate=0.2), Fault("corrupt", count=6)]
    faults += [Fault("pause", duration=20, vertices=[0])]
    options = {"protocol": "bfs", "daemon": "network", "refresh": 3, "seed": seed}
    silences = Silences()
    result = trio.run(Run(cholla.Scenario(GRID, faults=faults, **options)).perform, [silences])
    return result, silences.at_silences


@pytest.mark.parametrize("seed", range(RUNS))
def test_nobody_moves_after_a_silence(seed):
    result, moves = watched_beyond_its_silence(seed)
    assert (result.verdict, len(moves)) == ("stabilized", 3)
    assert moves[0] < moves[1] == moves[2]
    assert all(fault.messages_hit for fault in result.faults[:4])


def test_a_silence_that_came_too_early_would_not_pass(monkeypatch):
    def is_nobody_enabled(links):
        return not links.system.enabled

    monkeypatch.setattr(RemoteLinks, "is_quiescent", is_nobody_enabled)
    faults = [Fault("delay", at="start", rate=1, lag=500)]
    result = run(GRID, protocol="bfs", start="clean", faults=faults)
    assert result.problem.kind == "stale-copy"


def test_a_slow_rule_or_a_slow_monitor_changes_no_verdict():
    class Slow(cholla.shipped("bfs")):
        def rule(self, view):
            time.sleep(0.03 if view.id == 2 else 0)
            return super().rule(view)

        def legitimate(self, network, config):
            time.sleep(0.05)
            return super().legitimate(network, config)

    assert run("path:n=3", protocol=Slow, expiry=2, corrupt=1, max_rounds=20).verdict != "violated"


def test_the_printed_rules_are_refuted_and_the_saved_order_repeats_that(cli):
    done = cli("run", "printed-witness", "--daemon", "network")
    again = cli("run", "counterexample.toml")
    assert (done.exit_code, again.exit_code, "daemon async" in again.stdout) == (1, 1, True)
    digests = [text.partition("digest")[2].split()[0] for text in (done.stdout, again.stdout)]
    assert digests[0] == digests[1]


@pytest.mark.parametrize("protocol", ["mvs1", "random-coloring", "dijkstra-ring"])
def test_a_faulted_run_is_saved_as_an_execution_under_async(protocol, tmp_path):
    graph = RING if protocol == "dijkstra-ring" else "cactus:n=7,seed=1"
    faults = [
        Fault("crash", at="midway", duration=3, draw="uniform"),
        Fault("reorder", at="start", lag=3, duration=5),
        Fault("corrupt", count=3),
    ]
    options = {"params": {"K": 99}, "closure_rounds": 5} if graph is RING else {}
    result = run(graph, protocol=protocol, faults=faults, save=tmp_path / "real.toml", **options)
    assert result.stabilized, result
    again = cholla.run(tmp_path / "real.toml")
    assert (again.daemon, again.digest) == ("async", result.digest)
    assert again.to_json()["output"] == result.to_json()["output"]
    assert result.why(next(iter(result.configuration)))


def test_without_expiry_a_dead_neighbour_is_trusted():
    faults = [Fault("crash", vertices=["b"])]
    result = run(RING, protocol="bfs", faults=faults)
    assert (result.problem.kind, result.down) == ("wrong-output", {"b"})
    assert cholla.run(result.scenario).digest == result.digest
    result = run(RING, protocol="bfs", faults=faults, expiry=25)
    assert (result.verdict, result.output["c"]) == ("stabilized", 3)
    with pytest.raises(cholla.InputError, match="async does not repeat"):
        result.why("c")


class Touchy(broken.Unclaimed):
    """It goes wrong for good once it has lost a neighbour."""

    graphs, expiry = "any", 12

    def rule(self, view):
        return view.own if view.degree else broken.Level(3)


class RestlessAndTouchy(Touchy):
    silent = False

    def rule(self, view):
        return broken.Level(1 - view.own.x if view.degree and view.own.x < 2 else 3)

    def legitimate(self, network, config):
        return all(level.x < 2 for level in config.values())


@pytest.mark.parametrize("protocol", [Touchy, RestlessAndTouchy])
def test_a_run_does_not_pass_while_a_fault_is_about_to_make_a_neighbour_expire(protocol):
    faults = [Fault("delay", at="start", rate=1, lag=80, duration=8)]
    result = run("path:n=2", protocol=protocol, start="clean", faults=faults, max_rounds=9)
    assert (result.stabilized, result.suspicions > 0) == (False, True)


def test_the_moves_that_are_made_while_an_expiry_is_awaited_use_up_no_budget():
    class Restless(RestlessAndTouchy):
        def rule(self, view):
            return broken.Level(0 if view.own.x else 1)

    faults = [Fault("crash", vertices=[2])]
    result = run("path:n=3", protocol=Restless, expiry=50, faults=faults, max_moves=20)
    assert (result.verdict, result.suspicions >= 1) == ("stabilized", True)


def test_a_run_in_which_neighbours_keep_expiring_is_given_up(monkeypatch):
    monkeypatch.setattr("cholla.runtime.network.scheduler.MOST_EXPIRIES", 2)
    faults = [Fault("loss", at="start", rate=0.8)]
    result = run("ring:n=8", protocol="rip", expiry=4, refresh=3, faults=faults)
    assert (result.verdict, "keep expiring" in result.problem.message) == ("undecided", True)


def test_a_value_that_a_fault_writes_and_no_neighbour_accepts_is_named():
    faults = [Fault("set", vertices=[0], values={"dist": -1})]
    result = run("path:n=2", protocol="bfs", faults=faults)
    assert result.stabilized
    assert "outside its domain" in result.unjudged[0]


def test_a_failure_whose_order_async_cannot_repeat_says_so():
    class Allergic(broken.Unclaimed):
        def rule(self, view):
            is_hit = any(other.x == 3 for other in view.neighbours.values())
            return broken.Level(1) if is_hit else view.own

    faults = [Fault("corrupt-messages", at="start", rate=1, duration=40)]
    result = run("path:n=2", protocol=Allergic, start="clean", faults=faults, refresh=1)
    assert result.problem.kind == "wrong-output"
    assert "fails in the same way under async" in result.notices[-1]
    assert cholla.run(result.scenario).problem.kind == "wrong-output"


def test_a_timer_that_a_slow_process_has_overrun_is_no_violation():
    monitor = os.getpid()

    class Overrun(Pinging):
        def rule(self, view):
            time.sleep(0.2 if os.getpid() != monitor and not view.is_leader else 0)
            return super().rule(view)

    result = run("path:n=2", protocol=Overrun, start="clean")
    assert (result.verdict, result.problem.kind) == ("undecided", "unconfirmed")
    assert "may not recur" in result.notices[-1]


def test_timers_run_in_real_time_and_what_needs_a_global_order_is_named():
    class Watched(Fuses):
        @cholla.always
        def bold(self, network, config):
            return False

        @cholla.at_most("moves", cited=True)
        def brief(self, network):
            return 0

        @cholla.measure
        def lit(self, network, config):
            return 1

    began = time.monotonic()
    result = run(
        "path:n=2", protocol=Watched, start="clean", params={"ticks": 20}, judge_claims=True
    )
    assert time.monotonic() - began >= 0.19
    assert (result.verdict, result.output, result.measures) == ("stabilized", {0, 1}, {})
    assert {sentence.split()[2] for sentence in result.unjudged} == {"bold", "brief"}
    assert any(notice.startswith("did not measure lit") for notice in result.notices)


@pytest.mark.parametrize("limit", [99, {"peak": 99}])
def test_a_limit_on_a_measure_that_was_not_taken_is_not_met(limit):
    result = run("path:n=2", protocol="rip", corrupt=1, expect={"at_most": {"looping": limit}})
    assert result.unmet == ("expected a limit on looping to hold, but the run did not measure it",)


def test_registers_that_no_neighbour_accepts_end_the_run_undecided(monkeypatch):
    monkeypatch.setattr("cholla.runtime.network.scheduler.PATIENCE", 30)
    faults = [Fault("set", at="start", vertices=[0], values={"x": 9})]
    result = run("path:n=2", protocol=broken.WrongOutput, start="clean", faults=faults)
    assert result.problem.kind == "budget"
    assert "no neighbour accepts the registers of 0" in result.problem.details[0]


def test_a_rule_that_never_returns_is_stopped():
    class Endless(broken.Unclaimed):
        rule_timeout = 0.2

        def rule(self, view):
            while any(other.x for other in view.neighbours.values()):
                pass
            return broken.Level(view.is_leader * 1)

    assert run("path:n=2", protocol=Endless, start="clean").problem.kind == "endless-rule"


DECLINED_KINDS = [
    *(Fault(kind) for kind in ("join", "leave", "remove-edge", "add-edge")),
    *(Fault(kind) for kind in ("corrupt-copies", "corrupt-timers")),
    Fault("byzantine", duration=3),
    Fault("rollback", age=3),
    Fault("skew", speed=2),
    Fault("hold", links=[(0, 1)]),
]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"faults": [x]}, f"{x.kind} fault is not possible under network")
            for x in DECLINED_KINDS
        ),
        ({"graph": "path:n=201"}, "at most 200"),
        ({"protocol": "lease"}, "timers that never stops needs a global order"),
        ({"protocol": PortTree, "corrupt": 1}, "ghost registers"),
        ({"protocol": Bulky}, "need a datagram of"),
        ({"expiry": 10**6}, "the expiry takes 1,000,000"),
        ({"faults": [Fault("corrupt", at={"step": 10**6})]}, "fault 1 takes"),
        ({"refresh": 0}, "refresh must be above 0"),
        ({"schedule": [[0]]}, "operating system decides"),
        ({"links": [{"from": 0, "to": 1, "copy": {}}]}, "given updates"),
        *(({key: "out"}, "is not possible under network") for key in ("trace", "html", "log")),
    ],
)
def test_what_cannot_be_done_is_declined_by_name(options, message, cli):
    with pytest.raises(cholla.InputError, match=message):
        run(GRID, **{"protocol": "bfs"} | options)
    assert list(Path().iterdir()) == []


def test_a_platform_without_the_signals_is_refused(monkeypatch, cli):
    monkeypatch.delattr("signal.SIGSTOP")
    done = cli("run", "mission", "--daemon", "network")
    assert (done.exit_code, "this platform lacks" in done.stderr) == (2, True)


def test_the_stored_scenario_runs():
    result = cholla.run(Path(__file__).parents[1] / "stored/network/killed.toml")
    assert (result.daemon, result.verdict, result.unmet) == ("network", "stabilized", ())
