"""`sweep` and `load_sweep`."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import attrs
import trio

from cholla.faults.plan import Fault
from cholla.graphs.loading import GraphSource
from cholla.runtime.errors import suggesting_keywords
from cholla.runtime.files import PathLike, require_destinations
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.scenario import overridden
from cholla.sweeping.plan import Plan
from cholla.sweeping.plan_file import load_settings
from cholla.sweeping.result import SweepResult
from cholla.sweeping.results_file import fingerprint_in, read_rows
from cholla.sweeping.rows import notices_about, silence_in
from cholla.sweeping.run_notices import run_notices
from cholla.sweeping.settings import Settings
from cholla.sweeping.sweeping import Sweep

_LOG = logging.getLogger("cholla")
_OPTIONS = [name for name in attrs.fields_dict(Settings) if name not in ("folder", "graphs")]
_T = TypeVar("_T")
_OneOrMore: TypeAlias = _T | Sequence[_T] | Iterator[_T]


def plan_of(file: PathLike | None, out: PathLike | None, **overrides: Any) -> Plan:
    """Return the plan that a sweep file and some overrides mean. None overrides nothing."""
    settings = Settings() if file is None else load_settings(file)
    return Plan(overridden(settings, overrides), None if out is None else fingerprint_in(out))


@suggesting_keywords
def sweep(
    graphs: _OneOrMore[GraphSource],
    *,
    out: PathLike | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    protocols: _OneOrMore[ProtocolSource] | None = None,
    daemons: _OneOrMore[str] | None = None,
    corrupt: _OneOrMore[int] | None = None,
    seeds: int | None = None,
    start: str | None = None,
    params: Mapping[str, Any] | None = None,
    faults: _OneOrMore[Fault] | None = None,
    max_rounds: int | None = None,
    expiry: int | None = None,
    largest_component: bool | None = None,
    graph_format: str | None = None,
    attribute: Mapping[str, str] | None = None,
) -> SweepResult:
    """Run graphs x protocols x daemons x fault sizes x parameters x seeds.

    Notices raised during the work are logged, as warnings of the logger "cholla".

    Args:
        graphs: One or more graphs, or a `.toml` sweep file. A generator may have ranges.
        params: For each parameter a value, or a list or range of values to try.
        out: A CSV file that gets each row as it finishes. The same call resumes it.
        jobs: How many processes; by default, one for each core.
        dask: The address of a Dask scheduler, in place of `jobs`.

    The other keywords override the keys of a sweep file of the same names, unless they are None.
    """
    options = {key: value for key, value in dict(locals()).items() if key in _OPTIONS}
    if trio.lowlevel.in_trio_run():
        raise RuntimeError("inside a Trio program, call `sweep` with `trio.to_thread.run_sync`")
    if isinstance(graphs, str | os.PathLike) and os.fspath(graphs).lower().endswith(".toml"):
        plan = plan_of(graphs, out, **options)
    else:
        plan = plan_of(None, out, graphs=graphs, **options)
    require_destinations(inputs=[graphs, *plan.files], appended=out)
    work = Sweep(plan, out, jobs, dask)
    work.perform(lambda done, failed: None, _LOG.warning)
    return SweepResult(
        work.rows.values(), plan.total, tuple(work.notices), plan.bounds, plan.is_silent
    )


def load_sweep(path: PathLike) -> SweepResult:
    """Read the CSV file of a sweep. Its verdict is that of the rows that it has."""
    rows = read_rows(path)
    is_silent = silence_in(rows)
    notices = [*notices_about(rows, is_silent), *run_notices(rows)]
    for notice in notices:
        _LOG.warning(notice)
    return SweepResult(rows, None, tuple(notices), (), is_silent)
