"""`cholla check`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from cholla.cli import options
from cholla.cli.terminal import conclude, notify, progress, reporting_errors, show


def check(
    graph: Annotated[str, Option(metavar="G", help=options.GRAPH_HELP)],
    protocol: options.Protocol = None,
    param: options.Params = None,
    daemon: Annotated[
        str | None,
        Option(metavar="D", help="central, locally-central, distributed or synchronous."),
    ] = None,
    leader: options.Leader = None,
    unfair: Annotated[
        bool, Option("--unfair", help="An execution that never converges fails, fair or not.")
    ] = False,
    save: Annotated[
        str | None,
        Option(metavar="FILE.toml", help="Where to save a counterexample (default: a new file)."),
    ] = None,
    save_worst: Annotated[
        str | None, Option(metavar="FILE.toml", help="Save the slowest convergence as a scenario.")
    ] = None,
    html: options.Html = None,
    largest_component: options.LargestComponent = False,
    as_json: options.Json = False,
) -> None:
    """Settle a small instance: every configuration, and every choice of the daemon."""
    with reporting_errors(as_json):
        from cholla.checking.checking import Check
        from cholla.cli.saving import save_finding, unused_name
        from cholla.reports.check import check_report
        from cholla.scenarios.scenario import Scenario

        options.require_destinations(save, save_worst, html, inputs=[graph])
        prepared = Check(
            Scenario(
                graph,
                protocol=protocol or "mvs1",
                daemon=daemon,
                leader=leader,
                params=options.parse_params(param),
                largest_component=largest_component,
                unfair=unfair,
            )
        )
        notify(prepared.notices)
        show([("space", f"{prepared.count} configurations")], to_stderr=as_json)
        with progress() as update:
            result = prepared.perform(update)
        lines, saved = check_report(result, prepared.instance.protocol.silent), None
        if failure := result.counterexample:
            saved = save or unused_name("counterexample")
            lines += save_finding(failure.scenario, "A failure that check found.", saved, html)
        elif save_worst and result.worst_case:
            saved = save_worst
            lines += save_finding(result.worst_case, "The slowest convergence.", saved, html)
        elif html or save_worst:
            notify(["there is no case to save"])
        conclude({**result.to_json(), "saved": saved}, lines, as_json)
