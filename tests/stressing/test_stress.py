import json
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import run_state_machine_as_test

import cholla
from benchmarks.mutants import MUTANTS
from benchmarks.mutation import mutated, try_mutant
from cholla import strategies
from tests.support import SEEDED_DAEMONS, Distance


class NeverRises(Distance):
    """Right from large values, and stuck on a distance that is too small."""

    def rule(self, view):
        right = super().rule(view)
        return right if view.own.x == 0 or right.x < view.own.x else view.own


@given(strategies.cacti())
def test_cacti_are_cacti(graph):
    assert all(cycle.type != "simple" for cycle in cholla.solve(graph).cycles)


@pytest.mark.parametrize("kind", ["zero", "unit", "twin", "latent-twin"])
def test_cacti_have_every_cycle_type(kind):
    def has_it(graph):
        return any(cycle.type == kind for cycle in cholla.solve(graph).cycles)

    options = settings(max_examples=300, phases=["generate"])
    assert has_it(find(strategies.cacti(), has_it, settings=options))


@given(strategies.connected_graphs(), st.data())
def test_graphs_identifiers_and_configurations(graph, data):
    assert nx.is_connected(graph)
    assert nx.is_isomorphic(data.draw(strategies.identifiers(graph)), graph)
    config = data.draw(strategies.configurations(Distance, graph))
    assert config.keys() == set(graph)
    assert all(0 <= registers.x <= len(graph) for registers in config.values())


@pytest.mark.slow
@pytest.mark.parametrize("daemon", [d for d in SEEDED_DAEMONS if d != "synchronous"])
def test_an_interleaving_decides_the_run_and_shrinks(daemon):
    def digest(choices):
        return cholla.run(
            nx.path_graph(6), protocol=Distance, daemon=daemon, interleaving=choices
        ).digest

    plain = digest([])
    choices = find(strategies.interleavings(), lambda choices: digest(choices) != plain)
    assert digest(choices) == digest(choices) != plain
    assert len(choices) <= 3


@given(strategies.scenarios(Distance))
def test_saved_scenarios_run_alike(tmp_path_factory, scenario):
    path = tmp_path_factory.mktemp("saved") / "s.toml"
    cholla.save_scenario(scenario, path)
    assert cholla.run(path, protocol=Distance).digest == cholla.run(scenario).digest


def test_odd_names_and_partial_registers_survive_saving(tmp_path):
    names = ['a "b"', "\x1b\x7f\n", "007", "é\u2028", "none", *(f"{i}" * 30 for i in range(5))]
    graph = nx.path_graph(names)
    graph.nodes["007"]["label"] = "Bond"
    faults = [cholla.Fault("set", vertices=["007"], values={"parent": None, "dist": 0})]
    scenario = cholla.Scenario(graph, initial={'a "b"': {"dist": 0}}, faults=faults, refresh=False)
    cholla.save_scenario(scenario, tmp_path / "s.toml")
    assert cholla.run(tmp_path / "s.toml").to_json() == cholla.run(scenario).to_json()


def test_the_machine_passes_a_sound_protocol_and_fails_a_broken_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kinds = set()

    class Sound(strategies.StabilizationMachine):
        protocol = Distance

        def teardown(self):
            if hasattr(self, "scenario"):
                faults = cholla.run(self.scenario).faults
                assert all(fault.landed for fault in faults)
                kinds.update(fault.kind for fault in faults)

    class Broken(strategies.StabilizationMachine):
        protocol = NeverRises

    run_state_machine_as_test(Sound, settings=settings(max_examples=25, stateful_step_count=12))
    assert len(kinds) >= 3
    with pytest.raises(AssertionError, match="violated"):
        run_state_machine_as_test(Broken, settings=settings(phases=["generate"]))


@pytest.mark.slow
def test_stress_finds_the_witness_fault_and_saves_eight_vertices(cli):
    done = cli("stress", "--protocol", "mvs1-printed", "--save", "x.toml", "--json")
    found = json.loads(done.stdout)["counterexample"]
    assert (done.exit_code, found["n"], len(found["edges"])) == (1, 8, 8)
    again = json.loads(cli("run", "x.toml", "--json").stdout)
    assert (again["problem"], again["digest"]) == (found["problem"], found["digest"])
    assert [path.name for path in Path().iterdir()] == ["x.toml"]


def test_what_is_given_stays_fixed():
    found = cholla.stress(NeverRises, graph=nx.path_graph("abcdef"), daemon="async", leader="a")
    case = found.counterexample
    assert (case.n, case.daemon, case.leader) == (6, "async", "a")


def test_an_exhausted_budget_is_no_pass_and_overwrites_nothing(cli):
    Path("counterexample.toml").write_text("mine")
    assert cli("stress", "--protocol", "bfs", "--max-rounds", 1).exit_code == 3
    assert Path("counterexample.toml").read_text() == "mine"
    assert cli("run", "counterexample-2.toml").exit_code == 3


def test_misuse():
    class Never(Distance):
        def objection(self, network):
            return "no"

    with pytest.raises(cholla.InputError, match="objects to every graph"):
        cholla.stress(Never, examples=2, max_vertices=3)
    with pytest.raises(cholla.InputError, match=r"^unknown parameter 'Q'; choose from N$"):
        cholla.stress(params={"Q": 1})
    with pytest.raises(cholla.InputError, match="could not be shrunk"):
        cholla.stress(daemon="free")


@pytest.mark.slow
def test_every_mutant_applies_and_one_is_caught():
    assert len({mutated(mutant) for mutant in MUTANTS}) == len(MUTANTS) >= 20
    mutant = next(m for m in MUTANTS if m.mistake == "degree 3 is no articulation point")
    found = try_mutant(mutant)
    case = found["counterexample"]
    assert (case["problem"]["kind"], case["n"], found["layered"]) == ("wrong-output", 4, "violated")


def test_fewer_examples_than_asked_for_are_no_pass():
    class Picky(Distance):
        def objection(self, network):
            return None if (network.n, len(network.edges)) == (4, 6) else "no"

    result = cholla.stress(Picky, examples=20)
    assert (result.verdict, result.stabilized) == ("undecided", False)
    assert 0 < result.examples < 20
    assert "--graph" in result.reason
