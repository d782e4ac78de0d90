"""What is proved on every small graph must survive any changes. `make differential` runs more."""

import os
import random
from collections import Counter

import pytest

import cholla
from cholla import Fault
from cholla.runtime.actors.messaging import Messaging
from tests.faults.changing import Beating, ChosenPort, Favourite, Largest, LargestSize, Ranked
from tests.support import EVERY_DAEMON, LINK_KINDS, TOPOLOGY_KINDS

SCENARIOS = int(os.environ.get("CHOLLA_PROTOCOLS", "30"))
SOURCES = {"connected": "random:n={n},m={n},seed={seed}", "tree": "tree:n={n},seed={seed}"}
SHIPPED = ["bfs", "coloring", "unison", "dijkstra-ring", "dijkstra-4", "leader-election"]
OURS = [Largest, LargestSize, Favourite, ChosenPort, Ranked, Beating]


def named_changes(dice, graph, at):
    """Pairs that may pass through any graph, at one moment or at two."""
    (a, b), new = dice.choice(list(graph.edges)), 50 + dice.randrange(20)
    later = dice.choice([at, "silence", {"move": dice.choice((20, 10**9))}, {"round": 30}])
    back = [(a, u) for u in graph[a]]
    first, then = dice.choice(
        [
            (
                Fault("remove-edge", at=at, edges=[(a, b)]),
                Fault("add-edge", at=later, edges=[(a, b)]),
            ),
            (Fault("leave", at=at, vertices=[a]), Fault("join", at=later, edges=back)),
            (
                Fault("remove-edge", at=at, edges=[(a, b)]),
                Fault("join", at=later, edges=[(a, new), (new, b)]),
            ),
            (
                Fault("leave", at=at, vertices=[a]),
                Fault("add-edge", at=later, edges=[(b, next(u for u in graph if u not in (a, b)))]),
            ),
        ]
    )
    return [first, then]


def any_scenario(protocol, seed):
    dice, cls = random.Random(seed), cholla.shipped(protocol) if protocol in SHIPPED else protocol
    source = SOURCES.get(cls.graphs, f"{cls.graphs}:n={{n}}")
    graph = cholla.load_graph(source.format(n=dice.randint(3, 6), seed=seed))
    daemon = dice.choice(cls.daemons or [*EVERY_DAEMON, *["async"] * 4])
    kinds = [*TOPOLOGY_KINDS * 2, "byzantine", "pause", "corrupt", "reset", "named", "named"]
    kinds += ["loss", *LINK_KINDS] * (daemon == "async")
    faults = []
    for kind in dice.choices(kinds, k=dice.randint(1, 5)):
        at = dice.choice(["start", "silence", {"move": dice.randrange(9)}, {"round": 2}])
        if kind == "named":
            faults += named_changes(dice, graph, at)
            continue
        lasts = kind in ("byzantine", "pause", "partition", "corrupt-messages", "reorder")
        duration = dice.randint(1, 30) if lasts else None
        faults.append(Fault(kind, at=at, count=dice.choice((None, 2, 3)), duration=duration))
    return cholla.Scenario(
        graph, protocol=protocol, daemon=daemon, seed=seed, faults=faults, closure_rounds=8
    )


def outcome_of(protocol, seed, trace):
    scenario = any_scenario(protocol, seed)
    try:
        cholla.save_scenario(scenario, trace)
    except cholla.InputError:
        return "refused before it ran"
    result = cholla.run(scenario, trace=trace)
    assert result.stabilized or result.problem.kind == "unsuitable", (result, scenario)
    assert cholla.replay(trace, protocol=protocol).to_json() == result.to_json(), scenario
    for fault in result.faults:
        assert min(fault.recovery_rounds or 0, fault.recovery_moves or 0) >= 0, scenario
    return result.verdict


@pytest.mark.parametrize("protocol", OURS)
def test_these_are_proved_on_small_graphs(protocol):
    assert cholla.check(protocol, up_to=3).stabilized


@pytest.mark.slow
@pytest.mark.parametrize("protocol", [*OURS, *SHIPPED])
def test_every_scenario_stabilizes_or_is_unsuitable_and_replays(protocol, tmp_path):
    outcomes = Counter(outcome_of(protocol, seed, tmp_path / "t") for seed in range(SCENARIOS))
    assert outcomes["stabilized"] > SCENARIOS / 2


def test_it_notices_copies_that_stay_outside_their_domain(tmp_path, monkeypatch):
    monkeypatch.setattr(Messaging, "_rewrite_copies", lambda *arguments: False)
    with pytest.raises(AssertionError, match="violated"):
        [outcome_of(Largest, seed, tmp_path / "t") for seed in range(300)]
