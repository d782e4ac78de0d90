"""The report of `cholla test`."""

from __future__ import annotations

from cholla.reports.lines import Line
from cholla.runtime.errors import counted, printable
from cholla.suites.result import NOT_RUN, Case, SuiteResult


def _was_not_run(case: Case) -> bool:
    return case.outcome == "undecided" and (case.why or "").startswith(NOT_RUN)


def suite_report(result: SuiteResult) -> list[Line]:
    """Return a line for each case that did not pass, and then the totals."""
    lines: list[Line] = []
    unfinished = [case for case in result.cases if _was_not_run(case)]
    for case in result.cases:
        if case.outcome != "passed" and not _was_not_run(case):
            what = (
                printable(str(case.why)) if case.claim else f"{printable(case.title)}: {case.why}"
            )
            lines.append((case.outcome, what))
            lines += [("", printable(case.command))] if case.command else []
    reasons = dict.fromkeys(case.why for case in unfinished if case.why != NOT_RUN)
    lines += [("not run", str(why).removeprefix(f"{NOT_RUN}, ")) for why in reasons]
    counts = {
        "passed": result.passed,
        "failed": result.failed,
        "undecided": result.undecided - len(unfinished),
        "with bad input": result.errors,
        "not run": len(unfinished),
    }
    totals = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    scenarios = counted(len({case.scenario for case in result.cases if not case.claim}), "scenario")
    summary = f"{counted(len(result.cases), 'case')} of {scenarios}: {totals}"
    return [*lines, ("passed" if result.all_passed else "in all", summary)]
