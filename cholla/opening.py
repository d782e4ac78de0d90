"""`open_run`: a run that its user steps through."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from types import TracebackType
from typing import TYPE_CHECKING, Any

import trio

from cholla.faults.plan import Fault
from cholla.graphs.loading import GraphSource
from cholla.runs import perform, scenario_of
from cholla.runtime.errors import suggesting_keywords
from cholla.runtime.files import PathLike, require_destinations
from cholla.runtime.model.interleaving import Entry
from cholla.scenarios.blocking import BlockingLiveRun
from cholla.scenarios.live import LiveRun, going_live
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import FIELDS, Scenario, files_read_by
from cholla.scenarios.scenario_writing import save_execution


class Opening:
    """What `open_run` returns. Enter it once, with `async with` or with `with`."""

    def __init__(
        self,
        run: Run,
        trace: PathLike | None,
        html: PathLike | None,
        save: PathLike | None,
        log: PathLike | None = None,
    ) -> None:
        self._run, self._trace, self._html, self._save = run, trace, html, save
        self._log = log
        self._awaited: AbstractAsyncContextManager[LiveRun] | None = None
        self._blocking: BlockingLiveRun | None = None

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise AttributeError(
                f"open_run returns a context manager, which has no {name!r}; "
                "write `with cholla.open_run(...) as live`"
            )

    def _require_unused(self) -> None:
        if self._awaited or self._blocking:
            raise RuntimeError("a live run is entered once; call open_run again for another")

    async def __aenter__(self) -> LiveRun:
        self._require_unused()
        if not trio.lowlevel.in_trio_run():
            raise RuntimeError(
                "`async with` needs Trio; elsewhere, use `with cholla.open_run(...)`"
            )
        self._awaited = going_live(self._run)
        return await self._awaited.__aenter__()

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        at: TracebackType | None,
    ) -> None:
        assert self._awaited
        try:
            await self._awaited.__aexit__(kind, error, at)
        finally:
            self._save_the_scenario()
        if not error:
            await self._draw_and_trace()

    def __enter__(self) -> BlockingLiveRun:
        self._require_unused()
        if trio.lowlevel.in_trio_run():
            raise RuntimeError("inside a Trio program, use `async with cholla.open_run(...)`")
        self._blocking = BlockingLiveRun(self._run)
        return self._blocking

    def __exit__(self, kind: object, error: object, at: object) -> None:
        assert self._blocking
        self._blocking.close()
        self._save_the_scenario()
        if not error and (self._trace or self._html or self._log):
            trio.run(self._draw_and_trace)

    def _save_the_scenario(self) -> None:
        if self._save is not None:
            save_execution(self._run.execution(), self._save)

    async def _draw_and_trace(self) -> None:
        """Write the trace, the page and the log, by running the recorded scenario once more.

        A trace and a page begin with their scenario, which is known only when the live run is over.
        """
        if self._trace or self._html or self._log:
            await perform(Run(self._run.recorded()), self._trace, self._html, log=self._log)


@suggesting_keywords
def open_run(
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
) -> Opening:
    """Open a run that you step through, inspect, and inject faults into.

    It takes the arguments of `run`, and returns a context manager:

        with cholla.open_run("ring:n=8", protocol="bfs") as live:
            live.step()
            live.inject(cholla.Fault("corrupt", count=2))
            assert live.settle().stabilized

    `live` is a `BlockingLiveRun`. In a Trio program, write `async with`, which gives a `LiveRun`,
    and await its methods. The files that `save`, `trace`, `html` and `log` name are written when
    the block ends.

    Raises:
        InputError: For bad input. The run's methods also raise it for a step that is not possible,
            and the run can then go on.
    """
    overrides = {key: value for key, value in dict(locals()).items() if key in FIELDS}
    scenario = scenario_of(source, corrupt, **overrides)
    require_destinations(trace, html, save, log, inputs=[source, *files_read_by(scenario)])
    return Opening(Run(scenario, is_steered=True), trace, html, save, log)
