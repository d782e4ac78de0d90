"""Each expectation can be met, can be missed, and is refused when it is malformed."""

from pathlib import Path

import pytest

import cholla
from cholla.scenarios.expectations import judge

FAULTED = {"protocol": "bfs", "start": "legitimate", "daemon": "central"}
RESET = [cholla.Fault("set", vertices=[3], values={"dist": 0})]


@pytest.fixture(scope="module")
def recovered():
    return cholla.run("path:n=6", **FAULTED, faults=RESET)


@pytest.fixture(scope="module")
def wrong():
    return cholla.run("printed-witness")


def test_a_limit_holds_up_to_the_figure_and_no_further(recovered):
    (fault,) = recovered.faults
    figures = {"moves": recovered.moves, "recovery_rounds": fault.recovery_rounds}
    assert judge(recovered, {"at_most": figures}).outcome == "passed"
    for measure, figure in figures.items():
        why = f"expected {measure} of at most {figure - 1}, got {figure}"
        assert judge(recovered, {"at_most": {measure: figure - 1}}) == ("failed", (why,))


def test_a_limit_on_a_figure_that_the_run_lacks_is_not_met():
    result = cholla.run("path:n=3", protocol="bfs")
    assert judge(result, {"at_most": {"reach": 9}}).outcome == "failed"


@pytest.mark.parametrize(
    ("expect", "why"),
    [
        ({"verdict": "violated"}, None),
        ({"problem": "wrong-output", "output": [6, "7", 8]}, None),
        ({}, "expected stabilized, got violated (wrong-output"),
        ({"problem": "livelock"}, "expected the problem livelock, got wrong-output"),
        ({"verdict": "violated", "output": [6, 7, 2]}, "lacks 2 and also has 8"),
    ],
)
def test_a_known_bad_scenario_passes_by_failing_as_expected(wrong, expect, why):
    outcome, reasons = judge(wrong, expect)
    assert outcome == ("failed" if why else "passed")
    assert not why or why in reasons[0]


def test_a_fault_that_never_lands_fails():
    late = [cholla.Fault("corrupt", at={"move": 10_000})]
    outcome, (why,) = judge(cholla.run("path:n=3", protocol="bfs", faults=late), {})
    assert (outcome, "never landed" in why) == ("failed", True)


def test_a_run_that_was_cut_short_is_neither_a_pass_nor_a_failure():
    assert judge(cholla.run("tour", max_rounds=1), {}).outcome == "undecided"


@pytest.mark.parametrize(
    ("expect", "message"),
    [
        ({"verdikt": "violated"}, "did you mean 'verdict'"),
        ({"rounds": 3}, "did you mean at_most"),
        ({"at_most": {"rounds": -1}}, "at_most.rounds"),
        ({"verdict": "stabilized", "problem": "livelock"}, "such a problem is violated"),
        ({"output": "1"}, "must be a list"),
    ],
)
def test_a_malformed_table_is_refused(expect, message):
    with pytest.raises(cholla.InputError, match=message):
        cholla.Scenario("path:n=3", expect=expect)


def test_run_reports_expectations_and_keeps_its_exit_status(cli):
    text = 'format = 1\nprotocol = "bfs"\ngraph = "path:n=6"\n[expect]\nat_most = { moves = 1 }\n'
    Path("tight.toml").write_text(text)
    done = cli("run", "tight.toml")
    assert (done.exit_code, "expected moves of at most 1" in done.stdout) == (0, True)
    assert cli("run", "printed-witness").exit_code == 1
