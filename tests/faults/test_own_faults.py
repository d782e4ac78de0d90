"""Faults that a protocol declares: how they land, repeat, save and replay, and their mistakes."""

import random
from collections import Counter

import attrs
import pytest

import cholla
from cholla import Fault
from cholla.faults.own import OwnFaults
from cholla.scenarios.binding import bind
from tests.support import EVERY_DAEMON

PATH = "path:n=4"


@attrs.frozen
class Word:
    x: int = cholla.register(cholla.Integer(0, 7))


class Drain(cholla.Protocol):
    registers = Word

    def rule(self, view):
        return Word(max(view.own.x - 1, 0))

    def legitimate(self, network, config):
        return not any(word.x for word in config.values())

    @cholla.fault
    def flip(self, view):
        return cholla.any_of(view.own, *(Word(view.own.x ^ bit) for bit in (1, 2, 4)))

    @cholla.fault
    def stuck(self, view):
        return Word(view.own.x | 4)

    @cholla.fault
    def biased(self, view):
        return cholla.chance(Word(1), Word(7), weights=(9, 1))

    @cholla.fault
    def crosstalk(self, view):
        return Word(sum(other.x for other in view.neighbours.values()))


def having(method):
    return type("Faulty", (Drain,), {"odd": cholla.fault(method)})


def written(kind, seed, protocol=Drain):
    with cholla.open_run(PATH, protocol=protocol, start="clean", seed=seed) as live:
        live.inject(Fault(kind, vertices=[1]))
        return live.configuration[1].x


def hits(result):
    return [fault["victims"] for fault in result.to_json()["faults"]]


def test_the_seed_settles_any_of_and_chance():
    assert {written("flip", seed) for seed in range(20)} == {1, 2, 4}
    drawn = Counter(written("biased", seed) for seed in range(60))
    assert drawn[1] > 45
    assert drawn[7] > 0


def test_the_order_in_which_a_fault_lists_its_options_does_not_matter():
    backwards = having(lambda self, view: cholla.any_of(Word(4), Word(2), Word(1)))
    for seed in range(6):
        assert written("odd", seed, backwards) == written("flip", seed)


def test_outcomes_are_all_the_other_registers():
    instance = bind(cholla.Scenario(PATH, protocol=Drain))
    view = instance.true_view(1, instance.default_configuration())
    assert OwnFaults(instance).outcomes("flip", view) == [Word(1), Word(2), Word(4)]
    assert OwnFaults(instance).outcomes("crosstalk", view) == []


def test_victims_do_not_see_each_others_damage():
    start = {"start": "clean", "initial": {0: {"x": 1}, 1: {"x": 2}}, "daemon": "central"}
    with cholla.open_run(cholla.Scenario("path:n=2", protocol=Drain, **start)) as live:
        live.inject(Fault("crosstalk", victims="everyone"))
        assert live.configuration == {0: Word(2), 1: Word(1)}


@pytest.mark.parametrize("daemon", [d for d in EVERY_DAEMON if d != "concurrent"])
def test_with_a_duration_it_strikes_again_after_each_move(daemon):
    with cholla.open_run(PATH, protocol=Drain, start="clean", daemon=daemon) as live:
        live.inject(Fault("stuck", vertices=[1], duration=30))
        for _ in range(30):
            live.step()
            assert live.configuration[1].x >= 4
        assert live.moves >= 3
        assert live.settle().stabilized


def test_concurrent_declines_a_duration_by_name():
    fault = Fault("stuck", duration=3)
    with pytest.raises(cholla.InputError, match=r"under concurrent .* stuck cannot strike"):
        cholla.run(PATH, protocol=Drain, daemon="concurrent", faults=[fault])
    live_run = cholla.open_run(PATH, protocol=Drain, daemon="concurrent")
    with live_run as live, pytest.raises(cholla.InputError, match="stuck cannot strike"):
        live.inject(fault)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_they_save_and_replay(daemon, tmp_path):
    faults = [
        Fault("flip", at={"rate": 0.2, "until": 60}, count=2),
        Fault("stuck", at={"move": 5}, duration=None if daemon == "concurrent" else 12),
        Fault("rollback", at={"rate": 0.1, "until": 60}, age=7),
        Fault("biased", at={"move": 10**6}, or_silence=True),
    ]
    save, trace = tmp_path / "run.toml", tmp_path / "run.trace"
    for seed in range(3):
        options = {"daemon": daemon, "seed": seed, "save": save, "trace": trace}
        result = cholla.run("ring:n=6", protocol=Drain, faults=faults, **options)
        assert result.stabilized
        assert all(fault.landed for fault in result.faults)
        for again in (cholla.run(save, protocol=Drain), cholla.replay(trace, protocol=Drain)):
            assert again.digest == result.digest
            assert hits(again) == hits(result)


