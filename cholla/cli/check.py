"""`cholla check`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from cholla.cli import options
from cholla.cli.terminal import conclude, notify, progress, reporting_errors, show, workers_for
from cholla.runtime.errors import InputError
from cholla.runtime.files import require_destinations, unused_name
from cholla.runtime.memory import require_room_for


def check(
    scenario: Annotated[
        str | None,
        Argument(help="Take every schedule from this scenario's start.", show_default=False),
    ] = None,
    graph: options.Graph = None,
    protocol: options.Protocol = None,
    param: options.Params = None,
    daemon: Annotated[
        str | None,
        Option(metavar="D", help="central, locally-central, distributed, synchronous or async."),
    ] = None,
    leader: options.Leader = None,
    unfair: Annotated[
        bool, Option("--unfair", help="An execution that never converges fails, fair or not.")
    ] = False,
    in_flight: Annotated[
        int | None,
        Option(
            metavar="K", help="Under async: a link holds at most K values, the copy among them."
        ),
    ] = None,
    up_to: Annotated[
        int | None, Option(metavar="N", help="Every graph of the family up to N vertices.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="S", help="Only what can be reached from starts of this kind.")
    ] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="How many starts (default 10).")] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Makes sampled inputs, and the first start.")
    ] = None,
    budget: Annotated[
        int, Option(metavar="N", help="The most configurations to reach from one start.")
    ] = 1_000_000,
    cap: Annotated[
        int | None, Option(metavar="N", help="How far an unbounded register may grow.")
    ] = None,
    rounds: Annotated[
        bool, Option("--rounds", help="Count the worst rounds also where that takes long.")
    ] = False,
    steps: Annotated[
        bool, Option("--steps", help="Count the worst steps and moves also where that takes long.")
    ] = False,
    measure: Annotated[
        str, Option(metavar="M", help="What --save-worst maximises: rounds, steps or moves.")
    ] = "steps",
    engine: Annotated[
        str | None,
        Option(metavar="E", help="explicit, symbolic or layered (default: Cholla chooses)."),
    ] = None,
    time: Annotated[
        float | None, Option(metavar="SECONDS", help="Give up after this long, as undecided.")
    ] = None,
    jobs: options.Jobs = None,
    dask: options.Dask = None,
    save: Annotated[
        str | None,
        Option(metavar="FILE.toml", help="Where to save a counterexample (default: a new file)."),
    ] = None,
    save_worst: Annotated[
        str | None, Option(metavar="FILE.toml", help="Save the slowest convergence as a scenario.")
    ] = None,
    html: options.Html = None,
    largest_component: options.LargestComponent = False,
    format: options.Format = None,
    attribute: options.Attribute = None,
    as_json: options.Json = False,
) -> None:
    """Prove or refute a protocol: from every configuration, for every choice of the daemon."""
    with reporting_errors(as_json):
        require_room_for("numpy")
        from cholla.checking.api import Check, prepare
        from cholla.checking.limits import Limits
        from cholla.cli.saving import save_finding
        from cholla.graphs.loading import load_graph
        from cholla.reports.check import check_report
        from cholla.reports.reading import reading_lines
        from cholla.runtime.model.claims import require_measure
        from cholla.scenarios.scenario import files_named
        from cholla.scenarios.scenario_file import load_scenario

        overrides = {
            "graph": graph,
            "protocol": protocol,
            "daemon": daemon,
            "leader": leader,
            "params": options.parse_params(param),
            "start": start,
            "seed": seed,
            "unfair": unfair or None,
            "largest_component": largest_component or None,
            "graph_format": format,
            "attribute": options.parse_attribute(attribute),
        }
        base = None if scenario is None else load_scenario(scenario)
        inputs = files_named(scenario, base and base.graph, graph, protocol)
        require_destinations(save, save_worst, html, inputs=inputs)
        limits = Limits(
            budget,
            cap,
            rounds,
            engine=engine,
            steps=steps,
            measure=require_measure(measure),
            time=time,
            in_flight=in_flight,
            worst_case=bool(save_worst),
        )
        if in_flight and save_worst:
            raise InputError("--save-worst has no meaning with --in-flight: nothing is counted")
        request, notices = prepare(base, overrides, seeds, up_to, limits)
        prepared = Check(request, notices, workers_for(jobs, dask))
        told, interrupted = len(notices), False
        notify(notices)
        if prepared.size:
            show([("space", f"{prepared.size} configurations")], to_stderr=as_json)
        try:
            with progress() as update:
                prepared.perform(lambda text: update(text, 0))
        except KeyboardInterrupt:
            interrupted = True
        result = prepared.ledger.result()
        notify(result.notices[told:])
        lines, saved = check_report(result, request.protocol, up_to is not None), None
        if failure := result.counterexample:
            saved = save or unused_name("counterexample")
            lines += save_finding(failure.scenario, "A failure that check found.", saved, html)
        elif save_worst and result.worst_case:
            saved = save_worst
            lines += save_finding(result.worst_case, "The slowest convergence.", saved, html)
        elif html or save_worst:
            notify(["there is no case to save"])
        read = reading_lines(None if up_to else load_graph(request.base.graph), request.protocol)
        conclude({**result.to_json(), "saved": saved}, lines, as_json, interrupted, read)
