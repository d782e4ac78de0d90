"""What a change of the graph does to the copies that others hold."""

from pathlib import Path

import attrs
import pytest

import cholla
from cholla import Fault

STORED = Path(__file__).parents[1] / "stored" / "pointers"


@attrs.frozen
class Pointers:
    one: int | None = cholla.register(cholla.Maybe(cholla.Neighbour()))
    all: frozenset[int] = cholla.register(cholla.Set(cholla.Neighbour()))


class Points(cholla.Protocol):
    registers = Pointers

    def rule(self, view):
        return Pointers(min(view.neighbours), frozenset(view.neighbours))

    def legitimate(self, network, config):
        return True


def test_a_copy_of_a_pointer_changes_only_when_an_update_arrives():
    with cholla.open_run("complete:n=5", protocol=Points, start="legitimate") as live:
        before = live.copies(2)[1]
        live.hold(1, 2)
        for edge in ((0, 1), (1, 3)):
            live.inject(Fault("remove-edge", edges=[edge]))
            live.until(lambda live: False)
            assert live.copies(2)[1] == before != live.configuration[1]
        live.release(1, 2)
        result = live.settle()
        assert live.copies(2)[1] == Pointers(3, frozenset({3, 5}))
    assert cholla.run(result.scenario).digest == result.digest


def test_an_update_on_its_way_keeps_its_pointer():
    with cholla.open_run("complete:n=3", protocol=Points, start="clean") as live:
        (move,) = live.move(1)
        live.inject(Fault("remove-edge", edges=[(0, 1)]))
        live.deliver(1, 2)
        live.move(2)
        assert live.copies(2)[1] == move.after


@pytest.mark.parametrize("name", ["impossible-now", "unfinished-now"])
def test_a_schedule_of_release_4_runs_as_it_did_also_when_it_is_saved_again(name, tmp_path):
    again, trace = tmp_path / "again.toml", tmp_path / "again.trace"
    result = cholla.run(STORED / f"{name}.toml", save=again, trace=trace)
    assert any("up to release 4" in notice for notice in result.notices)
    then = cholla.replay(STORED / f"{name}.trace").digest
    assert result.digest == cholla.run(again).digest == cholla.replay(trace).digest == then


def test_a_schedule_that_names_its_revision_is_never_taken_for_an_older_one(tmp_path):
    stored = cholla.load_scenario(STORED / "unfinished-now.toml")
    recent = attrs.evolve(stored, schedule=list(stored.schedule))
    cholla.save_scenario(recent, tmp_path / "recent.toml")
    digest = cholla.run(tmp_path / "recent.toml").digest
    assert digest == cholla.run(recent).digest != cholla.run(stored).digest
