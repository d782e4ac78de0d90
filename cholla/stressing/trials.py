"""Running a batch of examples, which is one job for a worker."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import trio

from cholla.runtime.collector import rare_collections
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.watchdog import time_limit
from cholla.runtime.monitor.claims import Counts, Standing
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.binding import as_initial
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.stressing.checks import Candidate
from cholla.stressing.coverage import Coverage
from cholla.stressing.search import Search
from cholla.stressing.tracing import Arcs, Tracer
from cholla.workers.shipping import without_protocol

Cost = tuple[float, int]
"""The figure that a search for the slowest run maximises, and the moves, which break a tie."""


class Batch(NamedTuple):
    """The numbers of some examples to run, and whether to trace the rule in them.

    A large example has a batch to itself, and `large` is then its number among the large ones.
    The report of what is unreached speaks for the batches that are `sampled`. Those are `traced`
    only as long as something is unreached.
    """

    numbers: range
    large: int | None = None
    sampled: bool = False
    traced: bool = False


class Trial(NamedTuple):
    """A summary of one example's run, with its instance if that is small enough to check."""

    number: int
    coverage: Coverage
    cost: Cost
    standings: Mapping[str, Standing | None]
    candidate: Candidate | None


@attrs.define
class BatchResult:
    """What running a batch gave. A batch stops at a failure, so only its last trial can be one.

    `rejected` counts the examples for which the protocol accepted none of the graphs drawn.
    """

    batch: Batch
    trials: list[Trial] = attrs.Factory(list)
    failure: Scenario | None = None
    rejected: int = 0
    arcs: Arcs = attrs.Factory(dict)


def slowness_of(result: Result, measure: str | None) -> Cost:
    """Return what a run took to converge, or the total of one of the protocol's own measures.

    If it did not converge, all its rounds and moves count.
    """
    counts = result.convergence or Counts(result.rounds, 0, result.moves)
    own = result.measures.get(measure or "")
    return own.total if own else getattr(counts, measure or "rounds"), counts.moves


class _OutOfTime(Exception):
    pass


class _Deadline(Observer):
    """An observer that aborts a run once the time is up."""

    def __init__(self, end: float) -> None:
        self._end = end

    def stepped(self, round: int, moves: int) -> None:
        if time.time() > self._end:
            raise _OutOfTime


@rare_collections()  # What a run leaves is then collected young, which is cheap.
def run_batch(
    search: Search, end: float | None, protocol: Protocol[Any], batch: Batch
) -> BatchResult:
    """Run a batch's examples, until one fails or the time `end` has passed."""
    ran, tracer = BatchResult(batch), Tracer(protocol) if batch.traced else None
    for number in batch.numbers:
        if not (example := search.example(protocol, number, batch.large)):
            ran.rejected += 1
            continue
        (start, scenario), coverage = example, Coverage()
        run = Run(scenario, on_rule=tracer.note if tracer else None)
        run.record()
        try:
            with time_limit(end):
                result = trio.run(run.perform, [] if end is None else [_Deadline(end)])
        except _OutOfTime:
            break
        coverage.add(start, result)
        candidate = None if search.slowest or search.start else Candidate.of(scenario, run.instance)
        ran.trials.append(
            Trial(number, coverage, slowness_of(result, search.slowest), result.claims, candidate)
        )
        if not result.stabilized:
            initial = as_initial(run.instance, run.start) if scenario.initial else {}
            ran.failure = without_protocol(attrs.evolve(run.recorded(), initial=initial))
            break
    ran.arcs = tracer.arcs() if tracer and not ran.failure else {}
    return ran
