"""Counts the seeds with which one tool finds each rare order, under whichever Cholla is installed.

Run it as `python find_orders.py TOOL SEEDS`. Each tool has its default number of examples.
"""

import inspect
import json
import sys
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.stateful import initialize, rule, run_state_machine_as_test
from orders import PROTOCOLS  # type: ignore[import-not-found]

import cholla
from cholla import strategies

CAN_FIX_THE_START = "start" in inspect.signature(cholla.stress).parameters
SEARCH = settings(
    database=None, deadline=None, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)
RELEASE_3_MACHINE: dict[str, Any] = {"max_examples": 25, "stateful_step_count": 10}
"""That machine's own defaults. With Hypothesis's, it needs many minutes for one seed."""


def fails(test: Callable[[], object]) -> bool:
    try:
        test()
    except AssertionError:
        return True
    return False


def by_stress(protocol: Any, number: int) -> bool:
    """A wave also fails from a corrupt start, or after a fault, and that is not the bug sought."""
    start = {"start": protocol.START} if protocol.START and CAN_FIX_THE_START else {}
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
    if CAN_FIX_THE_START:
        members |= {"start": wanted.START, "max_faults": 0 if wanted.silent else None}
    elif wanted.START:

        def start(machine: Any) -> None:
            clean = cholla.Scenario(wanted.GRAPH, protocol=wanted, daemon="async", start="clean")
            vars(machine).update(scenario=clean, _silent=False)

        def wait(machine: Any) -> None:
            """Take the place of a fault. Hypothesis needs some rule that is possible in silence."""

        members["start"] = initialize()(start)
        if wanted.silent:
            members["inject_fault"] = rule()(wait)
    machine = seed(number)(type("Machine", (strategies.StabilizationMachine,), members))
    search = SEARCH if CAN_FIX_THE_START else settings(SEARCH, **RELEASE_3_MACHINE)
    return fails(lambda: run_state_machine_as_test(machine, settings=search))


if __name__ == "__main__":
    tool = {"stress": by_stress, "@given": by_given, "machine": by_machine}[sys.argv[1]]
    # Only the finding is counted. Release 3 must shrink, to show that a failure needs no bad start.
    if CAN_FIX_THE_START or sys.argv[1] != "stress":
        patch("cholla.stressing.shrinking.shrinker.Shrinker.shrink").start()
    seeds = range(int(sys.argv[2]))
    print(json.dumps({p.__name__: sum(tool(p, number) for number in seeds) for p in PROTOCOLS}))
