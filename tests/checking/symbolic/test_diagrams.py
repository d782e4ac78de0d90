"""The symbolic engine beyond the explicit one's reach, and at its own limits."""

import itertools
import json
import math
import random
import signal
import threading

import attrs
import networkx as nx
import pytest

import cholla
from cholla.checking import limits
from cholla.checking.symbolic.diagrams import Diagrams
from cholla.checking.symbolic.engine import Symbolic
from tests.interrupting import interrupted_at
from tests.support import Distance, Number, relabelled, started


def ring(n, K, **options):
    return cholla.check("dijkstra-ring", f"ring:n={n}", params={"K": K}, **options)


@pytest.mark.slow
def test_a_trillion_configurations_are_proved_unasked():
    result = ring(12, 12, daemon="distributed")
    assert (result.verdict, result.engine) == ("stabilized", "symbolic")
    assert (result.configurations, result.legitimate) == (12**12, 12 + 12 * 11**2)
    assert result.worst_steps is None
    assert any("--steps" in notice for notice in result.notices)


def test_the_worst_case_has_the_known_length_and_replays(cli):
    flags = ("--protocol", "dijkstra-ring", "--graph", "ring:n=8", "--daemon", "central")
    done = cli("check", *flags, "--param", "K=8", "--steps", "--save-worst", "w.toml", "--json")
    answer = json.loads(done.stdout)
    assert (answer["engine"], answer["worst_steps"], answer["worst_moves"]) == ("symbolic", 75, 75)
    assert json.loads(cli("run", "w.toml", "--json").stdout)["convergence"]["steps"] == 75


def test_the_actors_confirm_the_livelock_of_fourteen_processes():
    result = ring(14, 12, daemon="central")
    assert (result.engine, result.counterexample.problem.kind) == ("symbolic", "livelock")


def test_the_order_of_variables_follows_the_graph_and_not_the_names(monkeypatch):
    monkeypatch.setattr(limits, "MOST_WORK", 3_000_000)
    graph = relabelled(nx.cycle_graph(24), random.Random(0))
    result = cholla.check("matching", graph, daemon="central", engine="symbolic")
    assert result.verdict == "stabilized"


def test_a_plain_specification_is_asked_of_the_few_silent_configurations():
    class Wrong(Distance):
        def legitimate(self, network, config):
            return super().legitimate(network, config) and config[network.n].x == 0

    options = {"daemon": "central", "engine": "symbolic"}
    assert cholla.check(Distance, "path:n=9", **options).verdict == "stabilized"
    assert cholla.check(Wrong, "path:n=9", **options).counterexample.problem.kind == "wrong-output"


def test_with_many_silent_ones_it_says_how_to_go_on():
    class Idle(Distance):
        def rule(self, view):
            return view.own

        def legitimate(self, network, config):
            return True

    result = cholla.check(Idle, "path:n=9", engine="symbolic")
    assert result.verdict == "undecided"
    assert "cholla.everywhere" in result.left_out[0]


def test_one_message_says_why_each_engine_declines():
    class Endless(Distance):
        silent = False

        def rule(self, view):
            return Number((view.own.x + 1) % view.N)

    with pytest.raises(cholla.InputError) as refusal:
        cholla.check(Endless, "path:n=14")
    assert all(
        words in str(refusal.value)
        for words in ("explicit: ", "layered: ", "symbolic: it needs a local", "cholla stress")
    )


@pytest.mark.parametrize(
    ("limit", "value", "said"),
    [
        ("MOST_NODES", 20_000, "nodes"),
        ("MOST_WORK", 5_000, "nodes made"),
        ("MOST_SECONDS", 0, " s,"),
    ],
)
def test_a_limit_ends_it_as_undecided(monkeypatch, limit, value, said):
    monkeypatch.setattr(limits, limit, value)
    result = ring(14, 14, daemon="central")
    assert result.verdict == "undecided"
    assert said in result.left_out[0]


def test_ctrl_c_at_any_point_of_an_operation_leaves_no_thread():
    for point in itertools.count():
        diagrams = Diagrams(2, True, lambda doing: None)
        thread = diagrams.run_limited(threading.current_thread)
        with interrupted_at(point, KeyboardInterrupt) as came:
            diagrams.both(diagrams.true, diagrams.false)
        diagrams.close()
        thread.join(60)
        assert not thread.is_alive()
        if not came:
            break
    assert point > 5


@pytest.mark.slow
def test_progress_is_shown_and_ctrl_c_is_heard():
    flags = ("--protocol", "dijkstra-ring", "--graph", "ring:n=16", "--daemon", "central")
    with started("check", *flags, "--steps") as process:
        assert any("nodes made" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in rest


@pytest.mark.parametrize(
    ("protocol", "engine", "again"), [("mis", "layered", []), ("matching", "symbolic", [math.inf])]
)
def test_it_makes_way_for_a_quicker_engine_and_goes_on_if_that_fails(
    monkeypatch, protocol, engine, again
):
    turns, settle = [], Symbolic.settle

    def impatient(engine, case, report):
        turns.append(case.patience)
        return settle(engine, attrs.evolve(case, patience=case.patience * 1e-4), report)

    monkeypatch.setattr(Symbolic, "cost", lambda engine, case: 0.1)
    monkeypatch.setattr(Symbolic, "settle", impatient)
    result = cholla.check(protocol, "path:n=30", daemon="central")
    assert (result.verdict, result.engine) == ("stabilized", engine)
    assert turns[0] < math.inf
    assert turns[1:] == again
