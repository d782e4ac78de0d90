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
