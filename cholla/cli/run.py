"""`cholla run`."""

from __future__ import annotations

import os
import shlex
from functools import partial
from tempfile import gettempdir
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option, echo

from cholla.cli import options
from cholla.cli.terminal import conclude, notify, reporting_errors
from cholla.runtime.errors import InputError
from cholla.runtime.files import require_destinations, unused_name

if TYPE_CHECKING:
    from cholla.runtime.monitor.observer import Observer
    from cholla.scenarios.scenario import Scenario


def _command(context: Context, seed: int, is_seeded: bool) -> str | None:
    """Return the command line that repeats this run, if one can."""
    given = {**context.params, "seed": seed}
    if not is_seeded and (given["trace"] or given["save"]):
        code = ["--protocol", given["protocol"]] if given["protocol"] else []
        how = ["run", given["save"]] if given["save"] else ["replay", given["trace"]]
        return shlex.join(["cholla", *how, *code])
    words = ["cholla", "run", *filter(None, [given.pop("scenario")])]
    for name, value in given.items():
        unset = value is None or (not value and name not in ("seed", "refresh", "expiry"))
        if not unset and name not in ("trace", "html", "save", "log", "why", "as_json"):
            for item in value if isinstance(value, list | tuple) else [value]:
                words += [f"--{name.replace('_', '-')}", *([] if item is True else [str(item)])]
    return None if given["graph"] == "-" else shlex.join(words)


def _save_unrepeatable(execution: Scenario) -> str | None:
    """Save a violation that no seed repeats, here or in the temporary folder. Return its path.

    A failure to save gives only a notice, so that it does not hide the verdict.
    """
    from cholla.scenarios.scenario_writing import save_scenario

    for is_here in (True, False):
        try:
            stem = os.path.join("" if is_here else gettempdir(), "counterexample")
            save_scenario(execution, path := unused_name(stem))
        except (InputError, OSError) as error:
            notify([str(error)])
        else:
            return path
    return None


def run(
    context: Context,
    scenario: Annotated[
        str | None, Argument(help="A .toml file, or a shipped scenario's name.", show_default=False)
    ] = None,
    graph: options.Graph = None,
    protocol: options.Protocol = None,
    leader: options.Leader = None,
    daemon: options.Daemon = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Makes the whole run (default 0).")
    ] = None,
    corrupt: Annotated[
        int, Option(metavar="K", help="Corrupt K processes midway, and again after silence.")
    ] = 0,
    start: options.Start = None,
    param: options.Params = None,
    max_rounds: options.MaxRounds = None,
    expiry: options.Expiry = None,
    loss: Annotated[
        float,
        Option(
            metavar="P",
            help="Under async or network, lose this share of all messages, such as 0.3.",
        ),
    ] = 0,
    refresh: Annotated[
        int | None, Option(metavar="T", help="Ticks between refreshes on faulty links; 0 for none.")
    ] = None,
    trace: Annotated[
        str | None, Option(metavar="FILE", help="Record the run, for `cholla replay`.")
    ] = None,
    save: Annotated[
        str | None,
        Option(
            metavar="FILE.toml", help="Save this very execution, as a scenario that repeats it."
        ),
    ] = None,
    html: options.Html = None,
    log: Annotated[
        str | None,
        Option(metavar="FILE", help="Write each move, delivery and fault; - is the terminal."),
    ] = None,
    why: Annotated[
        str | None,
        Option(metavar="VERTEX[.REGISTER]", help="Follow that value back to what caused it."),
    ] = None,
    largest_component: options.LargestComponent = False,
    format: options.Format = None,
    attribute: options.Attribute = None,
    as_json: options.Json = False,
) -> None:
    """Run a scenario, or a protocol on a graph, and judge it. Flags override the scenario."""
    with reporting_errors(as_json):
        from cholla.cli.following import followed
        from cholla.faults.plan import Fault
        from cholla.reports.reading import reading_lines
        from cholla.reports.run import run_report
        from cholla.reports.why import MOST_ASKED, why_lines
        from cholla.runs import SAVE_FIRST, perform, scenario_of
        from cholla.scenarios.log import Log
        from cholla.scenarios.running import Run
        from cholla.scenarios.scenario import Scenario, files_named
        from cholla.scenarios.scenario_file import load_scenario
        from cholla.scenarios.scenario_writing import command_for
        from cholla.scenarios.why.explaining import Question, answer
        from cholla.scenarios.why.history import History

        if scenario is not None:
            base = load_scenario(scenario)
        elif graph is not None:
            base = Scenario(graph)
        else:
            raise InputError("give a scenario or --graph; `cholla list` names the shipped ones")
        chosen = scenario_of(
            base,
            corrupt,
            graph=graph,
            protocol=protocol,
            leader=leader,
            daemon=daemon,
            seed=seed,
            start=start,
            params=options.parse_params(param),
            max_rounds=max_rounds,
            expiry=expiry,
            refresh=refresh,
            largest_component=largest_component or None,
            graph_format=format,
            attribute=options.parse_attribute(attribute),
            faults=(*base.faults, Fault("loss", at="start", rate=loss)) if loss else None,
        )
        log_file = None if log == "-" else log
        require_destinations(
            trace, html, save, log_file, inputs=files_named(scenario, base.graph, graph, protocol)
        )
        try:
            prepared = Run(chosen)
        except InputError as error:
            if scenario is None:
                raise
            raise InputError(f"{scenario}: {error}") from None
        if why is not None or log == "-":
            prepared.daemon.decline_if_real("--log" if why is None else "--why", SAVE_FIRST)
        question = None if why is None else Question.parsed(prepared.instance, why)
        history = History(prepared) if question else None
        observers: list[Observer] = [history] if history else []
        if log == "-":
            observers.append(Log(prepared, partial(echo, nl=False, err=as_json)))
        notify(prepared.notices)
        command = _command(context, chosen.seed, prepared.daemon.seeded)
        try:
            running = partial(perform, prepared, trace, html, command, save=save, log=log_file)
            result = followed(running, chosen.seed, observers)
        except InputError as error:
            if scenario is None or not str(error).startswith("schedule:"):
                raise
            raise InputError(f"{scenario}: {error}") from None
        if save is None and result.scenario is not chosen:
            save = _save_unrepeatable(result.scenario)
        notify(result.notices[len(prepared.notices) :])
        about = [("scenario", chosen.description)] if chosen.description else []
        written = (("trace", trace), ("page", html), ("log", log_file))
        files = [(kind, path) for kind, path in written if path]
        if save:
            files.append(("saved", command_for(save, chosen.protocol)))
        read = reading_lines(prepared.graph, prepared.instance.protocol)
        data = result.to_json() | ({"saved": save} if save else {})
        causes = [] if as_json else why_lines(result, history)
        if history and question:
            try:
                chain = answer(history, question)
            except InputError as error:  # The vertex is not there, which must not hide the verdict.
                notify([str(error)])
            else:
                data |= {"why": chain.to_json()} if as_json else {}
                causes.append(("asked" if causes else "why", chain.in_words(MOST_ASKED)))
        conclude(data, [*about, *run_report(result), *causes, *files], as_json, read=read)
