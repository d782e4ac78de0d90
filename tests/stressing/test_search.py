"""Cores, time, rare schedules, and what a pass never reached."""

import json
import os
import subprocess
import sys
from collections import Counter
from itertools import count, pairwise
from types import SimpleNamespace

import pytest

import cholla
from cholla.runtime.actors.schedulers.tactics import TACTICS
from cholla.stressing import api, checks, shapes, trials
from cholla.stressing.shrinking.shrinker import Shrinker
from tests.support import Distance, Number, command, logged


class Saturates(Distance):
    limit = cholla.Parameter(9)

    def rule(self, view):
        return Number(min(super().rule(view).x, self.limit))


@pytest.mark.slow
@pytest.mark.parametrize("protocol", [Distance, Saturates])
def test_the_result_does_not_depend_on_the_jobs(protocol, monkeypatch):
    monkeypatch.setattr("cholla.workers.pool.SECONDS_BEFORE_WORKERS", 0)
    options = {"examples": 40, "params": {"limit": 2} if protocol is Saturates else {}}
    one, two = (cholla.stress(protocol, jobs=jobs, **options).to_json() for jobs in (1, 2))
    assert one == two
    assert one["verdict"] == ("violated" if protocol is Saturates else "stabilized")


@pytest.mark.slow
def test_the_seed_alone_fixes_the_search_and_no_folder_is_left(tmp_path):
    (tmp_path / "numbers_here.py").write_text(f"NUMBERS = {list(range(2, 600))}")
    program = "import cholla; print(cholla.stress('bfs', examples=40).to_json())"
    outputs = {
        subprocess.run(
            [sys.executable, "-c", first + program], cwd=tmp_path, capture_output=True, check=True
        ).stdout
        for first in ("", "import numbers_here; ")
    }
    assert len(outputs) == 1
    assert set(os.listdir(tmp_path)) <= {"numbers_here.py", "__pycache__"}


@pytest.mark.slow
def test_a_long_search_grows_its_graphs(monkeypatch):
    monkeypatch.setattr(Shrinker, "shrink", lambda self: None)
    found = cholla.stress(Saturates, time=600, params={"limit": 25}, daemon="central")
    assert found.found_on > 26 > shapes.MAX_VERTICES


@pytest.mark.slow
def test_the_time_ends_a_search(monkeypatch):
    ticks = count()
    clock = SimpleNamespace(time=lambda: next(ticks) / 100)
    for module in (api, trials):
        monkeypatch.setattr(module, "time", clock)
    short = cholla.stress("mis", time=5, max_vertices=6)
    assert (short.verdict, max(short.coverage.sizes)) == ("stabilized", 6)
    assert "time ran out" in cholla.stress("mis", time=2, examples=10**6).reason


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_checker_finds_a_livelock_that_sampling_misses(seed, monkeypatch):
    options = {"graph": "ring:n=6", "params": {"K": 4}, "daemon": "central", "seed": seed}
    assert cholla.stress("dijkstra-ring", **options).counterexample.problem.kind == "livelock"
    monkeypatch.setattr(checks, "GRANT", -100)
    assert cholla.stress("dijkstra-ring", examples=5, **options).stabilized


@pytest.mark.parametrize("tactic", TACTICS)
def test_each_tactic_is_fair_and_central(tactic):
    class Fidgets(Distance):
        def rule(self, view):
            return Number(
                view.own.x % 2 + 1
                if any(o.x for o in view.neighbours.values()) and view.id > 1
                else 0
            )

        def legitimate(self, network, config):
            return True

    for seed in range(6):
        options = {"daemon": "distributed", "tactic": tactic, "seed": seed}
        result, log, _ = logged("star:n=4", protocol=Fidgets, initial={0: {"x": 1}}, **options)
        assert result.stabilized
        assert {len(step) for step in log.steps} == {1}


def test_a_sweep_goes_round():
    _, log, _ = logged(
        "ring:n=5", protocol="unison", daemon="central", tactic="sweep", start="clean"
    )
    movers = [step[0][0] for step in log.steps]
    assert movers[:5] == movers[5:10]
    assert len({(b - a) % 5 for a, b in pairwise(movers[:10])}) == 1


