"""What a run could not judge is named by every tool, and fails a test unless it is expected."""

from pathlib import Path

import attrs
import pytest
from hypothesis import settings
from hypothesis.stateful import initialize, run_state_machine_as_test

import cholla
from cholla import Fault
from cholla.strategies import StabilizationMachine
from tests.support import EVERY_DAEMON, Distance

CUT = [Fault(kind, edges=[(1, 2)]) for kind in ("remove-edge", "add-edge")]
ALONE = cholla.Scenario("path:n=3", protocol=Distance, faults=CUT)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_run_names_the_stretch_and_the_exception_that_was_swallowed(daemon):
    result = cholla.run(ALONE, daemon=daemon)
    (gap,) = result.unjudged
    assert all(words in gap for words in ("not connected", "ValueError", "support.py"))
    assert (result.verdict, gap in result.notices) == ("stabilized", True)


def test_a_stretch_with_no_silence_in_it_counts_but_one_with_no_step_does_not():
    def between(*steps):
        faults = [attrs.evolve(f, at={"step": s}) for f, s in zip(CUT, steps, strict=True)]
        return cholla.run(ALONE, faults=faults).unjudged

    assert (len(between(1, 2)), between(1, 1)) == (1, ())


def test_it_fails_a_test_unless_that_expects_it(cli):
    for expect in ({}, {"verdict": "stabilized"}, {"unjudged": False}, {"unjudged": True}):
        scenario = attrs.evolve(ALONE, protocol="bfs", expect=expect)
        cholla.save_scenario(scenario, "case.toml")
        (case,) = cholla.test("case.toml", jobs=1).cases
        assert case.outcome == ("passed" if expect.get("unjudged") else "failed")
    assert "not connected" in case.notices[0]
    assert "a part of the run was not judged" in cli("run", "case.toml").stdout.splitlines()[0]
    with pytest.raises(cholla.InputError, match="unjudged must be true or false"):
        attrs.evolve(ALONE, expect={"unjudged": "yes"})


def test_the_stored_scenario_keeps_its_meaning():
    stored = Path(__file__).parents[1] / "stored/unjudged/partition.toml"
    assert cholla.test(stored, jobs=1).all_passed
    assert cholla.run(stored).unjudged


def test_assert_stabilizes_holds_a_scenario_against_its_expectations():
    with pytest.raises(AssertionError, match="ValueError"):
        cholla.assert_stabilizes(ALONE)
    cholla.assert_stabilizes(attrs.evolve(ALONE, expect={"unjudged": True}))
    sound = cholla.Scenario("path:n=5", protocol="bfs")
    late = [Fault("reset", at={"move": 999})]
    for keys, words in (
        ({"expect": {"at_most": {"moves": 0}}}, "moves of at most 0"),
        ({"expect": {"verdict": "violated"}}, "expected violated, got stabilized"),
        ({"expect": {"verdict": "stabilized"}, "faults": late}, "never landed"),
    ):
        with pytest.raises(AssertionError, match=words):
            cholla.assert_stabilizes(attrs.evolve(sound, **keys))
    known = cholla.load_scenario("printed-witness")
    cholla.assert_stabilizes(attrs.evolve(known, expect={"problem": "wrong-output"}))


def test_a_machine_fails_unless_it_expects_it():
    class Cutting(StabilizationMachine):
        protocol, graph, daemon, max_faults = Distance, "path:n=3", "central", 0

        @initialize()
        def cut_for_a_while(self):
            for fault in CUT:
                self.live.inject(fault)
                self.live.step()

    brief = settings(max_examples=3, stateful_step_count=2)
    with pytest.raises(AssertionError, match="not connected"):
        run_state_machine_as_test(Cutting, settings=brief)
    run_state_machine_as_test(type("Knowing", (Cutting,), {"unjudged": True}), settings=brief)