def test_check_takes_one_at_the_start():
    class Sticks(Drain):
        def rule(self, view):
            return view.own if view.own.x == 4 else super().rule(view)

    def verdict(kind):
        faults = [Fault(kind, at="start")]
        scenario = cholla.Scenario("path:n=2", protocol=Sticks, start="clean", faults=faults)
        return cholla.check(scenario, daemon="central", seeds=1).verdict

    assert (verdict("stuck"), verdict("crosstalk")) == ("violated", "stabilized")


def test_a_sweep_and_a_suite_take_them(tmp_path):
    rows = cholla.sweep([PATH], protocols=[Drain], faults=[Fault("stuck")], seeds=2, jobs=1).rows
    assert [row.recovery_rounds > 0 for row in rows] == [True, True]
    code = f"{__file__}:Drain"
    head = f"format = 1\ngraph = {PATH!r}\nprotocol = {code!r}\n"
    (tmp_path / "one.toml").write_text(f'{head}[[fault]]\nkind = "stuck"\n')
    assert cholla.test(tmp_path, protocol=code, jobs=1).all_passed


_dice, _calls = random.Random(1), []


def _remembers(self, view):
    _calls.append(view.id)
    return Word(len(_calls) % 8)


@pytest.mark.parametrize(
    ("method", "why"),
    [
        (
            lambda self, view: Word(8),
            r"fault odd \(test_own_faults.py:\d+\) left its domain.*x = 8",
        ),
        (lambda self, view: cholla.any_of(Word(1), Word(True)), "left its domain"),
        (lambda self, view: None, "returned None; it must return a Word"),
        (lambda self, view: Word(1 // 0), "raised ZeroDivisionError"),
        (lambda self, view: Word(random.randrange(1)), "odd .* uses a random generator"),
        (lambda self, view: Word(_dice.randrange(1)), "odd .* uses a random generator"),
        (_remembers, "odd .* (two different results|depends on a dict)"),
    ],
)
def test_a_mistake_in_a_fault_is_bad_input(method, why):
    with pytest.raises(cholla.InputError, match=why):
        cholla.run(PATH, protocol=having(method), faults=[Fault("odd")])


def test_a_protocol_that_clamps_may_be_given_values_outside_their_domain():
    clamping = type("Clamping", (having(lambda self, view: Word(9)),), {"clamps": True})
    assert written("odd", 0, clamping) == 9


@pytest.mark.parametrize("kind", ["corupt", "corrput", "Corrupt", "remove-edg", "", 3])
def test_a_slip_in_a_built_in_kind_is_refused_at_once(kind):
    with pytest.raises(cholla.InputError, match="unknown fault kind"):
        Fault(kind)


def test_another_unknown_kind_is_refused_when_the_protocol_is_known():
    fault = Fault("flpi")
    with pytest.raises(cholla.InputError, match=r"fault 1: unknown .* did you mean 'flip'"):
        cholla.run(PATH, protocol=Drain, faults=[fault])
    with pytest.raises(cholla.InputError, match="did you mean 'flip'"):
        cholla.check(cholla.Scenario(PATH, protocol=Drain, faults=[fault]), daemon="central")
    with cholla.open_run(PATH, protocol=Drain) as live:
        with pytest.raises(cholla.InputError, match="did you mean 'flip'"):
            live.inject(fault)
        assert live.settle().stabilized
    with pytest.raises(cholla.InputError, match="did you mean 'loss'"):
        Fault("los", rate=0.5)


def test_a_fault_cannot_have_a_built_in_name():
    shadowing = type("Shadowing", (Drain,), {"reset": cholla.fault(lambda self, view: Word(1))})
    with pytest.raises(cholla.InputError, match="reset could be mistaken for a built-in"):
        cholla.run(PATH, protocol=shadowing, faults=[Fault("reset")])
