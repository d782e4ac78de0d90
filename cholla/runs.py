"""`run`, `run_async` and `replay`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import attrs
import trio

from faults.plan import corrupt_twice
from runtime.errors import unknown
from runtime.files import PathLike
from runtime.observer import Observer
from scenarios.graphs.loading import GraphSource
from scenarios.protocol_source import ProtocolSource
from scenarios.replaying import Replay, record
from scenarios.result import Result
from scenarios.running import Run
from scenarios.scenario import FIELDS, Scenario
from scenarios.scenario_file import load_scenario, shipped_scenarios


def scenario_of(source: Scenario | GraphSource, corrupt: int = 0, **overrides: Any) -> Scenario:
    """Return the scenario that a source and some overrides mean. None overrides nothing."""
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        if name.lower().endswith(".toml") or name in shipped_scenarios():
            source = load_scenario(name)
    scenario = source if isinstance(source, Scenario) else Scenario(source)
    for key in overrides:
        if key not in FIELDS:
            raise unknown("option", key, [*FIELDS, "corrupt"])
    changed = attrs.evolve(scenario, **{k: v for k, v in overrides.items() if v is not None})
    return attrs.evolve(
        changed,
        params={**scenario.params, **changed.params},
        faults=(*changed.faults, *corrupt_twice(corrupt)),
    )


async def perform(run: Run, trace: PathLike | None, observers: Sequence[Observer] = ()) -> Result:
    return await (record(run, trace, observers) if trace else run.perform(observers))


async def run_async(
    source: Scenario | GraphSource,
    *,
    corrupt: int = 0,
    trace: PathLike | None = None,
    **overrides: Any,
) -> Result:
    """Like `run`, inside your own Trio program. It can be cancelled, and leaves no task behind."""
    return await perform(Run(scenario_of(source, corrupt, **overrides)), trace)


def run(
    source: Scenario | GraphSource,
    *,
    corrupt: int = 0,
    trace: PathLike | None = None,
    **overrides: Any,
) -> Result:
    """Run a protocol to a verdict.

    Args:
        source: A `Scenario`, a scenario file or shipped name; or a graph, as networkx object,
            file or generator.
        corrupt: Also corrupt this many processes, during the first convergence and after silence.
        trace: A file to record the run in, for `replay`.
        overrides: Any field of `Scenario`, such as `protocol`, `daemon`, `seed` or `faults`.

    Raises:
        InputError: For bad input. A protocol that misbehaves is a verdict, not an exception.
    """
    if trio.lowlevel.in_trio_run():
        raise RuntimeError("inside a Trio program, use `await cholla.run_async(...)`")
    return trio.run(partial(run_async, source, corrupt=corrupt, trace=trace, **overrides))


def replay(trace: PathLike, *, protocol: ProtocolSource | None = None) -> Result:
    """Execute a recorded run again. A protocol that is not shipped must be given.

    If a move differs from the record, or the trace is truncated, the verdict is "undecided".
    """
    return trio.run(Replay(trace, protocol).perform)
