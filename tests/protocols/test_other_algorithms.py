import random
from itertools import count

import networkx as nx
import pytest

import cholla
from cholla import Fault
from tests.support import EVERY_DAEMON, WITNESS_EDGES, Distance, cacti, logged, relabelled

LEADERLESS = ["mvs2", "mvs-local"]
EVERY_FAULT = [
    Fault("corrupt", at="midway", count=4, draw="wild"),
    Fault("pause", at={"round": 2}, count=2, duration=30),
    Fault("corrupt", victims="everyone", draw="nearby"),
    Fault("reset", fraction=0.3),
    Fault("set", count=3, values={"in_mvs": True}),
]


@pytest.mark.slow
@pytest.mark.parametrize("protocol", LEADERLESS)
def test_every_cactus_of_up_to_8_vertices(protocol):
    shuffler = random.Random(1)
    for seed, plain in enumerate(cacti(8)):
        graph = relabelled(plain, shuffler)
        start = ("arbitrary", "small", "wild")[seed % 3]
        result = cholla.run(graph, protocol=protocol, seed=seed, start=start)
        assert result.stabilized, (graph.edges, result)
        assert result.output == cholla.solve(graph).set


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize("protocol", ["mvs1", "mvs1-printed", *LEADERLESS])
def test_every_daemon_and_every_fault_kind(protocol, daemon):
    result = cholla.run("cactus:n=14,seed=3", protocol=protocol, daemon=daemon, faults=EVERY_FAULT)
    assert result.stabilized
    assert all(fault.landed for fault in result.faults)


def test_mvs2_refuses_a_graph_beyond_its_limit():
    with pytest.raises(cholla.InputError, match=r"limit of 50,000.*mvs-local"):
        cholla.run("cactus:n=2000", protocol="mvs2")


@pytest.mark.parametrize("root", [{"nobody": 0}, {"nobody": 999_999}, "c1", "q"])
def test_false_probes_that_circle_a_cycle_die_long_before_n_hops(root):
    graph = cholla.load_graph("lower-bound:m=3")
    everywhere = [
        Fault(
            "set",
            at={"silence": 1},
            vertices=[v],
            values={"offers": [[u, [[root, [1, u]]]] for u in graph[v]]},
        )
        for v in graph
    ]
    result = cholla.run(graph, protocol="mvs-local", params={"N": 10**6}, faults=everywhere)
    assert result.stabilized
    assert 0 < result.faults[0].recovery_rounds < 100


def test_nested_cycles_that_hide_each_others_probes():
    graph, fresh = nx.Graph([(0, 1)]), count(2)

    def hang(site, sizes, offset):
        ring = [site, *(next(fresh) for _ in range(sizes[0] - 1))]
        nx.add_cycle(graph, ring)
        for position in (offset, -offset) if sizes[1:] else ():
            hang(ring[position], sizes[1:], offset + 1)

    hang(0, [18, 15, 10, 3], 1)
    result = cholla.run(graph, protocol="mvs-local", daemon="synchronous", start="clean")
    assert result.stabilized
    assert result.layers["2 limits"] <= 18 + 1


def test_mvs_local_ignores_the_diameter():
    short, long = (
        cholla.run(
            f"lower-bound:m={m}", protocol="mvs-local", daemon="synchronous", params={"N": 10**6}
        )
        for m in (10, 300)
    )
    assert long.rounds == pytest.approx(short.rounds, rel=0.1)
    assert long.bits.final_largest == short.bits.final_largest


def test_the_printed_rules_fail_only_when_the_witness_leads():
    graph = nx.Graph(WITNESS_EDGES)
    results = {v: cholla.run(graph, protocol="mvs1-printed", leader=v) for v in (1, 3, 4)}
    assert (results[1].verdict, results[1].output) == ("violated", {6, 7, 8})
    assert results[3].output == results[4].output == {2, 5, 7, 8}


def test_the_printed_rules_may_choose_another_maximum_set():
    result = cholla.run("cactus:n=40,seed=6", protocol="mvs1-printed")
    assert result.stabilized
    assert result.output != result.expected


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({1, 7, 8, 2}, "articulation points: 1"),
        ({2, 6, 7, 8}, "block 6 from seeing 7"),
        ({6}, "too small"),
    ],
)
def test_the_papers_task_rejects_each_kind_of_wrong_set(members, message):
    result = cholla.run(nx.Graph(WITNESS_EDGES), protocol="mvs1-printed", leader=3)
    config = {
        v: result.instance.record.overlay(r, {"in_mvs": v in members}, None)
        for v, r in result.config.items()
    }
    assert message in result.instance.judge(config).message


@pytest.mark.parametrize("protocol", ["mvs1", "mvs-local", Distance])
def test_the_adversary_costs_more_moves_than_the_distributed_daemon(protocol):
    moves = {
        daemon: sum(
            cholla.run(f"cactus:n=40,seed={s}", protocol=protocol, daemon=daemon, seed=s).moves
            for s in range(3)
        )
        for daemon in ("adversarial", "distributed")
    }
    assert moves["adversarial"] > 1.3 * moves["distributed"]


def test_the_adversary_is_weakly_fair():
    # Were the leader starved, the others would count to a million.
    initial = {v: {"x": 5} for v in range(6)}
    result, log, _ = logged(
        nx.path_graph(6),
        protocol=Distance,
        daemon="adversarial",
        params={"N": 10**6},
        initial=initial | {0: {"x": 999_999}},
    )
    assert result.stabilized
    assert 1 in [process for process, *_ in log.steps[31]]


def test_measures():
    result = cholla.run("triangles:k=10", daemon="synchronous")
    assert [int(name.split()[0]) for name in result.layers] == list(range(1, 16))
    assert max(result.layers.values()) == result.rounds
    assert result.layers["15 output"] == result.output_rounds
    assert result.layers["1 BFS tree"] <= 10 + 1
    record, scopes = result.instance.record, result.instance.scopes
    bits = [record.bits(registers, scopes[v]) for v, registers in result.config.items()]
    assert (result.bits.final_largest, result.bits.final_mean) == (
        max(bits),
        round(sum(bits) / 21, 1),
    )
    assert result.bits.peak_largest > result.bits.final_largest
