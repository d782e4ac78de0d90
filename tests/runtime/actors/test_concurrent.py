"""Trio's own interleaving as the daemon. `make concurrent` runs 1,000 of each faulted run."""

import errno
import io
import json
import os
import random
from pathlib import Path

import attrs
import networkx as nx
import pytest
import trio
from hypothesis import given
from hypothesis import strategies as st

import cholla
from cholla import Fault
from cholla.runtime.actors.links import Links
from cholla.runtime.actors.schedulers.concurrent import Concurrent
from cholla.runtime.monitor.monitor import Monitor
from tests.support import TOPOLOGY_KINDS, Distance, Number

RUNS = int(os.environ.get("CHOLLA_RUNS", "8"))


@pytest.mark.parametrize("protocol", ["mvs1", "mvs2", "mvs-local"])
def test_every_faulted_run_ends_in_the_canonical_set(protocol):
    landed_while_moving = 0
    for seed in range(RUNS):
        graph = cholla.load_graph(f"cactus:n={8 + seed % 13},seed={seed}")
        result = cholla.run(graph, protocol=protocol, daemon="concurrent", seed=seed, corrupt=3)
        assert result.stabilized, result.scenario
        assert result.output == cholla.solve(graph).set
        landed_while_moving += result.faults[0].enabled_before > 0
    assert landed_while_moving > RUNS / 2


def test_over_a_third_of_the_moves_rest_on_stale_copies():
    result = cholla.run("grid:rows=20,cols=20", protocol="bfs", daemon="concurrent")
    assert result.stabilized
    assert result.stale_moves > result.moves / 3


async def silences_are_real(seed, monkeypatch):
    """Run with faults, and look into every channel whenever the monitor declares a silence."""
    readers, left_over, begin, judge = [], [], Concurrent.__init__, Monitor.judge_at_rest

    def noting_the_reader(reader, *arguments):
        readers.append(reader)
        begin(reader, *arguments)

    def looking(monitor, copies):
        # The victim of a fault that is due may still have the order to halt in its inbox.
        halting, channels = readers[0]._unconfirmed, readers[0].system.channels
        inboxes = [box for v, box in channels.inboxes.items() if v not in halting]
        unread = sum(inbox.statistics().current_buffer_used for inbox in inboxes)
        left_over.append(unread + len(monitor.instance.enabled(monitor.config)))
        return judge(monitor, copies)

    monkeypatch.setattr(Concurrent, "__init__", noting_the_reader)
    monkeypatch.setattr(Monitor, "judge_at_rest", looking)
    with trio.fail_after(20):
        result = await cholla.run_async(
            f"random:n=7,m=9,seed={seed}", protocol=Distance, daemon="concurrent", corrupt=2
        )
    return result.stabilized and left_over == [0, 0]


