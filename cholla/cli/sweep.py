"""`cholla sweep`."""

from __future__ import annotations

from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperCommand

from cholla.cli import options
from cholla.cli.terminal import conclude, notify, progress, reporting_errors, workers_for
from cholla.runtime.errors import InputError
from cholla.runtime.files import require_destinations

_LISTS = ("--graph", "--protocol", "--daemon", "--corrupt", "--measure")


class ManyValues(TyperCommand):
    """Reads `--graph a b` as `--graph a --graph b`, so that a shell's `*.gml` works."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelt_out: list[str] = []
        flag = None
        for word in args:
            if word.startswith("--") and spelt_out[-1:] != [flag]:
                name = word.partition("=")[0]
                flag = name if name in _LISTS else None
            elif flag and spelt_out[-1] != flag and not word.lower().endswith(".toml"):
                spelt_out.append(flag)
            spelt_out.append(word)
        return super().parse_args(ctx, spelt_out)


def _split(words: list[str] | None) -> list[str] | None:
    """Split a flag's values at commas, except in the name of a protocol's file."""
    parts = [p for word in words or () for p in ([word] if ".py" in word else word.split(","))]
    return [part.strip() for part in parts if part.strip()] or None


def _sizes(words: list[str] | None) -> list[int] | None:
    try:
        return [int(word) for word in _split(words) or ()] or None
    except ValueError:
        raise InputError(f"--corrupt takes whole numbers, not {' '.join(words or ())}") from None


def sweep(
    out: Annotated[str, Option(metavar="FILE.csv", help="Gets one row for each run.")],
    file: Annotated[str | None, Argument(help="A .toml sweep file.", show_default=False)] = None,
    graph: Annotated[
        list[str] | None, Option(metavar="G...", help="Files; generators, as ring:n=8..64*2.")
    ] = None,
    protocol: Annotated[
        list[str] | None, Option(metavar="P...", help="Shipped names (default mvs1); file.py:Name.")
    ] = None,
    daemon: Annotated[
        list[str] | None, Option(metavar="D...", help="By default, each protocol's own.")
    ] = None,
    corrupt: Annotated[
        list[str] | None, Option(metavar="K...", help="Fault sizes, as for run (default 0).")
    ] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="Seeds 0 to N - 1 (default 10).")] = None,
    jobs: options.Jobs = None,
    dask: options.Dask = None,
    plot: Annotated[str | None, Option(metavar="FILE", help="Plot to .svg, .png or .pdf.")] = None,
    table: Annotated[
        str | None, Option(metavar="FILE", help="Write the summary to .tex or .md.")
    ] = None,
    measure: Annotated[
        list[str] | None, Option(metavar="M...", help="The columns to sum up, such as peak_bits.")
    ] = None,
    start: options.Start = None,
    param: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUES", help="A parameter, as K=9; or an axis, as K=9,12 or K=3..8."),
    ] = None,
    max_rounds: options.MaxRounds = None,
    expiry: options.Expiry = None,
    largest_component: options.LargestComponent = False,
    format: options.Format = None,
    attribute: options.Attribute = None,
    as_json: options.Json = False,
) -> None:
    """Run graphs x protocols x daemons x faults x parameters x seeds. The same command resumes."""
    with reporting_errors(as_json):
        from cholla.reports.reading import readings_lines
        from cholla.reports.sweep import sweep_report
        from cholla.sweeping.api import plan_of
        from cholla.sweeping.axes import Flags
        from cholla.sweeping.figures import figures_named
        from cholla.sweeping.plot import require_plottable
        from cholla.sweeping.result import SweepResult
        from cholla.sweeping.sweeping import Sweep
        from cholla.sweeping.tables import require_table

        if file is None and not graph:
            raise InputError("give a sweep file or --graph")
        workers_for(jobs, dask)
        plan = plan_of(
            file,
            out,
            graphs=graph or None,
            protocols=_split(protocol),
            daemons=_split(daemon),
            corrupt=_sizes(corrupt),
            seeds=seeds,
            start=start,
            params={name: Flags(texts) for name, texts in options.param_texts(param).items()},
            max_rounds=max_rounds,
            expiry=expiry,
            largest_component=largest_component or None,
            graph_format=format,
            attribute=options.parse_attribute(attribute),
        )
        require_destinations(plot, table, inputs=[file, *plan.files], appended=out)
        if plot:
            require_plottable(plot)
        if table:
            require_table(table)
        if measures := _split(measure):
            figures_named(measures, plan.layout.measures)
        notify(plan.notices)
        work, interrupted = Sweep(plan, out, jobs, dask), False
        try:
            with progress(plan.total) as show:
                work.perform(
                    lambda done, bad: show(
                        f"{done:,} of {plan.total:,} runs, {bad:,} failed", done
                    ),
                    lambda notice: notify([notice]),
                )
        except KeyboardInterrupt:
            interrupted = True
        result = SweepResult(
            work.rows.values(), plan.total, tuple(work.notices), plan.bounds, plan.is_silent
        )
        lines = sweep_report(result, out, work.resumed)
        for heading, path, write in (("plot", plot, result.plot), ("table", table, result.table)):
            if path and not interrupted:
                write(path, measures)
                lines.append((heading, path))
        if len(result.rows) > result.counts["skipped"] and not as_json:
            typer.echo(result.summary(None if interrupted else measures))
        data = result.to_json() if as_json else {"verdict": result.verdict}
        read = readings_lines(plan.graph_data, plan.protocols)
        conclude({**data, "out": out, "resumed": work.resumed}, lines, as_json, interrupted, read)
