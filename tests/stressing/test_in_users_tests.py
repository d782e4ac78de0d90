"""`stress` beside a user's debugger, coverage tool, threads, parameters and Hypothesis."""

import enum
import json
import linecache
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cholla
from tests.support import Countdown, Distance, Number, command

SOURCE = """\
import functools, attrs, cholla

@attrs.frozen
class Small:
    x: int = cholla.register(cholla.Integer(0, 3))

@functools.cache
def lower(x):
    return 1 if x > 1 else 0

class Helper:
    def never(self):
        return Small(3)

class Mine(cholla.Protocol):
    registers = Small

    def rule(self, view):
        if view.own.x > 7:
            return Helper().never()
        return Small(lower(view.own.x))

    def legitimate(self, network, config):
        return not any(own.x for own in config.values())
"""


def python(*arguments, cwd):
    words = [sys.executable, *arguments]
    return subprocess.run(words, cwd=cwd, capture_output=True, text=True, check=False)


def from_text(name):
    namespace = {"__name__": "cell"}
    exec(compile(SOURCE, name, "exec"), namespace)
    return namespace["Mine"]


def test_a_debugger_keeps_its_trace_function_and_sees_the_rule():
    before, entered = sys.gettrace(), set()

    def debugger(frame, event, argument):
        entered.add(frame.f_code)

    sys.settrace(debugger)
    try:
        result = cholla.stress(Countdown, examples=5, max_vertices=3)
        after = sys.gettrace()
    finally:
        sys.settrace(before)
    assert (after, Countdown.rule.__code__ in entered) == (debugger, True)
    assert result.unreached.lines == []


@pytest.mark.slow
def test_coverage_still_measures_and_no_warning_is_raised(tmp_path):
    program = "\nprint(cholla.stress(Mine, examples=20).unreached.lines)\n"
    (tmp_path / "mine.py").write_text(SOURCE + program)
    done = python("-W", "error", "-m", "coverage", "run", "mine.py", cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("['mine.py:13', 'mine.py:20']\n", "")
    measured = json.loads(python("-m", "coverage", "json", "-qo-", cwd=tmp_path).stdout)
    assert measured["files"]["mine.py"]["missing_lines"] == [13, 20]


@pytest.mark.slow
def test_two_threads_get_what_one_does():
    def search(seed):
        return cholla.stress(Distance, examples=15, max_vertices=5, seed=seed).to_json()

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(search, (1, 2))) == [search(1), search(2)]


def test_odd_folders_and_notebooks_have_their_lines_listed(tmp_path, monkeypatch):
    (folder := tmp_path / "p[v2]").mkdir()
    (folder / "mine.py").write_text(SOURCE)
    found = cholla.stress(f"{folder}/mine.py:Mine", examples=10).unreached
    assert (found.lines, found.branches) == (["mine.py:13", "mine.py:20"], [])
    monkeypatch.setitem(linecache.cache, "<cell>", (0, None, SOURCE.splitlines(True), "<cell>"))
    found = cholla.stress(from_text("<cell>"), examples=10).unreached
    assert (found.lines, found.branches, found.untraced) == (["<cell>:13", "<cell>:20"], [], None)


def test_what_cannot_be_traced_is_said_and_is_no_empty_list():
    found = cholla.stress(from_text("<prompt>"), examples=10).unreached
    assert (found.lines, found.branches) == (["<prompt>:13", "<prompt>:20"], None)
    assert "no source" in found.untraced

    class Rule:
        def __call__(self, view):
            return Number(0)

    found = cholla.stress(type("Odd", (Countdown,), {"rule": Rule()}), examples=3).unreached
    assert (found.lines, found.branches, bool(found.untraced)) == (None, None, True)


class Mode(enum.Enum):
    LAX = 9
    STRICT = 3


def with_parameter(default):
    class Narrow(Countdown):
        setting = cholla.Parameter(default)

        def legitimate(self, network, config):
            is_strict = self.setting is Mode.STRICT or self.setting in (None, (0, Mode.STRICT))
            return network.n < 4 or not is_strict

    return Narrow


