"""Timers, skew, and the delay and drift that a protocol states."""

import attrs
import networkx as nx
import pytest
from hypothesis import Phase, settings
from hypothesis.stateful import run_state_machine_as_test

import cholla
from cholla import Fault
from cholla.strategies import StabilizationMachine
from tests.timed import Detector, Fuse, Fuses, Pinging

DAEMONS = ["async", "synchronous"]
CLEAN = {"protocol": Fuses, "start": "clean"}


@pytest.mark.parametrize("daemon", DAEMONS)
def test_counting_is_no_move_and_sends_nothing_and_zero_gives_a_turn(daemon):
    with cholla.open_run("path:n=2", daemon=daemon, **CLEAN) as live:
        live.wait(50)
        assert (live.configuration[0], live.moves, live.silent) == (Fuse(True, 1, False), 2, False)
        assert live.copies(1) == {0: Fuse(True, 0, False)}
        assert [move.after for move in live.step()] == [Fuse(True, 0, True)] * 2
        result = live.settle()
    assert (result.verdict, result.moves, result.messages) == ("stabilized", 4, 4)
    assert result.bits.final_largest == 1 + 6 + 1


@pytest.mark.parametrize("daemon", DAEMONS)
def test_a_long_timer_is_waited_for_at_no_cost_and_its_ticks_are_measured(daemon):
    class Measured(Fuses):
        @cholla.measure
        def nearly_out(self, network, config):
            return 0 < config[1].left <= 10**6

    options = {"protocol": Measured, "params": {"ticks": 10**11}, "start": "clean"}
    result = cholla.run("ring:n=5", daemon=daemon, **options)
    assert (result.verdict, 0 < result.steps - 10**11 <= 17) == ("stabilized", True)
    assert result.measures["nearly_out"].total == 10**6


@pytest.mark.parametrize("claim", [cholla.always, cholla.closed])
def test_a_claim_that_time_alone_breaks_fails_at_that_tick(claim):
    bold = claim(lambda self, network, config: config[1].left not in range(1, 500))
    protocol = type("Bold", (Fuses,), {"bold": bold})
    result = cholla.run("path:n=2", protocol=protocol, start="clean", params={"ticks": 10**6})
    assert (result.problem.claim, result.configuration[0].left) == ("bold", 499)


def test_a_lemma_about_moves_does_not_see_the_counting():
    class Claiming(Fuses):
        @cholla.each_step
        def only_movers_change(self, network, before, after, moves):
            return bool(moves) and all(before[v] == after[v] for v in after if v not in moves)

    result = cholla.run("ring:n=5", protocol=Claiming, corrupt=2)
    assert (result.verdict, result.claims["only_movers_change"].steps > 3) == ("stabilized", True)


@pytest.mark.parametrize(
    "peek", [lambda x: x.left, lambda x: x.left == 0, lambda x: x.left > 3, lambda x: 1 + x.left]
)
def test_a_rule_that_reads_a_neighbours_timer_is_told_so(peek):
    class Nosy(Fuses):
        def rule(self, view):
            return view.own if any(map(peek, view.neighbours.values())) else super().rule(view)

    problem = cholla.run("path:n=2", protocol=Nosy).problem
    assert (problem.kind, "only a process itself" in problem.message) == ("rule-raised", True)


@pytest.mark.parametrize("daemon", DAEMONS)
@pytest.mark.parametrize(("speed", "ticks"), [(2, 60), (1.2, 100), (0.5, 240)])
def test_skew_changes_how_long_a_timer_takes(daemon, speed, ticks):
    start = {0: {"is_lit": True, "left": 120}}
    options = {"initial": start, "params": {"ticks": 120}, "daemon": daemon, **CLEAN}
    with cholla.open_run("path:n=1", **options) as live:
        live.inject(Fault("skew", speed=speed))
        live.until(lambda live: live.output)
        assert live.steps == ticks


def test_a_clock_does_not_jump_when_a_skew_ends():
    skew = Fault("skew", at={"step": 10}, speed=3, duration=9)
    assert cholla.run("path:n=1", faults=[skew], **CLEAN).steps == 1 + 50 - 2 * 10


def test_corrupt_timers_hits_the_protocols_own():
    result = cholla.run("ring:n=4", faults=[Fault("corrupt-timers", count=4)], **CLEAN)
    assert (result.verdict, result.faults[0].recovery_moves > 0) == ("stabilized", True)


