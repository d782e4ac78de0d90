"""One run's row, and its cells in the CSV file. The columns are format 1."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from cholla.runtime.errors import InputError

FORMAT = 1
VERDICTS = ("stabilized", "violated", "undecided", "skipped")

Key = tuple[str, str, str, int, int]


@attrs.frozen
class SweepRow:
    """One run of a sweep. A run that was skipped has no figures.

    Attributes:
        verdict: As for a run, or "skipped" if the protocol is not meant for the graph.
        recovery_rounds: The most that any fault needed.
        faults_missed: How many faults' moments never came.
        peak_bits, final_bits: Of the largest process.
        scenario: The saved scenario of a run that failed, relative to the CSV file.
    """

    graph: str
    protocol: str
    daemon: str
    corrupt: int
    seed: int
    verdict: str
    n: int
    m: int
    rounds: int | None = None
    output_rounds: int | None = None
    moves: int | None = None
    messages: int | None = None
    recovery_rounds: int | None = None
    faults_missed: int | None = None
    peak_bits: int | None = None
    final_bits: int | None = None
    digest: str = ""
    problem: str = ""
    scenario: str = ""


def key_of(row: SweepRow) -> Key:
    return row.graph, row.protocol, row.daemon, row.corrupt, row.seed


# `sweep` comes last, so that a row that has it whole is complete.
COLUMNS = [*attrs.fields_dict(SweepRow), "format", "sweep"]
_NEEDS_QUOTE = ("=", "+", "-", "@", "'", " ")


def one_line(text: str) -> str:
    """Escape control characters, so that a row is a line and is safe in a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def cells_of(row: SweepRow, sweep: str) -> list[object]:
    """A leading apostrophe keeps a spreadsheet from taking a name for a formula."""
    cells = [
        f"'{value}" if isinstance(value, str) and value.startswith(_NEEDS_QUOTE) else value
        for value in attrs.astuple(row)
    ]
    return [*cells, FORMAT, sweep]


def row_of(cells: Mapping[str, str]) -> SweepRow:
    if cells["format"] != str(FORMAT):
        raise InputError(
            f"format {cells['format']!r} is unknown; this Cholla reads up to format {FORMAT}"
        )
    if cells["verdict"] not in VERDICTS:
        raise InputError(f"{cells['verdict']!r} is not a verdict")
    values: list[str | int | None] = []
    for field in attrs.fields(SweepRow):
        cell = cells[field.name]
        if str(field.type) == "str":
            values.append(cell.removeprefix("'"))
        elif cell.isascii() and cell.isdigit() and len(cell) < 20:
            values.append(int(cell))
        elif not cell and field.default is None:
            values.append(None)
        else:
            raise InputError(f"{field.name} must be a whole number, not {cell!r}")
    return SweepRow(*values)  # type: ignore[arg-type]
