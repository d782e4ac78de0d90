"""Finding, shrinking and telling failures that need a rare order of deliveries."""

import gc
import threading
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import Phase, event, find, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, rule, run_state_machine_as_test

import cholla
from benchmarks.peers.orders import PROTOCOLS, Late, Overtaken, Shortcut
from cholla import strategies
from cholla.reports.case import case_lines
from cholla.runtime.model.daemons import ASYNC
from cholla.strategies import StabilizationMachine
from tests.support import Countdown, logged

pytestmark = pytest.mark.usefixtures("cli")
QUICK = settings(max_examples=6, stateful_step_count=15)


@pytest.mark.parametrize("protocol", PROTOCOLS, ids=lambda protocol: protocol.__name__)
def test_the_planted_protocols_are_right_under_the_papers_daemons(protocol):
    for seed, daemon in enumerate(["central", "distributed", "synchronous"]):
        options = {"start": "clean"} if protocol.silent else {"corrupt": 2}
        options |= {"protocol": protocol, "daemon": daemon, "seed": seed}
        assert cholla.run(protocol.GRAPH, **options).stabilized


def test_stress_finds_a_rare_order_and_tells_it_as_a_story():
    found = cholla.stress(Shortcut, graph="ring:n=7", daemon="async", start="clean")
    case = found.counterexample
    assert (case.scenario.initial, case.scenario.faults, len(case.scenario.schedule)) == ({}, (), 7)
    story = dict(case_lines(case))["story"].splitlines()
    assert story[-1].startswith("7. 6 moves on a stale copy of 0 (it has not seen stage 0 → 1)")


def test_a_late_failure_lists_only_the_steps_that_matter():
    case = cholla.stress(Late, graph="ring:n=6", daemon="async", start="clean").counterexample
    opening, *rest = case.scenario.schedule
    assert (list(opening[0]), len(rest) < 14, case.moves > 60) == (["steps"], True, True)
    assert cholla.run(case.scenario).digest == case.digest


@pytest.mark.parametrize("tactic", ASYNC.tactics)
@pytest.mark.parametrize("protocol", ["mvs1", "mvs-local", "bfs", "mis", "leader-election"])
def test_no_tactic_raises_a_false_alarm(protocol, tactic):
    for seed, refresh in enumerate([None, 16]):
        options = {"tactic": tactic, "seed": seed, "refresh": refresh, "corrupt": 2}
        assert cholla.run("cactus:n=8", protocol=protocol, **options).stabilized


@pytest.mark.parametrize("tactic", ASYNC.tactics)
def test_every_tactic_is_fair_though_others_always_have_work(tactic):
    class Blinks(Countdown):
        silent = False

        def rule(self, view):
            return type(view.own)(1 - min(view.own.x, 1))

        def legitimate(self, network, config):
            return True

    result = cholla.run("path:n=3", protocol=Blinks, tactic=tactic, closure_rounds=8)
    assert (result.verdict, result.closure.rounds) == ("stabilized", 8)


def test_an_interleaving_names_any_set_of_movers_at_any_step():
    interleaving = [{"steps": 2}, {"movers": [90, 17]}]
    options = {"protocol": Countdown, "daemon": "distributed", "interleaving": interleaving}
    _, log, _ = logged(nx.path_graph(100), initial={v: {"x": 9} for v in range(100)}, **options)
    assert [process for process, *_ in log.steps[2]] == [18, 91]


def test_hypothesis_shrinks_an_interleaving_to_one_plain_entry():
    def fails(interleaving):
        options = {"protocol": Shortcut, "start": "clean", "interleaving": interleaving}
        return not cholla.run("ring:n=7", **options).stabilized

    (entry,) = find(strategies.interleavings(), fails, settings=settings(max_examples=300))
    assert entry.keys() == {"tactic", "choice"}


@pytest.mark.parametrize(
    "entry",
    [{"step": 1}, {"tactic": "slow"}, {"movers": []}, {"steps": -1}, {"movers": [0], "steps": 1}],
)
def test_a_bad_entry_is_refused(entry):
    with pytest.raises(cholla.InputError, match="interleaving"):
        cholla.run("path:n=2", interleaving=[entry])


def test_the_kind_of_start_can_be_fixed():
    drawn = find(strategies.scenarios("bfs", start="legitimate"), lambda s: len(s.graph) > 3)
    assert (drawn.start, drawn.initial) == ("legitimate", {})
    assert set(cholla.stress("bfs", start="small", examples=8).coverage.starts) == {"small"}


