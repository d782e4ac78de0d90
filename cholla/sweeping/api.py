"""`sweep` and `load_sweep`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import attrs
import trio

from cholla.runtime.errors import unknown
from cholla.runtime.files import PathLike
from cholla.scenarios.graphs.loading import GraphSource
from cholla.sweeping.plan import Plan, Settings
from cholla.sweeping.plan_file import load_settings
from cholla.sweeping.results_file import read_rows
from cholla.sweeping.summary import SweepSummary
from cholla.sweeping.sweeping import Sweep

_OPTIONS = [name for name in attrs.fields_dict(Settings) if name != "folder"]


class SweepResult(SweepSummary):
    """A sweep's `rows`, `verdict`, `counts` by verdict, `failures` and `notices`."""

    def plot(self, path: PathLike) -> None:
        """Plot the rounds and moves, as .svg, .png or .pdf. It needs the `plot` extra."""
        from cholla.pictures.sweep_plot import plot_sweep

        plot_sweep(self.rows, path)


def plan_of(file: PathLike | None, **overrides: Any) -> Plan:
    """Return the plan that a sweep file and some overrides mean. None overrides nothing."""
    for key in overrides:
        if key not in _OPTIONS:
            raise unknown("option", key, _OPTIONS)
    settings, notices = (Settings(), []) if file is None else load_settings(file)
    changes = {key: value for key, value in overrides.items() if value is not None}
    if "graphs" in changes:
        changes["folder"] = Settings().folder
    if isinstance(changes.get("params"), dict) and isinstance(settings.params, dict):
        changes["params"] = settings.params | changes["params"]
    plan = Plan(attrs.evolve(settings, **changes))
    plan.notices[:0] = notices
    return plan


def sweep(
    graphs: GraphSource | Sequence[GraphSource],
    *,
    out: PathLike | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    **options: Any,
) -> SweepResult:
    """Run graphs x protocols x daemons x fault sizes x seeds.

    Args:
        graphs: One or more graphs, or a `.toml` sweep file.
        out: A CSV file that gets each row as it finishes. The same call resumes it.
        jobs: How many processes; by default, one for each core.
        dask: The address of a Dask scheduler, in place of `jobs`.
        options: `protocols`, `daemons`, `corrupt`, `seeds`, `start`, `params`, `faults`,
            `max_rounds` or `largest_component`.
    """
    if trio.lowlevel.in_trio_run():
        raise RuntimeError("inside a Trio program, call `sweep` with `trio.to_thread.run_sync`")
    if isinstance(graphs, str | os.PathLike) and os.fspath(graphs).lower().endswith(".toml"):
        plan = plan_of(graphs, **options)
    else:
        plan = plan_of(None, graphs=graphs, **options)
    work, notices = Sweep(plan, out, jobs, dask), list(plan.notices)
    work.perform(lambda done, failed: None, notices.append)
    return SweepResult(work.rows.values(), plan.total, tuple(notices))


def load_sweep(path: PathLike) -> SweepResult:
    """Read the CSV file of a sweep. Its verdict is that of the rows that it has."""
    return SweepResult(read_rows(path))
