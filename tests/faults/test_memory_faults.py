"""Rollbacks, crashes that keep registers, and faults that come at a rate."""

from pathlib import Path

import attrs
import pytest

import cholla
from cholla import Fault
from cholla.reports.faults import fault_lines
from tests.faults.test_own_faults import Drain
from tests.support import EVERY_DAEMON

STORED = Path(__file__).parents[1] / "stored"
AT_A_RATE = {"rate": 0.25, "until": 400}


@pytest.mark.parametrize("daemon", [d for d in EVERY_DAEMON if d != "concurrent"])
@pytest.mark.parametrize("age", [1, 4, 11, 500])
def test_a_rollback_restores_what_was_seen_so_many_steps_ago(daemon, age):
    with cholla.open_run("ring:n=8", protocol="unison", daemon=daemon, seed=age) as live:
        seen = {0: live.configuration}
        while live.steps < 14:
            live.step()
            if live.steps == 10:
                live.inject(Fault("corrupt", count=3))
            seen[live.steps] = live.configuration
        live.inject(Fault("rollback", age=age, victims="everyone"))
        assert live.configuration == seen[max(live.steps - age, 0)]
        assert live.settle().digest == cholla.run(live.scenario).digest


def test_a_rollback_gives_the_rule_no_former_neighbour():
    faults = [Fault("remove-edge", edges=[(0, 1)]), Fault("rollback", age=999, victims="everyone")]
    options = {"protocol": "matching", "daemon": "central", "start": "legitimate"}
    assert cholla.run("ring:n=4", faults=faults, **options).stabilized


def test_a_live_run_refuses_an_age_that_it_does_not_remember():
    live_run = cholla.open_run("path:n=2", protocol=Drain)
    with live_run as live, pytest.raises(cholla.InputError, match="remembers 10,000 steps"):
        live.inject(Fault("rollback", age=10_001))


@attrs.frozen
class Log:
    term: int = cholla.register(cholla.Integer(0, 99))
    vote: int = cholla.register(cholla.Integer(0, 99))


class Idle(cholla.Protocol):
    registers = Log

    def rule(self, view):
        return view.own

    def legitimate(self, network, config):
        return True


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_crash_keeps_the_named_registers(daemon):
    crash = Fault("crash", vertices=[0], duration=3, keep=["term"])
    start = {"initial": {0: Log(5, 7)}, "daemon": daemon}
    result = cholla.run(cholla.Scenario("path:n=2", protocol=Idle, faults=[crash], **start))
    assert result.configuration[0] == Log(5, 0)


def test_a_misspelt_register_to_keep_is_refused():
    with pytest.raises(cholla.InputError, match="did you mean 'term'"):
        cholla.run("path:n=2", protocol=Idle, faults=[Fault("crash", duration=3, keep=["trem"])])


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_fault_lands_at_about_its_rate_and_the_run_lasts_that_long(daemon):
    faults = [Fault("flip", at=AT_A_RATE)]
    result = cholla.run("ring:n=5", protocol=Drain, daemon=daemon, faults=faults)
    assert result.stabilized
    assert 70 < sum(fault.landed for fault in result.faults) == len(result.faults) < 130
    assert result.steps >= 400


@pytest.mark.parametrize("daemon", ["async", "concurrent", "free", "central"])
@pytest.mark.parametrize("keys", [{"kind": "join"}, {"kind": "crash", "duration": 9}])
def test_any_kind_comes_at_a_rate_and_is_saved(daemon, keys, tmp_path):
    faults = [Fault(at={"rate": 0.1, "until": 60}, **keys)]
    options = {"protocol": Drain, "daemon": daemon, "save": tmp_path / "run.toml"}
    result = cholla.run("ring:n=5", faults=faults, **options)
    assert [fault.landed for fault in result.faults] == [True] * len(result.faults) != [True]
    assert cholla.run(tmp_path / "run.toml", protocol=Drain).digest == result.digest


def test_a_rate_that_picks_no_step_gets_a_notice():
    faults = [Fault("reset", at={"rate": 1e-9, "until": 5})]
    (notice,) = cholla.run("path:n=2", protocol=Drain, faults=faults).notices
    assert "never landed" in notice


@pytest.mark.slow
def test_thousands_of_landings_are_summed_up():
    faults = [Fault("flip", at={"rate": 1, "until": 10_001}), Fault("stuck", at="start")]
    result = cholla.run("path:n=2", protocol=Drain, daemon="central", faults=faults)
    lines = dict(fault_lines(result.faults))
    assert lines["fault 1"].startswith("flip landed 10,001 times")
    assert lines["fault 2"].startswith("stuck hit")
    assert len(lines) == 3


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"at": {"rate": 0.1}}, "needs at = { rate = 0.01, until"),
        ({"at": {"rate": 2, "until": 5}}, "at.rate must be"),
        ({"at": {"rate": 1, "until": 10**7}}, "10,000,000 times"),
        ({"at": AT_A_RATE, "times": 2}, "drop times"),
        ({"at": "start", "or_silence": True}, "at a move or a round"),
        ({"age": 3}, "belongs to rollback"),
    ],
)
def test_bad_keys_are_refused(keys, why):
    with pytest.raises(cholla.InputError, match=why):
        Fault("reset", **keys)


def test_faults_whose_moment_does_not_come_land_in_the_last_silences_in_order():
    faults = [Fault("flip", at={"move": move}, or_silence=True) for move in (900, 800, 800)]
    result = cholla.run("path:n=3", protocol=Drain, faults=[*faults, Fault("stuck")])
    assert [fault.at for fault in result.faults] == [f"silence {k}" for k in (3, 2, 2, 1)]


def test_the_stored_faults_of_ones_own_keep_their_meaning():
    result = cholla.run(STORED / "own-faults/drain.toml", protocol=Drain)
    assert (result.digest, len(result.faults)) == ("32edd2f7c0ba1af1", 11)
