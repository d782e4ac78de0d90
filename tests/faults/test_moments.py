"""Faults at the moment that matters, on the victims that matter."""

import networkx as nx
import pytest

import cholla
from cholla import Fault
from tests.support import EVERY_DAEMON, NEARLY_ALL, SEEDED_DAEMONS, Countdown, Distance, logged

PATH = nx.path_graph("abcde")
WAVE = {"protocol": Distance, "initial": {v: {"x": 5} for v in PATH}}


def reports(*faults, **options):
    result = cholla.run(PATH, faults=list(faults), **WAVE | options)
    assert result.stabilized, result
    return result.faults


@pytest.mark.parametrize("daemon", SEEDED_DAEMONS)
def test_a_fault_lands_when_a_vertex_next_moves(daemon):
    (hit,) = reports(Fault("reset", at={"vertex": "c"}, victims="moved"), daemon=daemon)
    assert (hit.at, hit.move, hit.victims) == ("the next move of c", 3, ("c",))


def test_a_fault_lands_when_a_register_changes_or_an_action_fires():
    graph, options = "path:n=4", {"daemon": "central", "start": "clean"}
    fault = Fault("reset", at={"register": "parent"}, victims="moved", times=2)
    assert [
        f.landed for f in cholla.run(graph, protocol="bfs", faults=[fault], **options).faults
    ] == [True] * 2
    faults = [Fault("reset", at={"action": name}, victims="moved") for name in ("accept", "never")]
    result = cholla.run(graph, protocol="matching", faults=faults, **options)
    assert [fault.landed for fault in result.faults] == [True, False]
    assert "never landed: the run ended before the next move named never" in result.notices[-1]


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_fault_lands_some_steps_after_another_even_while_all_are_paused(daemon):
    pause = Fault("pause", victims="everyone", duration=50)
    during = Fault("reset", at={"after": 1, "steps": 10}, vertices=["e"])
    at_once = Fault("reset", at={"after": 2}, vertices=["d"])
    in_silence = Fault("reset", at={"after": 3, "steps": 900}, vertices=["c"])
    first, second, third, last = reports(pause, during, at_once, in_silence, daemon=daemon)
    assert first.move == second.move == third.move < last.move
    assert (second.at, last.enabled_before) == ("10 steps after fault 1", 0)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_victims_can_be_the_enabled_or_those_in_the_output(daemon):
    (hit,) = reports(Fault("reset", at="start", victims="enabled"), daemon=daemon)
    assert hit.victims == ("a",)
    fault = Fault("corrupt", victims="output", count=2)
    result = cholla.run("cactus:n=12", daemon=daemon, faults=[fault])
    assert len(result.output.intersection(result.faults[0].victims)) == 2


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_crashed_process_stands_still_and_then_restarts_from_its_defaults(daemon):
    crash = Fault("crash", at="start", vertices=["a"], duration=300)
    initial = {"a": {"x": 3}, "b": {"x": 2}}
    result, log, _ = logged(
        nx.path_graph("ab"), protocol=Countdown, daemon=daemon, initial=initial, faults=[crash]
    )
    assert [process for step in log.steps for process, *_ in step] == [2, 2]
    assert (result.verdict, result.output["a"]) == ("stabilized", 0)


@pytest.mark.parametrize(
    ("where", "verdict"),
    [
        ({"links": [{"from": "b", "to": "c"}]}, "violated"),
        ({"edges": [("c", "b")]}, "violated"),
        ({"links": [("b", "a")], "at": "silence"}, "stabilized"),
    ],
)
def test_a_link_fault_can_name_its_links(where, verdict):
    fault = Fault("loss", rate=NEARLY_ALL, **{"at": "start"} | where)
    result = cholla.run(PATH, faults=[fault], refresh=0, **WAVE)
    assert result.verdict == verdict
    assert result.faults[0].messages_hit == (verdict == "violated")


def test_only_the_named_direction_is_hit():
    fault = Fault("loss", at="start", rate=NEARLY_ALL, links=[("c", "b")])
    result = cholla.run(PATH, faults=[fault], refresh=0, **WAVE)
    assert (result.output["e"], result.problem.vertices) == (4, ("b",))


def test_every_kind_of_fault_reports_whose_output_changed():
    class Keeps(Countdown):
        def rule(self, view):
            return view.own

        def legitimate(self, network, config):
            return True

    faults = [Fault("set", vertices=["b"], values={"x": 2}), Fault("pause", duration=3)]
    result = cholla.run(PATH, protocol=Keeps, start="clean", faults=faults)
    assert [fault["outputs_changed"] for fault in result.to_json()["faults"]] == [["b"], []]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: Fault("reset", at={"vertx": "a"}), "did you mean 'vertex'"),
        (lambda: Fault("reset", at={"vertex": "z"}), "unknown vertex"),
        (lambda: Fault("reset", at={"register": "y"}), "unknown register"),
        (lambda: Fault("reset", at={"after": 1}), "an earlier fault"),
        (lambda: Fault("reset", at={"steps": 1}), "did you mean step"),
        (lambda: Fault("reset", victims="output"), "needs a set"),
        (lambda: Fault("pause"), "needs duration"),
        (lambda: Fault("hold"), "needs links"),
        (lambda: Fault("loss", links=[("a", "c")]), "not neighbours"),
        (lambda: Fault("reset", links=[("a", "b")]), "does not apply to reset"),
    ],
)
def test_misuse(fault, message):
    with pytest.raises(cholla.InputError, match=message):
        reports(fault())


def test_landings_of_one_fault_after_the_same_step_are_reported_in_their_order():
    def landed(steps):
        fault = Fault("remove-edge", at={"step": steps}, times=2)
        return [
            each.edges for each in cholla.run("complete:n=5", protocol="bfs", faults=[fault]).faults
        ]

    assert landed([3, 3]) == landed([3, 4])
