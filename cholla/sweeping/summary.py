"""The result of a sweep: its rows, and their percentiles."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from cholla.runtime.model.verdict import Verdict
from cholla.sweeping.rows import VERDICTS, SweepRow, key_of

_MOST_GRAPHS_APART = 12


def percentiles(values: Iterable[int | None]) -> dict[str, int] | None:
    """By nearest rank, so each is a value that some run had."""
    ordered = sorted(value for value in values if value is not None)
    ranks = {"p10": 10, "p50": 50, "p90": 90, "p99": 99, "max": 100}
    if not ordered:
        return None
    return {name: ordered[(rank * len(ordered) - 1) // 100] for name, rank in ranks.items()}


Group = tuple[str, str, str, int]
"""Graph, protocol, daemon and fault size."""


def grouped(rows: Sequence[SweepRow]) -> dict[Group, list[SweepRow]]:
    """Group the runs that differ only in their seed; among many graphs, also those of one size."""
    runs = [row for row in rows if row.verdict != "skipped"]
    pooled = len({row.graph for row in runs}) > _MOST_GRAPHS_APART
    sizes = {row.n for row in runs}
    groups: dict[Group, list[SweepRow]] = {}
    for row in sorted(runs, key=lambda row: (row.n, key_of(row))):
        name = f"n={row.n}" if len(sizes) <= _MOST_GRAPHS_APART else "all"
        graph = name if pooled else row.graph
        groups.setdefault((graph, row.protocol, row.daemon, row.corrupt), []).append(row)
    return groups


def _in_order(rows: Iterable[SweepRow]) -> tuple[SweepRow, ...]:
    return tuple(sorted(rows, key=key_of))


@attrs.frozen(repr=False)
class SweepSummary:
    """The rows of a sweep, and what they add up to.

    Attributes:
        rows: Every finished run, in order of graph, protocol, daemon, fault size and seed.
        planned: How many rows the whole sweep has. None for a file that was only read.
    """

    rows: tuple[SweepRow, ...] = attrs.field(converter=_in_order)
    planned: int | None = None
    notices: tuple[str, ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(row.verdict for row in self.rows)
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def failures(self) -> tuple[SweepRow, ...]:
        return tuple(row for row in self.rows if row.verdict in ("violated", "undecided"))

    @property
    def verdict(self) -> Verdict:
        """A sweep that is unfinished, or ran nothing, has not stabilized."""
        counts = self.counts
        if counts["violated"]:
            return "violated"
        unfinished = len(self.rows) < (self.planned or 0)
        undecided = unfinished or counts["undecided"] or not counts["stabilized"]
        return "undecided" if undecided else "stabilized"

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints. Percentiles are of the runs that stabilized."""
        groups = []
        for names, rows in grouped(self.rows).items():
            sound = [row for row in rows if row.verdict == "stabilized"]
            groups.append(
                {
                    **dict(zip(("graph", "protocol", "daemon", "corrupt"), names, strict=True)),
                    "runs": len(rows),
                    "stabilized": len(sound),
                    "rounds": percentiles(row.rounds for row in sound),
                    "moves": percentiles(row.moves for row in sound),
                }
            )
        return {
            "verdict": self.verdict,
            "planned": self.planned,
            "runs": len(self.rows),
            "counts": self.counts,
            "groups": groups,
            "failures": [attrs.asdict(row) for row in self.failures],
            "notices": list(self.notices),
        }

    def __repr__(self) -> str:
        counts = ", ".join(f"{number} {name}" for name, number in self.counts.items() if number)
        return f"<sweep of {len(self.rows)} runs: {counts or 'none'}>"
