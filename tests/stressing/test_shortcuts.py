"""What a search skips to save time must be what could not have changed its result."""

import math
from collections import Counter
from types import MappingProxyType

import attrs
import pytest
from hypothesis import settings
from hypothesis.stateful import initialize, run_state_machine_as_test

import cholla
from cholla.runtime.actors.schedulers import link_tactics
from cholla.scenarios.binding import bind
from cholla.strategies import StabilizationMachine
from cholla.stressing import checks, findings
from cholla.stressing.tracing import Tracer
from tests.support import Countdown, Number


class Picky(Countdown):
    """Its last branch runs only at a vertex with that many neighbours."""

    hub = cholla.Parameter(7)

    def rule(self, view):
        if view.degree < self.hub:
            return Number(max(view.own.x - 1, 0))
        return Number(0)


@pytest.fixture
def traced_batches(monkeypatch):
    """Have the search look early at what is unreached, and list the batches that it traces."""
    traced, arcs = [], Tracer.arcs
    monkeypatch.setattr(findings, "_MOVES_BEFORE_A_LOOK", 1)
    monkeypatch.setattr(Tracer, "arcs", lambda self: traced.append(self) or arcs(self))
    return traced


@pytest.mark.parametrize(("hub", "batches", "unreached"), [(2, 1, 0), (99, 6, 1)])
def test_tracing_goes_on_only_while_something_is_unreached(traced_batches, hub, batches, unreached):
    found = cholla.stress(Picky, graph="path:n=3", examples=30, params={"hub": hub}, start="small")
    assert (len(traced_batches), len(found.unreached.lines)) == (batches, unreached)
    assert found.unreached.traced == 30


def test_a_view_is_traced_once_unless_some_part_of_it_differs():
    instance = bind(cholla.Scenario("path:n=3", protocol=Countdown))
    view, tracer, seen = instance.view(2, Number(0), {1: Number(0)}), Tracer(Countdown()), []
    rule = seen.append
    parts = {"id": 3, "N": 9, "is_leader": True, "stored": Number(1), "constants": 5}
    parts |= {"neighbours": MappingProxyType({1: Number(1)}), "predecessor": 1, "successor": 1}
    parts |= {"inputs": {"w": 1}, "edges": {1: {"w": 1}}}
    for name, value in parts.items():
        setattr(view := view.copy(), name, value)
        tracer.note(rule, view)
        tracer.note(rule, view.copy())
    view.stored = Number([])  # Outside every domain, and without a hash.
    tracer.note(rule, view)
    tracer.arcs()
    assert len(seen) == len(parts) + 1


@pytest.mark.parametrize("daemon", ["central", "async"])
def test_the_quick_look_rules_out_only_what_no_engine_takes(monkeypatch, daemon):
    graphs = [f"{kind}:n={n}" for kind in ("star", "path") for n in (3, 5, 7, 9)]
    instances = [bind(cholla.Scenario(g, protocol=p)) for g in graphs for p in ("bfs", "mis")]
    ruled_out = list(filter(checks._is_far_too_large, instances))
    monkeypatch.setattr(checks, "_is_far_too_large", lambda instance: False)
    assert 0 < len(ruled_out) < len(instances)
    assert {checks.cost_of(instance, daemon) for instance in ruled_out} == {math.inf}


def test_lazy_takes_the_same_steps_with_fewer_questions(monkeypatch):
    faults = [cholla.Fault("loss", rate=0.3, duration=80), cholla.Fault("add-edge", at={"move": 9})]
    scenario = cholla.Scenario("grid:rows=3,cols=3", protocol="bfs", tactic="lazy", faults=faults)
    asked, ask = Counter(), link_tactics._would_be_enabled

    def digests(label):
        def counting(*question):
            asked[label] += 1
            return ask(*question)

        monkeypatch.setattr(link_tactics, "_would_be_enabled", counting)
        return [cholla.run(attrs.evolve(scenario, seed=seed)).digest for seed in range(5)]

    def afresh(self, link, number):
        return link_tactics._would_be_enabled(self._scene, link, number)

    remembered = digests("remembering")
    monkeypatch.setattr(link_tactics._Foresight, "_wakes", afresh)
    assert digests("afresh") == remembered
    assert asked["remembering"] < 0.8 * asked["afresh"]


def test_the_machine_stops_waiting_at_a_held_link_once_the_moves_cease():
    messages = []

    class Machine(StabilizationMachine):
        protocol, max_faults = "bfs", 0

        @initialize()
        def open_the_run(self):
            self.scenario = cholla.Scenario("path:n=4", protocol="bfs", refresh=True, start="clean")
            self.live.hold(1, 2)
            self.wait_for_silence()
            messages.append(self.live.settle().messages)

    run_state_machine_as_test(Machine, settings=settings(max_examples=1, stateful_step_count=1))
    assert messages
    assert max(messages) < 200
