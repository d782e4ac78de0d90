"""The one record of an asynchronous execution, and `save`."""

import networkx as nx
import pytest

import cholla
from cholla import Fault
from tests.support import EVERY_DAEMON, Distance, logged

PATH = nx.path_graph("abc")
WAVE = {"protocol": Distance, "daemon": "async", "initial": {v: {"x": 3} for v in PATH}}
A_TO_B, B_TO_C = {"from": "a", "to": "b"}, {"from": "b", "to": "c"}


def first_moves(**options):
    """Return, for each step with a move: who moved, what it believed, and what it wrote."""
    _, log, _ = logged(PATH, **WAVE | options)
    return [
        [("-abc"[who], [r.x for r in read.values()], new.x) for who, read, _, new in step]
        for step in log.steps
    ]


@pytest.mark.parametrize("seed", range(3))
def test_deliveries_come_before_the_turns_of_their_step(seed):
    moves = first_moves(schedule=[["a"], ["b"], ["b", A_TO_B], [B_TO_C], ["c"]], seed=seed)
    assert moves == [[("a", [3], 0)], [("b", [0, 3], 1)], [("c", [1], 2)]]


def test_a_start_can_have_stale_copies_and_updates_in_flight():
    links = [{**B_TO_C, "copy": {"x": 0}, "in_flight": [{"x": 1}]}]
    moves = first_moves(links=links, schedule=[["c"], [B_TO_C, "c"], [B_TO_C, "c"]])
    assert moves[:3] == [[("c", [0], 1)], [("c", [1], 2)], [("c", [3], 3)]]


def test_a_fault_lands_between_two_steps():
    fault = Fault("set", at={"step": 2}, vertices=["a"], values={"x": 1})
    schedule = [["a"], [A_TO_B, "b"], [A_TO_B, "b"]]
    moves = first_moves(schedule=schedule, faults=[fault])
    assert moves[:3] == [[("a", [3], 0)], [("b", [0, 3], 1)], [("b", [1, 3], 2)]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schedule": [["a"], [B_TO_C]]}, "step 2 delivers from b to c, but no update is on its"),
        ({"schedule": [[{"from": "a", "to": "c"}]]}, "step 1 .* they are not neighbours"),
        ({"schedule": [["a"], [{"from": "a"}]]}, "step 2: .* needs the key to"),
        ({"schedule": [["z"]]}, "step 1: .*z"),
        ({"schedule": [[{"vertex": "a", "writes": {"x": 2}}]]}, "step 1 .* is not on offer"),
        ({"schedule": [["a"], [A_TO_B]], "daemon": "central"}, "step 2 .* needs the async daemon"),
        ({"schedule": [["a"]], "daemon": "concurrent"}, "a schedule needs another daemon"),
        ({"schedule": [["c"]], "loop": True}, "a loop in which nobody ever moves"),
        ({"links": [{"from": "a", "to": "c"}]}, "entry 1: a and c are not neighbours"),
        ({"links": [{**A_TO_B, "cop": {}}]}, "copy"),
        ({"links": [A_TO_B], "daemon": "free"}, "no copy is ever stale"),
        (
            {"schedule": [["a"]], "faults": [Fault("pause", at="start", count=3, duration=5)]},
            "step 1 names a, which is paused",
        ),
    ],
)
def test_what_is_impossible_is_refused_by_name(options, message):
    with pytest.raises(cholla.InputError, match=message):
        cholla.run(PATH, **WAVE | options)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize("protocol", ["mvs1", "random-coloring"])
def test_save_works_under_every_daemon(protocol, daemon, tmp_path):
    path = tmp_path / "run.toml"
    first = cholla.run("cactus:n=9", protocol=protocol, daemon=daemon, corrupt=2, save=path)
    assert (cholla.run(path).digest, first.verdict) == (first.digest, "stabilized")
