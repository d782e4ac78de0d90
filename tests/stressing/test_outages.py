"""Searches for what happens on the way: claims of configurations, and measures of one's own."""

import pytest
from hypothesis import settings

import cholla
from cholla.reports.stress import stress_report
from cholla.strategies import StabilizationMachine
from tests.runtime.monitor.test_configurations import Falls, claiming


class Measured(Falls):
    @cholla.measure
    def twos(self, network, config):
        return sum(level.x == 2 for level in config.values())


def test_annealing_finds_the_highest_total():
    """All start at 3, and fall to 2 one by one. Then each in turn falls to 0."""
    options = {"graph": "path:n=4", "daemon": "central", "examples": 20}
    found = cholla.stress(Measured, slowest=True, measure="twos", **options)
    assert found.slowest.measures["twos"].total == (1 + 2 + 3 + 4) + 2 * (3 + 2 + 1)
    assert any(text.startswith("twos: total 22,") for _, text in stress_report(found, False))


def test_with_a_start_the_worst_example_keeps_its_faults():
    options = {"start": "clean", "fault_kinds": ["corrupt"], "examples": 30}
    slowest = cholla.stress(Measured, slowest=True, measure="twos", **options).slowest
    assert slowest.scenario.start == "clean"
    assert {fault.kind for fault in slowest.faults} == {"corrupt"}
    assert cholla.run(slowest.scenario).measures["twos"].total == slowest.measures["twos"].total > 0


def test_a_misspelt_measure_is_refused():
    with pytest.raises(cholla.InputError, match="did you mean 'twos'"):
        cholla.stress(Measured, slowest=True, measure="twoss")


def test_one_example_is_enough_for_a_sometimes():
    rare = cholla.sometimes(lambda self, net, config: all(r.x == 3 for r in config.values()))
    options = {"graph": "path:n=2", "examples": 60}
    assert cholla.stress(claiming(rare), **options).stabilized
    never = cholla.stress(claiming(rare), start="clean", max_faults=0, **options)
    assert (never.verdict, never.to_json()["claims"]["bold"]["held"]) == ("undecided", False)


def test_a_broken_always_is_shrunk_saved_and_replayed(tmp_path):
    calm = cholla.always(lambda self, net, config: sum(r.x for r in config.values()) < 5)
    protocol = claiming(calm)
    failure = cholla.stress(protocol, start="clean", fault_kinds=["corrupt"]).counterexample
    assert (failure.problem.claim, failure.n) == ("bold", 2)
    cholla.save_scenario(failure.scenario, tmp_path / "case.toml")
    ran = cholla.run(tmp_path / "case.toml", protocol=protocol, trace=tmp_path / "case.trace")
    assert cholla.replay(tmp_path / "case.trace", protocol=protocol).problem == ran.problem
    assert ran.problem.details == failure.problem.details


def run_the_machine(**attributes):
    machine = type("Machine", (StabilizationMachine,), {"graph": "path:n=2", **attributes})
    machine.TestCase.settings = settings(max_examples=10, stateful_step_count=3, deadline=None)
    machine.TestCase().runTest()


def test_a_machine_fails_if_a_sometimes_held_in_none_of_its_examples():
    at_rest = cholla.sometimes(lambda self, net, config: self.legitimate(net, config))
    run_the_machine(protocol=claiming(at_rest))
    with pytest.raises(AssertionError, match=r"claim bold .* never held"):
        run_the_machine(protocol=claiming(cholla.sometimes(lambda self, net, config: False)))


def test_a_machine_warns_if_no_chosen_fault_could_land():
    with pytest.warns(UserWarning, match="none of the chosen faults landed: remove-edge"):
        run_the_machine(protocol=Falls, fault_kinds=["remove-edge"])


def test_a_proof_says_that_it_took_no_fault():
    protocol = claiming(cholla.always(lambda self, net, config: True))
    assert "bold is not judged across faults" in cholla.check(protocol, "path:n=2").notices[0]
