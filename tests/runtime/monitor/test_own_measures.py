"""A protocol's own measures, held against counts by hand in a live run."""

import attrs
import pytest

import cholla
from cholla import Fault
from cholla.protocols.classic.bfs import Bfs
from tests.support import EVERY_DAEMON


class Measured(Bfs):
    @cholla.measure
    def far(self, network, config):
        return sum(registers.dist for registers in config.values()) / 2

    @cholla.measure
    def wrong(self, network, config):
        return not self.legitimate(network, config)

    @cholla.measure
    def crashed(self, network, config):
        return len(network.down)


def figures_of(values):
    return {"total": sum(values), "peak": max(values), "mean": sum(values) / len(values)}


def by_hand(live):
    values = []
    while not live.silent:
        live.step()
        values.append((sum(r.dist for r in live.configuration.values()) / 2, len(live.down)))
    return values


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_the_figures_are_those_of_a_count_by_hand(daemon):
    faults = [Fault("corrupt", count=3), Fault("crash", vertices=["5"], duration=20)]
    with cholla.open_run("grid:rows=3,cols=4", protocol=Measured, daemon=daemon, seed=2) as live:
        counts = [by_hand(live)]
        for fault in faults:
            live.inject(fault)
            counts.append(by_hand(live))
        steps, result = live.steps, live.settle().to_json()
    everything = [each for count in counts for each in count]
    if daemon in ("concurrent", "free"):  # Steps pass until a fault's victims have halted.
        assert steps >= len(everything)
    else:
        assert steps == result["steps"] == len(everything)
        assert result["measures"]["far"] == figures_of([far for far, _ in everything])
    for count, fault in zip(counts[1:], result["faults"], strict=True):
        assert fault["measures"]["far"] == figures_of([far for far, _ in count])
        assert fault["measures"]["crashed"] == figures_of([down for _, down in count])
    assert result["measures"]["crashed"]["total"] == 20


def test_faults_that_overlap_are_each_measured_up_to_the_silence():
    with cholla.open_run("path:n=9", protocol=Measured, start="legitimate") as live:
        live.inject(Fault("crash", vertices=["3"], duration=30))
        live.until(lambda live: live.steps == 10)
        live.inject(Fault("crash", vertices=["7"], duration=5))
        first, second = (fault.measures["crashed"] for fault in live.settle().faults)
    assert (first.total, first.peak, second.total, second.peak) == (35, 2, 25, 2)


def test_a_fault_that_is_not_recovered_from_is_measured_up_to_the_end():
    fault = Fault("set", vertices=["9"], values={"dist": 0}, at="start")
    keys = {"start": "legitimate", "daemon": "central", "max_moves": 1}
    result = cholla.run("path:n=12", protocol=Measured, faults=[fault], **keys)
    assert result.verdict == "undecided"
    assert result.faults[0].measures == result.measures
    assert result.measures["wrong"].total == 1


def test_the_watch_for_closure_is_no_part_of_a_recovery():
    class Ring(cholla.shipped("dijkstra-ring")):
        @cholla.measure
        def ticks(self, network, config):
            return 1

    result = cholla.run("ring:n=7", protocol=Ring, faults=[Fault("corrupt", count=4)], seed=1)
    assert 0 < result.faults[0].measures["ticks"].total == result.convergence.steps
    assert result.measures["ticks"].total == result.steps > 200


def test_a_measure_changes_nothing_in_the_run():
    plain, measured = (cholla.run("ring:n=9", protocol=p, corrupt=2) for p in (Bfs, Measured))
    assert (plain.digest, plain.measures) == (measured.digest, {})


@pytest.mark.parametrize("answer", [None, "3", float("nan"), float("inf"), [1]])
def test_what_is_no_finite_number_is_refused(answer):
    protocol = type("Odd", (Bfs,), {"odd": cholla.measure(lambda self, net, config: answer)})
    with pytest.raises(cholla.InputError, match=r"odd returned .* a finite number"):
        cholla.run("path:n=3", protocol=protocol)


def test_a_name_that_is_taken_is_refused():
    protocol = type("Odd", (Bfs,), {"moves": cholla.measure(lambda self, net, config: 1)})
    with pytest.raises(cholla.InputError, match="named moves already"):
        cholla.run("path:n=3", protocol=protocol)


CRASH = cholla.Scenario(
    "path:n=4", protocol=Measured, faults=[Fault("crash", count=2, duration=10)]
)


@pytest.mark.parametrize(
    ("limit", "unmet"),
    [
        (20, ()),
        (19, ("expected a total of crashed of at most 19, got 20",)),
        ({"peak": 2, "mean": 2.5}, ()),
        ({"total": 20, "peak": 1.5}, ("expected a peak of crashed of at most 1.5, got 2",)),
    ],
)
def test_a_scenario_can_limit_a_measure(limit, unmet, tmp_path):
    scenario = attrs.evolve(CRASH, expect={"at_most": {"crashed": limit}})
    cholla.save_scenario(scenario, tmp_path / "limit.toml")
    assert cholla.run(tmp_path / "limit.toml", protocol=Measured).unmet == unmet


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"crashd": 1}, "did you mean 'crashed'"),
        ({"crashed": {"peek": 1}}, "did you mean 'peak'"),
        ({"raunds": 3}, "did you mean 'rounds'"),
        ({"crashed": {}}, "limits nothing"),
        ({"crashed": "1"}, "must have a number"),
        ({"moves": {"peak": 1}}, "whole number"),
    ],
)
def test_a_bad_limit_is_refused_before_the_run(limits, words):
    with pytest.raises(cholla.InputError, match=words):
        cholla.open_run(CRASH, expect={"at_most": limits})


def test_a_live_run_shows_its_graph_and_its_names():
    with cholla.open_run("ring:n=4", protocol=Measured, identifiers={"1": 9}) as live:
        live.inject(Fault("remove-edge", edges=[["1", "2"]]))
        assert set(map(frozenset, live.graph.edges)) == set(
            map(frozenset, [(0, 1), (0, 3), (2, 3)])
        )
        assert str(live.names[9]) == "1"
        assert live.settle().measures == live.measures


@pytest.mark.parametrize("daemon", [each for each in EVERY_DAEMON if each != "concurrent"])
@pytest.mark.parametrize("kind", ["stick", "byzantine"])
def test_what_a_lasting_fault_writes_is_measured(daemon, kind):
    class Stuck(Measured):
        @cholla.fault
        def stick(self, view):
            return attrs.evolve(view.own, dist=4)

    with cholla.open_run("path:n=4", protocol=Stuck, daemon=daemon, start="legitimate") as live:
        live.inject(Fault(kind, vertices=[1], duration=50))
        counted = figures_of([far for far, _ in by_hand(live)])
        result = live.settle()
    assert attrs.asdict(result.measures["far"]) == counted
    assert cholla.run(result.scenario).measures == result.measures
