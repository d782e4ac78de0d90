"""`cholla serve`."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option, echo

from cholla.cli import options
from cholla.cli.signals import interrupted_status
from cholla.cli.terminal import STATUS, notify, reporting_errors, show
from cholla.runtime.errors import listing

if TYPE_CHECKING:
    from cholla.serving.api import Service

_BROKEN_PIPE = 141


def _print_change(service: Service, registers: Any, as_json: bool) -> None:
    instance = service.instance
    record, output, scope = instance.record, instance.output, instance.scopes[service.process]
    registers = record.with_identifiers_as(int, registers)
    if not as_json:
        answer = output.domain.show(getattr(registers, output.name), scope)
        show([("output", f"{output.name} = {answer}; registers {record.show(registers, scope)}")])
        return
    values = ((field, getattr(registers, name)) for name, field in record.fields.items())
    data = {x.name: None if value is None else x.domain.encode(value, scope) for x, value in values}
    echo(json.dumps({"output": data[output.name], "registers": data}))


async def _print_changes(service: Service, as_json: bool) -> None:
    async with service.open() as process:
        who = service.instance.network.titled(service.process)
        place = service.places[service.process]
        show([("serving", f"{who} on {place}; Ctrl-C stops it")], to_stderr=as_json)
        try:
            async for registers in process.changes():
                _print_change(service, registers, as_json)
        finally:
            counts = [f"{count:,} {why}" for why, count in process.dropped.items()]
            notify([f"datagrams dropped in all: {listing(counts)}"] if counts else [])


def serve(
    graph: Annotated[str, Option(metavar="G", help="The whole graph: a file, or a generator.")],
    vertex: Annotated[str, Option(metavar="V", help="The vertex that this process is.")],
    peers: Annotated[
        str, Option(metavar="FILE.toml", help='Each address, as in a = "127.0.0.1:7001".')
    ],
    protocol: options.Protocol = None,
    key_file: Annotated[
        str | None, Option(metavar="FILE", help="The shared secret. Required beyond loopback.")
    ] = None,
    leader: options.Leader = None,
    param: options.Params = None,
    expiry: options.Expiry = None,
    refresh: Annotated[
        int | None, Option(metavar="T", help="Ticks between two repeats of its update.")
    ] = None,
    tick: Annotated[
        float | None, Option(metavar="SECONDS", help="How long a tick takes (default 0.01).")
    ] = None,
    start: Annotated[
        str, Option(metavar="S", help="clean (default), arbitrary, ...", show_default=False)
    ] = "clean",
    seed: Annotated[int | None, Option(metavar="N", help="Draws that start (default 0).")] = None,
    largest_component: options.LargestComponent = False,
    format: options.Format = None,
    attribute: options.Attribute = None,
    as_json: Annotated[
        bool, Option("--json", help="Print one JSON object for each change.")
    ] = False,
) -> None:
    """Run one process of a protocol over UDP, and print each change, until it is stopped."""
    with reporting_errors(as_json):
        import trio

        from cholla.runtime.network.wire import TICK
        from cholla.scenarios.scenario import Scenario, overridden
        from cholla.serving.api import Service
        from cholla.serving.process import RuleFailed

        keys = {
            "protocol": protocol,
            "leader": leader,
            "params": options.parse_params(param),
            "expiry": expiry,
            "refresh": refresh,
            "start": start,
            "seed": seed,
            "largest_component": largest_component or None,
            "graph_format": format,
            "attribute": options.parse_attribute(attribute),
        }
        scenario, seconds = overridden(Scenario(graph), keys), TICK if tick is None else tick
        service = Service(scenario, vertex, peers, key_file, seconds, lambda text: notify([text]))
        try:
            trio.run(_print_changes, service, as_json)
        except KeyboardInterrupt:  # That is how it is meant to end, so there is nothing to say.
            raise Exit(interrupted_status()) from None
        except BrokenPipeError:
            # Its reader has gone, as `head` does. Status 1 would blame the rule.
            os._exit(_BROKEN_PIPE)
        except RuleFailed as failure:
            show([(failure.finding.verdict, str(failure))], to_stderr=as_json)
            raise Exit(STATUS[failure.finding.verdict]) from None
