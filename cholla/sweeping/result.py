"""The result of a sweep."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import attrs

from cholla.runtime.files import PathLike
from cholla.runtime.model.verdict import Verdict
from cholla.sweeping.bounds import Ceiling
from cholla.sweeping.estimates import mean_of, percentiles
from cholla.sweeping.figures import (
    COLUMNS,
    Figure,
    about_the_watch,
    every_figure,
    figures_named,
    measures_in,
    usual_figures,
)
from cholla.sweeping.rows import VERDICTS, SweepRow
from cholla.sweeping.summary import Summary, in_order, sample_of, stabilized_among
from cholla.sweeping.tables import as_plain_text, table_of, write_table

Names = str | Iterable[str] | None


def _statistics(rows: list[SweepRow], figure: Figure) -> dict[str, Any] | None:
    sample = sample_of(rows, figure)
    ranks, mean = percentiles(sample), mean_of(sample)
    return {**ranks, "mean": mean.value, "ci95": mean.interval} if ranks and mean else None


@attrs.frozen(repr=False)
class SweepResult:
    """The rows of a sweep, and what they add up to.

    Attributes:
        rows: Every finished run, in order of graph, protocol, daemon, fault size, seed and
            parameters.
        planned: How many rows the whole sweep has. None for a file that was only read.
    """

    rows: tuple[SweepRow, ...] = attrs.field(converter=in_order)
    planned: int | None = None
    notices: tuple[str, ...] = ()
    _bounds: Iterable[Ceiling] = attrs.field(default=(), eq=False)
    _is_silent: Mapping[str, bool] = attrs.field(factory=dict, eq=False)

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(row.verdict for row in self.rows)
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def failures(self) -> tuple[SweepRow, ...]:
        return tuple(row for row in self.rows if row.verdict in ("violated", "undecided"))

    @property
    def verdict(self) -> Verdict:
        """The verdict of the whole sweep. One that is unfinished, or ran nothing, is undecided.

        A single violation makes it "violated" in any case.
        """
        counts = self.counts
        if counts["violated"]:
            return "violated"
        unfinished = len(self.rows) < (self.planned or 0)
        undecided = unfinished or counts["undecided"] or not counts["stabilized"]
        return "undecided" if undecided else "stabilized"

    @property
    def stabilized(self) -> bool:
        return self.verdict == "stabilized"

    @cached_property
    def _summary(self) -> Summary:
        return Summary(self.rows)

    def _figures(self, measures: Names) -> tuple[list[Figure], list[str]]:
        """Return the figures that are named, or else the usual ones, and what to say of them."""
        if measures is None:
            figures = usual_figures(self.rows, self._is_silent)
        else:
            figures = figures_named(measures, measures_in(self.rows))
        protocols = (row.protocol for row in self._summary.runs)
        return figures, about_the_watch(figures, protocols, self._is_silent)

    def plot(self, path: PathLike, measures: Names = None) -> None:
        """Plot the means as .svg, .png or .pdf; with the `plot` extra."""
        from cholla.sweeping.plot import plot_sweep

        plot_sweep(self._summary, path, *self._figures(measures), self._bounds)

    def table(self, path: PathLike, measures: Names = None) -> None:
        """Write the means and exponents as a table, in .tex or .md."""
        write_table(table_of(self._summary, *self._figures(measures), with_most=False), path)

    def summary(self, measures: Names = None) -> str:
        """Return the table that the command prints. `measures` names the columns to sum up."""
        return as_plain_text(table_of(self._summary, *self._figures(measures), with_most=True))

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints. Its statistics are of runs that stabilized."""
        groups = []
        for heading, rows in self._summary.groups.items():
            is_silent, sizes = self._is_silent.get(heading.protocol), {row.n for row in rows}
            groups.append(
                {
                    **heading.to_json(),
                    "n": min(sizes) if len(sizes) == 1 else None,
                    "runs": len(rows),
                    "stabilized": len(stabilized_among(rows)),
                    **{name: _statistics(rows, Figure(name)) for name in COLUMNS},
                    "moves_include_watch": None if is_silent is None else not is_silent,
                    "measures": {
                        name: _statistics(rows, Figure(name, is_own=True))
                        for name in measures_in(rows)
                    },
                }
            )
        figures = every_figure(measures_in(self.rows))
        fits = [
            {
                **curve.heading.to_json(),
                "against": curve.against,
                "measure": figure.column,
                "exponent": exponent.value,
                "ci95": exponent.interval,
            }
            for curve in self._summary.curves
            for figure in figures
            if (exponent := curve.exponent(figure))
        ]
        return {
            "verdict": self.verdict,
            "planned": self.planned,
            "runs": len(self.rows),
            "counts": self.counts,
            "groups": groups,
            "fits": fits,
            "failures": [attrs.asdict(row) for row in self.failures],
            "notices": list(self.notices),
        }

    def __repr__(self) -> str:
        counts = ", ".join(f"{number} {name}" for name, number in self.counts.items() if number)
        return f"<sweep of {len(self.rows)} runs: {counts or 'none'}>"
