"""Carrying out a sweep: each run that the file lacks is done, and its row is appended at once.

If a worker dies, the pool is started again on the runs that are still missing. The sweep gives up
when that happens several times with no new row in between.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Generator
from contextlib import closing, nullcontext
from functools import partial
from hashlib import blake2b
from pathlib import Path

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.files import PathLike, write_atomically
from cholla.runtime.spreadsheets import one_line
from cholla.sweeping.job import FinishedRun, work
from cholla.sweeping.plan import Plan
from cholla.sweeping.repeating import difference
from cholla.sweeping.results_file import Stored, appending
from cholla.sweeping.rows import Key, SweepRow, key_of, notices_about
from cholla.sweeping.run_notices import run_notices
from cholla.workers import pool
from cholla.workers.shipping import Unsendable

_MOST_RESTARTS = 2
_EARLIER_CLAIMS = (
    "an earlier release began this file, and did not judge claims in every run; "
    "to have them judged, sweep into a new file"
)


class Sweep:
    """A sweep in progress: its plan, its results file and its workers.

    Attributes:
        rows: The rows of the finished runs. They remain valid after an interruption.
        resumed: How many rows the file had already.
        notices: The plan's notices, and those raised during the work.
    """

    def __init__(
        self, plan: Plan, out: PathLike | None, jobs: int | None = None, dask: str | None = None
    ) -> None:
        if jobs is not None and dask is not None:
            raise InputError("give jobs or dask, not both")
        self._plan = plan
        self._out = None if out is None else Path(out)
        self._jobs = None if jobs is None else pool.process_count(jobs)
        self._dask = dask
        self.rows: dict[Key, SweepRow] = {}
        self.resumed = 0
        self.notices = list(plan.notices)
        self._notices_of_runs: set[str] = set()

    def perform(self, update: Callable[[int, int], None], tell: Callable[[str], None]) -> None:
        """Do the runs that are missing.

        `update` is called with the numbers of finished and of failed runs, and `tell` with each
        notice as it arises. The runs' own notices come at the end, also after an interruption.
        """

        def notify(notice: str) -> None:
            self.notices.append(notice)
            tell(notice)

        plan, why_not = self._plan, partial(self._why_not, notify=notify)
        destination = (
            appending(self._out, plan.fingerprint, plan.settings.seeds, why_not, plan.layout)
            if self._out
            else nullcontext((self.rows, lambda row: self.rows.update({key_of(row): row})))
        )
        with destination as (self.rows, append):
            self.resumed = len(self.rows)
            for notice in notices_about(self.rows.values(), plan.is_silent):
                notify(notice)
            for subject in plan.subjects if self._out else ():
                if subject.doubt:
                    notify(f"this sweep may not resume: {subject.doubt}")
            try:
                self._run_with_restarts(append, update, notify)
            finally:
                for notice in run_notices(self.rows.values(), self._notices_of_runs):
                    if notice not in self.notices:
                        notify(notice)

    def _why_not(self, stored: Stored, notify: Callable[[str], None]) -> str | None:
        """Say why the rows of the file are not those of this sweep, or None if they are."""
        assert self._out
        plan, rows, written = self._plan, stored.rows.values(), self._out.stat().st_mtime
        is_current = stored.sweep == plan.fingerprint
        why = None if is_current else plan.why_not(str(stored.sweep))
        why = why or plan.stranger_among(rows)
        why = why or difference(plan, rows, written, notify, had_claims_judged=is_current)
        if not (why or is_current) and any(subject.has_claims for subject in plan.subjects):
            notify(_EARLIER_CLAIMS)
        return why

    def _run_with_restarts(
        self,
        append: Callable[[SweepRow], None],
        update: Callable[[int, int], None],
        notify: Callable[[str], None],
    ) -> None:
        restarts = 0
        while restarts <= _MOST_RESTARTS:
            before = len(self.rows)
            try:
                self._run_the_rest(append, update, notify)
                return
            except pool.ClusterLost as error:
                notify(f"{error}, so the sweep stops here")
                return
            except pool.WorkerDied:
                restarts = restarts + 1 if len(self.rows) == before else 1
                notify("a worker died; its runs will be tried again")
        notify("workers keep dying, perhaps for lack of memory, so the sweep stops here")

    def _run_the_rest(
        self,
        append: Callable[[SweepRow], None],
        update: Callable[[int, int], None],
        notify: Callable[[str], None],
    ) -> None:
        left = self._plan.total - len(self.rows)
        if left <= 0:
            return
        failed = sum(bool(row.scenario) for row in self.rows.values())
        with closing(self._finished_runs(left, notify)) as finished_runs:
            for finished in finished_runs:
                if finished:
                    row, scenario, notices, _ = finished
                    self._notices_of_runs.update(set(notices).difference(self._plan.notices))
                    failed += bool(scenario)
                    append(self._saved(row, scenario) if scenario else row)
                update(len(self.rows), failed)

    def _finished_runs(
        self, left: int, notify: Callable[[str], None]
    ) -> Generator[FinishedRun | None, None, None]:
        """Yield each run as it finishes, and None now and then while waiting for a worker."""
        done = set(map(self._plan.run_of, self.rows.values()))
        try:
            jobs = self._plan.jobs(done, for_workers=self._jobs != 1)
        except Unsendable as error:
            if self._dask is not None:
                raise
            notify(f"all runs are done in one process, since {error}")
            self._jobs, jobs = 1, self._plan.jobs(done, for_workers=False)
        if self._dask is not None:
            return pool.elsewhere(work, jobs, pool.Cluster(self._dask, notify))
        if self._jobs == 1:
            return (work(job) for job in jobs)
        return pool.elsewhere(work, jobs, min(pool.process_count(self._jobs), left))

    def _saved(self, row: SweepRow, scenario: str) -> SweepRow:
        """Save a failed run's scenario, and return its row with the name of that file.

        This happens before the row is written, so that no row names a file that is missing.
        """
        if self._out is None:
            return row
        words = (Path(row.graph).name[:40], Path(row.protocol).name[:40], row.daemon, row.seed)
        stem = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(map(str, words))).strip("-")
        unique = blake2b(f"{key_of(row)}{scenario}".encode(errors="replace"), digest_size=4)
        relative = Path(f"{self._out.stem}-failures", f"{stem}-{unique.hexdigest()}.toml")
        path = self._out.parent / relative
        try:
            path.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {path.parent}: {error.strerror}") from None
        write_atomically(path, scenario)
        return attrs.evolve(row, scenario=one_line(relative.as_posix()))
