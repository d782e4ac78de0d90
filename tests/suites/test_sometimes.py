"""A `sometimes` claim is judged over all the runs of its protocol in a suite."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import cholla
from tests.suites.test_plugin import Session, configure, write

CODE = """
import cholla
from tests.support import Countdown

class Wishful(Countdown):
    @cholla.sometimes(daemons=("central",))
    def high(self, network, config):
        return config[1].x == 2
"""


def scenario(name, x, protocol="own.py:Wishful", daemon="central"):
    keys = f'format = 1\nprotocol = "{protocol}"\ngraph = "path:n=2"\ndaemon = "{daemon}"\n'
    write(f"suite/{name}.toml", f"{keys}[initial]\n0 = {{ x = {x} }}\n")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    write("own.py", CODE)
    write("other/own.py", CODE)
    configure("cholla_scenarios = suite", "cholla_protocols = own.py other/own.py")
    scenario("b", 1)
    scenario("c", 0)


def test_one_that_never_held_is_an_undecided_case(cli):
    arguments = ["test", "suite", "--protocol", "own.py", "--seeds", 2, "--junit", "j.xml"]
    done = cli(*arguments)
    assert (done.exit_code, "never held in 4 runs" in " ".join(done.stdout.split())) == (3, True)
    report = json.loads(cli(*arguments, "--json").stdout)
    assert (report["passed"], report["undecided"], report["cases"][-1]["claim"]) == (4, 1, "high")
    (case,) = ElementTree.parse("j.xml").iterfind(".//testcase[error]")
    assert case.get("name").endswith("sometimes high")


def test_one_run_in_which_it_held_is_enough_however_the_protocol_is_named():
    scenario("a", 2, protocol="../own.py")
    result = cholla.test("suite", protocol="own.py", jobs=1)
    assert (result.all_passed, len(result.cases)) == (True, 3)


def test_a_run_of_a_namesake_or_under_another_daemon_does_not_count():
    scenario("a", 2, protocol="other/own.py:Wishful")
    scenario("d", 2, daemon="async")
    result = cholla.test("suite", protocol=["own.py", "other/own.py"], jobs=1)
    assert [case.title for case in result.cases if case.why] == ["own.py:Wishful, sometimes high"]
    assert Session().outcomes["suite/d.toml::sometimes_high"] == "failed"


def test_in_pytest_it_is_a_test_of_its_own(capsys):
    passing = {f"suite/{name}.toml::{name}": "passed" for name in "bc"}
    assert Session().outcomes == passing | {"suite/c.toml::sometimes_high": "failed"}
    assert "undecided: the claim high of Wishful" in capsys.readouterr().out
    assert Session("suite/b.toml").status == pytest.ExitCode.OK


def test_in_pytest_no_selection_of_tests_makes_it_fail():
    scenario("a", 2)
    for arguments in ([], ["-k", "sometimes"], ["suite/c.toml"], ["suite/c.toml::sometimes_high"]):
        assert Session(*arguments).outcomes["suite/c.toml::sometimes_high"] == "passed"
    assert Session("--ignore", "suite/a.toml").status == pytest.ExitCode.TESTS_FAILED


def test_in_pytest_it_is_skipped_if_no_scenario_has_its_daemon():
    Path("suite/b.toml").unlink()
    scenario("c", 2, daemon="async")
    assert Session().outcomes["suite/c.toml::sometimes_high"] == "skipped"
