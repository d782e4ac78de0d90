"""`cholla test`, and the pytest plugin that collects the same files."""

import json
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

import cholla
from cholla.suites import api, plugin
from cholla.workers import pool
from tests import projects

GOOD = 'format = 1\nprotocol = "bfs"\ngraph = "path:n=5"\n'
OWN = """
from cholla.protocols.catalogue import PROTOCOLS

open("imported", "w").close()

class Own(PROTOCOLS["bfs"]):
    pass
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("suite/deeper").mkdir(parents=True)
    Path("suite/good.toml").write_text(GOOD)
    Path("suite/deeper/slow.toml").write_text(GOOD + "[expect]\nat_most = { moves = 0 }\n")
    Path("suite/pyproject.toml").write_text('[project]\nname = "no scenario"\n')
    return Path("suite")


def test_each_seed_of_each_file_is_a_case(folder):
    result = cholla.test(folder, seeds=3, jobs=1)
    assert (result.passed, result.failed, result.undecided) == (3, 3, 0)
    assert [(Path(c.scenario).stem, c.seed) for c in result.cases if c.why] == [
        ("slow", seed) for seed in range(3)
    ]


def test_a_failure_names_the_command_that_repeats_it(folder, cli):
    done = cli("test", folder, "--seeds", 2)
    why, command = done.stdout.splitlines()[2:4]
    again = cli(*shlex.split(command)[1:])
    assert (done.exit_code, why.partition(": ")[2] in again.stdout) == (1, True)


def test_one_bad_file_does_not_stop_the_others(folder, cli):
    (folder / "broken.toml").write_text("graph = ")
    done = cli("test", folder, "--json")
    outcomes = [case["outcome"] for case in json.loads(done.stdout)["cases"]]
    assert (done.exit_code, outcomes) == (2, ["error", "passed", "failed"])


def test_the_exit_statuses_are_those_of_run(folder, cli):
    Path("cut.toml").write_text(GOOD.replace("n=5", "n=50") + "max_rounds = 1\n")
    Path("empty").mkdir()
    paths = [folder / "good.toml", "printed-witness", "empty", "missing.toml", "cut.toml"]
    assert [cli("test", path).exit_code for path in paths] == [0, 0, 2, 2, 3]


def test_a_users_protocol_runs_only_if_it_is_named(folder):
    (folder / "own.py").write_text(OWN)
    (path := folder / "own.toml").write_text(GOOD.replace('"bfs"', '"own.py:Own"'))
    (refused,) = cholla.test(path, jobs=1).cases
    assert (refused.outcome, "--protocol" in refused.why) == ("error", True)
    assert not Path("imported").exists()
    assert cholla.test(path, protocol=["mis", "suite/own.py:Own"], jobs=1).all_passed


def test_names_stay_text_in_junit(folder):
    (folder / "<a&b>\x1b.toml").write_text(GOOD + '[expect]\noutput = { "]]><x>" = 1 }\n')
    cholla.test(folder, junit="out.xml", jobs=1)
    root = ElementTree.parse("out.xml").getroot()
    assert (root.get("tests"), root.get("failures"), root.find(".//x")) == ("3", "2", None)
    assert "<a&b>\\x1b.toml" in root.find(".//testcase").get("name")


def test_junit_makes_its_folder_and_has_class_names_and_notices(folder):
    (folder / "v1.2.toml").write_text(GOOD + '[[fault]]\nkind = "loss"\nduration = 1\n')
    cholla.test(folder.resolve(), junit="build/reports/out.xml", jobs=1)
    cases = ElementTree.parse("build/reports/out.xml").findall(".//testcase")
    notices = {case.get("classname"): case.findtext("system-out", "")[:37] for case in cases}
    assert notices == {
        "suite.good": "",
        "suite.v1_2": "notice: fault 1 (loss) tested nothing",
        "suite.deeper.slow": "",
    }
    with pytest.raises(cholla.InputError, match="cannot make the folder"):
        cholla.test(folder, junit="suite/good.toml/out.xml")


def test_ctrl_c_keeps_the_finished_cases(folder, cli, monkeypatch):
    def run_or_stop(scenario, run=api.run_scenario):
        if scenario.seed == 2:
            raise KeyboardInterrupt
        return run(scenario)

    monkeypatch.setattr(api, "run_scenario", run_or_stop)
    done = cli("test", folder, "--seeds", 3, "--junit", "out.xml")
    assert (done.exit_code, "2 passed, 4 not run" in done.stdout) == (130, True)
    assert ElementTree.parse("out.xml").getroot().get("errors") == "4"


def test_pytest_collects_only_the_folders_that_are_named(folder):
    def summary():
        pytest_run = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
        return subprocess.run(pytest_run, capture_output=True, text=True, check=False).stdout

    assert "no tests ran" in summary()
    Path("pytest.ini").write_text("[pytest]\ncholla_scenarios = suite\ntrio_mode = true\n")
    printed = summary()
    assert "1 failed, 1 passed" in printed
    assert "expected moves of at most 0" in printed


def test_pytest_refuses_a_folder_that_is_not_there(folder):
    with pytest.raises(pytest.UsageError, match="no folder siute"):
        plugin.pytest_configure(SimpleNamespace(getini=lambda key: [folder, Path("siute")]))


def test_a_protocol_that_no_scenario_names_gets_a_notice(cli):
    done = cli("test", "false-root", "--protocol", "mine.py:Mine", "--jobs", 1)
    assert "no scenario runs the code that --protocol names" in " ".join(done.stderr.split())


def outcomes(*paths, **keys):
    return {c.scenario: c.outcome for c in cholla.test(paths, **{"jobs": 1, **keys}).cases}


def with_protocol(place, code, name="Own"):
    """Write a folder with a protocol, and a scenario that names it."""
    Path(place).mkdir()
    Path(place, "own.py").write_text(code)
    Path(place, "s.toml").write_text(GOOD.replace('"bfs"', f'"own.py:{name}"'))
    return f"{place}/own.py:{name}"


def test_a_namesake_never_stands_for_a_protocol_that_is_there(folder):
    old, new = with_protocol("old", OWN), with_protocol("new", OWN)
    passed, refused = cholla.test(["old", "new"], protocol=old, jobs=1).cases
    assert (passed.outcome, refused.outcome) == ("passed", "error")
    assert refused.why.endswith(f"--protocol {Path(new)}")
    Path("far.toml").write_text(Path("old/s.toml").read_text())
    assert outcomes("far.toml", protocol=old) == {"far.toml": "passed"}
    assert outcomes("far.toml", protocol=[old, new]) == {"far.toml": "error"}


def test_a_protocol_never_runs_with_the_helper_of_another(folder):
    protocols = [
        with_protocol(place, projects.tree("from rules import step"), "Tree") for place in "ab"
    ]
    Path("a/rules.py").write_text(projects.GOOD)
    Path("b/rules.py").write_text(projects.BAD)
    assert [*outcomes("a", "b", protocol=protocols).values()] == ["passed", "failed"]


def test_no_scenario_is_skipped_in_silence(folder):
    Path("storm").mkdir()
    Path("storm/typo.toml").write_text(GOOD.replace("graph", "graphs"))
    Path("storm/sweep.toml").write_text('format = 2\ngraphs = ["path:n=3"]\n')
    Path("storm/ruff.toml").write_text("[format]\n")
    Path("storm/gone.toml").symlink_to("nowhere")
    Path("storm/linked").symlink_to("../suite/deeper")
    Path("storm/round").symlink_to(".")
    found = {Path(name).stem: outcome for name, outcome in outcomes("storm").items()}
    assert found == {"gone": "error", "typo": "error", "slow": "failed"}


def test_a_protocol_that_cannot_be_pickled_runs_here(folder):
    code = OWN.replace("pass", "lock = __import__('threading').Lock()")
    assert cholla.test("own", protocol=with_protocol("own", code), jobs=2).all_passed


def test_a_mistake_in_a_specification_names_its_line(folder):
    code = OWN.replace("pass", "def legitimate(self, network, config): return 1 / 0")
    (case,) = cholla.test("own", protocol=with_protocol("own", code), jobs=1).cases
    assert "own.py:7" in case.why


def test_an_unforeseen_error_stops_no_other_case(folder, monkeypatch):
    def run_or_raise(scenario, run=api.run_scenario):
        if scenario.expect:
            raise MemoryError
        return run(scenario)

    monkeypatch.setattr(api, "run_scenario", run_or_raise)
    assert [*outcomes(folder).values()] == ["passed", "error"]


def test_a_scenario_that_kills_its_worker_stops_no_other(folder, monkeypatch):
    def elsewhere(work, jobs, workers):
        for job in jobs:
            if "good" in str(job):
                raise pool.WorkerDied
            yield work(job)

    monkeypatch.setattr(pool, "elsewhere", elsewhere)
    monkeypatch.setattr(pool, "SECONDS_BEFORE_WORKERS", -1)
    cases = cholla.test(folder, seeds=2, jobs=2).cases
    assert [case.outcome for case in cases] == ["undecided", "undecided", "failed", "failed"]


def test_a_fault_that_hits_nobody_fails_and_one_that_does_nothing_gets_a_notice(folder, cli):
    Path("-nobody.toml").write_text(GOOD + '[[fault]]\nkind = "reset"\nvictims = "enabled"\n')
    Path("idle.toml").write_text(GOOD + '[[fault]]\nkind = "loss"\nduration = 1\n')
    (case,) = cholla.test("-nobody.toml", jobs=1).cases
    assert (case.outcome, "hit nobody" in case.why) == ("failed", True)
    assert cli(*shlex.split(case.command)[1:]).exit_code == 0
    done = cli("test", "idle.toml", "--seeds", 2, "--jobs", 1)
    assert (done.exit_code, done.stderr.count("idle.toml: fault 1 (loss) tested nothing")) == (0, 1)


@pytest.mark.parametrize(
    "expect", [{"output": {}}, {"claim": 3}, {"claim": "lemma", "problem": "livelock"}]
)
def test_an_expectation_that_means_nothing_is_refused(expect):
    with pytest.raises(cholla.InputError, match="expect: "):
        cholla.Scenario("path:n=2", expect=expect)


def test_the_stored_expectations_are_still_met():
    class Boastful(cholla.shipped("bfs")):
        @cholla.at_most("moves")
        def never_moves(self, network):
            return 0

    stored = Path(__file__).parents[1] / "stored" / "expectations"
    assert [*outcomes(stored, protocol=Boastful).values()] == ["passed"] * 4
