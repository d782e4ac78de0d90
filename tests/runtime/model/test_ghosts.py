"""Ghost registers keep history, and change nothing in a run."""

import attrs
import pytest

import cholla
from cholla import Fault
from tests.support import EVERY_DAEMON


@attrs.frozen
class Bare:
    x: int = cholla.register(cholla.Integer(0, 9))


@attrs.frozen
class Node:
    moves: int = cholla.register(cholla.Integer(0, 9, unbounded=True), ghost=True)
    x: int = cholla.register(cholla.Integer(0, 9))


class Plain(cholla.Protocol):
    registers = Bare

    def wanted(self, view):
        return 0 if view.is_leader else min(9, 1 + min(r.x for r in view.neighbours.values()))

    def rule(self, view):
        return attrs.evolve(view.own, x=self.wanted(view))

    def legitimate(self, network, config):
        return all(config[v].x == d for v, d in network.distances(network.leader).items())


class Counting(Plain):
    registers = Node

    def rule(self, view):
        x = self.wanted(view)
        return view.own if x == view.own.x else Node(view.own.moves + 1, x)


class Haunted(Counting):
    def wanted(self, view):
        return view.own.x if view.own.moves else super().wanted(view)


GRID = "grid:rows=3,cols=3"
FAULTS = [
    Fault("corrupt", count=3, at={"move": 4}),
    Fault("crash", count=2, duration=9, at={"move": 6}),
    Fault("remove-edge", edges=[["1", "2"]], at={"move": 8}),
    Fault("byzantine", duration=4),
    Fault("corrupt", draw="nearby"),
]


def ghosts(configuration):
    return sum(registers.moves for registers in configuration.values())


@pytest.mark.parametrize("daemon", ["async", "synchronous", "central", "distributed"])
@pytest.mark.parametrize("start", ["arbitrary", "nearly-legitimate"])
@pytest.mark.parametrize("seed", range(3))
def test_a_run_is_the_same_with_a_ghost_and_without(daemon, start, seed):
    keys = {"daemon": daemon, "start": start, "seed": seed, "faults": FAULTS}
    plain, counting = (cholla.run(GRID, protocol=p, **keys).to_json() for p in (Plain, Counting))
    assert plain["verdict"] == "stabilized"
    for key in ("verdict", "digest", "bits", "layers", "messages", "rounds", "output", "faults"):
        assert plain[key] == counting[key], key


@pytest.mark.parametrize("start", ["arbitrary", "small", "legitimate", "nearly-legitimate"])
def test_a_ghost_starts_at_its_default(start):
    with cholla.open_run(GRID, protocol=Counting, start=start) as live:
        assert not ghosts(live.configuration)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_ghost_has_the_history_since_the_latest_fault(daemon, tmp_path):
    faults = [Fault("corrupt", count=4, at={"move": 3}), Fault("corrupt", count=4, at={"move": 9})]
    keys = {"protocol": Counting, "daemon": daemon, "faults": faults}
    result = cholla.run(GRID, **keys, save=tmp_path / "again.toml")
    assert result.stabilized
    assert ghosts(result.configuration) == result.moves - result.faults[1].move
    again = cholla.run(tmp_path / "again.toml", protocol=Counting)
    assert again.config == result.config


def test_copies_and_updates_on_their_way_lose_their_ghosts_too():
    with cholla.open_run(GRID, protocol=Counting, seed=1) as live:
        live.until(lambda live: live.moves >= 12)
        assert live.in_flight
        assert ghosts(live.copies("5"))
        live.inject(Fault("pause", victims="everyone", duration=30))
        assert not ghosts(live.configuration)
        assert not ghosts(live.copies("5"))
        result = live.settle()
    assert result.stabilized
    assert ghosts(result.configuration) == result.moves - result.faults[0].move


@pytest.mark.parametrize("daemon", [each for each in EVERY_DAEMON if each != "concurrent"])
def test_ghosts_are_cleared_when_a_fault_ends(daemon):
    pause = Fault("pause", vertices=["0"], duration=500, at="start")
    result = cholla.run(GRID, protocol=Counting, daemon=daemon, faults=[pause])
    assert 0 < ghosts(result.configuration) == result.faults[0].recovery_moves < result.moves


def test_concurrent_declines_a_fault_that_ends():
    with pytest.raises(cholla.InputError, match="ghost registers cannot be cleared"):
        cholla.run(GRID, protocol=Counting, daemon="concurrent", faults=FAULTS)


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_a_ghost_that_affects_a_register_is_a_mistake(daemon):
    problem = cholla.run(GRID, protocol=Haunted, daemon=daemon, start="clean").problem
    assert problem.kind == "ghost"
    assert "lets the ghost moves affect another register" in problem.message


def test_a_ghost_that_keeps_moving_hides_no_deadlock():
    class Restless(Counting):
        silent = False

        def rule(self, view):
            return Node(int(not view.own.moves), self.wanted(view))

    assert cholla.run(GRID, protocol=Restless, daemon="central").problem.kind == "deadlock"


def test_a_ghost_is_held_against_its_domain():
    class Negative(Counting):
        def rule(self, view):
            return Node(-1, self.wanted(view))

    assert cholla.run(GRID, protocol=Negative).problem.kind == "outside-domain"


@pytest.mark.parametrize(
    "keys",
    [
        {"initial": {"1": {"moves": 1}}},
        {"links": [{"from": "1", "to": "2", "copy": {"moves": 1}}]},
        {"faults": [Fault("set", values={"moves": 1})]},
        {"faults": [Fault("corrupt", registers=["moves"])]},
    ],
)
def test_nothing_but_the_rule_writes_a_ghost(keys):
    with pytest.raises(cholla.InputError, match="moves is a ghost"):
        cholla.run(GRID, protocol=Counting, **keys)


def test_whole_registers_lose_their_ghosts_as_a_start():
    end = cholla.run(GRID, protocol=Counting).configuration
    assert ghosts(end)
    assert not ghosts(cholla.run(GRID, protocol=Counting, initial=end).configuration)


def test_a_ghost_inside_a_register_is_refused():
    outer = attrs.make_class("Outer", {"inner": cholla.register(cholla.Record(Node))}, frozen=True)
    with pytest.raises(cholla.InputError, match=r"Node\.moves lies inside a register"):
        cholla.run(GRID, protocol=type("Nested", (Plain,), {"registers": outer}))


def test_a_fault_of_ones_own_sees_no_history():
    class Nosy(Counting):
        @cholla.fault
        def recall(self, view):
            return Node(0, 9 if view.own.moves else 8)

    with cholla.open_run(GRID, protocol=Nosy, start="clean") as live:
        assert live.settle().configuration[4].moves
        live.inject(Fault("recall", vertices=[4]))
        assert live.configuration[4].x == 8
