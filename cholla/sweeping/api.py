"""`sweep`, `load_sweep` and their result."""

from __future__ import annotations

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import attrs
import trio

from cholla.faults.plan import Fault
from cholla.graphs.loading import GraphSource
from cholla.runtime.errors import suggesting_keywords
from cholla.runtime.files import PathLike, require_destinations
from cholla.runtime.model.verdict import Verdict
from cholla.scenarios.protocol_source import ProtocolSource
from cholla.scenarios.scenario import overridden
from cholla.sweeping.plan import Plan, Settings
from cholla.sweeping.plan_file import load_settings
from cholla.sweeping.results_file import read_rows
from cholla.sweeping.rows import VERDICTS, Ceiling, SweepRow, key_of, notices_about, silence_in
from cholla.sweeping.run_notices import run_notices
from cholla.sweeping.summary import grouped, measures_in, percentiles
from cholla.sweeping.sweeping import Sweep

_LOG = logging.getLogger("cholla")
_OPTIONS = [name for name in attrs.fields_dict(Settings) if name not in ("folder", "graphs")]
_T = TypeVar("_T")
_OneOrMore: TypeAlias = _T | Sequence[_T] | Iterator[_T]


def _in_order(rows: Iterable[SweepRow]) -> tuple[SweepRow, ...]:
    return tuple(sorted(rows, key=key_of))


@attrs.frozen(repr=False)
class SweepResult:
    """The rows of a sweep, and what they add up to.

    Attributes:
        rows: Every finished run, in order of graph, protocol, daemon, fault size and seed.
        planned: How many rows the whole sweep has. None for a file that was only read.
    """

    rows: tuple[SweepRow, ...] = attrs.field(converter=_in_order)
    planned: int | None = None
    notices: tuple[str, ...] = ()
    _bounds: Sequence[Ceiling] = ()
    _is_silent: Mapping[str, bool] = attrs.field(factory=dict, eq=False)

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(row.verdict for row in self.rows)
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def failures(self) -> tuple[SweepRow, ...]:
        return tuple(row for row in self.rows if row.verdict in ("violated", "undecided"))

    @property
    def verdict(self) -> Verdict:
        """The verdict of the whole sweep. One that is unfinished, or ran nothing, is undecided.

        A single violation makes it "violated" in any case.
        """
        counts = self.counts
        if counts["violated"]:
            return "violated"
        unfinished = len(self.rows) < (self.planned or 0)
        undecided = unfinished or counts["undecided"] or not counts["stabilized"]
        return "undecided" if undecided else "stabilized"

    @property
    def stabilized(self) -> bool:
        return self.verdict == "stabilized"

    def plot(self, path: PathLike) -> None:
        """Plot rounds, moves, bounds and measures, as .svg, .png or .pdf; with the `plot` extra."""
        from cholla.sweeping.plot import plot_sweep

        plot_sweep(self.rows, path, self._bounds, self._is_silent)

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints. Percentiles are of the runs that stabilized."""
        groups = []
        for names, rows in grouped(self.rows).items():
            sound = [row for row in rows if row.verdict == "stabilized"]
            is_silent = self._is_silent.get(rows[0].protocol)
            groups.append(
                {
                    **dict(zip(("graph", "protocol", "daemon", "corrupt"), names, strict=True)),
                    "runs": len(rows),
                    "stabilized": len(sound),
                    "rounds": percentiles(row.rounds for row in sound),
                    "moves": percentiles(row.moves for row in sound),
                    "moves_include_watch": None if is_silent is None else not is_silent,
                    "measures": {
                        name: percentiles(row.measures.get(name) for row in sound)
                        for name in measures_in(rows)
                    },
                }
            )
        return {
            "verdict": self.verdict,
            "planned": self.planned,
            "runs": len(self.rows),
            "counts": self.counts,
            "groups": groups,
            "failures": [attrs.asdict(row) for row in self.failures],
            "notices": list(self.notices),
        }

    def __repr__(self) -> str:
        counts = ", ".join(f"{number} {name}" for name, number in self.counts.items() if number)
        return f"<sweep of {len(self.rows)} runs: {counts or 'none'}>"


def plan_of(file: PathLike | None, **overrides: Any) -> Plan:
    """Return the plan that a sweep file and some overrides mean. None overrides nothing."""
    settings = Settings() if file is None else load_settings(file)
    return Plan(overridden(settings, overrides))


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
    largest_component: bool | None = None,
    graph_format: str | None = None,
    attribute: Mapping[str, str] | None = None,
) -> SweepResult:
    """Run graphs x protocols x daemons x fault sizes x seeds.

    Notices raised during the work are logged, as warnings of the logger "cholla".

    Args:
        graphs: One or more graphs, or a `.toml` sweep file.
        out: A CSV file that gets each row as it finishes. The same call resumes it.
        jobs: How many processes; by default, one for each core.
        dask: The address of a Dask scheduler, in place of `jobs`.

    The other keywords override the keys of a sweep file of the same names, unless they are None.
    """
    options = {key: value for key, value in dict(locals()).items() if key in _OPTIONS}
    if trio.lowlevel.in_trio_run():
        raise RuntimeError("inside a Trio program, call `sweep` with `trio.to_thread.run_sync`")
    if isinstance(graphs, str | os.PathLike) and os.fspath(graphs).lower().endswith(".toml"):
        plan = plan_of(graphs, **options)
    else:
        plan = plan_of(None, graphs=graphs, **options)
    require_destinations(inputs=[graphs, *plan.files], appended=out)
    work = Sweep(plan, out, jobs, dask)
    work.perform(lambda done, failed: None, _LOG.warning)
    return SweepResult(
        work.rows.values(), plan.total, tuple(work.notices), plan.bounds(), plan.is_silent
    )


def load_sweep(path: PathLike) -> SweepResult:
    """Read the CSV file of a sweep. Its verdict is that of the rows that it has."""
    rows = read_rows(path)
    is_silent = silence_in(rows)
    notices = [*notices_about(rows, is_silent), *run_notices(rows)]
    for notice in notices:
        _LOG.warning(notice)
    return SweepResult(rows, None, tuple(notices), (), is_silent)
