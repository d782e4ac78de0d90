"""Runs that share a quiet start, held against plain runs of the same scenarios."""

import attrs
import pytest
import trio

import cholla
from cholla.faults.kinds import KINDS
from cholla.impacts.strikes import faults_at, origin_of
from cholla.runtime.errors import Unsuitable
from cholla.runtime.model.instance import Instance
from cholla.scenarios.running import Run
from tests.support import EVERY_DAEMON, Countdown, Distance, Number

IN_TURN = [name for name, kind in KINDS.items() if kind.in_turn]


@attrs.frozen
class Paint:
    colour: int = cholla.register(cholla.Integer(0, lambda process: process.degree))
    has_moved: bool = cholla.register(cholla.Boolean(), ghost=True)


class Painter(cholla.Protocol):
    """It has choices, a ghost, a local specification, and many legitimate configurations."""

    registers = Paint

    def leaders(self, network):
        return ()

    def constants(self, network, process):
        return len(network.edges)  # So a change of the graph gives everyone a new view.

    def rule(self, view):
        taken = {other.colour for u, other in view.neighbours.items() if u < view.id}
        if view.own.colour not in taken:
            return view.own
        return cholla.any_of(*(Paint(x, True) for x in range(view.degree + 1) if x not in taken))

    @cholla.everywhere
    def legitimate(self, view):
        return all(other.colour != view.own.colour for other in view.neighbours.values())

    @cholla.measure
    def weight(self, network, config):
        return sum(paint.colour + paint.has_moved for paint in config.values()) + len(network.down)

    @cholla.always
    def within_the_palette(self, network, config):
        return all(paint.colour <= network.N for paint in config.values())

    @cholla.fault
    def mimic(self, view):
        colours = (min(other.colour, view.degree) for other in view.neighbours.values())
        return cholla.any_of(*(Paint(colour, False) for colour in colours))


class Stuck(Distance):
    def rule(self, view):
        return view.own if view.id == 8 and view.own.x == 2 else super().rule(view)


def compare(graph, protocol, kind, daemon, stride, seed=0):
    """Return how many faults were compared, and in how many of them some actor never started."""
    base = cholla.Scenario(graph, protocol=protocol, daemon=daemon, start="legitimate", seed=seed)
    origin, compared, spared = origin_of(base), 0, 0
    network = origin.instance.network
    for place in [*(network.edges if kind == "remove-edge" else zip(network.ids))][::stride]:
        for fault in faults_at(place, kind, origin.instance, origin.start, 2, seed)[0][:2]:
            scenario = attrs.evolve(base, faults=[fault])
            try:
                run = Run(scenario, origin=origin.for_a_fault_at(place))
            except Unsuitable:
                continue
            quick = trio.run(run.perform).to_json()
            plain = cholla.run(scenario if run.daemon.seeded else run.recorded()).to_json()
            for each in () if run.daemon.seeded else (quick, plain):
                del each["daemon"], each["notices"], each["faults"][0]["at"]
            assert quick == plain, (place, fault)
            compared += 1
            spared += len(run.parts.system.processes) < network.n - 1
    return compared, spared


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize("kind", [*IN_TURN, "mimic"])
def test_the_quick_way_gives_the_result_of_the_plain_one(kind, daemon):
    protocols = [Painter] * ((kind, daemon) != ("crash", "concurrent"))
    protocols += ["bfs", Stuck] * (kind != "mimic")
    counts = [compare("grid:rows=2,cols=8", each, kind, daemon, stride=7) for each in protocols]
    assert all(compared for compared, _ in counts)
    assert any(spared for _, spared in counts)


@pytest.mark.slow
@pytest.mark.parametrize("daemon", EVERY_DAEMON)
@pytest.mark.parametrize("protocol", ["mis", "matching", "coloring", "mvs1", "mvs-local", Painter])
def test_so_it_does_for_more_protocols(protocol, daemon):
    kinds = [k for k in IN_TURN if (protocol, k, daemon) != (Painter, "crash", "concurrent")]
    for seed, kind in enumerate(kinds):
        assert compare(f"cactus:n=18,seed={seed}", protocol, kind, daemon, 1, seed)[0]


@pytest.mark.parametrize("protocol", [Countdown, Painter])
def test_a_local_fault_asks_the_protocol_no_more_on_a_larger_graph(protocol, monkeypatch):
    calls = []
    for name in ("options", "judge", "judge_many", "count", "view"):
        method = getattr(Instance, name)
        monkeypatch.setattr(Instance, name, lambda *a, m=method, **k: calls.append(1) or m(*a, **k))
    counts = []
    for n in (30, 300):
        base = cholla.Scenario(f"path:n={n}", protocol=protocol, start="legitimate")
        origin = origin_of(base)
        fault = faults_at((9,), "corrupt", origin.instance, origin.start, 1, 0)[0][-1]
        name, value = next(iter(fault.values.items()))
        fault = attrs.evolve(fault, values={name: min(value, 2)})
        calls.clear()
        run = Run(attrs.evolve(base, faults=[fault]), origin=origin.for_a_fault_at((9,)))
        assert trio.run(run.perform).stabilized
        counts.append(len(calls))
    assert 0 < counts[0] == counts[1]


@pytest.mark.parametrize(
    "specification",
    [
        Countdown.legitimate,
        cholla.everywhere(lambda self, view: not view.own.x),
        cholla.exactly_one(lambda self, view: view.id == 1 or view.own.x > 0),
    ],
)
def test_a_silence_that_is_wrong_near_the_fault_is_a_violation(specification):
    class Careless(Countdown):
        legitimate = specification

        def rule(self, view):
            return view.own if view.id == 5 else super().rule(view)

    result = cholla.impact("path:n=6", protocol=Careless, daemon="central")
    assert [place.name for place in result.places if place.why] == ["4"]
    assert (result.verdict, "fell silent" in result.worst.why) == ("violated", True)


def test_what_a_rule_stores_in_one_run_is_not_taken_for_a_constant_in_the_next():
    class Learning(Countdown):
        has_learnt = False

        def rule(self, view):
            if view.own.x == 1:
                self.has_learnt = True
            return Number(0) if self.has_learnt else super().rule(view)

    keys = {"protocol": Learning, "daemon": "central"}
    result = cholla.impact("path:n=3", **keys)
    for place in result.places:
        plain = cholla.run("path:n=3", start="clean", faults=[place.worst_fault], **keys)
        assert (place.verdict, plain.problem.kind) == ("violated", "impure-rule")


@pytest.mark.parametrize("daemon", ["async", "central", "synchronous"])
def test_a_livelock_is_found_at_the_same_move(daemon):
    class Restless(Countdown):
        def rule(self, view):
            return Number(view.own.x and view.own.x % 3 + 1)

    assert compare("path:n=8", Restless, "corrupt", daemon, stride=4) == (4, 4)
    assert "livelock" in cholla.impact("path:n=4", protocol=Restless, daemon=daemon).worst.why
