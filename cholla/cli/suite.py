"""`cholla test`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from cholla.cli import options
from cholla.cli.terminal import (
    BAD_INPUT,
    STATUS,
    conclude,
    notify,
    progress,
    reporting_errors,
    workers_for,
)
from cholla.runtime.files import require_destinations

_UNUSED_PROTOCOL = (
    "no scenario runs the code that --protocol names. Here the flag only allows that code: "
    'a scenario chooses it with the key protocol = "file.py:Name"'
)


def run_suite(
    paths: Annotated[
        list[str], Argument(metavar="PATH...", help="Scenario files, folders or shipped names.")
    ],
    seeds: Annotated[
        int, Option(metavar="N", help="Run each scenario with N seeds, from its own on.")
    ] = 1,
    protocol: Annotated[
        list[str] | None,
        Option(metavar="FILE.py:Name", help="Allow the scenarios to run this code. Repeatable."),
    ] = None,
    junit: Annotated[str | None, Option(metavar="FILE", help="Write JUnit XML.")] = None,
    jobs: options.Jobs = None,
    dask: options.Dask = None,
    as_json: options.Json = False,
) -> None:
    """Run scenario files, and hold each against its [expect] table."""
    with reporting_errors(as_json):
        from cholla.reports.suite import suite_report
        from cholla.runtime.files import write_atomically
        from cholla.suites.api import Suite
        from cholla.suites.junit import junit_xml, with_its_folder
        from cholla.suites.notices import suite_notices

        workers = workers_for(jobs, dask)
        suite, interrupted = Suite(paths, seeds, protocol or ()), False
        require_destinations(junit and with_its_folder(junit), inputs=suite.files)
        if protocol and not suite.names_own_code:
            notify([_UNUSED_PROTOCOL])
        total = len(suite.cases)
        try:
            with progress(total) as show:
                suite.perform(
                    workers, lambda: show(f"{suite.done:,} of {total:,} cases", suite.done)
                )
        except KeyboardInterrupt:
            interrupted = True
        result = suite.result()
        notify(suite_notices(result))
        lines = suite_report(result)
        if junit:
            write_atomically(junit, junit_xml(result))
            lines.append(("junit", junit))
        verdict = "violated" if result.failed else "undecided" if result.undecided else "stabilized"
        status = BAD_INPUT if result.errors else STATUS[verdict]
        conclude(result.to_json(), lines, as_json, interrupted, status=status)
