"""The explicit engine on protocols whose answers are known."""

import json

import pytest

import cholla


@pytest.mark.parametrize("n", [4, 5, 6])
def test_dijkstras_ring_holds_with_the_known_worst_case(n):
    result = cholla.check("dijkstra-ring", f"ring:n={n}", params={"K": n}, daemon="central")
    assert (result.verdict, result.configurations) == ("stabilized", n**n)
    assert result.legitimate == n + n * (n - 1) ** 2
    assert result.worst_steps == 3 * n * (n - 1) // 2 - n - 1
    assert cholla.run(result.worst_case).stabilized


def test_the_livelock_of_six_processes_and_four_states_is_saved(cli):
    flags = ("--protocol", "dijkstra-ring", "--graph", "ring:n=6", "--param", "K=4")
    done = cli("check", *flags, "--daemon", "central", "--save", "x.toml")
    assert done.exit_code == 1
    assert done.stdout.startswith("space       4,096 configurations")
    again = json.loads(cli("run", "x.toml", "--json").stdout)
    assert (again["problem"]["kind"], len(again["problem"]["details"])) == ("livelock", 24)


def test_unison_deadlocks_when_the_period_fits_round_a_cycle():
    assert cholla.check("unison", "ring:n=4", params={"K": 5, "alpha": 2}).verdict == "stabilized"
    stuck = cholla.check("unison", "ring:n=4", params={"K": 4, "alpha": 2}).counterexample
    assert stuck.problem.kind == "deadlock"


def test_more_processes_than_fit_in_a_word():
    lie = cholla.Fault("set", at="start", vertices=[68], values={"dist": 70})
    result = cholla.check(
        cholla.Scenario("path:n=70", protocol="bfs", start="legitimate", faults=[lie])
    )
    assert (result.verdict, result.assumed["fairness"], result.worst_steps) == (
        "stabilized",
        "none",
        3,
    )
    herman = cholla.check(
        cholla.Scenario(
            "ring:n=65", protocol="herman", initial={v: {"x": v % 2} for v in range(65)}
        )
    )
    assert (herman.verdict, herman.configurations) == ("stabilized", 130)
