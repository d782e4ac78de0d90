"""`run` and `run_async`."""

from __future__ import annotations

import os
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeVar

import attrs
import trio

from faults.plan import corrupt_twice
from runtime.errors import unknown
from scenarios.graphs.loading import GraphSource
from scenarios.result import Result
from scenarios.running import Run
from scenarios.scenario import Scenario
from scenarios.scenario_file import load_scenario, shipped_scenarios

T = TypeVar("T")


def scenario_of(source: Scenario | GraphSource, corrupt: int = 0, **overrides: Any) -> Scenario:
    """Return the scenario that a source and some overrides mean. None overrides nothing."""
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        if name.lower().endswith(".toml") or name in shipped_scenarios():
            source = load_scenario(name)
    scenario = source if isinstance(source, Scenario) else Scenario(source)
    for key in overrides:
        if key not in attrs.fields_dict(Scenario):
            raise unknown("option", key, [*attrs.fields_dict(Scenario), "corrupt"])
    changed = attrs.evolve(scenario, **{k: v for k, v in overrides.items() if v is not None})
    return attrs.evolve(
        changed,
        params={**scenario.params, **changed.params},
        faults=(*changed.faults, *corrupt_twice(corrupt)),
    )


def blocking(function: Callable[[], Awaitable[T]], instead: str) -> T:
    if trio.lowlevel.in_trio_run():
        raise RuntimeError(f"inside a Trio program, use `await cholla.{instead}(...)`")
    return trio.run(function)


async def run_async(
    source: Scenario | GraphSource, *, corrupt: int = 0, **overrides: Any
) -> Result:
    """Like `run`, inside your own Trio program. It can be cancelled, and leaves no task behind."""
    return await Run(scenario_of(source, corrupt, **overrides)).perform()


def run(source: Scenario | GraphSource, *, corrupt: int = 0, **overrides: Any) -> Result:
    """Run a protocol to a verdict.

    Args:
        source: A `Scenario`, a scenario file or shipped name; or a graph, as networkx object,
            file or generator.
        corrupt: Also corrupt this many processes, during the first convergence and after silence.
        overrides: Any field of `Scenario`, such as `protocol`, `daemon`, `seed` or `faults`.

    Raises:
        InputError: For bad input. A protocol that misbehaves is a verdict, not an exception.
    """
    return blocking(partial(run_async, source, corrupt=corrupt, **overrides), "run_async")
