"""Writing to the terminal. Users' text is never read as markup or as control codes."""

from __future__ import annotations

import json
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from cholla.cli.signals import interrupted_status
from cholla.reports.lines import Line
from cholla.runtime.errors import InputError, printable
from cholla.runtime.memory import lacked_memory

if TYPE_CHECKING:
    from cholla.workers.pool import Workers

STATUS = {"stabilized": 0, "violated": 1, "undecided": 3}
BAD_INPUT = 2
OUT_OF_MEMORY = "out of memory; this needs a smaller input, or more memory"

_COLOURS = {"stabilized": "green", "violated": "red", "undecided": "yellow", "error": "red"}
_COLOURS |= {"passed": "green", "failed": "red", "unmet": "red"}
_GUTTER = 12
_RESERVE = 32 * 2**20


def show(lines: Iterable[Line], to_stderr: bool = False) -> None:
    """Print a report in two columns. Only a terminal gets wrapped lines and colour."""
    stream = sys.stderr if to_stderr else sys.stdout
    width = max(shutil.get_terminal_size().columns - _GUTTER, 30) if stream.isatty() else None
    for heading, text in lines:
        rows = [printable(row) for row in text.split("\n")]
        # A command must stay on one line, to be copied.
        if width and not text.startswith("cholla "):
            wrap = textwrap.TextWrapper(width, break_on_hyphens=False, break_long_words=False).wrap
            rows = [part for row in rows for part in wrap(row) or [""]]
        colour = _COLOURS.get(heading)
        gutter = typer.style(heading.ljust(_GUTTER), fg=colour, bold=bool(colour), dim=not colour)
        typer.echo(gutter + f"\n{' ' * _GUTTER}".join(rows), err=to_stderr)


def notify(notices: Iterable[str]) -> None:
    for notice in notices:
        typer.echo(f"notice: {printable(notice)}", err=True)


def workers_for(jobs: int | None, dask: str | None) -> Workers:
    """Return the workers that `--jobs` or `--dask` asks for, with their notices on the terminal."""
    import logging

    from cholla.workers import pool

    if jobs is not None and dask is not None:
        raise InputError("give jobs or dask, not both")
    # Dask logs a lost connection with several tracebacks, and Cholla says it in one line.
    logging.getLogger("distributed.client").disabled = True
    return pool.workers_for(jobs, dask, lambda notice: notify([notice]))


def conclude(
    data: dict[str, Any],
    lines: Iterable[Line],
    as_json: bool,
    interrupted: bool = False,
    read: Sequence[Line] = (),
    status: int | None = None,
) -> None:
    """Print the result, as JSON `data` or as `lines`, and exit with `status` or the verdict's.

    `read` says how the graph file was read. With `as_json` it goes to standard error.
    """
    if as_json:
        typer.echo(json.dumps(data, default=str))
    else:
        show(lines)
    show(read, to_stderr=as_json)
    status = STATUS[data.get("verdict", "stabilized")] if status is None else status
    raise typer.Exit(interrupted_status() if interrupted else status)


@contextmanager
def reporting_errors(as_json: bool = False) -> Iterator[None]:
    """Turn bad input, lack of memory and Ctrl-C into a short message and an exit status."""
    # Even a message needs memory. These pages are never touched, so they cost only addresses.
    reserve = bytes(_RESERVE)
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        del reserve
        if not isinstance(error, InputError | KeyboardInterrupt):
            if not lacked_memory(error):
                raise
            error = InputError(OUT_OF_MEMORY)
        interrupted = isinstance(error, KeyboardInterrupt)
        message = "\n".join(
            ["interrupted" if interrupted else str(error), *getattr(error, "__notes__", ())]
        )
        rows = "\n".join(map(printable, message.split("\n")))
        typer.echo(rows if interrupted else f"error: {rows}", err=True)
        if as_json:
            typer.echo(json.dumps({"error": message}))
        raise typer.Exit(interrupted_status() if interrupted else BAD_INPUT) from None


@contextmanager
def progress(total: int | None = None) -> Iterator[Callable[[str, int], None]]:
    """Yield a function that shows a text and a count on standard error.

    A terminal gets a live bar; a log gets a line now and then. Short work shows nothing.
    """
    from time import monotonic

    live = sys.stderr.isatty()
    interval = 0.1 if live else 10.0
    due = monotonic() + (0.5 if live else 5.0)
    bar: Any = None

    def update(text: str, done: int = 0) -> None:
        nonlocal due, bar
        if monotonic() < due:
            return
        due = monotonic() + interval
        if not live:
            typer.echo(f"... {printable(text)}", err=True)
            return
        if bar is None:
            bar = _start_bar(total)
        bar.update(bar.task_ids[0], description=printable(text), completed=done, refresh=True)

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()


def _start_bar(total: int | None) -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    bar = Progress(
        BarColumn(bar_width=24),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    bar.add_task("", total=total)
    bar.start()
    return bar
