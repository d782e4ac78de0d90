"""One run of a sweep, as a worker does it."""

from __future__ import annotations

from typing import Any

import attrs
import trio

from cholla.graphs.cactus import NotACactus
from cholla.graphs.simple import Graph
from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.errors import InputError, Unsuitable
from cholla.runtime.spreadsheets import one_line
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.scenario_writing import as_toml, scenario_data
from cholla.sweeping.rows import Key, SweepRow, recovered
from cholla.workers.shipping import Packed, unpacked

FinishedRun = tuple[SweepRow, str | None]
"""A row, and the text of its scenario if it failed."""


@attrs.frozen(eq=False)
class Job:
    """One run to do. `options` are the fields of its scenario, but for graph and protocol."""

    key: Key
    graph: Graph
    protocol: Packed
    options: dict[str, Any]


def _headline(message: str) -> str:
    return one_line(message.partition("\n")[0])


def work(job: Job) -> FinishedRun:
    """Do one run. An error about bad input is raised again with the run's key in its message."""
    graph, protocol, daemon, _, seed = job.key
    name = job.protocol.label
    try:
        if name in PROTOCOLS and name == job.protocol.reference:
            return _perform(job, name)
        with unpacked(job.protocol) as users_own:
            return _perform(job, users_own)
    except InputError as error:
        raise InputError(f"{protocol} on {graph}, {daemon}, seed {seed}: {error}") from None


def _perform(job: Job, protocol: ProtocolSource) -> FinishedRun:
    try:
        run = Run(Scenario(job.graph, protocol=protocol, **job.options))
    except (Unsuitable, NotACactus) as objection:
        size = len(job.graph), job.graph.number_of_edges()
        return SweepRow(*job.key, "skipped", *size, problem=_headline(str(objection))), None
    run.record()
    result = trio.run(run.perform)
    recoveries = [f.recovery_rounds for f in result.faults if f.recovery_rounds is not None]
    row = SweepRow(
        *job.key,
        verdict=result.verdict,
        n=result.n,
        m=result.m,
        rounds=result.rounds,
        output_rounds=result.output_rounds,
        moves=result.moves,
        messages=result.messages,
        recovery_rounds=max(recoveries, default=None),
        faults_missed=sum(not fault.landed for fault in result.faults),
        peak_bits=result.bits.peak_largest,
        final_bits=result.bits.final_largest,
        digest=result.digest,
        problem=_headline(result.problem.message) if result.problem else "",
    )
    if recovered(row) and not run.instance.protocol.silent:
        row = attrs.evolve(row, format=2)
    if result.stabilized:
        return row, None
    failed = Run(run.recorded())
    return row, as_toml({**scenario_data(failed), "protocol": job.protocol.reference})
