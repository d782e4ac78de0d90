"""`cholla replay`."""

from __future__ import annotations

import shlex
from functools import partial
from typing import Annotated

from typer import Argument, Option

from cholla.cli import options
from cholla.cli.terminal import conclude, notify, reporting_errors
from cholla.runtime.files import require_destinations


def replay(
    trace: Annotated[str, Argument(help="A file that `cholla run --trace` wrote.")],
    protocol: Annotated[
        str | None,
        Option(metavar="P", help="The protocol to replay with. Needed if it is your own code."),
    ] = None,
    html: options.Html = None,
    as_json: options.Json = False,
) -> None:
    """Execute a recorded run again, and hold every move against the record."""
    with reporting_errors(as_json):
        from cholla.cli.following import followed
        from cholla.reports.run import run_report
        from cholla.reports.why import why_lines
        from cholla.runs import with_page
        from cholla.scenarios.replaying import Replay
        from cholla.scenarios.scenario import files_named

        require_destinations(html, inputs=files_named(trace, protocol))
        prepared = Replay(trace, protocol)
        code = ["--protocol", protocol] if protocol else []
        command = shlex.join(["cholla", "replay", trace, *code])
        replaying = partial(with_page, prepared.run, prepared.perform, html, command)
        result = followed(replaying, prepared.run.scenario.seed)
        notify(result.notices)
        lines = run_report(result)
        if prepared.confirms(result):
            lines.append(("replay", "every move, the digest and the verdict match the trace"))
        lines += why_lines(result)
        if html:
            lines.append(("page", html))
        conclude(result.to_json(), lines, as_json)
