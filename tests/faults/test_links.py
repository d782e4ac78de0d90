import networkx as nx
import pytest

import cholla
from cholla import Fault
from cholla.runtime.actors.alarms import Alarms
from tests.support import NEARLY_ALL, Distance, logged

GRAPH = "cactus:n=14,seed=3"
PATH = nx.path_graph("abcde")
LINK_FAULTS = [
    Fault("delay", at="start"),
    Fault("loss", at="start"),
    Fault("duplicate", at="start"),
    Fault("reorder", at="start"),
    Fault("partition", at="midway", duration=80),
    Fault("corrupt-messages", at="start", duration=80, draw="wild"),
    Fault("corrupt-copies", victims="everyone"),
]


@pytest.mark.parametrize("protocol", ["mvs1", "mvs2", "mvs-local"])
@pytest.mark.parametrize("fault", LINK_FAULTS, ids=lambda fault: fault.kind)
def test_the_sound_protocols_survive_each_link_fault(protocol, fault):
    result = cholla.run(GRAPH, protocol=protocol, faults=[fault], seed=1)
    assert result.stabilized
    assert result.output == cholla.solve(GRAPH).set
    assert result.faults[0].messages_hit or result.faults[0].recovery_moves


def test_loss_takes_its_share():
    result = cholla.run("cactus:n=40", faults=[Fault("loss", at="start", rate=0.3)])
    assert result.stabilized
    assert 0.26 < result.faults[0].messages_hit / result.messages < 0.33


@pytest.mark.parametrize("kind", ["loss", "reorder", "duplicate", "corrupt-copies"])
def test_without_refresh_a_stale_copy_is_reported(kind):
    fault = Fault(kind, registers=["in_mvs"]) if "copies" in kind else Fault(kind, at="start")
    assert cholla.run(GRAPH, faults=[fault], refresh=0).problem.kind == "stale-copy"
    assert cholla.run(GRAPH, faults=[fault]).stabilized


def test_delay_keeps_the_order_and_so_needs_no_refresh():
    assert cholla.run(GRAPH, faults=[Fault("delay", at="start", rate=0.5)], refresh=0).stabilized


def test_a_stale_copy_that_does_no_harm_is_still_reported():
    fault = Fault("corrupt-copies", vertices=["a"])
    result = cholla.run(PATH, protocol=Distance, faults=[fault], refresh=False)
    assert result.output == result.expected
    assert result.problem.kind == "stale-copy"


def test_nothing_crosses_a_partition_until_it_heals():
    faults = [Fault("partition", at="start", vertices=["a", "b"], duration=300)]
    _, log, _ = logged(PATH, protocol=Distance, start="clean", faults=faults)
    moves = [move for step in log.steps for move in step]
    first = next(i for i, (who, read, _, _) in enumerate(moves) if who == 3 and read[2].x == 1)
    settled_apart = {who: new.x for who, _, _, new in moves[:first]}
    assert settled_apart == {2: 1, 3: 1, 4: 2, 5: 3}


def test_corrupt_timers_cannot_stop_the_refresh(monkeypatch):
    faults = [Fault(k, at={"silence": 1}, count=5) for k in ("corrupt-timers", "corrupt-copies")]
    assert all(
        cholla.run(PATH, protocol=Distance, faults=faults, seed=s).stabilized for s in (1, 2)
    )

    def trusting(alarms, process, ticks):
        alarms._due[process] = alarms._ticks + ticks

    monkeypatch.setattr(Alarms, "set", trusting)
    runs = (
        cholla.run(PATH, protocol=Distance, faults=faults, seed=s, max_rounds=99) for s in (1, 2)
    )
    assert not all(result.stabilized for result in runs)


def test_links_that_lose_nearly_everything_are_undecided():
    faults = [Fault("loss", at="start", rate=NEARLY_ALL)]
    result = cholla.run(PATH, protocol=Distance, faults=faults, max_rounds=40)
    assert result.verdict == "undecided"
    assert "a copy was stale" in result.problem.message


def test_misuse():
    with pytest.raises(cholla.InputError, match="needs the async daemon, not central"):
        cholla.run(GRAPH, daemon="central", faults=[Fault("loss")])
    with pytest.raises(cholla.InputError, match="needs duration"):
        Fault("corrupt-messages")
    with pytest.raises(cholla.InputError, match="rate must be a number above 0 and at most 1"):
        Fault("loss", rate=30)
