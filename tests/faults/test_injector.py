import networkx as nx
import pytest
import trio

import cholla
from cholla import Fault
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.running import Run
from tests.support import EVERY_DAEMON, Countdown, Distance, logged

PATH = nx.path_graph(10)
CACTUS = "cactus:n=30,seed=2"


def only(fault, **options):
    result = cholla.run(PATH, protocol=Distance, start="legitimate", faults=[fault], **options)
    assert result.stabilized
    return result.faults


@pytest.mark.parametrize(
    ("selector", "victims"),
    [
        ({"vertices": [7, "2"]}, (2, 7)),
        ({"around": 4, "radius": 2}, (2, 3, 4, 5, 6)),
        ({"victims": "leader"}, (0,)),
        ({"victims": "everyone"}, tuple(range(10))),
        ({"count": 99}, tuple(range(10))),
    ],
)
def test_named_victims(selector, victims):
    assert only(Fault("corrupt", **selector))[0].victims == victims


@pytest.mark.parametrize(
    ("selector", "count"), [({}, 1), ({"count": 4}, 4), ({"fraction": 0.3}, 3)]
)
def test_random_victims(selector, count):
    assert len(set(only(Fault("corrupt", **selector))[0].victims)) == count


def test_recovery_is_measured():
    # In round 1, vertex 8 mends itself while 9 believes it. In round 2, vertex 9 mends itself.
    (fault,) = only(Fault("set", vertices=[8], values={"x": 10}), daemon="synchronous")
    assert (fault.recovery_rounds, fault.recovery_moves) == (2, 3)
    assert (fault.enabled_before, fault.processes_moved, fault.reach) == (0, 2, 1)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_moments(daemon):
    faults = [
        Fault("corrupt", at={"move": 50}),
        Fault("reset", at={"round": 2}, times=2, every=1),
        Fault("corrupt", at="silence", times=2),
        Fault("corrupt", at={"move": 10**9}),
    ]
    result = cholla.run(CACTUS, daemon=daemon, faults=faults)
    by_move, second, third, first_silence, second_silence, never = result.faults
    assert result.stabilized
    # Under `concurrent` the others move on while the victim is being halted.
    assert 50 <= by_move.move < {"central": 51, "free": 51, "concurrent": 200}.get(daemon, 80)
    assert by_move.enabled_before > 0
    assert (second.round, third.round) == (2, 3) or (daemon == "concurrent" and third.round >= 3)
    assert result.silences == 3
    assert first_silence.enabled_before == second_silence.enabled_before == 0
    assert first_silence.move + first_silence.recovery_moves == second_silence.move
    assert (never.landed, never.victims, never.recovery_rounds) == (False, (), None)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_paused_process_moves_last_and_holds_up_its_round(daemon):
    result, log, _ = logged(
        PATH,
        protocol=Countdown,
        daemon=daemon,
        initial={v: {"x": 3} for v in PATH},
        faults=[Fault("pause", at="start", vertices=[4], duration=400)],
    )
    movers = [process for step in log.steps for process, *_ in step]
    assert result.stabilized
    assert movers[-3:] == [5, 5, 5]
    assert result.output_rounds <= 3


def damage_by(fault):
    class Snapshots(Observer):
        def started(self, config):
            self.live, self.before = config, dict(config)

        def struck(self, kind, victims, round, fault):
            self.after = dict(self.live)

    run, seen = Run(cholla.Scenario(CACTUS, start="legitimate", faults=[fault])), Snapshots()
    assert trio.run(run.perform, [seen]).stabilized
    return [
        (seen.before[v], seen.after[v], run.instance.scopes[v]) for v in seen.before
    ], run.instance.record


def test_corruption_fabricates_and_drops_records():
    pairs, record = damage_by(Fault("corrupt", victims="everyone"))
    assert any(after.cycles.keys() - before.cycles.keys() for before, after, _ in pairs)
    assert any(before.cycles.keys() - after.cycles.keys() for before, after, _ in pairs)
    assert not any(record.complaint(after, scope) for _, after, scope in pairs)


def test_wild_corruption_leaves_the_domains():
    pairs, record = damage_by(Fault("corrupt", victims="everyone", draw="wild"))
    assert sum(bool(record.complaint(after, scope)) for _, after, scope in pairs) > 20


def test_only_the_named_registers_are_corrupted():
    pairs, record = damage_by(
        Fault("corrupt", victims="everyone", registers=["dist", "cycles.type"])
    )
    leaves = [{*record.leaves(a, s, "")} ^ {*record.leaves(b, s, "")} for a, b, s in pairs]
    assert {path.split(".")[-1] for changed in leaves for path, _ in changed} == {"dist", "type"}


def test_a_reset_leaves_the_defaults():
    pairs, record = damage_by(Fault("reset", victims="everyone"))
    assert all(after == record.default(scope) for _, after, scope in pairs)


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("corupt", {}, "did you mean 'corrupt'"),
        ("corrupt", {"count": 1, "fraction": 0.5}, "give only one"),
        ("corrupt", {"count": 0}, "count must be a whole number of at least 1"),
        ("corrupt", {"fraction": 2}, "at most 1"),
        ("corrupt", {"at": {"rond": 3}}, "did you mean 'round'"),
        ("corrupt", {"at": 5}, "at must be"),
        ("corrupt", {"duration": 5}, "does not apply to corrupt"),
        (
            "corrupt",
            {"registers": ["dits"]},
            "fault 1: unknown register 'dits'; did you mean 'dist'",
        ),
        ("corrupt", {"vertices": ["299"]}, "unknown vertex '299'; did you mean '29'"),
        ("pause", {}, "needs duration"),
        ("set", {"values": {"dist": "far"}}, "register dist: expected an integer"),
    ],
)
def test_bad_faults_are_refused_before_the_run(kind, keys, message):
    with pytest.raises(cholla.InputError, match=message):
        Run(cholla.Scenario(CACTUS, faults=[Fault(kind, **keys)]))


@pytest.mark.parametrize(
    ("fault", "notice"),
    [
        (Fault("loss"), "touched no message: it landed in silence"),
        (Fault("pause", duration=5), "held nobody back"),
        (Fault("set", victims="leader", values={"x": 0}), "changed no value"),
        (Fault("loss", at="start"), None),
        (Fault("pause", at="start", victims="everyone", duration=5), None),
        (Fault("corrupt-copies"), None),
    ],
)
def test_a_fault_that_touched_nothing_gets_a_notice(fault, notice):
    notices = cholla.run(PATH, protocol=Distance, faults=[fault]).notices
    assert [notice in text for text in notices] == [True] * bool(notice)
