"""Shrinking a failure: its graph, faults, start and schedule."""

import attrs
import networkx as nx
import pytest

import cholla
from cholla.stressing.shrinking.shrinker import Shrinker
from tests.stressing.test_search import Saturates
from tests.stressing.test_stress import NeverRises
from tests.support import Distance


def test_graph_faults_and_schedule_shrink_together():
    failure = cholla.run(
        nx.petersen_graph(),
        protocol=Distance,
        start="clean",
        interleaving=[5, 3, 9],
        faults=[cholla.Fault("pause", at="start", duration=9), cholla.Fault("corrupt", count=9)],
    )
    failure = cholla.run(failure.scenario, protocol=NeverRises)
    shrinker = Shrinker(failure, (), lambda: None)
    shrinker.shrink()
    best = shrinker.best
    assert (best.verdict, best.n, best.daemon) == ("violated", 3, "synchronous")
    assert (best.scenario.faults, best.scenario.interleaving) == ((), ())


def test_a_bug_that_needs_corrupt_state_keeps_just_that():
    class Sticks(Distance):
        def rule(self, view):
            return view.own if view.own.x == view.N > 2 else super().rule(view)

    case = cholla.stress(Sticks).counterexample
    assert (case.n <= 3, len(case.scenario.initial), case.scenario.faults) == (True, 1, ())


def test_ctrl_c_while_shrinking_saves_the_best_so_far(cli, monkeypatch):
    def interrupt(self, candidate):
        raise KeyboardInterrupt

    monkeypatch.setattr(Shrinker, "_attempt", interrupt)
    done = cli("stress", "--protocol", "dijkstra-ring", "--param", "K=2")
    assert (done.exit_code, "until interrupted" in done.stdout) == (130, True)
    assert cli("run", "counterexample.toml").exit_code == 1


@pytest.mark.slow
def test_shrinking_stays_inside_the_domains():
    @attrs.frozen
    class Bounded:
        x: int = cholla.register(cholla.Integer(0, lambda p: p.N))

    class Indexes(Distance):
        registers = Bounded

        def rule(self, view):
            return Bounded(range(view.N + 1)[view.own.x] if view.own.x != 6 else 1 // 0)

        def legitimate(self, network, config):
            return True

    assert "ZeroDivisionError" in cholla.stress(Indexes).counterexample.problem.message


def test_a_change_that_the_failure_does_not_need_becomes_part_of_the_graph():
    small = type("Small", (Distance,), {"legitimate": lambda _, network, config: network.n < 3})
    failure = cholla.run("path:n=2", protocol=small, faults=[cholla.Fault("join", edges=[(2, 1)])])
    shrinker = Shrinker(failure, (), lambda: None)
    shrinker.shrink()
    assert (shrinker.best.n, shrinker.best.scenario.faults) == (3, ())


def test_shrinking_a_large_graph_takes_few_runs():
    failure = cholla.run(
        "path:n=200", protocol=Saturates, daemon="central", tactic="shuttle", params={"limit": 44}
    )
    shrinker = Shrinker(failure, ["daemon"], lambda: None)
    shrinker._improve = lambda passed, improve=shrinker._improve: (
        "smaller_graph" in str(passed) and "any" not in str(passed) and improve(passed)
    )
    shrinker.shrink()
    assert (shrinker.best.n, shrinker.runs < 80) == (46, True)


def test_a_loop_that_has_become_unfair_does_not_use_up_the_effort():
    class Selfish(cholla.shipped("mis")):
        def rule(self, view):
            return type(view.own)(not any(other.in_set for other in view.neighbours.values()))

        def legitimate(self, network, config):
            return True

    failure = cholla.check(Selfish, "path:n=6", daemon="distributed").counterexample
    shrinker = Shrinker(failure, ["daemon"])
    shrinker.shrink()
    assert (shrinker.finished, shrinker.best.n) == (True, 2)