def test_a_legitimate_start_has_let_the_timers_run_out():
    assert cholla.run("ring:n=4", protocol=Fuses, start="legitimate").moves == 0


def test_no_schedule_can_make_an_update_later_than_the_stated_delay():
    with cholla.open_run("path:n=3", protocol=Pinging, start="clean") as live:
        live.move(0)
        ticks = 0
        while not live.configuration[1].asks:
            live.move(2)
            ticks += 1
    assert ticks == Pinging.max_delay


PINGS = {"start": "clean", "max_faults": 0, "max_vertices": 4}


def test_stress_refutes_a_timer_that_is_one_tick_too_short_and_passes_the_right_one():
    assert cholla.stress(Pinging, examples=60, **PINGS).stabilized
    found = cholla.stress(Pinging, params={"patience": 13}, examples=60, **PINGS).counterexample
    assert (found.problem.kind, found.n) == ("wrong-output", 2)
    assert cholla.run(found.scenario).digest == found.digest


def test_the_machine_keeps_to_the_stated_delay_and_goes_right_up_to_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    brief = settings(
        max_examples=40,
        stateful_step_count=5,
        phases=[Phase.generate],
        derandomize=True,
        report_multiple_bugs=False,
    )

    def machine(patience):
        keys = {"protocol": Pinging, "params": {"patience": patience}, **PINGS}
        run_state_machine_as_test(type("Machine", (StabilizationMachine,), keys), settings=brief)

    machine(14)
    with pytest.raises(AssertionError, match="fell silent"):
        machine(13)


@pytest.mark.slow
def test_the_lease_needs_all_of_its_wait_once_clocks_drift():
    options = {"graph": "star:n=3", "leader": 0, "daemon": "async", "max_faults": 0}
    short = cholla.stress("lease", params={"margin": -1}, examples=60, **options).counterexample
    assert (short.problem.kind, short.scenario.faults[0].kind) == ("closure", "skew")
    assert cholla.stress("lease", examples=12, **options).stabilized


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["lease", "rip", Detector])
def test_stress_raises_no_false_alarm(protocol):
    assert cholla.stress(protocol, examples=200, max_vertices=7).stabilized


def test_a_fault_beyond_the_assumptions_is_named_and_shows_what_it_breaks():
    fast = Fault("skew", at="start", vertices=[0], speed=2)
    result = cholla.run("star:n=3", protocol="lease", leader=0, faults=[fast])
    assert (result.problem.kind, "max_drift" in result.notices[0]) == ("closure", True)
    with pytest.raises(cholla.InputError, match="latency of 9, but the timers assume"):
        cholla.stress("lease", graph=nx.Graph([(0, 1, {"latency": 9})]))


def test_closure_is_watched_until_a_long_timer_has_run_out():
    @attrs.frozen
    class Bomb:
        blink: bool = cholla.register(cholla.Boolean())
        left: int = cholla.register(cholla.Timer(400))
        bangs: int = cholla.register(cholla.Integer(0, 3))

    class Ticking(cholla.Protocol):
        registers, silent = Bomb, False

        def rule(self, view):
            own = view.own
            return Bomb(not own.blink, own.left or 400, min(own.bangs + (not own.left), 3))

        def legitimate(self, network, config):
            return config[1].bangs < 3

    assert cholla.run("path:n=1", protocol=Ticking, start="clean").problem.kind == "closure"


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"max_delay": 0}, "max_delay must be a whole number"),
        ({"max_drift": 1.5}, "max_drift must be a share"),
        ({"load": cholla.Input(cholla.Timer(3))}, "cannot hold a Timer"),
        (
            {
                "registers": attrs.make_class(
                    "R", {"has_blown": cholla.register(cholla.Set(cholla.Timer(3)))}, frozen=True
                )
            },
            "cannot be a member of a set",
        ),
    ],
)
def test_misuse(members, message):
    with pytest.raises(cholla.InputError, match=message):
        cholla.run("path:n=2", protocol=type("P", (Fuses,), members))


@pytest.mark.parametrize("speed", [0, -1, "2", float("nan")])
def test_a_speed_is_a_positive_number(speed):
    with pytest.raises(cholla.InputError, match="speed must be a number"):
        Fault("skew", speed=speed)
