"""Saving a long run, which is written as its record is read."""

import tracemalloc

import pytest
import trio

import cholla
from cholla.scenarios import recording
from cholla.scenarios.running import Run
from cholla.scenarios.scenario_writing import save_execution, scenario_text
from tests.support import Countdown, Number


class Hesitant(Countdown):
    def rule(self, view):
        return cholla.any_of(*(Number(max(view.own.x - by, 0)) for by in (1, 2)))


def recorded(graph, **fields):
    run = Run(cholla.Scenario(graph, **fields))
    run.record()
    return run, trio.run(run.perform)


def counting_down(daemon, top):
    initial = {key: {"x": top} for key in range(4)}
    fields = {"protocol": Hesitant, "params": {"N": 10**6}, "max_rounds": 10**6}
    return recorded("ring:n=4", daemon=daemon, initial=initial, **fields)


@pytest.mark.parametrize("daemon", ["concurrent", "free", "async", "central"])
@pytest.mark.parametrize("protocol", ["bfs", Hesitant])
@pytest.mark.parametrize("graph", ["path:n=1", "cactus:n=30"])
def test_a_streamed_file_is_that_of_the_whole_scenario(
    graph, protocol, daemon, tmp_path, monkeypatch
):
    monkeypatch.setattr(recording, "_KEPT_IN_MEMORY", 7)
    monkeypatch.setattr(recording, "_BYTES_IN_MEMORY", 300)
    faults = [cholla.Fault("corrupt", at="midway")]
    run, result = recorded(graph, protocol=protocol, daemon=daemon, faults=faults)
    save_execution(run.execution(), path := tmp_path / "run.toml")
    assert path.read_text() == scenario_text(run.recorded())
    assert cholla.run(path, protocol=protocol).digest == result.digest


@pytest.mark.parametrize("daemon", ["concurrent", "central"])
def test_saving_a_longer_run_takes_no_more_memory(daemon, tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_KEPT_IN_MEMORY", 16)
    monkeypatch.setattr(recording, "_BYTES_IN_MEMORY", 300)
    peaks = []
    for top in (100, 800):
        run, _ = counting_down(daemon, top)
        tracemalloc.start()
        save_execution(run.execution(), tmp_path / "run.toml")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]


def test_an_interrupted_save_leaves_the_older_file(tmp_path):
    def interrupted(entries):
        yield from entries
        raise KeyboardInterrupt

    (path := tmp_path / "run.toml").write_text("older")
    execution = counting_down("free", 200)[0].execution()
    with pytest.raises(KeyboardInterrupt):
        save_execution(execution._replace(entries=interrupted(execution.entries)), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["older"]
