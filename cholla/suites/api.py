"""`test`: from paths to jobs, and from the jobs to a result."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cache
from time import perf_counter
from typing import Any, NamedTuple

import attrs

from cholla.faults.notices import NEVER_LANDED
from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.errors import InputError, suggesting_keywords, whole_number
from cholla.runtime.files import PathLike, require_destinations, write_atomically
from cholla.runtime.memory import lacked_memory
from cholla.scenarios.expectations import judge
from cholla.scenarios.protocol_source import ProtocolSource, protocol_name
from cholla.scenarios.running import refuse_inside_trio, run_scenario
from cholla.scenarios.scenario import Scenario, files_named, files_read_by
from cholla.scenarios.scenario_file import load_scenario
from cholla.scenarios.wishes import Held, held_in, never_held
from cholla.suites.discovery import (
    command_that_repeats,
    identity_of,
    prepared,
    scenario_names,
    seeds_of,
)
from cholla.suites.junit import junit_xml, with_its_folder
from cholla.suites.result import NOT_RUN, Case, SuiteResult
from cholla.workers import pool
from cholla.workers.shipping import Packed, Unsendable, pack, unpacked

_MOST_SEEDS = 1_000_000
_WORKER_DIED = "its worker died, perhaps for lack of memory"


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


def _why_not(error: Exception) -> str:
    """Say what went wrong with one file. No error of one file may stop the others."""
    if isinstance(error, InputError):
        return str(error)
    return "out of memory" if lacked_memory(error) else f"{type(error).__name__}: {error}"


def _judged(case: Case, scenario: Scenario) -> Case:
    began = perf_counter()
    try:
        result = run_scenario(scenario)
        outcome, why = judge(result, scenario.expect)
        notices = tuple(notice for notice in result.notices if NEVER_LANDED not in notice)
        case = attrs.evolve(case, outcome=outcome, why="; ".join(why) or None, notices=notices)
        case = attrs.evolve(case, sometimes=held_in(result.claims))
    except Exception as error:
        case = attrs.evolve(case, outcome="error", why=_why_not(error))
    return attrs.evolve(case, seconds=perf_counter() - began)


def _run_in_worker(job: _Job) -> tuple[int, Case | None]:
    """Run a job. None means that it must be done again where the user's files are."""
    if not job.packed:
        return job.place, _judged(job.case, job.scenario)
    try:
        with unpacked(job.packed) as protocol:
            case = _judged(job.case, attrs.evolve(job.scenario, protocol=protocol))
    except InputError:
        return job.place, None
    return job.place, None if case.outcome == "error" else case


