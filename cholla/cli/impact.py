"""`cholla impact`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from cholla.cli import options
from cholla.cli.terminal import conclude, notify, progress, reporting_errors, workers_for
from cholla.runtime.files import unused_name


def impact(
    graph: Annotated[str, Option(metavar="G", help=options.GRAPH_HELP)],
    protocol: options.Protocol = None,
    kind: Annotated[
        str, Option(metavar="K", help="corrupt, reset, crash, leave, remove-edge or your own.")
    ] = "corrupt",
    samples: Annotated[
        int, Option(metavar="N", help="Outcomes at a vertex that has too many to take all.")
    ] = 6,
    measure: Annotated[
        str, Option(metavar="M", help="What ranks the places: reach, ..., or your own.")
    ] = "recovery_rounds",
    out: Annotated[
        str | None, Option(metavar="FILE.csv", help="Write a row for each place.")
    ] = None,
    draw: Annotated[
        str | None, Option(metavar="FILE", help="Draw a heat map, as .svg, .png or .pdf.")
    ] = None,
    save: options.Save = None,
    daemon: options.Daemon = None,
    leader: options.Leader = None,
    param: options.Params = None,
    seed: Annotated[int, Option(metavar="N", help="Makes the samples and the schedules.")] = 0,
    max_rounds: options.MaxRounds = None,
    expiry: options.Expiry = None,
    jobs: options.Jobs = None,
    dask: options.Dask = None,
    largest_component: options.LargestComponent = False,
    format: options.Format = None,
    attribute: options.Attribute = None,
    as_json: options.Json = False,
) -> None:
    """Strike each vertex or edge in turn, and show where a fault hurts most."""
    with reporting_errors(as_json):
        from cholla.graphs.loading import load_graph
        from cholla.impacts.api import Impact, write_files
        from cholla.reports.impact import impact_report
        from cholla.reports.reading import reading_lines
        from cholla.scenarios.protocol_source import load_protocol
        from cholla.scenarios.scenario import Scenario
        from cholla.scenarios.scenario_writing import command_for

        scenario = Scenario(
            graph,
            protocol=protocol or "mvs1",
            daemon=daemon,
            leader=leader,
            params=options.parse_params(param),
            seed=seed,
            max_rounds=max_rounds,
            expiry=expiry,
            largest_component=largest_component,
            graph_format=format,
            attribute=options.parse_attribute(attribute) or {},
        )
        survey, workers = Impact(scenario, kind, samples, measure), workers_for(jobs, dask)
        survey.require_destinations(out, draw, save)
        notify(survey.notices)
        told, total, interrupted = len(survey.notices), len(survey.planned), False
        try:
            with progress(total) as show:
                done = survey.done
                survey.perform(
                    workers, lambda: show(f"{len(done):,} of {total:,} places", len(done))
                )
        except KeyboardInterrupt:
            interrupted = True
        notify(survey.notices[told:])
        result = survey.result()
        saved = (save or unused_name("worst-fault")) if result.worst else None
        write_files(result, out, draw, saved)
        lines = impact_report(result)
        lines += [(heading, path) for heading, path in (("table", out), ("picture", draw)) if path]
        if saved:
            lines.append(("saved", command_for(saved, scenario.protocol)))
        read = reading_lines(load_graph(result.base.graph), load_protocol(scenario.protocol))
        conclude({**result.to_json(), "saved": saved}, lines, as_json, interrupted, read)
