"""`run`, `run_async` and `replay`."""

from __future__ import annotations

import os
from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import trio

from cholla.faults.plan import Fault, corrupt_twice
from cholla.graphs.loading import GraphSource
from cholla.runtime.errors import suggesting_keywords
from cholla.runtime.files import PathLike, replacing, require_destinations
from cholla.runtime.model.interleaving import Entry
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.log import Log
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.replaying import Replay, record
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run, refuse_inside_trio
from cholla.scenarios.scenario import FIELDS, Scenario, files_read_by, overridden
from cholla.scenarios.scenario_file import load_scenario, shipped_scenarios
from cholla.scenarios.scenario_writing import save_execution

SAVE_FIRST = "use --daemon async, or the scenario that --save writes if async repeats the run"


def scenario_of(source: Scenario | GraphSource, corrupt: int = 0, **overrides: Any) -> Scenario:
    """Return the scenario for a source, with the overrides that are not None applied to it."""
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        if name.lower().endswith(".toml") or name in shipped_scenarios():
            source = load_scenario(name)
    scenario = source if isinstance(source, Scenario) else Scenario(source)
    changed = overridden(scenario, overrides)
    return attrs.evolve(changed, faults=(*changed.faults, *corrupt_twice(corrupt)))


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
    from cholla.page.writing import Page
    from cholla.pictures.layout import require_drawable

    require_drawable(run.instance.network.n)
    page = Page(run)
    result = await action([*page.observers, *observers])
    page.write(html, result, command)
    return result


async def perform(
    run: Run,
    trace: PathLike | None,
    html: PathLike | None,
    command: str | None = None,
    observers: Sequence[Observer] = (),
    save: PathLike | None = None,
    log: PathLike | None = None,
) -> Result:
    """Carry out a run, and write the files that are asked for."""
    for name, path in (("--trace", trace), ("--html", html), ("--log", log)):
        if path is not None:
            run.daemon.decline_if_real(name, SAVE_FIRST)
    if log is not None:
        with replacing(log) as write:
            return await perform(run, trace, html, command, [Log(run, write), *observers], save)
    if save is not None:
        run.record(every_step=run.daemon.is_real)

    async def action(observers: Sequence[Observer]) -> Result:
        result = await (record(run, trace, observers) if trace else run.perform(observers))
        if save is not None:
            save_execution(run.execution(), save)
        return result

    return await with_page(run, action, html, command, observers)


@suggesting_keywords
async def run_async(
    source: Scenario | GraphSource,
    *,
    corrupt: int = 0,
    trace: PathLike | None = None,
    html: PathLike | None = None,
    save: PathLike | None = None,
    log: PathLike | None = None,
    graph: GraphSource | None = None,
    largest_component: bool | None = None,
    graph_format: str | None = None,
    attribute: Mapping[str, str] | None = None,
    protocol: ProtocolSource | None = None,
    description: str | None = None,
    daemon: str | None = None,
    seed: int | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    identifiers: Mapping[Any, int] | None = None,
    ports: Mapping[Any, Sequence[Any]] | None = None,
    start: str | None = None,
    initial: Mapping[Any, Any] | None = None,
    links: Sequence[Mapping[str, Any]] | None = None,
    faults: Sequence[Fault] | None = None,
    interleaving: Sequence[Entry] | None = None,
    tactic: str | None = None,
    schedule: Sequence[Sequence[Any]] | None = None,
    loop: bool | None = None,
    loop_from: int | None = None,
    picks: Sequence[Mapping[str, Any]] | None = None,
    unfair: bool | None = None,
    judge_claims: bool | None = None,
    refresh: int | bool | None = None,
    expiry: int | None = None,
    max_rounds: int | None = None,
    max_moves: int | None = None,
    closure_rounds: int | None = None,
    expect: Mapping[str, Any] | None = None,
) -> Result:
    """Run a protocol to a verdict, inside your own Trio program.

    The arguments and the result are those of `run`. It can be cancelled, and leaves no task behind.
    """
    overrides = {key: value for key, value in dict(locals()).items() if key in FIELDS}
    if not trio.lowlevel.in_trio_run():
        raise RuntimeError(
            "run_async needs Trio; under asyncio, use `await asyncio.to_thread(cholla.run, ...)`"
        )
    scenario = scenario_of(source, corrupt, **overrides)
    require_destinations(trace, html, save, log, inputs=[source, *files_read_by(scenario)])
    return await perform(Run(scenario), trace, html, save=save, log=log)


@suggesting_keywords
def run(
    source: Scenario | GraphSource,
    *,
    corrupt: int = 0,
    trace: PathLike | None = None,
    html: PathLike | None = None,
    save: PathLike | None = None,
    log: PathLike | None = None,
    graph: GraphSource | None = None,
    largest_component: bool | None = None,
    graph_format: str | None = None,
    attribute: Mapping[str, str] | None = None,
    protocol: ProtocolSource | None = None,
    description: str | None = None,
    daemon: str | None = None,
    seed: int | None = None,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
    identifiers: Mapping[Any, int] | None = None,
    ports: Mapping[Any, Sequence[Any]] | None = None,
    start: str | None = None,
    initial: Mapping[Any, Any] | None = None,
    links: Sequence[Mapping[str, Any]] | None = None,
    faults: Sequence[Fault] | None = None,
    interleaving: Sequence[Entry] | None = None,
    tactic: str | None = None,
    schedule: Sequence[Sequence[Any]] | None = None,
    loop: bool | None = None,
    loop_from: int | None = None,
    picks: Sequence[Mapping[str, Any]] | None = None,
    unfair: bool | None = None,
    judge_claims: bool | None = None,
    refresh: int | bool | None = None,
    expiry: int | None = None,
    max_rounds: int | None = None,
    max_moves: int | None = None,
    closure_rounds: int | None = None,
    expect: Mapping[str, Any] | None = None,
) -> Result:
    """Run a protocol to a verdict, and return the `Result`.

    For example, `cholla.run("ring:n=8", protocol="bfs", corrupt=2).stabilized` is true.

    Args:
        source: A `Scenario`, a scenario file or shipped name; or a graph, as networkx object,
            file or generator.
        corrupt: Also corrupt this many processes, during the first convergence and after silence.
        trace: A file to record the run in, for `replay`.
        html: A file for a page that plays the run.
        save: A file for a scenario that repeats this very execution.
        log: A file for the run as text, with a line for each move, delivery and fault.

    The other keywords override the fields of `Scenario` of the same names, unless they are None.

    Raises:
        InputError: For bad input. A protocol that misbehaves is a verdict, not an exception.
    """
    arguments = dict(locals())
    if trio.lowlevel.in_trio_run():
        raise RuntimeError("inside a Trio program, use `await cholla.run_async(...)`")
    return trio.run(partial(run_async, **arguments))


def replay(
    trace: PathLike, *, protocol: ProtocolSource | None = None, html: PathLike | None = None
) -> Result:
    """Execute a recorded run again, and compare every move with the record.

    Args:
        trace: A file that `run(..., trace=...)` wrote.
        protocol: The protocol to run. It must be given unless the trace's is a shipped one, since a
            trace runs no code by itself.
        html: A file for a page that plays the run.

    If a move differs from the record, or the trace is truncated, the verdict is "undecided", and
    the result's `problem` says where.

    Raises:
        InputError: If the file is no trace, or is damaged.
    """
    refuse_inside_trio("replay")
    prepared = Replay(trace, protocol)
    require_destinations(html, inputs=[trace, *files_read_by(prepared.run.scenario)])
    return trio.run(with_page, prepared.run, prepared.perform, html, None)
