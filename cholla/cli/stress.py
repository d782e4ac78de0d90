"""`cholla stress`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from cholla.cli import options
from cholla.cli.terminal import conclude, notify, progress, reporting_errors, workers_for
from cholla.runtime.files import require_destinations, unused_name
from cholla.runtime.memory import require_room_for


def stress(
    protocol: options.Protocol = None,
    graph: options.Graph = None,
    examples: Annotated[
        int | None, Option(metavar="N", help="How many scenarios to try (default 500).")
    ] = None,
    time: Annotated[
        float | None, Option(metavar="SECONDS", help="Search for this long, on ever larger graphs.")
    ] = None,
    jobs: options.Jobs = None,
    dask: options.Dask = None,
    seed: Annotated[int, Option(metavar="N", help="Makes the whole search.")] = 0,
    save: options.Save = None,
    daemon: options.Daemon = None,
    leader: options.Leader = None,
    param: options.Params = None,
    start: Annotated[
        str | None, Option(metavar="S", help="Fix the kind of start, such as clean or legitimate.")
    ] = None,
    max_faults: Annotated[
        int | None, Option(metavar="N", help="The most faults in one example (default 3).")
    ] = None,
    fault_kinds: Annotated[
        str | None,
        Option(metavar="A,B", help="Draw only these kinds of fault, such as remove-edge,add-edge."),
    ] = None,
    max_vertices: Annotated[
        int | None, Option(metavar="N", help="The largest graph to draw (default 20).")
    ] = None,
    max_rounds: options.MaxRounds = None,
    expiry: options.Expiry = None,
    slowest: Annotated[
        bool, Option("--slowest", help="Search for the slowest run, and save that scenario.")
    ] = False,
    measure: Annotated[
        str | None, Option(metavar="M", help="For --slowest: rounds, steps, moves or your own.")
    ] = None,
    html: options.Html = None,
    largest_component: options.LargestComponent = False,
    format: options.Format = None,
    attribute: options.Attribute = None,
    as_json: options.Json = False,
) -> None:
    """Search for a scenario that does not stabilize, shrink it, and save it."""
    with reporting_errors(as_json):
        require_room_for("numpy")
        from cholla.cli.saving import save_finding
        from cholla.graphs.loading import load_graph
        from cholla.reports.reading import reading_lines
        from cholla.reports.stress import stress_report
        from cholla.scenarios.protocol_source import load_protocol
        from cholla.scenarios.scenario import Scenario, files_read_by
        from cholla.stressing.api import Stress
        from cholla.stressing.search import Search

        base = Scenario(
            graph or "",
            largest_component=largest_component and bool(graph),
            graph_format=format if graph else None,
            attribute=options.parse_attribute(attribute) or {},
            protocol=protocol or "mvs1",
            daemon=daemon,
            seed=seed,
            leader=leader,
            params=options.parse_params(param),
            max_rounds=max_rounds,
            expiry=expiry,
        )
        require_destinations(save, html, inputs=files_read_by(base))
        asked = Search.of(
            base, examples, time, max_vertices, slowest, measure, start, max_faults, fault_kinds
        )
        search = Stress(asked, workers_for(jobs, dask))
        notify(search.findings.notices)
        interrupted = False
        try:
            with progress(asked.wanted) as update:
                search.perform(update)
        except KeyboardInterrupt:
            interrupted = True
        result = search.findings.result()
        lines, saved = stress_report(result, interrupted), None
        if found := result.counterexample or result.slowest:
            stem = "counterexample" if result.counterexample else "slowest"
            about = (
                f"The {'smallest failure' if found.problem else 'slowest run'} that stress found"
            )
            saved = save or unused_name(stem)
            lines += save_finding(found.scenario, f"{about} with seed {seed}.", saved, html)
        elif html:
            notify([f"nothing failed, so there is no page in {html}"])
        loaded = load_graph(asked.base.graph) if graph else None
        read = reading_lines(loaded, load_protocol(protocol or "mvs1"))
        conclude({**result.to_json(), "saved": saved}, lines, as_json, interrupted, read)
