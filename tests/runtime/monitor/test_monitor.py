"""The monitor, shown broken protocols."""

from itertools import count

import attrs
import networkx as nx
import pytest
import trio

import cholla
from cholla.runtime.actors.links import Links
from cholla.runtime.monitor.monitor import Monitor
from tests.support import EVERY_DAEMON, Distance, Number

PATH = nx.path_graph("abcde")
every_daemon = pytest.mark.parametrize("daemon", EVERY_DAEMON)


class OffByOne(Distance):
    def rule(self, view):
        return Number(0) if view.id == 5 else super().rule(view)


@attrs.frozen
class Large:
    x: int = cholla.register(cholla.Integer(0, 10**9))


class Restless(Distance):
    registers = Large

    def rule(self, view):
        return Large((view.own.x + 1) % 10**9) if view.id == 2 else view.own


class Blinker(Distance):
    def rule(self, view):
        return Number(int(view.own.x == 0)) if view.id == 2 else view.own


class Raises(Distance):
    def rule(self, view):
        return Number(1 // (view.id - 3) * 0)


class Overflows(Distance):
    def rule(self, view):
        return Number(view.N + 1)


class Forgets(Distance):
    def rule(self, view):
        super().rule(view)


class Scribbles(Distance):
    def rule(self, view):
        view.neighbours[1] = Number(0)


class NoAnswer(Distance):
    def legitimate(self, network, config):
        super().legitimate(network, config)


@every_daemon
def test_a_wrong_silent_output(daemon):
    result = cholla.run(PATH, protocol=OffByOne, daemon=daemon)
    assert (result.verdict, result.problem.kind) == ("violated", "wrong-output")
    assert result.problem.vertices == ("d", "e")


@every_daemon
def test_a_protocol_that_never_falls_silent(daemon):
    result = cholla.run(PATH, protocol=Restless, daemon=daemon, max_rounds=40)
    assert (result.verdict, result.problem.vertices, result.rounds) == ("undecided", ("b",), 40)
    assert "still moving: b" in result.problem.message


@every_daemon
def test_a_recurring_state_is_a_livelock(daemon):
    result = cholla.run(PATH, protocol=Blinker, daemon=daemon)
    assert (result.verdict, result.problem.kind) == ("violated", "livelock")
    assert {"b: x 0 → 1", "b: x 1 → 0"} == set(result.problem.details)


@every_daemon
def test_a_rule_that_raises_is_named_with_its_view(daemon):
    result = cholla.run(PATH, protocol=Raises, daemon=daemon, start="clean")
    assert (result.verdict, result.problem.vertices) == ("violated", ("c",))
    assert "ZeroDivisionError" in result.problem.message
    assert "test_monitor.py" in result.problem.message
    assert result.problem.details == (
        "view of c: own (x=0)",
        "neighbour b: (x=0)",
        "neighbour d: (x=0)",
    )


@every_daemon
@pytest.mark.parametrize(
    ("protocol", "message"),
    [
        (Overflows, "x = 6, which is not an integer from 0 to 5"),
        (Forgets, "a result = None, which is not a Number"),
        (Scribbles, "TypeError"),
    ],
)
def test_other_mistakes_in_a_rule(daemon, protocol, message):
    result = cholla.run(PATH, protocol=protocol, daemon=daemon)
    assert result.verdict == "violated"
    assert message in result.problem.message


@every_daemon
def test_a_rule_with_hidden_state(daemon):
    calls = count()

    class Impure(Distance):
        registers = Large

        def rule(self, view):
            return Large(next(calls))

    assert cholla.run(PATH, protocol=Impure, daemon=daemon).problem.kind == "impure-rule"


def test_a_specification_that_returns_nothing_is_not_a_pass():
    with pytest.raises(cholla.InputError, match="legitimate returned None"):
        cholla.run(PATH, protocol=NoAnswer)


def test_every_silence_is_judged_not_only_the_last():
    class Sticky(Distance):
        def rule(self, view):
            return view.own if view.own.x == view.N else super().rule(view)

    stick = cholla.Fault("set", vertices=["e"], values={"x": 5})
    mend = cholla.Fault("set", vertices=["e"], values={"x": 4})
    result = cholla.run(PATH, protocol=Sticky, start="clean", faults=[stick, mend])
    assert (result.verdict, result.silences) == ("violated", 1)
    assert [fault.landed for fault in result.faults] == [True, False]


def test_quiescence_is_never_called_while_an_update_is_in_flight(monkeypatch):
    lulls, judged = [], []
    stepped, judge_at_rest, live = Monitor.stepped, Monitor.judge_at_rest, []

    def spy_on_steps(monitor, in_transit):
        live[:] = [in_transit.__self__]
        lulls.append(not monitor.instance.enabled(monitor.config) and any(live[0].unread()))
        stepped(monitor, in_transit)

    def spy_on_judging(monitor, copies):
        judged.append(list(live[0].unread()))
        return judge_at_rest(monitor, copies)

    monkeypatch.setattr(Monitor, "stepped", spy_on_steps)
    monkeypatch.setattr(Monitor, "judge_at_rest", spy_on_judging)
    for seed in range(10):
        assert cholla.run(PATH, protocol=Distance, seed=seed, corrupt=2).stabilized
    assert sum(lulls) > 20
    assert judged == [[]] * 20


def test_the_monitor_does_not_take_a_schedulers_word(monkeypatch):
    monkeypatch.setattr(Links, "is_quiescent", lambda links: not links.system.enabled)
    result = cholla.run(PATH, protocol=Distance, initial={v: {"x": 5} for v in PATH})
    assert (result.verdict, result.problem.kind) == ("violated", "stale-copy")


@every_daemon
def test_ctrl_c_arrives_unwrapped(daemon):
    calls = count()

    class Interrupted(Restless):
        def rule(self, view):
            if next(calls) == 30:
                raise KeyboardInterrupt
            return super().rule(view)

    with pytest.raises(KeyboardInterrupt):
        cholla.run(PATH, protocol=Interrupted, daemon=daemon)


async def test_runs_share_a_trio_program_and_can_be_cancelled():
    digests = []

    async def one():
        digests.append((await cholla.run_async("tour")).digest)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(one)
        nursery.start_soon(one)
    assert digests == [(await trio.to_thread.run_sync(cholla.run, "tour")).digest] * 2
    with trio.move_on_after(0.05) as scope:
        await cholla.run_async(PATH, protocol=Restless, max_rounds=10**9)
    assert scope.cancelled_caught
    with pytest.raises(RuntimeError, match="run_async"):
        cholla.run("tour")
