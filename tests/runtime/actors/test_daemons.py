"""Runs are checked against the paper's model by a slow simulator written from its definitions."""

import networkx as nx
import pytest

import cholla
from tests.support import (
    PAPER_DAEMONS,
    SEEDED_DAEMONS,
    Countdown,
    Distance,
    json_of,
    logged,
)

GRAPH = "cactus:n=24,seed=5"


def rounds_of_a_legal_execution(instance, start, steps, daemon):
    config, rounds, owed = dict(start), 0, set()
    neighbours = instance.network.neighbours
    for step in steps:
        enabled = set(instance.enabled(config))
        if not owed:
            rounds, owed = rounds + 1, enabled
        movers = {process for process, *_ in step}
        assert movers
        assert movers <= enabled
        assert daemon != "synchronous" or movers == enabled
        assert daemon != "central" or len(movers) == 1
        assert daemon != "locally-central" or not any(movers & {*neighbours[v]} for v in movers)
        for process, read, old, new in step:
            assert read == {other: config[other] for other in neighbours[process]}
            assert (old, new) == (
                config[process],
                instance.rule(instance.true_view(process, config)),
            )
        config |= {process: new for process, _, _, new in step}
        owed = (owed - movers) & set(instance.enabled(config))
    assert not instance.enabled(config)
    return rounds


@pytest.mark.parametrize("protocol", ["mvs1", Distance, Countdown])
@pytest.mark.parametrize("daemon", PAPER_DAEMONS)
def test_a_run_is_a_legal_execution_with_the_papers_rounds(daemon, protocol):
    result, log, instance = logged(GRAPH, protocol=protocol, daemon=daemon, interleaving=[3, 0, 9])
    assert result.rounds == rounds_of_a_legal_execution(instance, log.start, log.steps, daemon)
    assert result.moves == sum(map(len, log.steps))


@pytest.mark.parametrize(
    ("ran", "claimed"),
    [
        ("async", "distributed"),
        ("distributed", "central"),
        ("central", "synchronous"),
        ("synchronous", "locally-central"),
    ],
)
def test_the_legality_check_can_fail(ran, claimed):
    _, log, instance = logged(GRAPH, daemon=ran)
    with pytest.raises(AssertionError):
        rounds_of_a_legal_execution(instance, log.start, log.steps, claimed)


def stale_reads(log):
    config, stale = dict(log.start), 0
    for step in log.steps:
        stale += sum(any(config[u] != r for u, r in read.items()) for _, read, _, _ in step)
        config |= {process: new for process, _, _, new in step}
    return stale


def test_async_acts_on_stale_copies_and_free_does_not():
    assert stale_reads(logged(GRAPH, daemon="async")[1]) > 50
    assert stale_reads(logged(GRAPH, daemon="free")[1]) == 0


# a needs two moves and b one. The first round ends as soon as both have moved.
@pytest.mark.parametrize(("schedule", "rounds"), [("a a b", 1), ("a b a", 2), ("ab a", 2)])
def test_rounds_of_two_independent_counters(schedule, rounds):
    result = cholla.run(
        nx.Graph([("a", "b")]),
        protocol=Countdown,
        daemon="distributed",
        initial={"a": {"x": 2}, "b": {"x": 1}},
        schedule=[list(step) for step in schedule.split()],
    )
    assert (result.rounds, result.moves) == (rounds, 3)


@pytest.mark.parametrize("daemon", PAPER_DAEMONS)
def test_a_wave_takes_a_round_for_each_hop(daemon):
    # Only the leader a is enabled at first, and each move enables the next process.
    initial = {v: {"x": 3} for v in "abc"}
    result = cholla.run(nx.path_graph("abc"), protocol=Distance, daemon=daemon, initial=initial)
    assert (result.rounds, result.moves) == (3, 3)


def test_a_process_that_becomes_disabled_ends_its_round():
    # a and b are enabled; a's move disables b.
    initial = {"a": {"x": 2}, "b": {"x": 1}}
    result = cholla.run(
        nx.path_graph("ab"), protocol=Distance, daemon="central", initial=initial, schedule=[["a"]]
    )
    assert (result.rounds, result.moves) == (1, 1)


@pytest.mark.parametrize("daemon", ["async", "free"])
def test_a_round_also_waits_for_messages_in_flight(daemon):
    # Three rounds carry the wave; in a fourth, b reads c's update.
    initial = {v: {"x": 3} for v in "abc"}
    result = cholla.run(nx.path_graph("abc"), protocol=Distance, daemon=daemon, initial=initial)
    assert (result.rounds, result.output_rounds, result.moves, result.messages) == (4, 3, 3, 4)


def test_an_impossible_schedule_is_refused():
    with pytest.raises(cholla.InputError, match="step 1 moves b, which is not enabled"):
        cholla.run(
            nx.path_graph("ab"),
            protocol=Countdown,
            daemon="central",
            start="clean",
            initial={"a": {"x": 1}},
            schedule=[["b"]],
        )


@pytest.mark.slow
@pytest.mark.parametrize("daemon", SEEDED_DAEMONS)
def test_the_digest_depends_on_the_seed_and_not_on_the_process(daemon):
    graph = "lower-bound:s=2,t=4,m=3"
    flags = ("run", "--graph", graph, "--daemon", daemon, "--seed", 4, "--corrupt", 3)
    elsewhere = {json_of(*flags, env={"PYTHONHASHSEED": salt})["digest"] for salt in "12"}
    assert elsewhere == {cholla.run(graph, daemon=daemon, seed=4, corrupt=3).digest}


@pytest.mark.parametrize("daemon", [d for d in SEEDED_DAEMONS if d != "synchronous"])
def test_different_seeds_interleave_one_start_differently(daemon):
    assert (
        len({cholla.run(GRAPH, daemon=daemon, start="clean", seed=s).digest for s in range(4)}) == 4
    )


def test_the_order_of_edges_changes_nothing():
    graph = cholla.load_graph(GRAPH)
    backwards = nx.Graph([(b, a) for a, b in reversed(list(graph.edges))])
    assert cholla.run(graph, corrupt=2).digest == cholla.run(backwards, corrupt=2).digest
