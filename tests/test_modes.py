"""Protocols that may stop or go on, and ones that must work with any identifiers."""

import json

import pytest

import cholla
from tests.published import Agree, Flood


class Honest(Flood):
    identifiers = "any"


def test_a_protocol_may_stop_or_go_on():
    assert cholla.check(Agree, up_to=4).stabilized
    assert cholla.stress(Agree, examples=40).stabilized
    for mode, kind in ((True, "livelock"), (False, "deadlock")):
        fixed = type("Fixed", (Agree,), {"silent": mode})
        assert cholla.check(fixed, "path:n=3").counterexample.problem.kind == kind


@pytest.mark.parametrize("daemon", ["central", "async"])
@pytest.mark.parametrize("bit", [0, 1])
def test_either_way_the_run_counts_up_to_legitimacy(bit, daemon):
    initial = {0: {"bit": bit}, 1: {"bit": bit, "tick": 1}, 2: {"bit": 1 - bit}}
    result = cholla.run("path:n=3", protocol=Agree, daemon=daemon, start="clean", initial=initial)
    assert result.stabilized
    assert result.convergence.rounds == result.rounds == 1
    assert (result.moves > 100) == bit


def test_stopping_outside_the_specification_is_still_wrong():
    picky = type(
        "Picky",
        (Agree,),
        {"legitimate": lambda _, net, config: {c.bit for c in config.values()} == {1}},
    )
    assert cholla.check(picky, "path:n=3").counterexample.problem.kind == "wrong-output"


def test_the_default_is_named_and_proves_the_broken_election():
    result = cholla.check(Flood, up_to=3, params={"N": 6})
    assert (result.verdict, result.assumed["identifiers"]) == ("stabilized", "1 to n")


@pytest.mark.parametrize(
    "options", [{"up_to": 3}, {"graph": "path:n=3"}, {"graph": "ring:n=3", "params": {"N": 6}}]
)
def test_check_finds_the_false_identifier_below(options, tmp_path):
    found = cholla.check(Honest, **options).counterexample
    cholla.save_scenario(found.scenario, tmp_path / "case.toml")
    again = cholla.run(tmp_path / "case.toml", protocol=Honest, trace=tmp_path / "case.trace")
    assert (again.verdict, again.digest) == ("violated", found.digest)
    assert cholla.replay(tmp_path / "case.trace", protocol=Honest).digest == found.digest


@pytest.mark.parametrize("seed", range(3))
def test_stress_finds_it_and_shrinks_the_identifiers(seed):
    found = cholla.stress(Honest, seed=seed).counterexample
    assert (sorted(found.scenario.identifiers.values()), found.params["N"]) == ([2, 3], 3)


def with_any(name):
    return type("WithAny", (cholla.shipped(name),), {"identifiers": "any"})


def test_the_verdict_says_which_identifiers_were_taken():
    small, large = (cholla.check(with_any("mis"), f"path:n={n}") for n in (3, 8))
    assert (small.cases, small.assumed["identifiers"], small.assumed["N"]) == (
        24,
        "any n of 1 to N",
        [4],
    )
    assert (large.cases, large.assumed["identifiers"]) == (
        9,
        "any n of 1 to N, in the order of the names",
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *("mvs1", "mvs2", "mvs-local", "bfs", "mis", "coloring", "matching", "shortest-paths"),
        *("leader-election", "random-coloring", "dijkstra-ring", "dijkstra-3", "dijkstra-4"),
        *("unison", "herman"),
    ],
)
def test_shipped_protocols_hold_with_any_identifiers(name, monkeypatch):
    monkeypatch.setattr("cholla.stressing.checks.GRANT", 0.1)
    assert cholla.shipped(name).identifiers == "1 to n"
    assert cholla.stress(with_any(name), examples=12, max_vertices=8).stabilized


def test_exact_figures_do_not_depend_on_gaps():
    for name, graph in (
        ("dijkstra-3", "ring:n=4"),
        ("herman", "ring:n=5"),
        ("matching", "path:n=4"),
    ):
        plain = cholla.Scenario(graph, protocol=name)
        gapped = cholla.Scenario(
            graph, protocol=name, identifiers={v: 3 * v + 70 for v in range(int(graph[-1]))}
        )
        a, b = (cholla.check(each).to_json() for each in (plain, gapped))
        assert {k for k in a if a[k] != b[k]} == {"assumed"}


@pytest.mark.parametrize(
    ("identifiers", "words"),
    [
        ({0: 2, 1: 2}, "0 and 1 both have 2"),
        ({0: 0}, "identifiers.0 must be a whole number of at least 1"),
        ({7: 1}, "unknown vertex '7'"),
        ({0: 9}, "the identifier 9, but N = 5"),
        ([1, 2], "must be a table"),
    ],
)
def test_bad_identifiers(identifiers, words):
    with pytest.raises(cholla.InputError, match=words):
        cholla.run("path:n=2", protocol="mis", identifiers=identifiers, params={"N": 5})


def test_a_misspelt_kind_of_identifiers():
    with pytest.raises(cholla.InputError, match="did you mean 'any'"):
        cholla.run("path:n=2", protocol=type("Odd", (Flood,), {"identifiers": "Any"}))


def test_identifiers_decide_the_output_but_names_show_it(cli):
    scenario = cholla.Scenario("path:n=2", protocol="mis", identifiers={0: 40, 1: 7})
    cholla.save_scenario(scenario, "case.toml")
    done = cli("run", "case.toml", "--json", "--html", "case.html", "--corrupt", 1)
    assert json.loads(done.stdout)["output"] == ["1"]
