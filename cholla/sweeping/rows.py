"""The row that records one run.

Formats 1 and 2 differ only in the rounds of a protocol that is not silent and that recovered from a
fault: format 1 includes the rounds spent watching closure before the fault, and format 2 does not.
Such a row of format 1 is called *outdated*. Format 3 counts as format 2 does, and has more columns.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Container, Iterable, Mapping

import attrs

from cholla.protocols.catalogue import PROTOCOLS
from cholla.runtime.errors import counted, listing
from cholla.runtime.spreadsheets import one_line

FORMATS = ("1", "2", "3")
VERDICTS = ("stabilized", "violated", "undecided", "skipped")
BETWEEN_ITEMS = " | "

Plain = bool | int | float | str
Point = tuple[tuple[str, Plain], ...]
"""Some parameters, in the order of their names, each with its value."""
Key = tuple[str, str, str, int, int, Point]
"""What identifies a run: its graph, protocol, daemon, fault size, seed and parameters."""


@attrs.frozen
class SweepRow:
    """One run of a sweep. A run that was skipped has no figures.

    Attributes:
        graph: As `run` would take it. So that of a random family has the seed that drew it.
        verdict: As for a run, or "skipped" if the protocol is not meant for the graph.
        moves, messages: Of the whole run. For a protocol that never stops, they include those of
            the watch for closure, which `rounds` does not.
        recovery_rounds: The most rounds that the recovery from any one fault took.
        faults_missed: How many faults never landed, because the run ended before their time.
        peak_bits, final_bits: The bits of the largest process, at the peak and at the end.
        problem: Why it failed or was skipped; or, if it stabilized, what was not judged.
        scenario: The saved scenario of a run that failed, relative to the CSV file.
        format: 3, unless an earlier release wrote it. It then has none of the attributes below.
        convergence_steps, convergence_moves: From the start, or the last fault's end, until the run
            converged. None unless it stabilized.
        silent: Whether the protocol is meant to fall silent.
        sometimes: For each such claim that is meant for the daemon, whether it held.
        params: Each parameter's value. One that is no number or truth value is given as text.
        measures: The total of each of the protocol's own.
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
    format: int = 3
    steps: int | None = None
    convergence_steps: int | None = None
    convergence_moves: int | None = None
    silent: bool | None = None
    sometimes: Mapping[str, bool] = attrs.field(factory=dict, hash=False)
    params: Mapping[str, Plain] = attrs.field(factory=dict, hash=False)
    measures: Mapping[str, float] = attrs.field(factory=dict, hash=False)


def key_of(row: SweepRow, axes: Container[str] | None = None) -> Key:
    """Return a row's key, with all of its parameters or only with those that are `axes`."""
    point = sorted(item for item in row.params.items() if axes is None or item[0] in axes)
    return row.graph, row.protocol, row.daemon, row.corrupt, row.seed, tuple(point)


def variant_in(key: Key) -> tuple[str, str, int, Point]:
    """Return a key without its graph and seed."""
    return *key[1:4], key[5]


def point_in_words(point: Point) -> str:
    return ", ".join(f"{name}={value}" for name, value in point)


def with_point(protocol: str, point: Point) -> str:
    return f"{protocol} with {point_in_words(point)}" if point else protocol


def recovered(row: SweepRow) -> bool:
    return row.verdict == "stabilized" and row.recovery_rounds is not None


def unjudged_cell(sentences: Iterable[str]) -> str:
    """Return the `problem` of a run that stabilized. So a resumed sweep still knows of them."""
    return BETWEEN_ITEMS.join(map(one_line, sentences))


def unjudged_in(row: SweepRow) -> list[str]:
    has_some = row.verdict == "stabilized" and row.problem
    return row.problem.split(BETWEEN_ITEMS) if has_some else []


def silence_in(rows: Collection[SweepRow]) -> dict[str, bool]:
    """Say for each protocol whether it is silent, as far as that is known without its code."""
    shipped = {name: bool(protocol.silent) for name, protocol in PROTOCOLS.items()}
    # Before format 3, rows do not say whether a protocol is silent, but they can give it away.
    betrayed = {
        row.protocol: False
        for row in rows
        if row.format == 2 or (row.output_rounds or 0) > (row.rounds or 0)
    }
    return shipped | betrayed | {r.protocol: r.silent for r in rows if r.silent is not None}


def watch_notice(protocols: Iterable[str]) -> str:
    return (
        f"the steps, moves and messages of {listing(sorted(protocols))} include those of the watch "
        "for closure; rounds, convergence_steps and convergence_moves do not"
    )


def notices_about(rows: Collection[SweepRow], is_silent: Mapping[str, bool]) -> list[str]:
    """Return notices about a file's outdated rows, and about digests spoilt by a spreadsheet."""
    notices = []
    recoveries = (row.protocol for row in rows if row.format == 1 and recovered(row))
    if outdated := [name for name in recoveries if not is_silent.get(name, True)]:
        notices.append(
            f"in {counted(len(outdated), 'row')} of {listing(sorted(set(outdated)))}, rounds "
            "include those spent watching closure before a later fault, and so do the summary "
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