@pytest.mark.slow
@pytest.mark.parametrize(
    ("default", "given"),
    [
        ((0, Mode.STRICT), None),
        (None, None),
        (Mode.STRICT, None),
        (Mode.LAX, Mode.STRICT),
        (Mode.LAX, "STRICT"),
        ((1, Mode.LAX), (0, Mode.STRICT)),
    ],
)
def test_any_parameter_is_shrunk_saved_and_replayed(default, given, tmp_path):
    protocol, params = with_parameter(default), {} if given is None else {"setting": given}
    result = cholla.stress(protocol, params=params)
    assert (result.counterexample.n, result.minimal) == (4, True)
    cholla.save_scenario(result.counterexample.scenario, tmp_path / "case.toml")
    again = cholla.run(tmp_path / "case.toml", protocol=protocol, trace=tmp_path / "t")
    assert again.to_json() == result.counterexample.to_json()
    assert cholla.replay(tmp_path / "t", protocol=protocol).verdict == "violated"


def test_stored_parameters_keep_their_meaning():
    protocol = type("Narrow", (with_parameter((1, Mode.LAX)),), {"spare": cholla.Parameter(())})
    stored = Path(__file__).parents[1] / "stored/parameters/tuple-and-enum.toml"
    result = cholla.run(stored, protocol=protocol)
    assert result.instance.params == {"N": 4, "setting": (0, Mode.STRICT), "spare": (None, 1)}
    assert result.verdict == "violated"


@pytest.mark.slow
def test_such_a_parameter_reaches_the_workers(monkeypatch):
    monkeypatch.setattr("cholla.workers.pool.SECONDS_BEFORE_WORKERS", 0)
    protocol, options = with_parameter(Mode.LAX), {"params": {"setting": Mode.STRICT}}
    one, two = (cholla.stress(protocol, jobs=jobs, **options).to_json() for jobs in (1, 2))
    assert (one, one["verdict"]) == (two, "violated")
    assert cholla.check(protocol, up_to=4, jobs=2, **options).counterexample.n == 4
    assert cholla.sweep("path:n=4", protocols=protocol, seeds=2, jobs=2, **options).failures


def test_a_parameter_that_no_file_can_hold_loses_no_counterexample(tmp_path):
    class Judged(Countdown):
        judge = cholla.Parameter(None)

        def legitimate(self, network, config):
            return self.judge(network.n)

    with pytest.raises(AssertionError, match=r"(?s)Judged on 3 vertices.*not saved"):
        cholla.assert_stabilizes(Judged, params={"judge": lambda n: n < 3}, save=tmp_path / "x")


NAMESAKE = """
from hypothesis import given, settings
from cholla import strategies

class Wrong(Mine):
    def legitimate(self, network, config):
        return network.n < {n}

@settings(deadline=None, database=None, derandomize=True, phases=["generate"])
@given(strategies.scenarios(Wrong))
def test_it(scenario):
    cholla.assert_stabilizes(scenario)
"""


@pytest.mark.slow
def test_namesakes_in_two_files_each_get_their_own_case(tmp_path):
    for n in (3, 4):
        (tmp_path / f"test_{n}.py").write_text(SOURCE + NAMESAKE.format(n=n))
    shown = python("-m", "pytest", "-q", cwd=tmp_path).stdout
    for n, name in ((3, "counterexample-test_it.toml"), (4, "counterexample-test_it-2.toml")):
        assert f"cholla run {name} --protocol test_{n}.py:Wrong" in shown
        again = command("run", name, "--protocol", f"test_{n}.py:Wrong", "--json", cwd=tmp_path)
        assert (again.returncode, json.loads(again.stdout)["n"]) == (1, n)


@settings(max_examples=3)
@given(st.integers(0, 99))
def test_a_protocol_can_be_stressed_inside_given(seed):
    assert cholla.stress(Countdown, examples=3, max_vertices=3, seed=seed).stabilized
