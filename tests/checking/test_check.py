import json

import attrs
import pytest

import cholla
from tests.support import Distance, Number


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


def test_too_many_configurations_point_to_stress(cli):
    done = cli("check", "--protocol", "mvs1", "--graph", "cactus:n=6", "--unfair")
    assert done.exit_code == 2
    assert "about 10^" in done.stdout
    assert "cholla stress" in done.stderr


@pytest.mark.parametrize("daemon", ["central", "synchronous"])
@pytest.mark.parametrize(
    ("rule", "kind"),
    [
        (lambda view: Number(1 // view.own.x), "rule-raised"),
        (lambda view: Number(view.own.x + 1), "outside-domain"),
        (lambda view: view.own, "wrong-output"),
    ],
)
def test_a_broken_rule_comes_back_as_a_scenario(rule, kind, daemon):
    broken = type("Broken", (Distance,), {"rule": staticmethod(rule)})
    assert cholla.check(broken, "path:n=3", daemon=daemon).counterexample.problem.kind == kind


@attrs.frozen
class Best:
    known: tuple = cholla.register(cholla.Tuple(cholla.Identifier()))


class Largest(cholla.Protocol):
    registers = Best

    def rule(self, view):
        return Best(max((view.id,), *(other.known for other in view.neighbours.values())))

    def legitimate(self, network, config):
        return all(best.known == (network.n,) for best in config.values())


def test_false_identifiers_above_the_real_ones_are_tried():
    assert cholla.check(Largest, "ring:n=3").counterexample.params["N"] == 4
    given = cholla.check(Largest, "ring:n=3", params={"N": 3})
    assert (given.stabilized, given.assumed) == (
        True,
        {"N": [3], "leader": "0", "identifiers": "1 to n", "fairness": "weak", "starts": "all"},
    )


class Fidgets(Distance):
    """Process 2 toggles until process 1 has moved."""

    def rule(self, view):
        waiting = view.id == 2 and view.neighbours[1].x
        return Number(view.own.x % 2 + 1 if waiting else 0)

    def legitimate(self, network, config):
        return True


def test_fairness_is_named_when_needed_and_can_be_refused(cli):
    flags = ("--protocol", f"{__file__}:Fidgets", "--graph", "path:n=2")
    assert "every choice of the weakly fair distributed daemon" in cli("check", *flags).stdout
    assert "weakly" not in cli("check", "--protocol", "bfs", "--graph", "path:n=2").stdout
    assert cli("check", *flags, "--unfair", "--save", "x.toml", "--html", "x.html").exit_code == 1
    again = cli("run", "x.toml", *flags[:2])
    assert again.exit_code == 1
    assert "livelock: a cycle of 2 moves" in again.stdout
    assert "keeps passing over 0" in again.stdout


def test_a_cycle_longer_than_the_watch_remembers(monkeypatch):
    @attrs.frozen
    class Wheel:
        x: int = cholla.register(cholla.Integer(0, 699))

    class Turns(Distance):
        registers = Wheel

        def rule(self, view):
            return Wheel((view.own.x + 1) % 700)

    monkeypatch.setattr("cholla.runtime.monitor.livelock._MOST_MOVES_KEPT", 100)
    failure = cholla.check(Turns, "path:n=1").counterexample
    assert "a fair cycle of 700 moves" in failure.problem.message
    assert len(failure.scenario.schedule) == 1