@given(seed=st.integers(0, 999), order=st.random_module())
async def test_silence_is_never_early_and_always_comes(seed, order):
    """Under `@given`, Trio's scheduler takes its order from Hypothesis's seed."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        assert await silences_are_real(seed, monkeypatch)


async def test_a_count_that_forgets_the_updates_is_caught():
    outcomes = []
    for seed in range(10):
        with pytest.MonkeyPatch.context() as monkeypatch:
            monkeypatch.setattr(Links, "is_quiescent", lambda links: not links.system.enabled)
            outcomes.append(await silences_are_real(seed, monkeypatch))
    assert not all(outcomes)


def any_faults(dice):
    faults = []
    kinds = [*TOPOLOGY_KINDS, "corrupt", "corrupt", "reset", "pause", "byzantine"]
    for kind in dice.choices(kinds, k=dice.randint(1, 3)):
        at = dice.choice(["start", "midway", "silence", {"move": dice.randrange(30)}, {"round": 2}])
        duration = dice.randint(1, 20) if kind in ("pause", "byzantine") else None
        faults.append(Fault(kind, at=at, times=dice.choice((1, 1, 2)), duration=duration))
    return faults


def measures(result):
    data = result.to_json()
    faults = [{key: f[key] for key in f.keys() - {"at"}} for f in data.pop("faults")]
    return {key: data[key] for key in data.keys() - {"daemon", "notices"}}, faults


@pytest.mark.parametrize("daemon", ["concurrent", "free"])
@pytest.mark.parametrize("protocol", ["bfs", "random-coloring", "leader-election", "unison"])
def test_a_saved_or_traced_execution_does_the_same_again(protocol, daemon, tmp_path):
    save, trace = tmp_path / "run.toml", tmp_path / "run.trace"
    for seed in range(RUNS):
        options = {"protocol": protocol, "daemon": daemon, "seed": seed, "closure_rounds": 5}
        faults = any_faults(random.Random(seed))
        first = cholla.run("random:n=7,m=9", faults=faults, save=save, trace=trace, **options)
        assert cholla.replay(trace).to_json() == first.to_json()
        assert measures(cholla.run(save)) == measures(first)


@pytest.mark.parametrize("daemon", ["concurrent", "free"])
@pytest.mark.parametrize(
    "faults",
    [
        [
            Fault("crash", victims="everyone", duration=9, at="midway"),
            Fault("crash", vertices=[2], duration=7, draw="wild", times=2, at={"vertex": 2}),
        ],
        [
            Fault("reset", victims="everyone", at={"step": 3}),
            Fault("corrupt", victims="everyone", at={"after": 1}),
            Fault("reset", victims="everyone", at={"step": 3}),
        ],
    ],
    ids=["a crash ends while others move", "a landing makes another due at the same step"],
)
def test_faults_keep_their_order_in_a_saved_execution(faults, daemon, tmp_path):
    for seed in range(20):
        options = {"protocol": "bfs", "daemon": daemon, "seed": seed, "faults": faults}
        first = cholla.run("ring:n=6", save=tmp_path / "run.toml", **options)
        assert cholla.run(tmp_path / "run.toml").digest == first.digest


class FirstToSpeak(cholla.Protocol):
    """Takes 1 if no neighbour has it, and never gives it up. Neighbours that overlap both do."""

    registers = Number

    def rule(self, view):
        is_taken = any(other.x for other in view.neighbours.values())
        return view.own if is_taken else Number(1)

    def legitimate(self, network, config):
        return not any(config[a].x and config[b].x for a, b in network.edges)


def test_a_violation_comes_back_as_a_schedule():
    options = {"protocol": FirstToSpeak, "start": "clean"}
    assert cholla.run("ring:n=9", daemon="free", **options).stabilized
    result = cholla.run("ring:n=9", daemon="concurrent", **options)
    assert (result.verdict, result.scenario.daemon) == ("violated", "async")
    for seed in range(3):
        again = cholla.run(attrs.evolve(result.scenario, seed=seed))
        assert (again.digest, again.problem) == (result.digest, result.problem)


def test_the_command_line_always_saves_a_violation(cli):
    done = cli("run", "printed-witness", "--daemon", "concurrent", "--json")
    first = json.loads(done.stdout)
    again = json.loads(cli("run", first["saved"], "--json").stdout)
    assert (done.exit_code, again["verdict"], again["digest"]) == (1, "violated", first["digest"])


def test_stress_shrinks_a_real_interleaving(monkeypatch):
    monkeypatch.setattr("cholla.stressing.generator.start_kinds", lambda instance: ["clean"])
    case = cholla.stress(FirstToSpeak, daemon="concurrent", graph=nx.cycle_graph(6)).counterexample
    assert case.scenario.daemon == "async"
    assert sum(map(len, case.scenario.schedule)) <= 2
    assert cholla.run(case.scenario).digest == case.digest


def test_the_mission(cli):
    done = cli("run", "mission", "--html", "run.html")
    assert done.exit_code == 0
    assert "daemon concurrent" in done.stdout
    assert "no process is enabled on the true registers, and the output equals S*" in done.stdout
    assert "used a copy that was out of date" in done.stdout
    assert Path("run.html").stat().st_size


@pytest.mark.parametrize("victims", [{}, {"vertices": [8]}, {"victims": "everyone"}])
def test_a_fault_may_follow_a_departure_at_once(victims):
    faults = [
        cholla.Fault("leave", vertices=[8]),
        cholla.Fault("reset", at={"after": 1}, **victims),
    ]
    result = cholla.run("grid:rows=3,cols=3", protocol="bfs", daemon="concurrent", faults=faults)
    assert (result.verdict, [fault.landed for fault in result.faults]) == ("stabilized", [True] * 2)


@pytest.mark.parametrize("room", [None, 0, 300])
def test_a_full_temporary_folder_costs_neither_the_verdict_nor_the_record(
    room, monkeypatch, tmp_path
):
    class Small(io.BytesIO):
        def write(self, data):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: room - self.tell()])

    def temporary_file(buffering):
        if room is None:
            raise FileNotFoundError("No usable temporary directory")
        return Small()

    monkeypatch.setattr("cholla.scenarios.recording._KEPT_IN_MEMORY", 8)
    monkeypatch.setattr("cholla.scenarios.recording._BYTES_IN_MEMORY", 200)
    monkeypatch.setattr("cholla.scenarios.recording.TemporaryFile", temporary_file)
    saved = tmp_path / "saved.toml"
    result = cholla.run("grid:rows=4,cols=4", protocol="bfs", daemon="concurrent", save=saved)
    assert (result.verdict, result.digest) == ("stabilized", cholla.run(saved).digest)
