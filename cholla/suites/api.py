"""`test`: from paths to jobs, and from the jobs to a result."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import cache
from time import perf_counter
from typing import Any, NamedTuple

import attrs

from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.errors import InputError, suggesting_keywords, whole_number
from cholla.runtime.files import PathLike, require_writable, write_atomically
from cholla.scenarios.expectations import judge
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.running import refuse_inside_trio, run_scenario
from cholla.scenarios.scenario import Scenario
from cholla.suites.discovery import command_that_repeats, prepared, scenario_names, seeds_of
from cholla.suites.junit import junit_xml
from cholla.suites.result import NOT_RUN, Case, SuiteResult
from cholla.workers import pool
from cholla.workers.shipping import Packed, pack, unpack

_MOST_SEEDS = 1_000_000
_MOST_RESTARTS = 2


class _Job(NamedTuple):
    """One scenario and seed, as it is sent to a worker.

    Attributes:
        place: Its index among the suite's cases.
        case: The case to report if the job is never done.
        packed: The user's own protocol, serialized; None for a shipped one.
    """

    place: int
    case: Case
    scenario: Scenario
    packed: Packed | None


def _run(job: _Job) -> tuple[int, Case]:
    began, scenario = perf_counter(), job.scenario
    try:
        if job.packed:
            scenario = attrs.evolve(scenario, protocol=unpack(job.packed))
        outcome, why = judge(run_scenario(scenario), scenario.expect)
        case = attrs.evolve(job.case, outcome=outcome, why="; ".join(why) or None)
    except InputError as error:
        case = attrs.evolve(job.case, outcome="error", why=str(error))
    return job.place, attrs.evolve(case, seconds=perf_counter() - began)


class Suite:
    """One suite under way. `result` is valid at any time, also after an interruption.

    Attributes:
        runs_own_code: Whether some scenario names a protocol that is not shipped.
    """

    def __init__(
        self, paths: Iterable[PathLike], seeds: int, protocols: Sequence[ProtocolSource]
    ) -> None:
        whole_number("seeds", seeds, 1, _MOST_SEEDS)
        self.cases: list[Case] = []
        self.runs_own_code = False
        self._jobs: dict[int, _Job] = {}
        self._pack: Callable[[Any], Packed] = cache(pack)
        for name in scenario_names(paths):
            try:
                self._plan(name, prepared(name, protocols), seeds)
            except InputError as error:
                self.cases.append(Case(name, None, "error", str(error).removeprefix(f"{name}: ")))

    def _plan(self, name: str, scenario: Scenario, seeds: int) -> None:
        source, packed = scenario.protocol, None
        if not (isinstance(source, str) and source in PROTOCOLS):
            load_protocol(source)
            packed, self.runs_own_code = self._pack(source), True
        for seed in seeds_of(scenario, seeds):
            seeded = attrs.evolve(scenario, seed=seed)
            case = Case(name, seed, "undecided", NOT_RUN, command_that_repeats(name, seeded))
            sent = attrs.evolve(seeded, protocol="") if packed else seeded
            self._jobs[len(self.cases)] = _Job(len(self.cases), case, sent, packed)
            self.cases.append(case)

    @property
    def done(self) -> int:
        return len(self.cases) - len(self._jobs)

    def perform(self, workers: pool.Workers, report: Callable[[], None] = lambda: None) -> None:
        """Run the cases on the workers. If workers keep dying, the rest stay undecided."""
        restarts = 0
        while self._jobs and restarts <= _MOST_RESTARTS:
            before = self.done
            try:
                with closing(pool.as_done(_run, iter([*self._jobs.values()]), workers)) as results:
                    for _, (place, case) in filter(None, _reporting(results, report)):
                        self.cases[place] = case
                        del self._jobs[place]
            except pool.WorkerDied:
                restarts = restarts + 1 if self.done == before else 1
        for place, job in self._jobs.items():
            self.cases[place] = attrs.evolve(job.case, why="it was not run: workers kept dying")

    def result(self) -> SuiteResult:
        return SuiteResult(tuple(self.cases))


def _reporting(results: Iterable[Any], report: Callable[[], None]) -> Iterable[Any]:
    for result in results:
        yield result
        report()


def _listed(given: Any) -> list[Any]:
    is_one = isinstance(given, str | os.PathLike) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


@suggesting_keywords
def test(
    paths: PathLike | Iterable[PathLike],
    *,
    seeds: int = 1,
    protocol: ProtocolSource | Iterable[ProtocolSource] = (),
    junit: PathLike | None = None,
    jobs: int | None = None,
    dask: str | None = None,
) -> SuiteResult:
    """Run scenario files, and compare each result with the file's `[expect]` table.

    A file without that table is expected to stabilize. A case that fails raises nothing, so check
    `all_passed` on the result.

    Args:
        paths: One or more files, folders or shipped names. Folders are searched at any depth.
        seeds: Run each scenario with so many seeds, from its own on.
        protocol: Those of your own protocols that the files may name. No other code is run.
        junit: A file for the result as JUnit XML. It is written after Ctrl-C too.
        jobs: How many processes; by default, one for each core.
        dask: The address of a Dask scheduler, in place of `jobs`.

    Raises:
        InputError: If there is no scenario. A bad file is a case with the outcome "error".
    """
    refuse_inside_trio("test")
    workers = pool.workers_for(jobs, dask)
    if junit is not None:
        require_writable(junit)
    suite = Suite(_listed(paths), seeds, _listed(protocol))
    try:
        suite.perform(workers)
    finally:
        if junit is not None:
            write_atomically(junit, junit_xml(suite.result()))
    return suite.result()


# pytest would otherwise take it for a test, in a module that imports it by name.
vars(test)["__test__"] = False
