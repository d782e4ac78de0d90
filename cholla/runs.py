"""`run`, `run_async` and `replay`."""

from __future__ import annotations

import os
from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, TypedDict, Unpack

import attrs
import trio

from cholla.faults.plan import Fault, corrupt_twice
from cholla.runtime.errors import unknown
from cholla.runtime.files import PathLike, require_writable
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.graphs.loading import GraphSource
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.replaying import Replay, record
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run, refuse_inside_trio
from cholla.scenarios.scenario import FIELDS, Scenario, overridden
from cholla.scenarios.scenario_file import load_scenario, shipped_scenarios


class Overrides(TypedDict, total=False):
    """The fields of `Scenario`, as keywords. None overrides nothing."""

    graph: GraphSource | None
    largest_component: bool | None
    graph_format: str | None
    protocol: ProtocolSource | None
    description: str | None
    daemon: str | None
    seed: int | None
    leader: Hashable | None
    params: Mapping[str, Any] | None
    start: str | None
    initial: Mapping[Any, Any] | None
    faults: Sequence[Fault] | None
    interleaving: Sequence[int] | None
    tactic: str | None
    schedule: Sequence[Sequence[Any]] | None
    loop: bool | None
    loop_from: int | None
    unfair: bool | None
    refresh: int | bool | None
    max_rounds: int | None
    max_moves: int | None
    closure_rounds: int | None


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
    changed = overridden(scenario, {k: v for k, v in overrides.items() if v is not None})
    return attrs.evolve(
        changed,
        params={**scenario.params, **changed.params},
        faults=(*changed.faults, *corrupt_twice(corrupt)),
    )


async def with_page(
    run: Run,
    action: Callable[[Sequence[Observer]], Awaitable[Result]],
    html: PathLike | None,
    command: str | None,
    observers: Sequence[Observer] = (),
) -> Result:
    """Carry out a run or a replay, and write its page if `html` is given."""
    if html is None:
        return await action(observers)
    from cholla.page.recorder import Recorder
    from cholla.page.writing import write_page
    from cholla.pictures.layout import require_drawable

    require_writable(html)
    require_drawable(run.instance.network.n)
    recorder = Recorder()
    result = await action([recorder, *observers])
    write_page(html, run, recorder, result, command)
    return result


async def perform(
    run: Run,
    trace: PathLike | None,
    html: PathLike | None,
    command: str | None = None,
    observers: Sequence[Observer] = (),
) -> Result:
    action = partial(record, run, trace) if trace else run.perform
    return await with_page(run, action, html, command, observers)


async def run_async(
    source: Scenario | GraphSource,
    *,
    corrupt: int = 0,
    trace: PathLike | None = None,
    html: PathLike | None = None,
    **overrides: Unpack[Overrides],
) -> Result:
    """Like `run`, inside your own Trio program. It can be cancelled, and leaves no task behind."""
    if not trio.lowlevel.in_trio_run():
        raise RuntimeError(
            "run_async needs Trio; under asyncio, use `await asyncio.to_thread(cholla.run, ...)`"
        )
    return await perform(Run(scenario_of(source, corrupt, **overrides)), trace, html)


def run(
    source: Scenario | GraphSource,
    *,
    corrupt: int = 0,
    trace: PathLike | None = None,
    html: PathLike | None = None,
    **overrides: Unpack[Overrides],
) -> Result:
    """Run a protocol to a verdict.

    Args:
        source: A `Scenario`, a scenario file or shipped name; or a graph, as networkx object,
            file or generator.
        corrupt: Also corrupt this many processes, during the first convergence and after silence.
        trace: A file to record the run in, for `replay`.
        html: A file for a page that plays the run.
        overrides: Any field of `Scenario`, such as `protocol`, `daemon`, `seed` or `faults`.

    Raises:
        InputError: For bad input. A protocol that misbehaves is a verdict, not an exception.
    """
    if trio.lowlevel.in_trio_run():
        raise RuntimeError("inside a Trio program, use `await cholla.run_async(...)`")
    return trio.run(
        partial(run_async, source, corrupt=corrupt, trace=trace, html=html, **overrides)
    )


def replay(
    trace: PathLike, *, protocol: ProtocolSource | None = None, html: PathLike | None = None
) -> Result:
    """Execute a recorded run again. A protocol that is not shipped must be given.

    If a move differs from the record, or the trace is truncated, the verdict is "undecided".
    """
    refuse_inside_trio("replay")
    prepared = Replay(trace, protocol)
    return trio.run(with_page, prepared.run, prepared.perform, html, None)
