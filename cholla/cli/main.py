"""The `cholla` command."""

from __future__ import annotations

import io
import json
import math
import os
import sys
import threading
import traceback
from typing import Annotated

import typer

from cholla import __version__
from cholla.cli import options
from cholla.cli.check import check
from cholla.cli.impact import impact
from cholla.cli.replay import replay
from cholla.cli.run import run
from cholla.cli.serve import serve
from cholla.cli.solve import solve
from cholla.cli.stress import stress
from cholla.cli.suite import run_suite
from cholla.cli.sweep import ManyValues, sweep
from cholla.cli.terminal import BAD_INPUT, OUT_OF_MEMORY
from cholla.runtime.memory import lacked_memory, spare_addresses

INTERNAL_ERROR = 70
_SECONDS_TO_EXIT = 3

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (run, solve, stress, check, replay, impact, serve):
    app.command()(command)
app.command("test")(run_suite)
app.command(cls=ManyValues)(sweep)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cholla {__version__}")
        raise typer.Exit


@app.callback()
def cholla(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """A test bench for self-stabilizing distributed algorithms.

    Exit status: 0 all is well, 1 a violation, 2 bad input, 3 undecided, 130 Ctrl-C, 143 SIGTERM.
    """


@app.command("list")
def list_shipped(as_json: options.Json = False) -> None:
    """Name the shipped scenarios, protocols, daemons and graph generators."""
    from cholla.reports.catalogue import catalogue
    from cholla.reports.lines import table

    if as_json:
        typer.echo(json.dumps(catalogue()))
        return
    sections = (
        typer.style(heading, bold=True) + "\n" + table([[f"  {k}", v] for k, v in entries.items()])
        for heading, entries in catalogue().items()
    )
    typer.echo("\n\n".join(sections))


def main() -> None:
    if spare_addresses() < math.inf:
        # OpenBLAS reserves a buffer for each core, and ends the process if it cannot.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="cholla")
    except SystemExit as error:
        if error.code == BAD_INPUT and lacked_memory(error):
            # Tearing down the abandoned tasks would bury the message under their complaints.
            os._exit(BAD_INPUT)
        # Python would wait for an abandoned operation on decision diagrams, perhaps for minutes.
        deadline = threading.Timer(_SECONDS_TO_EXIT, os._exit, [error.code])
        deadline.daemon = True
        deadline.start()
        raise
    except Exception as error:
        if lacked_memory(error):
            typer.echo(f"error: {OUT_OF_MEMORY}", err=True)
            os._exit(BAD_INPUT)
        # Python's own status for a crash is 1, which scripts would take for a violation.
        traceback.print_exc()
        sys.exit(INTERNAL_ERROR)
