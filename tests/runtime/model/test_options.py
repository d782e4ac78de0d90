import attrs
import pytest

import cholla
from cholla import action, any_of, chance
from tests.support import EVERY_DAEMON, Countdown, Number


def with_rule(rule, legitimate=lambda *_: True):
    members = {"rule": lambda self, view: rule(view.own), "legitimate": legitimate}
    return type("Mine", (Countdown,), members)


def once(offer):
    """Each process takes `offer` from 0, and then stays."""
    return with_rule(lambda own: own if own.x else offer)


FORK = any_of(Number(0), action("left", Number(1)), action("right", Number(2)))


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_the_daemon_picks_and_the_seed_draws(daemon, tmp_path):
    coin = action("toss", chance(Number(0), action("heads", Number(3)), weights=(3, 1)))
    protocol, trace = once(any_of(FORK, coin)), tmp_path / "t"
    result = cholla.run("path:n=200", protocol=protocol, daemon=daemon, start="clean", trace=trace)
    counts = result.actions
    assert result.stabilized
    assert (
        counts["left"] + counts["right"] + counts["heads"] == 200 == result.moves - counts["toss"]
    )
    assert 1.5 < counts["toss"] / counts["heads"] < 6
    assert cholla.replay(trace, protocol=protocol).to_json() == result.to_json()


@pytest.mark.parametrize(
    ("pinned", "x"),
    [
        ({"interleaving": [0, 0]}, 1),
        ({"interleaving": [0, 1]}, 2),
        ({"schedule": [[{"vertex": 0, "action": "right"}]]}, 2),
        ({"schedule": [[{"vertex": 0, "option": 0}]]}, 1),
    ],
)
def test_a_scenario_pins_the_pick(pinned, x, tmp_path):
    scenario = cholla.Scenario(
        "path:n=1", protocol=once(FORK), daemon="central", start="clean", params={"N": 3}, **pinned
    )
    cholla.save_scenario(scenario, tmp_path / "s.toml")
    runs = (cholla.run(tmp_path / "s.toml", protocol=once(FORK), seed=seed) for seed in range(6))
    assert {run.output["0"] for run in runs} == {x}


def test_a_pin_that_is_not_on_offer_is_refused():
    with pytest.raises(cholla.InputError, match=r"step 1 asks for .*'up'.* not on offer"):
        cholla.run(
            "path:n=2",
            protocol=once(FORK),
            daemon="central",
            start="clean",
            schedule=[[{"vertex": 0, "action": "up"}]],
        )


def test_stress_finds_and_keeps_the_one_bad_option():
    wrong = with_rule(lambda own: own if own.x else FORK, lambda _, net, c: c[1].x != 2)
    case = cholla.stress(wrong).counterexample
    assert (case.n, case.problem.kind) == (2, "wrong-output")


def test_a_state_that_recurs_by_chance_is_no_livelock_unless_it_must():
    patient = once(chance(Number(0), Number(1), weights=(20, 1)))
    assert cholla.run("path:n=2", protocol=patient, start="clean").stabilized
    hopeless = with_rule(lambda own: chance(Number(0), Number(1)))
    assert cholla.run("path:n=2", protocol=hopeless).verdict == "undecided"
    assert "whatever is drawn" in cholla.check(hopeless, "path:n=2").counterexample.problem.message
    unlucky = {"schedule": [[{"vertex": 0, "outcome": 0}]], "loop": True, "daemon": "central"}
    assert cholla.run("path:n=1", protocol=patient, start="clean", **unlucky).verdict == "undecided"


@pytest.mark.parametrize(
    "offer",
    [
        lambda: chance(),
        lambda: chance(Number(1), weights=(1, 2)),
        lambda: chance(Number(0), Number(1), weights=(-1, 2)),
        lambda: chance(Number(0), FORK),
        lambda: action(Number(1), "name"),
    ],
)
def test_misuse_is_a_mistake_in_the_rule(offer):
    assert (
        cholla.run("path:n=2", protocol=with_rule(lambda own: offer())).problem.kind
        == "rule-raised"
    )


def test_check_reaches_an_illegal_outcome_however_unlikely():
    protocol = once(any_of(Number(1), chance(Number(1), Number(99), weights=(10**9, 1))))
    assert cholla.check(protocol, "path:n=2").counterexample.problem.kind == "outside-domain"


@attrs.frozen
class Level:
    level: int = cholla.register(cholla.Integer(0, 1, unbounded=True))


class Climb(cholla.Protocol):
    registers = Level

    def rule(self, view):
        return Level(max(view.own.level, min(view.own.level + 1, 20)))

    def legitimate(self, network, config):
        return True


def test_an_unbounded_register_may_grow_and_check_follows_it_to_a_cap():
    result = cholla.run("path:n=2", protocol=Climb)
    assert (result.verdict, result.bits.final_largest) == ("stabilized", 5)
    capped = cholla.check(Climb, "path:n=2")
    assert (capped.verdict, capped.assumed["cap"]) == ("undecided", 9)
    assert "beyond the cap of 9" in capped.left_out[0]
    assert cholla.check(Climb, "path:n=2", cap=20).worst_steps == 40
