"""Each kind of property, broken on purpose, in each tool and under each daemon.

Every cell must fail and say why, or decline by name. A new property, tool or daemon goes in here.
A tool is a function that returns whether it passed, and all that it said.
"""

import json
import warnings
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

import cholla
from cholla.strategies import StabilizationMachine
from tests import broken
from tests.support import EVERY_DAEMON

GRAPH, SEED = "path:n=2", 3
BROKEN = {
    "WrongOutput": "fell silent",
    "Livelock": "livelock",
    "Closure": "closure fails",
    "Deadlock": "never to stop",
    "Starvation": "starvation",
    "RuleRaised": "ZeroDivisionError",
    "OutsideDomain": "left its domain",
    "ImpureRule": "random generator",
    **dict.fromkeys(("Rounds", "Steps", "Moves", "Closed", "Decreasing", "EachStep"), "claim bold"),
    **dict.fromkeys(("Always", "Actions", "OnceConverged"), "claim bold"),
    "Ghost": "lets the ghost has_moved affect",
    "Heir": "claim never_rises",
    "Composed": "ZeroDivisionError",
    "Named": "has no view.id",
    "Numbered": "fell silent",
}
DECLINED = {
    ("check", "concurrent"): "for concurrent, use",
    ("check", "adversarial"): "for adversarial, use",
    **dict.fromkeys(
        [("stress", "free"), ("assert_protocol", "free"), ("machine", "free")], "under free Trio"
    ),
}


def said(result):
    return result.stabilized, json.dumps(result.to_json(), default=str)


def scenario(name, daemon):
    return cholla.Scenario(GRAPH, protocol=getattr(broken, name), daemon=daemon, seed=SEED)


def scenario_file(name, daemon):
    code = f"{broken.__file__}:{name}"
    keys = {"format": 1, "protocol": code, "graph": GRAPH, "daemon": daemon, "seed": SEED}
    text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    Path("suite").mkdir(exist_ok=True)
    Path(path := f"suite/{name}-{daemon}.toml").write_text(text)
    return path, code