RULE = """\
import attrs, cholla

@attrs.frozen
class Bit:
    on: bool = cholla.register(cholla.Boolean())

def helper(view):
    if view.N >= 0:
        view = view
    return Bit(True)

class Mine(cholla.Protocol):
    registers = Bit
    daemons = ("central",)

    def rule(self, view):
        if view.degree > 100:
            return cholla.action("hub", Bit(False))
        return cholla.action("rise", helper(view))

    def legitimate(self, network, config):
        if not all(bit.on for bit in config.values()):
            return False
        return True
"""


@pytest.mark.slow
def test_a_pass_names_what_it_never_reached(tmp_path):
    (tmp_path / "mine.py").write_text(RULE)
    flags = ("stress", "--protocol", "mine.py", "--examples", 40, "--graph", "path:n=3")
    unreached = json.loads(command(*flags, "--json", cwd=tmp_path).stdout)["unreached"]
    assert (unreached["lines"], unreached["branches"]) == (["mine.py:18"], ["mine.py:8 → 10"])
    assert (unreached["actions"], list(unreached["starts"])) == (["hub"], ["wild"])
    assert unreached["faults"]["loss"] == "they need the async daemon"
    assert "unreached   lines: mine.py:18\n" in command(*flags, cwd=tmp_path).stdout


def test_a_dead_worker_is_no_pass(monkeypatch):
    parent = os.getpid()

    class Dies(Distance):
        def legitimate(self, network, config):
            return os.getpid() == parent or os._exit(1)

    monkeypatch.setattr("cholla.workers.pool.SECONDS_BEFORE_WORKERS", 0.05)
    result = cholla.stress(Dies, jobs=2)
    assert (result.verdict, "died" in result.reason) == ("undecided", True)


TESTS = """
from hypothesis import given, settings
from cholla import strategies

class Wrong(Mine):
    def legitimate(self, network, config):
        return network.n < 3

def test_right():
    cholla.assert_stabilizes(Mine, examples=10)

def test_wrong():
    cholla.assert_stabilizes(Wrong)

@settings(deadline=None, database=None, derandomize=True, phases=["generate"])
@given(strategies.scenarios(Wrong))
def test_given(scenario):
    cholla.assert_stabilizes(scenario)
"""


@pytest.mark.slow
def test_one_call_in_pytest_prints_the_short_case_and_saves_it(tmp_path):
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/test_mine.py").write_text(RULE + TESTS)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert "2 failed, 1 passed" in done.stdout
    assert "Wrong on 3 vertices, 2 edges" in done.stdout
    for name in ("test_wrong", "test_given"):
        line = f"cholla run counterexample-{name}.toml --protocol tests/test_mine.py:Wrong"
        assert line in done.stdout
        assert command(*line.split()[1:], cwd=tmp_path).returncode == 1


def test_a_livelock_among_78125_configurations_is_within_the_checkers_share():
    options = {"graph": "ring:n=7", "params": {"K": 5}, "daemon": "central", "examples": 3}
    assert cholla.stress("dijkstra-ring", **options).counterexample.problem.kind == "livelock"


@pytest.mark.slow
@pytest.mark.parametrize("share", [checks.SHARE, 8])
def test_checks_keep_to_their_share(monkeypatch, share):
    """The work is counted in calls of the rule, which owe nothing to the estimates."""
    calls, outcome, place = Counter(), checks._outcome, ["runs"]

    class Counted(cholla.shipped("matching")):
        def rule(self, view):
            calls[place[0]] += 1
            return super().rule(view)

    def checking(scenario, seconds):
        place[0] = "checks"
        try:
            return outcome(scenario, seconds)
        finally:
            place[0] = "runs"

    monkeypatch.setattr("cholla.runtime.model.outside.Outside.is_changed", lambda _: False)
    monkeypatch.setattr(checks, "_outcome", checking)
    monkeypatch.setattr(checks, "GRANT", 0)
    monkeypatch.setattr(checks, "SHARE", share)
    assert cholla.stress(Counted, examples=30, max_vertices=7).checked
    assert (calls["checks"] < calls["runs"]) == (share < 1)
