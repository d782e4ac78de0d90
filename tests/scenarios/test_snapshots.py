"""Registers that a run shows can be given back, though they hold identifiers and not names."""

import enum
from fractions import Fraction

import attrs
import networkx as nx
import pytest

import cholla
from cholla import Fault

Mood = enum.Enum("Mood", "CALM CROSS")


@attrs.frozen
class Inner:
    peer: int = cholla.register(cholla.Identifier())


@attrs.frozen
class Rich:
    via: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))
    seen: frozenset = cholla.register(cholla.Set(cholla.Identifier()))
    table: dict = cholla.register(cholla.Map(cholla.Identifier(), cholla.Record(Inner)))
    pair: tuple = cholla.register(cholla.Tuple(cholla.Identifier(), cholla.Integer(0, 9)))
    mood: Mood = cholla.register(cholla.Choice(*Mood))
    share: Fraction = cholla.register(cholla.Rational(0, 1))


class Idle(cholla.Protocol):
    registers = Rich

    def rule(self, view):
        return view.own

    def legitimate(self, network, config):
        return True


GRAPHS = ["ring:n=6", nx.relabel_nodes(nx.cycle_graph(6), dict(enumerate("uvwxyz")))]
FORMS = [lambda registers: registers, attrs.asdict, lambda x: attrs.asdict(x, recurse=False)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("graph", GRAPHS)
def test_a_snapshot_is_restored_as_it_was_and_so_in_the_saved_run(graph, form, tmp_path):
    with cholla.open_run(graph, protocol=Idle, save=tmp_path / "saved.toml") as live:
        snapshot = live.configuration
        live.inject(Fault("reset", victims="everyone"))
        assert live.configuration != snapshot
        for vertex, registers in snapshot.items():
            live.inject(Fault("set", vertices=[vertex], values=form(registers)))
        assert live.configuration == snapshot
        assert live.settle().stabilized
    again = cholla.run(tmp_path / "saved.toml", protocol=Idle)
    assert [*again.configuration.values()] == [*snapshot.values()]
    initial = {vertex: form(registers) for vertex, registers in snapshot.items()}
    started = cholla.run(graph, protocol=Idle, start="clean", initial=initial)
    assert (started.verdict, started.configuration) == ("stabilized", snapshot)


def test_a_number_that_the_user_writes_is_a_name_but_in_whole_registers_an_identifier():
    node = cholla.shipped("bfs").registers
    with cholla.open_run("path:n=4", protocol="bfs", start="legitimate") as live:
        live.inject(Fault("set", vertices=[1], values={"parent": 2}))
        assert live.configuration[1].parent == 3
        live.inject(Fault("set", vertices=[1], values=node(dist=1, parent=1)))
        assert live.configuration[1].parent == 1