class Suite:
    """One suite under way. `result` is valid at any time, also after an interruption.

    Attributes:
        names_own_code: Whether some scenario names a protocol that is not shipped.
        files: The paths that its scenarios, graphs and protocols may stand for.
    """

    def __init__(
        self, paths: Iterable[PathLike], seeds: int, protocols: Sequence[ProtocolSource]
    ) -> None:
        whole_number("seeds", seeds, 1, _MOST_SEEDS)
        self.cases: list[Case] = []
        self.names_own_code = False
        self._jobs: dict[int, _Job] = {}
        self._sources: dict[str, ProtocolSource] = {}
        # For each scenario whose protocol cannot be sent to workers, why not.
        self._unsendable: dict[str, str] = {}
        self._pack: Callable[[Any], Packed] = cache(pack)
        self._identify: Callable[[Any], object] = cache(identity_of)
        self._identities: dict[str, object] = {}
        self.files = files_named(*protocols)
        for name in scenario_names(paths):
            self.files.append(name)
            try:
                scenario = load_scenario(name)
                self.files += files_read_by(scenario)
                self._plan(name, prepared(name, scenario, protocols), seeds)
            except Exception as error:
                why = _why_not(error).removeprefix(f"{name}: ")
                self.cases.append(Case(name, None, "error", why))

    def _plan(self, name: str, scenario: Scenario, seeds: int) -> None:
        source, packed = scenario.protocol, None
        self._sources[name], self._identities[name] = source, source
        if not (isinstance(source, str) and source in PROTOCOLS):
            self.names_own_code = True
            self._identities[name] = self._identify(source)
            try:
                packed = self._pack(source)
            except Unsendable as error:
                self._unsendable[name] = str(error)
        for seed in seeds_of(scenario, seeds):
            seeded = attrs.evolve(scenario, seed=seed)
            case = Case(name, seed, "undecided", NOT_RUN, command_that_repeats(name, seeded))
            sent = attrs.evolve(seeded, protocol="") if packed else seeded
            self._jobs[len(self.cases)] = _Job(len(self.cases), case, sent, packed)
            self.cases.append(case)

    @property
    def done(self) -> int:
        return len(self.cases) - len(self._jobs)

    def _run_here(self, job: _Job) -> tuple[int, Case]:
        source = self._sources[job.case.scenario]
        return job.place, _judged(job.case, attrs.evolve(job.scenario, protocol=source))

    def _finish(self, place: int, case: Case | None) -> None:
        self.cases[place] = case or self._run_here(self._jobs[place])[1]
        del self._jobs[place]

    def _collect(self, results: Generator[Any, None, None], report: Callable[[], None]) -> bool:
        """Enter the results that the pool yields. Return False if a worker has died."""
        try:
            with closing(results):
                for result in results:
                    if result:
                        self._finish(*result[1])
                    report()
        except pool.ClusterLost as error:
            for job in [*self._jobs.values()]:
                self._finish(job.place, attrs.evolve(job.case, why=f"{NOT_RUN}, since {error}"))
        except pool.WorkerDied:
            return False
        return True

    def perform(self, workers: pool.Workers, report: Callable[[], None] = lambda: None) -> None:
        """Run the cases on the workers. A scenario that kills its worker stays undecided."""
        for job in [*self._jobs.values()]:
            if why := self._unsendable.get(job.case.scenario):
                refused = attrs.evolve(job.case, outcome="error", why=why)
                self._finish(job.place, refused if isinstance(workers, pool.Cluster) else None)
                report()
        jobs = iter([*self._jobs.values()])
        self._collect(pool.as_done(self._run_here, jobs, workers, lambda: _run_in_worker), report)
        # Jobs are left only if a worker died. Any of them may be the cause, so none is run in this
        # process, and the first is tried alone to see whether it is.
        while self._jobs:
            first = next(iter(self._jobs.values()))
            if not self._collect(_in_workers([first], workers), report):
                self._give_up(first)
            if self._jobs:
                self._collect(_in_workers([*self._jobs.values()], workers), report)

    def _give_up(self, fatal: _Job) -> None:
        """Leave a job undecided, and the other seeds of its scenario, which may die as well."""
        for job in [*self._jobs.values()]:
            if job.case.scenario == fatal.case.scenario:
                why = _WORKER_DIED if job is fatal else f"the worker of seed {fatal.case.seed} died"
                self._finish(job.place, attrs.evolve(job.case, why=why))

    def result(self) -> SuiteResult:
        return SuiteResult((*self.cases, *self._never_held()))

    def _never_held(self) -> Iterator[Case]:
        """Yield a case for each `sometimes` that held in none of the runs of its protocol."""
        runs: dict[object, tuple[str, list[Held]]] = {}
        for case in (case for case in self.cases if case.sometimes):
            source = self._sources[case.scenario]
            known = runs.setdefault(self._identities[case.scenario], (protocol_name(source), []))
            known[1].append(case.sometimes)
        for protocol, held in runs.values():
            for claim, why in never_held(protocol, held).items():
                yield Case(protocol, None, "undecided", why, claim=claim)


def _in_workers(jobs: list[_Job], workers: pool.Workers) -> Generator[Any, None, None]:
    """Like `pool.as_done`, but run no job in this process."""
    with closing(pool.elsewhere(_run_in_worker, iter(jobs), workers)) as results:
        for result in results:
            yield result and (result[0], result)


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
    `all_passed` on the result. A `sometimes` that held in no run is one more case, and undecided.

    Args:
        paths: One or more files, folders or shipped names. Folders are searched at any depth.
        seeds: Run each scenario with so many seeds, from its own on.
        protocol: Those of your own protocols that the files may name. No other code is run.
        junit: A file for the result as JUnit XML. Its folder is made, and Ctrl-C writes it too.
        jobs: How many processes; by default, one for each core.
        dask: The address of a Dask scheduler, in place of `jobs`.

    Raises:
        InputError: If there is no scenario. A bad file is a case with the outcome "error".
    """
    refuse_inside_trio("test")
    workers = pool.workers_for(jobs, dask)
    suite = Suite(_listed(paths), seeds, _listed(protocol))
    require_destinations(junit and with_its_folder(junit), inputs=suite.files)
    try:
        suite.perform(workers)
    finally:
        if junit is not None:
            write_atomically(junit, junit_xml(suite.result()))
    return suite.result()


# pytest would otherwise take it for a test, in a module that imports it by name.
vars(test)["__test__"] = False
