"""Following a value back to its cause, and the log."""

import json
from itertools import pairwise

import attrs
import networkx as nx
import pytest
import trio

import cholla
from cholla import Fault
from cholla.reports.why import why_lines
from tests.support import EVERY_DAEMON


@attrs.frozen
class Node:
    level: int = cholla.register(cholla.Integer(0, 9))
    noise: int = cholla.register(cholla.Integer(0, 9))


class Flood(cholla.Protocol):
    """Each register takes the highest value around it, and neither depends on the other."""

    registers = Node

    def rule(self, view):
        near = [view.own, *view.neighbours.values()]
        return Node(max(r.level for r in near), max(r.noise for r in near))

    def legitimate(self, network, config):
        return len(set(config.values())) == 1


def setting(vertex, at="start", **values):
    return Fault("set", vertices=[vertex], values=values, at=at)


def run(*faults, graph="path:n=7", protocol=Flood, **keys):
    return cholla.run(graph, protocol=protocol, start="clean", faults=faults, **keys)


def route(chain):
    return [int(cause.vertex) for cause in chain]


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize("seed", range(4))
def test_each_register_goes_back_to_its_own_fault(daemon, seed):
    result = run(setting(0, level=5), setting(6, noise=7), daemon=daemon, seed=seed)
    level, noise = result.why(4, "level"), result.why(4, "noise")
    assert (route(level), route(noise)) == ([0, 1, 2, 3, 4], [6, 5, 4])
    assert (level[0].fault, level[0].kind, noise[0].fault) == (1, "set", 2)
    assert all(cause.changed["level"] == [0, 5] for cause in level)
    assert all(later.heard == earlier.vertex for earlier, later in pairwise(level))
    assert [cause.move for cause in level[1:]] == sorted(cause.move for cause in level[1:])


def test_the_latest_update_is_no_cause_if_the_move_would_be_the_same_without_it():
    with cholla.open_run("path:n=3", protocol=Flood, start="clean") as live:
        live.inject(setting(0, level=5))
        live.inject(setting(2, level=3))
        live.deliver(0, 1)
        live.deliver(2, 1)
        live.move(1)
        assert [(cause.fault, cause.move) for cause in live.why(1)] == [(1, None), (None, 1)]
        assert route(live.why(2)) == [2]


def test_of_two_updates_that_would_each_do_the_first_is_the_cause():
    result = run(setting(2, level=5), setting(0, level=5), graph="path:n=3", daemon="central")
    assert route(result.why(1)) == [2, 1]


def test_a_value_that_came_twice_is_traced_to_the_write_that_had_arrived():
    with cholla.open_run("path:n=2", protocol=Flood, start="clean") as live:
        for level in (5, 0, 5):
            live.inject(setting(0, level=level))
        live.deliver(0, 1)
        live.move(1)
        assert live.why(1)[0].fault == 1


def test_a_value_that_no_fault_caused_goes_back_to_the_start():
    chain = run(setting(0, noise=1), initial={2: {"level": 4}}).why(4, "level").to_json()
    assert [entry["vertex"] for entry in chain] == ["2", "3", "4"]
    assert chain[0] == {
        "vertex": "2",
        "move": 0,
        "changed": {"level": [None, 4], "noise": [None, 0]},
    }


def test_a_repair_goes_back_to_the_fault_that_it_undoes():
    fault = Fault("set", vertices=[3], values={"dist": 6})
    chain = cholla.run("path:n=7", protocol="bfs", faults=[fault], daemon="central").why(3, "dist")
    assert (chain[0].fault, chain[-1].changed["dist"][1]) == (1, 3)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_only_the_change_of_the_graph_that_mattered_is_named(daemon):
    graph = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (4, 5), (5, 0)])
    faults = [Fault("remove-edge", edges=[edge], at="start") for edge in ((0, 1), (4, 5))]
    result = cholla.run(graph, protocol="bfs", start="legitimate", faults=faults, daemon=daemon)
    assert (result.why(1, "dist")[0].fault, result.why(1, "dist")[-1].changed["dist"][1]) == (1, 3)


def test_a_garbled_copy_goes_back_to_its_fault():
    garbling = Fault("corrupt-copies", links=[(0, 1)], registers=["level"])
    chain = run(Fault("loss", duration=5), garbling).why(3, "level")
    assert route(chain) == [1, 1, 2, 3]
    assert repr(chain).startswith("fault 2 (corrupt-copies): 1's copy of 0: level 0 → ")


@pytest.mark.parametrize("seed", range(25))
def test_every_chain_runs_along_links_and_forward_in_time(seed):
    kinds = ["loss", "duplicate", "reorder", "corrupt-messages", "byzantine", "crash"]
    faults = [Fault(kinds[seed % 6], duration=30, at={"move": 3}), Fault("corrupt", count=2)]
    faults += [Fault("join", at={"move": 5})]
    with cholla.open_run("grid:rows=3,cols=3", protocol="bfs", faults=faults, seed=seed) as live:
        result, graph = live.settle(), live.graph
    for vertex, registers in result.configuration.items():
        chain = result.why(vertex, "dist")
        assert chain[0].fault or chain[0].move == 0
        assert (chain[-1].vertex, chain[-1].changed["dist"][1]) == (vertex, registers.dist)
        for a, b in pairwise(chain):
            assert a.vertex == b.vertex or graph.has_edge(a.vertex, b.vertex)
            assert (a.move or 0) < b.move


