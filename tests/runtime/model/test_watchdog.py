"""A rule that never returns gets a verdict, and an interruption is never blamed on a rule."""

import signal
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

import cholla
from cholla.runtime.model import watchdog
from tests.broken import Level, Unclaimed
from tests.interrupting import TimeIsUp

STUCK = {"start": "clean", "initial": {v: {"x": 3} for v in range(40)}}


class Spin(Unclaimed):
    rule_timeout = 0.1

    def rule(self, view):
        while view.own.x == 3: pass  # fmt: skip # noqa: E701
        return Level(0)


class Asleep(Spin):
    def rule(self, view):
        time.sleep(1000 * (view.own.x == 3))
        return Level(0)


def assert_names_the_line_and_the_view(result, line="while view.own.x == 3"):
    assert (result.verdict, result.problem.kind) == ("undecided", "endless-rule")
    assert "test_watchdog.py:" in result.problem.message
    assert line in result.problem.message
    assert "own (x=3)" in result.problem.details[0]


@pytest.mark.parametrize("tool", [cholla.run, cholla.check])
def test_a_rule_that_catches_everything_is_still_endless(tool):
    class Swallows(Spin):
        def rule(self, view):
            with suppress(BaseException):
                super().rule(view)
            return Level(0)

    case = cholla.Scenario("path:n=2", protocol=Swallows, start="clean", initial={0: {"x": 3}})
    result = tool(case)
    assert_names_the_line_and_the_view(getattr(result, "counterexample", result))


@pytest.mark.parametrize("daemon", ["async", "concurrent", "synchronous"])
def test_a_run_ends_at_the_first_call_that_hangs(daemon):
    class Later(Spin):
        calls = 0

        def rule(self, view):
            Later.calls += view.own.x == 3
            return Level(3) if view.own.x < 3 else super().rule(view)

    result = cholla.run("path:n=40", protocol=Later, daemon=daemon, start="clean")
    assert_names_the_line_and_the_view(result)
    assert Later.calls == 1
    assert cholla.run(result.scenario).problem.kind == "endless-rule"


def test_a_sleep_is_stopped_too():
    assert_names_the_line_and_the_view(cholla.run("path:n=40", protocol=Asleep, **STUCK), "sleep")


def test_a_live_run_gets_the_verdict_in_its_own_thread():
    with cholla.open_run("path:n=2", protocol=Spin, start="clean") as live:
        live.inject(cholla.Fault("set", vertices=[0], values={"x": 3}))
        assert_names_the_line_and_the_view(live.settle())


@pytest.mark.parametrize(
    "search",
    [
        partial(cholla.stress, Spin),
        partial(cholla.check, Spin, "path:n=3"),
        partial(cholla.check, Spin, "path:n=3", daemon="async", engine="explicit"),
        partial(cholla.check, Spin, "path:n=60", engine="layered"),
    ],
)
def test_a_search_ends_with_a_case_that_hangs_again(search):
    found = search()
    assert found.verdict == "undecided"
    assert_names_the_line_and_the_view(found.counterexample)
    assert cholla.run(found.counterexample.scenario).problem.kind == "endless-rule"


def test_the_users_time_overrules_a_patient_protocol(monkeypatch, cli):
    monkeypatch.setattr(watchdog, "_BRIEFLY", 0.1)
    source = "from tests.runtime.model.test_watchdog import Spin\nclass P(Spin): rule_timeout = 999"
    Path("patient.py").write_text(source)
    done = cli("check", "--protocol", "patient.py:P", "--graph", "path:n=3", "--time", 0.2)
    assert (done.exit_code, "did not return" in done.stdout) == (3, True)
    assert cholla.load_scenario("counterexample.toml").initial


@pytest.mark.parametrize("tool", [cholla.check, cholla.stress])
def test_it_also_ends_a_specification_that_never_returns(tool, monkeypatch):
    class Pondering(Unclaimed):
        def legitimate(self, network, config):
            while True: pass  # fmt: skip # noqa: E701

    monkeypatch.setattr(watchdog, "_SECONDS_FOR_OTHER_CODE", 0.1)
    result = tool(Pondering, graph="path:n=2", time=1)
    assert result.verdict == "undecided"
    assert "legitimate did not return" in str(result.to_json())


def test_a_slow_rule_and_a_slow_specification_are_left_alone():
    class Slow(Unclaimed):
        rule_timeout = 0.3

        def rule(self, view):
            time.sleep(0.01)
            return super().rule(view)

        def constants(self, network, process):
            time.sleep(0.5)

    assert cholla.run("path:n=1", protocol=Slow, start="clean", initial={0: {"x": 3}}).stabilized


@pytest.mark.parametrize("error", [TimeIsUp, TimeoutError])
@pytest.mark.parametrize("method", ["rule", "legitimate"])
def test_what_a_signals_handler_raises_is_no_mistake_of_the_protocol(error, method):
    def handler(kind, *arguments):
        raise kind

    interrupted = type("P", (Unclaimed,), {method: lambda *_: signal.raise_signal(signal.SIGUSR1)})
    before = signal.signal(signal.SIGUSR1, partial(handler, error))
    try:
        for tool in (partial(cholla.run, "path:n=2"), partial(cholla.check, graph="path:n=2")):
            with pytest.raises(error):
                tool(protocol=interrupted)
    finally:
        signal.signal(signal.SIGUSR1, before)
