"""Counts the seeds with which each tool finds each rare order, with its default effort."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.stateful import run_state_machine_as_test

import cholla
from benchmarks.peers.orders import PROTOCOLS
from benchmarks.tables import Row
from cholla import strategies

SEEDS = 10
SEARCH = settings(
    database=None, deadline=None, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)


def fails(test: Callable[[], object]) -> bool:
    try:
        test()
    except AssertionError:
        return True
    return False


def by_stress(protocol: Any, number: int) -> bool:
    """A wave also fails from a corrupt start, or after a fault, and that is not the bug sought."""
    start = {"start": protocol.START} if protocol.START else {}
    found = cholla.stress(protocol, graph=protocol.GRAPH, daemon="async", seed=number, **start)
    if found.counterexample is None or found.verdict != "violated":
        return False
    case = found.counterexample.scenario
    return not protocol.silent or not (case.initial or case.faults)


def by_given(protocol: Any, number: int) -> bool:
    @seed(number)
    @SEARCH
    @given(strategies.interleavings(), strategies.fault_plans(protocol, protocol.GRAPH))
    def test(interleaving: Any, faults: Any) -> None:
        result = cholla.run(
            protocol.GRAPH,
            protocol=protocol,
            daemon="async",
            start="clean",
            interleaving=interleaving,
            faults=faults if protocol.NEEDS_A_FAULT else (),
        )
        assert result.verdict != "violated"

    return fails(test)


def by_machine(wanted: Any, number: int) -> bool:
    members: dict[str, Any] = {"protocol": wanted, "graph": wanted.GRAPH, "daemon": "async"}
    members |= {"start": wanted.START, "max_faults": 0 if wanted.silent else None}
    machine = seed(number)(type("Machine", (strategies.StabilizationMachine,), members))
    return fails(lambda: run_state_machine_as_test(machine, settings=SEARCH))


TOOLS = {"stress": by_stress, "@given": by_given, "machine": by_machine}


def _row(protocol: Any) -> Row:
    # Only the finding is counted, so nothing is shrunk.
    unshrunk = patch("cholla.stressing.shrinking.shrinker.Shrinker.shrink")
    with TemporaryDirectory() as folder, chdir(folder), unshrunk:
        found = {name: sum(by(protocol, k) for k in range(SEEDS)) for name, by in TOOLS.items()}
    return {
        "protocol": f"`{protocol.__name__}`",
        **{t: f"{n} of {SEEDS}" for t, n in found.items()},
    }


def orders() -> Iterator[Row]:
    # Nothing is timed here, so the searches may share the machine.
    with ProcessPoolExecutor() as pool:
        yield from pool.map(_row, PROTOCOLS)
