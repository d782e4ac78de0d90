"""The report of `cholla test`."""

from __future__ import annotations

from cholla.reports.lines import Line
from cholla.runtime.errors import counted, printable
from cholla.suites.result import NOT_RUN, SuiteResult


def suite_report(result: SuiteResult) -> list[Line]:
    """Return a line for each case that did not pass, and then the totals."""
    lines: list[Line] = []
    unfinished = [case for case in result.cases if case.why == NOT_RUN]
    for case in result.cases:
        if case.outcome != "passed" and case.why != NOT_RUN:
            lines.append((case.outcome, f"{printable(case.title)}: {case.why}"))
            lines += [("", printable(case.command))] if case.command else []
    counts = {
        "passed": result.passed,
        "failed": result.failed,
        "undecided": result.undecided - len(unfinished),
        "with bad input": result.errors,
        "not run": len(unfinished),
    }
    totals = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    scenarios = counted(len({case.scenario for case in result.cases}), "scenario")
    summary = f"{counted(len(result.cases), 'case')} of {scenarios}: {totals}"
    return [*lines, ("passed" if result.all_passed else "in all", summary)]
