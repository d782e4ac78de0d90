"""The report of a sweep."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from cholla.reports.lines import Line, table
from cholla.reports.measures import figure
from cholla.runtime.errors import counted, printable
from cholla.scenarios.scenario_writing import command_for
from cholla.sweeping.api import SweepResult

_MOST_FAILURES = 3
_RANKS = ("p50", "p90", "p99", "max")


def percentile_table(groups: list[dict[str, Any]]) -> str:
    ranks = "/".join(_RANKS)
    rows = [["graph", "protocol", "daemon", "corrupt", "stabilized", f"rounds {ranks}", "moves"]]
    measures = sorted({name for group in groups for name in group["measures"]})
    rows[0] += [f"total {printable(name)}" for name in measures]
    for group in groups:
        spreads = (group["rounds"], group["moves"])
        rows.append(
            [
                *(str(group[key]) for key in ("graph", "protocol", "daemon", "corrupt")),
                f"{group['stabilized']:,} of {group['runs']:,}",
                *("/".join(str(s[rank]) for rank in _RANKS) if s else "-" for s in spreads),
            ]
        )
        if group["moves"] and group["moves_include_watch"]:
            rows[-1][-1] += " with the watch for closure"
        totals = map(group["measures"].get, measures)
        rows[-1] += ["/".join(figure(s[rank]) for rank in _RANKS) if s else "-" for s in totals]
    return table(rows)


def sweep_report(summary: SweepResult, out: str, resumed: int) -> list[Line]:
    """Return the report of a sweep into the file `out`, which had `resumed` rows already."""
    counts, rows = summary.counts, summary.rows
    tally = ", ".join(f"{number:,} {name}" for name, number in counts.items() if number)
    lines: list[Line] = [
        (summary.verdict, f"{counted(len(rows), 'run')}: {tally or 'none finished'}")
    ]
    if left := (summary.planned or 0) - len(rows):
        lines.append(("unfinished", f"{counted(left, 'run')} to go; the same command resumes"))
    if skipped := next((row for row in rows if row.verdict == "skipped"), None):
        lines.append(("skipped", f"as {skipped.protocol} on {skipped.graph}: {skipped.problem}"))
    if missed := sum(bool(row.faults_missed) for row in rows if row.verdict == "stabilized"):
        lines.append(("faults", f"in {counted(missed, 'run')}, a fault's moment never came"))
    failures = sorted(summary.failures, key=lambda row: (row.verdict != "violated", row.n))
    for row in failures[:_MOST_FAILURES]:
        lines.append(("failure", f"{row.protocol} on {row.graph}, seed {row.seed}: {row.problem}"))
        lines.append(("saved", command_for(Path(out).parent / row.scenario, row.protocol)))
    if len(failures) > _MOST_FAILURES:
        lines.append(("", f"and {len(failures) - _MOST_FAILURES:,} more, saved beside those"))
    earlier = f" ({resumed:,} were there already)" if resumed else ""
    return [*lines, ("rows", f"{out}{earlier}")]
