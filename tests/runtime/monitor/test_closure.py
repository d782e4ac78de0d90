"""Which breaches of closure are excused, and what is counted."""

import attrs
import pytest

import cholla
from cholla import Fault
from tests.support import Number


@attrs.frozen
class Seat:
    clock: int = cholla.register(cholla.Integer(0, 29))
    inside: bool = cholla.register(cholla.Boolean())


class Door(cholla.Protocol):
    """Enters when it sees nobody inside, which a stale copy can make wrong at any time."""

    registers = Seat
    silent = False

    def rule(self, view):
        empty = not any(other.inside for other in view.neighbours.values())
        return Seat((view.own.clock + 1) % 30, empty and view.own.clock == 0)

    def legitimate(self, network, config):
        return sum(seat.inside for seat in config.values()) < 2


class InStep(cholla.Protocol):
    registers = Number
    silent = False
    daemons = ("synchronous",)

    def rule(self, view):
        return Number((view.neighbours.get(1, view.own).x + 1) % 3)

    def legitimate(self, network, config):
        return len(set(config.values())) == 1


@pytest.mark.parametrize(
    "links",
    [
        {},
        {"refresh": 32},
        {"faults": [Fault("loss", at="start", duration=5)]},
        {"faults": [Fault("delay", at="start", rate=0.1, lag=5)]},
    ],
)
def test_a_late_breach_is_violated_on_any_links(links):
    start = {v: {"clock": 3, "inside": False} for v in (0, 1)}
    runs = [
        cholla.run("path:n=2", protocol=Door, initial=start, seed=s, **links) for s in range(30)
    ]
    assert sum(run.verdict == "violated" for run in runs) >= 3
    assert not any(run.excused_breaches for run in runs)


@pytest.mark.parametrize(
    "fault",
    [
        Fault("reorder", at="start", rate=0.05, duration=400),
        Fault("corrupt-messages", duration=100),
        Fault("corrupt-copies", victims="everyone"),
    ],
    ids=lambda fault: fault.kind,
)
def test_a_breach_that_a_link_fault_explains_is_excused_and_counted(fault):
    ring = {"protocol": "dijkstra-ring", "daemon": "async", "params": {"K": 30}, "start": "clean"}
    runs = [cholla.run("ring:n=4", faults=[fault], seed=seed, **ring) for seed in range(8)]
    assert all(run.stabilized for run in runs)
    assert any(run.excused_breaches for run in runs)


def test_a_pause_is_no_step_of_the_synchronous_daemon(cli):
    pause = Fault("pause", vertices=[1], duration=4)
    result = cholla.run("path:n=2", protocol=InStep, faults=[pause])
    assert (result.verdict, result.excused_breaches) == ("stabilized", 2)
    assert cholla.stress(InStep, graph="path:n=2", examples=40).stabilized
    assert cholla.run("path:n=2", protocol=InStep, daemon="central").problem.kind == "closure"


def test_rounds_leave_out_the_watch_for_closure():
    result = cholla.run("ring:n=5", protocol="dijkstra-ring", params={"K": 5}, corrupt=1)
    assert result.rounds == sum(fault.recovery_rounds for fault in result.faults) == 4


def test_under_free_nobody_moves_after_the_verdict(tmp_path):
    options = {"protocol": InStep, "daemon": "free", "start": "clean"}
    result = cholla.run("path:n=6", trace=tmp_path / "t", **options)
    assert (result.problem.kind, result.moves) == ("closure", 1)
    assert sum(registers.x for registers in result.configuration.values()) == 1
    assert cholla.replay(tmp_path / "t", protocol=InStep).to_json() == result.to_json()


@attrs.frozen
class Stage:
    at: str = cholla.register(cholla.Choice("boot", "idle", "in", "done"))
    note: bool = cholla.register(cholla.Boolean())


class Mutex(cholla.Protocol):
    """Enters once, if it sees nobody inside. That is right only while copies are current."""

    registers = Stage
    silent = None

    def rule(self, view):
        others = {other.at for other in view.neighbours.values()}
        is_barred = view.own.at == "idle" and others & {"boot", "in"}
        following = {"boot": "idle", "idle": "in"}.get(view.own.at, "done")
        return view.own if is_barred else Stage(following, view.own.note)

    def legitimate(self, network, config):
        stages = [stage.at for stage in config.values()]
        return "boot" not in stages and stages.count("in") < 2