def asserting(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            action()
        except AssertionError as error:
            return False, str(error)
    return True, " ".join(str(warning.message) for warning in caught)


def run(name, daemon):
    return said(cholla.run(scenario(name, daemon)))


def live(name, daemon):
    with cholla.open_run(scenario(name, daemon)) as live:
        live.step()
        return said(live.settle())


def replay(name, daemon):
    cholla.run(scenario(name, daemon), trace="run.trace")
    return said(cholla.replay("run.trace", protocol=getattr(broken, name)))


def suite(name, daemon):
    path, code = scenario_file(name, daemon)
    result = cholla.test(path, protocol=code, jobs=1)
    return result.all_passed, json.dumps(result.to_json())


def sweep(name, daemon):
    protocols = [getattr(broken, name)]
    result = cholla.sweep([GRAPH], protocols=protocols, daemons=[daemon], seeds=SEED + 1, jobs=1)
    return result.stabilized, " ".join(
        [*(row.problem or "" for row in result.rows), *result.notices]
    )


def impact(name, daemon):
    return said(cholla.impact(GRAPH, protocol=getattr(broken, name), daemon=daemon))


def stress(name, daemon):
    return said(cholla.stress(getattr(broken, name), graph=GRAPH, daemon=daemon, examples=4))


def check(name, daemon):
    return said(cholla.check(getattr(broken, name), GRAPH, daemon=daemon))


def assert_scenario(name, daemon):
    return asserting(lambda: cholla.assert_stabilizes(scenario(name, daemon)))


def assert_protocol(name, daemon):
    options = {"graph": GRAPH, "daemon": daemon, "examples": 4}
    return asserting(lambda: cholla.assert_stabilizes(getattr(broken, name), **options))


def machine(name, daemon):
    fixed = {"protocol": getattr(broken, name), "graph": GRAPH, "daemon": daemon}
    brief = settings(
        max_examples=8, stateful_step_count=2, phases=[Phase.generate], report_multiple_bugs=False
    )
    cls = type("Machine", (StabilizationMachine,), {**fixed, "start": "arbitrary"})
    return asserting(lambda: run_state_machine_as_test(cls, settings=brief))


TOOLS = [run, live, replay, suite, sweep, impact, stress, check]
TOOLS += [assert_scenario, assert_protocol, machine]


@pytest.fixture(autouse=True)
def quick_and_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cholla.stressing.shrinking.shrinker.EFFORT", 0)


def outcome(tool, name, daemon):
    try:
        return tool(name, daemon)
    except cholla.InputError as error:
        return False, str(error)


@pytest.mark.parametrize("name", BROKEN)
@pytest.mark.parametrize("tool", TOOLS)
def test_what_is_broken_fails_or_is_declined_by_name(tool, name):
    for daemon in EVERY_DAEMON:
        passed, words = outcome(tool, name, daemon)
        reasons = [DECLINED.get((tool.__name__, daemon), BROKEN[name])]
        if (tool, daemon) == (check, "free"):
            reasons += ["it takes only", "by the layered engine", "never final"]
        if (tool, name, daemon) == (check, "Closure", "async"):
            reasons = ["livelock"]  # It leaves again and again, which says more.
        assert not passed, daemon
        assert any(reason in words for reason in reasons), (daemon, words)


@pytest.mark.parametrize("name", ["TimerRunsOut", "Expiring"])
@pytest.mark.parametrize("tool", TOOLS)
def test_what_is_broken_in_time_fails_or_is_declined_by_name(tool, name):
    for daemon in EVERY_DAEMON:
        passed, words = outcome(tool, name, daemon)
        has_time = daemon in ("async", "synchronous")
        if tool is check:
            has_time = (name, daemon) == ("Expiring", "synchronous")
        reasons = ["fell silent"] if has_time else ["needs time", "knows no time"]
        assert not passed, daemon
        is_declined = (tool.__name__, daemon) in DECLINED
        assert is_declined or any(reason in words for reason in reasons), (daemon, words)


@pytest.mark.parametrize("daemon", ["async", "synchronous"])
def test_what_only_a_failure_that_lasts_breaks_fails_in_each_tool_that_has_faults(daemon):
    options = {"protocol": broken.Hermit, "daemon": daemon}
    assert cholla.run(GRAPH, **options).stabilized
    faults = [cholla.Fault("crash")]
    results = [cholla.run(GRAPH, faults=faults, trace="run.trace", **options)]
    results.append(cholla.replay("run.trace", protocol=broken.Hermit))
    results.append(cholla.stress(graph=GRAPH, fault_kinds=["crash"], examples=30, **options))
    results.append(cholla.impact(GRAPH, kind="crash", **options))
    plan = {"protocols": [broken.Hermit], "daemons": [daemon], "faults": faults}
    results.append(cholla.sweep([GRAPH], seeds=1, jobs=1, **plan))
    assert [result.verdict for result in results] == ["violated"] * 5


ON_A_NETWORK = [run, suite, sweep, assert_scenario]


@pytest.mark.parametrize("name", [*BROKEN, "Expiring", "TimerRunsOut"])
@pytest.mark.parametrize(
    "tool", [run, *(pytest.param(x, marks=pytest.mark.slow) for x in ON_A_NETWORK[1:])]
)
def test_what_is_broken_fails_between_os_processes(tool, name):
    passed, words = outcome(tool, name, "network")
    assert (passed, BROKEN.get(name, "fell silent") in words) == (False, True), words


@pytest.mark.parametrize("tool", TOOLS)
def test_each_tool_takes_the_network_daemon_or_declines_it_by_name(tool):
    if tool in ON_A_NETWORK:
        assert outcome(tool, "Measured", "network")[0]
        passed, words = outcome(tool, "Elsewhere", "network")
        assert (passed, "claim bold" in words) == (False, True), words
    else:
        passed, words = outcome(tool, "Sound", "network")
        assert not passed
        assert "not possible under network" in words


@pytest.mark.parametrize("tool", TOOLS)
def test_what_is_sound_passes(tool):
    for daemon in EVERY_DAEMON:
        if (tool.__name__, daemon) not in DECLINED and (tool, daemon) != (check, "free"):
            assert outcome(tool, "Sound", daemon)[0], daemon


@pytest.mark.parametrize("tool", TOOLS)
def test_a_claim_for_some_daemons_fails_under_those_and_is_named_under_the_others(tool):
    for daemon in (each for each in EVERY_DAEMON if (tool.__name__, each) not in DECLINED):
        passed, words = outcome(tool, "Elsewhere", daemon)
        if daemon in ("central", "async", "concurrent"):
            assert (passed, "claim bold" in words) == (False, True), (daemon, words)
        else:
            assert passed or (tool, daemon) == (check, "free"), (daemon, words)
            assert f"the claim bold is not judged under {daemon}" in words


@pytest.mark.parametrize("tool", TOOLS)
def test_a_sometimes_that_never_holds_fails_each_search_and_is_named_by_the_rest(tool):
    for daemon in (each for each in EVERY_DAEMON if (tool.__name__, each) not in DECLINED):
        passed, words = outcome(tool, "Sometimes", daemon)
        if tool in (suite, stress, check, assert_protocol):
            assert not passed, daemon
        assert "bold" in words, (daemon, words)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_each_tool_that_has_figures_gives_a_measure(daemon):
    for tool in (run, live, replay):
        assert json.loads(tool("Measured", daemon)[1])["measures"]["height"]["total"] > 0
    options = {"protocol": broken.Measured, "daemon": daemon}
    limited = cholla.Scenario(GRAPH, seed=SEED, expect={"at_most": {"height": 0}}, **options)
    assert "total of height" in asserting(lambda: cholla.assert_stabilizes(limited))[1]
    assert cholla.impact(GRAPH, measure="height", **options).worst.measures["height"] > 0
    cholla.sweep([GRAPH], protocols=[broken.Measured], daemons=[daemon], seeds=1, out="rows.csv")
    assert "height" in Path("rows.csv").read_text().splitlines()[0]
    if ("stress", daemon) not in DECLINED:
        found = cholla.stress(graph=GRAPH, slowest=True, measure="height", examples=3, **options)
        assert found.slowest.measures["height"].total > 0


HARMFUL = {
    "own": ("Fragile", {"kind": "jam"}, "fell silent"),
    "lasting": ("Fragile", {"kind": "jam", "duration": 3}, "fell silent"),
    "rate": ("Fragile", {"kind": "jam", "at": {"rate": 0.9, "until": 9}}, "fell silent"),
    "keep": ("Forgetful", {"kind": "crash", "duration": 2, "keep": ["issued"]}, "fell silent"),
    "rollback": ("Regressing", {"kind": "rollback", "age": 999, "vertices": [0]}, "claim bold"),
}


@pytest.mark.parametrize("case", HARMFUL)
@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_what_only_a_fault_breaks_fails_in_each_tool_that_takes_a_plan(case, daemon):
    name, keys, why = HARMFUL[case]
    protocol, code, faults = (
        getattr(broken, name),
        f"{broken.__file__}:{name}",
        [cholla.Fault(**keys)],
    )
    options = {"protocol": code, "daemon": daemon, "start": "clean"}
    assert cholla.run(GRAPH, **options).stabilized
    if (case, daemon) == ("lasting", "concurrent"):
        with pytest.raises(cholla.InputError, match="under concurrent"):
            cholla.run(GRAPH, faults=faults, **options)
        return
    harmed = cholla.Scenario(GRAPH, faults=faults, **options)
    cholla.save_scenario(harmed, "harmed.toml")
    with cholla.open_run(GRAPH, **options) as live:
        live.settle()
        live.inject(*faults)
        results = [live.settle(), cholla.run(harmed, trace="run.trace")]
    results.append(cholla.replay("run.trace", protocol=protocol))
    assert [why in result.problem.message for result in results] == [True] * 3
    assert why in asserting(lambda: cholla.assert_stabilizes(harmed))[1]
    assert not cholla.test("harmed.toml", protocol=code, jobs=1).all_passed
    plan = {"protocols": [protocol], "daemons": [daemon], "start": "clean", "faults": faults}
    assert not cholla.sweep([GRAPH], seeds=1, jobs=1, **plan).stabilized


@pytest.mark.parametrize("daemon", [each for each in EVERY_DAEMON if each != "free"])
def test_each_search_draws_the_kinds_that_a_protocol_declares(daemon):
    fixed = {"graph": GRAPH, "daemon": daemon, "start": "clean"}
    assert (
        "jam" in asserting(lambda: cholla.assert_stabilizes(broken.Fragile, examples=1, **fixed))[1]
    )
    assert cholla.stress(broken.Fragile, fault_kinds=["reset"], examples=2, **fixed).stabilized
    cls = type("Machine", (StabilizationMachine,), {"protocol": broken.Fragile, **fixed})
    brief = settings(phases=[Phase.generate], report_multiple_bugs=False, derandomize=True)
    assert "fell silent" in asserting(lambda: run_state_machine_as_test(cls, settings=brief))[1]


def test_the_plugin_fails_each_cell_and_passes_the_sound_ones(monkeypatch):
    names = [*BROKEN, "Sound"]
    codes = {scenario_file(name, daemon)[1] for name in names for daemon in EVERY_DAEMON}
    Path("pytest.ini").write_text(
        f"[pytest]\ncholla_scenarios = suite\ncholla_protocols = {' '.join(codes)}\n"
    )
    reports = []

    class Listener:
        def pytest_runtest_logreport(self, report):
            reports.extend([report] if report.when == "call" else [])

    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    flags = ["-p", "cholla.suites.plugin", "-p", "no:cacheprovider", "--capture=sys", "--tb=no"]
    pytest.main(flags, plugins=[Listener()])
    assert len(reports) == len(names) * len(EVERY_DAEMON)
    for report in reports:
        name = report.nodeid.rpartition("::")[2].partition("-")[0]
        assert report.passed if name == "Sound" else BROKEN[name] in report.longreprtext


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_impact_finds_what_a_fault_of_ones_own_breaks(daemon):
    class Jolted(broken.WrongOutput):
        @cholla.fault
        def jolt(self, view):
            return broken.Level(3)

    result = cholla.impact(GRAPH, protocol=Jolted, kind="jolt", daemon=daemon)
    assert (result.verdict, "fell silent" in result.worst.why) == ("violated", True)