@pytest.mark.parametrize("meant", ["mvs1", "bfs", "random-coloring", "leader-election", "unison"])
def test_the_machine_raises_no_false_alarm(meant):
    class Machine(StabilizationMachine):
        protocol, max_vertices = meant, 6
        daemon = None if meant == "unison" else "async"

    run_state_machine_as_test(Machine, settings=QUICK)


def test_the_machine_finds_a_rare_order_and_saves_it():
    class Machine(StabilizationMachine):
        protocol, graph, daemon, start, max_faults = Overtaken, "ring:n=6", "async", "clean", 0

    unshrunk = settings(max_examples=200, stateful_step_count=10, phases=[Phase.generate])
    with pytest.raises(AssertionError, match="on a stale copy of"):
        run_state_machine_as_test(Machine, settings=unshrunk)
    (saved,) = Path().glob("counterexample-*.toml")
    assert cholla.run(saved, protocol=Overtaken).problem.kind == "closure"


def test_a_subclass_adds_rules_and_invariants_and_its_failure_is_told_and_saved():
    class Machine(StabilizationMachine):
        protocol, graph, daemon, start, max_faults = "bfs", "path:n=3", "central", "legitimate", 0

        @rule()
        def reset_the_last(self):
            self.live.inject(cholla.Fault("reset", vertices=[2]))

        @invariant()
        def only_the_leader_is_at_zero(self):
            assert list(self.live.output.values()).count(0) == 1

    with pytest.raises(AssertionError) as raised:
        run_state_machine_as_test(Machine, settings=settings(stateful_step_count=10))
    notes = "\n".join(raised.value.__notes__)
    assert "state.reset_the_last()" in notes
    assert "saved cholla run counterexample-" in notes
    (saved,) = Path().glob("counterexample-*.toml")
    assert [fault.kind for fault in cholla.load_scenario(saved).faults] == ["reset"]


def test_a_subclass_may_assign_the_scenario():
    seen = set()

    class Machine(StabilizationMachine):
        protocol = "bfs"

        @rule()
        def begin_again(self):
            self.scenario = cholla.Scenario("path:n=4", protocol="bfs", seed=77)
            seen.add((self.scenario.seed, len(self.live.configuration), self.live.moves))

    run_state_machine_as_test(Machine, settings=QUICK)
    assert seen == {(77, 4, 0)}


def test_a_teardown_that_does_not_call_ours_leaves_no_thread():
    class Machine(StabilizationMachine):
        protocol, max_vertices = "mis", 4

        def teardown(self):
            pass

    run_state_machine_as_test(Machine, settings=settings(QUICK, max_examples=2))
    gc.collect()
    assert "cholla live run" not in [thread.name for thread in threading.enumerate()]


def test_the_machine_obeys_the_profile():
    class Machine(StabilizationMachine):
        pass

    assert Machine.TestCase.settings.max_examples == settings().max_examples == 40


def test_the_machine_takes_parameters_and_warns_of_a_misspelt_setting():
    seen = set()

    class Ring(strategies.StabilizationMachine):
        protocol, graph, daemon, params = "dijkstra-ring", "ring:n=3", "central", {"K": 9}

        def teardown(self):
            seen.add(self.scenario.params["K"])
            super().teardown()

    run_state_machine_as_test(Ring, settings=settings(max_examples=2, stateful_step_count=2))
    assert seen == {9}
    for typo in ("protocl", "deamon", "max_fault"):
        with pytest.warns(UserWarning, match=f"{typo} is no setting"):
            type("Misspelt", (strategies.StabilizationMachine,), {typo: None})


def test_breaches_that_keep_coming_under_lazy_are_not_excused_for_ever():
    options = {"protocol": Overtaken, "daemon": "async", "tactic": "lazy", "max_rounds": 100}
    assert "undecided" not in {cholla.run("ring:n=6", seed=s, **options).verdict for s in range(12)}


def test_a_machine_gets_no_settings_that_were_meant_for_another(monkeypatch):
    monkeypatch.setattr(StabilizationMachine.TestCase, "settings", settings(max_examples=1))

    class Own(StabilizationMachine):
        pass

    assert Own.TestCase.settings.max_examples == 40


def test_a_machines_own_initializers_may_use_the_run_and_note_inside_until():
    firsts = []

    class Prepared(StabilizationMachine):
        protocol, graph, max_faults = "mis", "path:n=3", 0

        @initialize()
        def an_early_one(self):
            firsts.append(len(self.live.configuration))

        @initialize(moves=st.integers(0, 2))
        def a_late_one(self, moves):
            self.live.until(lambda live: note("waiting") or event("asked") or live.moves >= moves)

    run_state_machine_as_test(Prepared, settings=settings(max_examples=8, stateful_step_count=3))
    assert (len(firsts) >= 8, set(firsts)) == (True, {3})
