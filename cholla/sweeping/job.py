"""One run of a sweep, as a worker does it."""

from __future__ import annotations

from typing import Any, NamedTuple

import attrs
import trio

from cholla.graphs.cactus import NotACactus
from cholla.graphs.simple import Graph, notices_of
from cholla.runtime.errors import InputError, Unsuitable
from cholla.runtime.spreadsheets import one_line
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.scenario_writing import as_toml, scenario_data
from cholla.scenarios.wishes import held_in
from cholla.sweeping.columns import plain_value
from cholla.sweeping.rows import Key, SweepRow, unjudged_cell, with_point
from cholla.workers.shipping import Packed, unpacked


class FinishedRun(NamedTuple):
    """A row, the text of its scenario if it failed, its notices, and any claim that it refuted."""

    row: SweepRow
    scenario: str | None = None
    notices: tuple[str, ...] = ()
    false_claim: str | None = None


@attrs.frozen(eq=False)
class Job:
    """One run to do.

    Attributes:
        reference: What `--protocol` would take.
        options: The fields of its scenario, but for graph and protocol.
    """

    key: Key
    graph: Graph
    protocol: ProtocolSource | Packed
    reference: str
    options: dict[str, Any]


def _headline(message: str) -> str:
    return one_line(message.partition("\n")[0])


def work(job: Job) -> FinishedRun:
    """Do one run. An error about bad input is raised again with the run's key in its message."""
    graph, protocol, daemon, _, seed, point = job.key
    try:
        if not isinstance(job.protocol, Packed):
            return _perform(job, job.protocol)
        with unpacked(job.protocol) as users_own:
            return _perform(job, users_own)
    except InputError as error:
        run = f"{with_point(protocol, point)} on {graph}, {daemon}, seed {seed}"
        raise InputError(f"{run}: {error}") from None


def _perform(job: Job, protocol: ProtocolSource) -> FinishedRun:
    try:
        run = Run(Scenario(job.graph, protocol=protocol, **job.options))
    except (Unsuitable, NotACactus) as objection:
        size = len(job.graph), job.graph.number_of_edges()
        why, params = _headline(str(objection)), dict(job.key[5])
        return FinishedRun(SweepRow(*job.key[:5], "skipped", *size, problem=why, params=params))
    run.record()
    result = trio.run(run.perform)
    recoveries = [f.recovery_rounds for f in result.faults if f.recovery_rounds is not None]
    row = SweepRow(
        *job.key[:5],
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
        problem=_headline(result.problem.message)
        if result.problem
        else unjudged_cell(result.unjudged),
        steps=result.steps,
        convergence_steps=result.convergence.steps if result.convergence else None,
        convergence_moves=result.convergence.moves if result.convergence else None,
        silent=bool(run.instance.protocol.silent),
        sometimes=held_in(result.claims),
        params={name: plain_value(value) for name, value in result.params.items()},
        measures={name: figures.total for name, figures in result.measures.items()},
    )
    # The plan has given the graph's notices already, with its name.
    notices = tuple(text for text in result.notices if text not in notices_of(job.graph))
    if result.stabilized:
        return FinishedRun(row, None, notices)
    failed = Run(run.recorded())
    scenario = as_toml({**scenario_data(failed), "protocol": job.reference})
    return FinishedRun(row, scenario, notices, result.problem.claim if result.problem else None)
