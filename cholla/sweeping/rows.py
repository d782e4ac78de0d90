"""The row that records one run, and its cells in the CSV file.

Formats 1 and 2 have the same columns. They differ only in the rounds of a protocol that is not
silent and that recovered from a fault: format 1 includes the rounds spent watching closure before
the fault, and format 2 does not. Such a row of format 1 is called *outdated*.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import attrs

from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.errors import InputError, counted, listing
from cholla.runtime.spreadsheets import as_text, one_line

FORMATS = ("1", "2")
VERDICTS = ("stabilized", "violated", "undecided", "skipped")
_BETWEEN_SENTENCES = " | "

Key = tuple[str, str, str, int, int]
"""What identifies a run: its graph, protocol, daemon, fault size and seed."""


@attrs.frozen
class SweepRow:
    """One run of a sweep. A run that was skipped has no figures.

    Attributes:
        verdict: As for a run, or "skipped" if the protocol is not meant for the graph.
        moves, messages: Of the whole run. For a protocol that never stops, they include those of
            the watch for closure, which `rounds` does not.
        recovery_rounds: The most rounds that the recovery from any one fault took.
        faults_missed: How many faults never landed, because the run ended before their time.
        peak_bits, final_bits: The bits of the largest process, at the peak and at the end.
        problem: Why it failed or was skipped; or, if it stabilized, what was not judged.
        scenario: The saved scenario of a run that failed, relative to the CSV file.
        format: 2 if a protocol that is not silent stabilized after a fault, and otherwise 1.
            In format 1, the rounds of such a run include those spent watching closure.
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
    format: int = 1


class Ceiling(NamedTuple):
    """A bound's value for the rows of one graph, protocol, daemon and fault size."""

    group: tuple[str, str, str, int]
    name: str
    column: str
    value: int


def key_of(row: SweepRow) -> Key:
    return row.graph, row.protocol, row.daemon, row.corrupt, row.seed


def recovered(row: SweepRow) -> bool:
    return row.verdict == "stabilized" and row.recovery_rounds is not None


def unjudged_cell(sentences: Iterable[str]) -> str:
    """Return the `problem` of a run that stabilized. So a resumed sweep still knows of them."""
    return _BETWEEN_SENTENCES.join(map(one_line, sentences))


def unjudged_in(row: SweepRow) -> list[str]:
    has_some = row.verdict == "stabilized" and row.problem
    return row.problem.split(_BETWEEN_SENTENCES) if has_some else []


def silence_in(rows: Collection[SweepRow]) -> dict[str, bool]:
    """Say for each protocol whether it is silent, as far as that is known without its code."""
    shipped = {name: bool(protocol.silent) for name, protocol in PROTOCOLS.items()}
    # A file does not say whether a user's protocol is silent, but its rows can give it away.
    return shipped | {
        row.protocol: False
        for row in rows
        if row.format == 2 or (row.output_rounds or 0) > (row.rounds or 0)
    }


def watch_notice(protocols: Iterable[str]) -> str:
    return (
        f"the moves and messages of {listing(sorted(protocols))} include those of the watch for "
        "closure, which follows convergence; the rounds do not"
    )


def notices_about(rows: Collection[SweepRow], is_silent: Mapping[str, bool]) -> list[str]:
    """Return notices about a file's outdated rows, and about digests spoilt by a spreadsheet."""
    notices = []
    recoveries = (row.protocol for row in rows if row.format == 1 and recovered(row))
    if outdated := [name for name in recoveries if not is_silent.get(name, True)]:
        notices.append(
            f"in {counted(len(outdated), 'row')} of {listing(sorted(set(outdated)))}, rounds "
            "include those spent watching closure before a later fault, and so do the percentiles "
            "and plots. To have them run again, delete the lines of those protocols that have "
            "format 1, the verdict stabilized and recovery_rounds, and repeat the sweep"
        )
    if spoilt := [row.digest for row in rows if not re.fullmatch("([0-9a-f]{16})?", row.digest)]:
        notices.append(
            f"in {counted(len(spoilt), 'row')}, the digest has become a number such as "
            f"{one_line(spoilt[0])}, as happens in a spreadsheet. The other figures hold. To get "
            "the digests back, delete those lines and repeat the sweep; to keep them, import the "
            "column as text"
        )
    return notices


# The fingerprint comes last and has a fixed length, so it shows whether a line was cut short.
COLUMNS = [*attrs.fields_dict(SweepRow), "sweep"]


def cells_of(row: SweepRow, sweep: str) -> list[object]:
    return [*(as_text(x) if isinstance(x, str) else x for x in attrs.astuple(row)), sweep]


def row_of(cells: Mapping[str, str]) -> SweepRow:
    if cells["format"] not in FORMATS:
        raise InputError(
            f"format {cells['format']!r} is unknown; this Cholla reads up to format {FORMATS[-1]}"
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