def mutex(*steps, graph="path:n=2", **keys):
    """Run these steps. A pair in one stands for a delivery."""
    schedule = [
        [{"from": x[0], "to": x[1]} if isinstance(x, tuple) else x for x in step] for step in steps
    ]
    return cholla.run(graph, protocol=Mutex, start="clean", schedule=schedule, **keys)


@pytest.mark.parametrize("links", [{}, {"refresh": 1000}])
def test_a_copy_that_went_stale_just_after_convergence_excuses_nothing(links):
    result = mutex([0, 1], [(0, 1), (1, 0)], [0], [1], **links)
    assert (result.problem.kind, result.excused_breaches) == ("closure", 0)


@pytest.mark.parametrize("links", [{}, {"refresh": 1000}])
def test_a_copy_from_before_convergence_does_excuse(links):
    # 0 enters while 2 still boots, so 1's copy of it is old by the time the run is legitimate.
    initial = {0: {"at": "idle"}, 1: {"at": "idle"}}
    result = mutex([0], [2], [(2, 1), 1], graph="path:n=3", initial=initial, **links)
    assert (result.verdict, result.excused_breaches > 0) == ("stabilized", True)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("set", {"values": {"at": "done"}}),
        ("corrupt-timers", {}),
        *((kind, {"duration": 5}) for kind in ("pause", "loss", "reorder")),
    ],
)
def test_a_fault_that_changes_no_register_makes_no_copy_old(kind, keys):
    initial = {v: {"at": "idle" if v < 2 else "done"} for v in range(5)}
    faults = [cholla.Fault(kind, vertices=[4], at={"step": 1}, **keys)]
    result = mutex([0], [1], graph="path:n=5", initial=initial, faults=faults)
    assert (result.problem.kind, result.excused_breaches) == ("closure", 0)


def test_an_old_copy_excuses_nothing_if_its_age_made_no_difference():
    idle = {v: {"at": "idle"} for v in range(3)}
    old = [{"from": sender, "to": 1, "copy": {"note": True}} for sender in (0, 2)]
    assert mutex([0], [1], graph="path:n=3", initial=idle, links=old).problem.kind == "closure"


@pytest.mark.parametrize("daemon", ["async", "concurrent"])
def test_no_run_lets_two_in_and_passes(daemon):
    runs = [
        cholla.run("path:n=2", protocol=Mutex, start="clean", daemon=daemon, seed=seed)
        for seed in range(60)
    ]
    assert not any(run.excused_breaches for run in runs)
    assert any(run.verdict == "violated" for run in runs)


@pytest.mark.parametrize(("n", "K", "seed"), [(3, 1000, 1421), (5, 40, 99), (6, 40, 1777)])
def test_a_breach_that_an_old_copy_causes_some_moves_later_is_excused(n, K, seed):
    keys = {"params": {"K": K}, "start": "small", "seed": seed, "tactic": "lazy"}
    result = cholla.run(f"ring:n={n}", protocol="dijkstra-ring", daemon="async", **keys)
    assert (result.verdict, result.excused_breaches > 0) == ("stabilized", True)


def test_check_refutes_it_under_async_and_otherwise_says_that_async_is_not_covered():
    assert cholla.check(Mutex, "path:n=2", daemon="async").counterexample.problem.kind == "closure"
    named = cholla.check(Mutex, "path:n=2", daemon="central")
    assert (named.verdict, named.uncovered, named.notices) == ("stabilized", None, ())
    usual = cholla.check(type("Usual", (Mutex,), {"daemons": ("async", "central")}), "path:n=2")
    assert (usual.verdict, usual.uncovered) == ("stabilized", "async")


def test_the_first_line_of_a_proof_says_so_too(cli):
    done = cli("check", "--protocol", "mis", "--graph", "path:n=3")
    assert "distributed daemon; async is not covered\n" in done.stdout
    assert "run's default, async, is not covered" in done.stderr
    layered = cli("check", "--protocol", "mis", "--graph", "path:n=3", "--engine", "layered")
    assert "not covered" not in layered.output
