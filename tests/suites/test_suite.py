"""`cholla test`, and the pytest plugin that collects the same files."""

import json
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import cholla
from cholla.suites import api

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


def test_a_protocol_that_no_scenario_names_gets_a_notice(cli):
    done = cli("test", "false-root", "--protocol", "mine.py:Mine", "--jobs", 1)
    assert "no scenario runs the code that --protocol names" in " ".join(done.stderr.split())