def test_it_can_be_asked_inside_trio():
    async def ask():
        async with cholla.open_run("path:n=3", protocol=Flood, start="clean") as live:
            await live.inject(setting(0, level=1))
            return route((await live.settle()).why(2)), route(live.why(2))

    assert trio.run(ask) == ([0, 1, 2], [0, 1, 2])


def test_a_run_that_does_not_repeat_gets_no_made_up_causes(monkeypatch):
    result = run(setting(0, level=5))
    monkeypatch.setattr(Flood, "rule", lambda self, view: Node(0, 0))
    with pytest.raises(cholla.InputError, match="went otherwise"):
        result.why(3)


class Capped(Flood):
    @cholla.always
    def low(self, network, config):
        return config[4].level < 5 or cholla.Violation("too high", [4])


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_violation_is_explained(daemon):
    result = run(setting(0, level=5), setting(6, noise=1), protocol=Capped, daemon=daemon)
    ((heading, text),) = why_lines(result)
    assert (heading, len(text.splitlines())) == ("why", 4)
    assert text.startswith("fault 1 (set): 0: level 0 → 5\n")


def test_a_long_chain_is_cut_in_the_middle():
    rows = run(setting(0, level=5), graph="path:n=30").why(29).in_words(10).splitlines()
    assert (len(rows), rows[3]) == (10, "... 21 more causes ...")


def test_the_log_has_each_move_delivery_and_fault(tmp_path):
    faults = [Fault("loss", at="start", duration=20), Fault("corrupt", count=2)]
    result = cholla.run("ring:n=5", protocol="bfs", faults=faults, log=tmp_path / "run.log")
    lines = [line.split() for line in (tmp_path / "run.log").read_text().splitlines()]
    steps, words = [int(line[0]) for line in lines], [line[1] for line in lines]
    assert steps == sorted(steps)
    assert (words.count("move"), words.count("start:"), sum("hits" in line for line in lines)) == (
        result.moves,
        5,
        2,
    )
    assert words.count("lost:") == result.faults[0].messages_hit > 0
    assert 0 < words.count("delivery:") <= result.messages - words.count("lost:")


def test_a_view_prints_its_contents():
    seen = []

    class Printing(Flood):
        def rule(self, view):
            seen.append(repr(view))
            return view.own

    run(graph="path:n=2", protocol=Printing)
    node = "Node(level=0, noise=0)"
    assert seen[0] == f"View(id=1, own={node}, neighbours={{2: {node}}}, N=2, is_leader=True)"


def test_the_command_line_asks_about_names_with_dots(cli, tmp_path):
    (graph := tmp_path / "net.txt").write_text("10.0.0.1 10.0.0.2\n10.0.0.2 10.0.0.3\n")
    command = ["run", "--graph", graph, "--protocol", "bfs", "--start", "clean", "--json"]
    for asked in ("10.0.0.3", "10.0.0.3.dist"):
        data = json.loads(cli(*command, "--why", asked, "--log", "-").stdout)
        assert data["why"][-1]["vertex"] == "10.0.0.3"
    assert "did you mean 'dist'" in cli(*command, "--why", "10.0.0.3.dst").stderr


@pytest.mark.parametrize("daemon", ["async", "synchronous"])
def test_an_update_that_arrived_after_the_previous_move_is_the_later_cause(daemon):
    lie = Fault("set", vertices=[1], values={"dist": 3})
    with cholla.open_run("path:n=3", protocol="bfs", start="legitimate", daemon=daemon) as live:
        live.inject(lie)
        if daemon == "async":
            live.deliver(1, 2)
        live.move(1, 2)
        assert route(live.settle().why(2, "dist")) == [1, 1, 2]


def test_a_field_of_a_record_has_its_own_causes():
    outer = attrs.make_class("Outer", {"both": cholla.register(cholla.Record(Node))}, frozen=True)

    class Nested(Flood):
        registers = outer

        def rule(self, view):
            near = [each.both for each in (view.own, *view.neighbours.values())]
            return outer(Node(max(r.level for r in near), max(r.noise for r in near)))

    result = run(setting(0, both={"level": 5}), setting(6, both={"noise": 7}), protocol=Nested)
    assert [result.why(4, f"both.{name}")[0].fault for name in ("level", "noise")] == [1, 2]
    assert result.why(4, "both")[0].fault in (1, 2)


def test_a_vertex_that_has_left_has_no_causes():
    with pytest.raises(cholla.InputError, match="vertex 6 has left"):
        run(Fault("leave", vertices=[6])).why(6)
