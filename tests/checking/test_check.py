import attrs
import pytest

import cholla
from tests.support import Distance, Number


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
