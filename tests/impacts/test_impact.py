"""`cholla impact`, held against plain runs of the same faults."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest

import cholla
from cholla.impacts import strikes
from cholla.scenarios import binding
from tests.support import Countdown, Distance, Number


def test_each_place_has_the_worst_figures_of_all_its_corruptions():
    graph, keys = nx.lollipop_graph(3, 2), {"protocol": Distance, "daemon": "central"}
    result = cholla.impact(graph, **keys)
    start = cholla.run(graph, **keys, start="legitimate").configuration
    for place in result.places:
        (vertex,) = place.vertices
        faults = [
            cholla.Fault("set", at="start", vertices=[vertex], values={"x": x})
            for x in range(6)
            if x != start[vertex].x
        ]
        reports = [
            cholla.run(graph, **keys, start="legitimate", faults=[fault]).faults[0]
            for fault in faults
        ]
        assert (place.faults, place.is_sample) == (5, False)
        for measure in ("recovery_rounds", "reach", "processes_moved"):
            assert getattr(place, measure) == max(getattr(each, measure) for each in reports)
    assert result.worst.recovery_rounds == max(p.recovery_rounds for p in result.places) > 1


def test_it_converges_once(monkeypatch):
    kinds = []

    def noting(instance, kind, *rest, start=binding.start_configuration):
        kinds.append(kind)
        return start(instance, kind, *rest)

    monkeypatch.setattr(binding, "start_configuration", noting)
    assert cholla.impact("cactus:n=6", samples=2).stabilized
    assert kinds.count("legitimate") == 1


def test_a_sample_is_called_one_and_the_worst_fault_repeats(cli):
    done = cli("impact", "--graph", "cactus:n=8", "--samples", 2, "--save", "worst.toml", "--json")
    worst = json.loads(done.stdout)["worst"]
    assert (done.exit_code, worst["faults"], worst["is_sample"]) == (0, 2, True)
    assert cholla.run("worst.toml").faults[0].recovery_rounds == worst["recovery_rounds"]


def test_an_edge_that_must_stay_is_skipped_with_the_reason():
    result = cholla.impact(nx.lollipop_graph(3, 1), protocol="bfs", kind="remove-edge")
    skipped = [(place.vertices, place.why) for place in result.places if not place.faults]
    assert skipped == [((2, 3), "the graph is not connected")]
    assert max(place.outputs_changed for place in result.ranked) == 2


def test_a_fault_that_is_not_recovered_from_is_a_violation():
    class Stuck(Countdown):
        def rule(self, view):
            return Number(2) if view.own.x == view.id == 2 else super().rule(view)

    result = cholla.impact("path:n=3", protocol=Stuck)
    assert (result.verdict, result.worst.vertices) == ("violated", (1,))
    assert cholla.run(result.worst_case).verdict == "violated"


@pytest.mark.parametrize("kind", ["corrupt", "remove-edge"])
def test_names_stay_text(kind, tmp_path):
    names, out, draw = ["=1+1", "<script>&", "c"], tmp_path / "a.csv", tmp_path / "a.svg"
    cholla.impact(nx.cycle_graph(names), protocol="mis", kind=kind, out=out, draw=draw)
    with out.open(encoding="utf-8") as file:
        assert "'=1+1" in {cell for row in csv.reader(file) for cell in row}
    assert set(names) <= set(ElementTree.parse(draw).getroot().itertext())


def test_ctrl_c_keeps_the_finished_places(cli, monkeypatch):
    def faults_or_stop(place, *rest, faults_at=strikes.faults_at):
        if place == (3,):
            raise KeyboardInterrupt
        return faults_at(place, *rest)

    monkeypatch.setattr(strikes, "faults_at", faults_or_stop)
    done = cli("impact", "--graph", "path:n=5", "--protocol", "mis", "--out", "a.csv")
    assert (done.exit_code, done.stdout.split()[0]) == (130, "undecided")
    assert len(Path("a.csv").read_text().splitlines()) == 3


def test_outputs_that_change_after_the_recovery_are_not_disturbed():
    result = cholla.impact("ring:n=4", protocol="dijkstra-ring")
    assert all(place.outputs_disturbed <= place.processes_moved for place in result.places)


def test_a_protocol_that_settles_only_by_chance_gets_its_start():
    result = cholla.impact("ring:n=5", protocol="herman")
    assert result.stabilized
    again = cholla.run(result.worst_case).faults[0]
    assert again.recovery_rounds == result.worst.recovery_rounds


def test_without_a_legitimate_start_the_error_says_what_the_run_did():
    class Raising(Distance):
        def rule(self, view):
            raise ValueError("no such luck")

    with pytest.raises(cholla.InputError, match="no such luck"):
        cholla.impact("path:n=2", protocol=Raising)


@pytest.mark.parametrize("daemon", ["concurrent", "free"])
def test_the_worst_fault_is_saved_with_the_steps_that_trio_chose(daemon, tmp_path):
    path = tmp_path / "worst.toml"
    result = cholla.impact("path:n=4", protocol="bfs", daemon=daemon, save=path)
    again = cholla.run(scenario := cholla.load_scenario(path)).faults[0]
    assert scenario.schedule
    assert again.recovery_rounds == result.worst.recovery_rounds


def test_a_place_without_recovery_says_why(cli, tmp_path):
    arguments = ["--graph", "path:n=3", "--protocol", "bfs", "--max-rounds", 1, "--jobs", 1]
    done = cli("impact", *arguments, "--save", tmp_path / "worst.toml")
    assert ("max_rounds" in done.stdout, "skipped" in done.stdout) == (True, False)


def test_a_vertex_that_was_not_tried_shows_no_number_in_its_disc(tmp_path):
    cholla.impact("path:n=3", protocol="mis", kind="leave", draw=tmp_path / "heat.svg")
    texts = [each.text for each in ElementTree.parse(tmp_path / "heat.svg").iterfind(".//{*}text")]
    assert texts.count("-") == 1
