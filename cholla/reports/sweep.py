"""The report of a sweep."""

from __future__ import annotations

from pathlib import Path

from cholla.reports.lines import Line
from cholla.runtime.errors import counted
from cholla.scenarios.scenario_writing import command_for
from cholla.sweeping.result import SweepResult

_MOST_FAILURES = 3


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
