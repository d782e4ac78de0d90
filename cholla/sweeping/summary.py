"""A sweep's rows in *groups*, which differ only in their seeds, and the groups on *curves*."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs

from cholla.sweeping.estimates import POINTS_FOR_A_CURVE, Estimate, exponent_of, mean_of
from cholla.sweeping.families import (
    as_given,
    families_of,
    generator_in,
    telling_apart,
    without_seed,
)
from cholla.sweeping.figures import Figure
from cholla.sweeping.rows import Point, SweepRow, key_of, point_in_words

_MOST_GRAPHS_APART = 12


def _sortable(point: Point) -> list[tuple[str, bool, Any]]:
    """A parameter's values may be both numbers and text."""
    return [(name, isinstance(value, str), value) for name, value in point]


class Heading(NamedTuple):
    """What the runs of a group or a curve have in common. `params` has only the axes."""

    graph: str
    protocol: str
    daemon: str
    corrupt: int
    params: Point

    @property
    def order(self) -> tuple[Any, ...]:
        return *self[:4], _sortable(self.params)

    @property
    def variant(self) -> str:
        parts = [self.protocol, self.daemon, self.corrupt and f"corrupt {self.corrupt}"]
        return ", ".join(part for part in (*parts, point_in_words(self.params)) if part)

    def to_json(self) -> dict[str, Any]:
        return {**self._asdict(), "params": dict(self.params)}


def stabilized_among(rows: Iterable[SweepRow]) -> list[SweepRow]:
    return [row for row in rows if row.verdict == "stabilized"]


def sample_of(rows: Iterable[SweepRow], figure: Figure) -> list[float]:
    """Return the values that all statistics are of: those of the runs that stabilized."""
    return [value for value in map(figure.of, stabilized_among(rows)) if value is not None]


def mean_in(rows: Iterable[SweepRow], figure: Figure) -> Estimate | None:
    return mean_of(sample_of(rows, figure))


@attrs.frozen
class Curve:
    """Runs that differ in the size of their graph, or else in the parameter that is `against`."""

    heading: Heading
    against: str
    points: dict[float, list[SweepRow]]

    def exponent(self, figure: Figure) -> Estimate | None:
        """Fit the means. A point where a run failed is left out, since its mean is of the rest."""
        whole = {
            x: rows for x, rows in self.points.items() if len(stabilized_among(rows)) == len(rows)
        }
        found = ((x, mean_in(rows, figure)) for x, rows in whole.items())
        return exponent_of([(x, mean.value) for x, mean in found if mean])


def in_order(rows: Iterable[SweepRow]) -> tuple[SweepRow, ...]:
    rows = list(rows)
    graphs = as_given(rows)

    def place(row: SweepRow) -> tuple[Any, ...]:
        key = key_of(row)
        return graphs[row.graph], *key[1:5], _sortable(key[5])

    return tuple(sorted(rows, key=place))


def _axes_in(rows: Iterable[SweepRow]) -> dict[str, list[str]]:
    """Return each protocol's axes. N is tried first, since other parameters may follow it."""
    runs: dict[str, list[SweepRow]] = {}
    for row in rows:
        runs.setdefault(row.protocol, []).append(row)
    return {
        protocol: telling_apart(((key_of(row, ()), row.params) for row in alike), first="N")
        for protocol, alike in runs.items()
    }


class Summary:
    """The groups and curves of some rows, without the runs that were skipped."""

    def __init__(self, rows: Sequence[SweepRow]) -> None:
        self.runs = [row for row in rows if row.verdict != "skipped"]
        self._graphs = as_given(rows)
        self._axes = _axes_in(self.runs)
        for row in rows:  # One that was skipped has the axes, and no other parameter.
            if row.verdict == "skipped" and row.params:
                self._axes[row.protocol] = list(row.params)

    def _heading(self, row: SweepRow, graph: str, but: str | None = None) -> Heading:
        axes = [name for name in self._axes[row.protocol] if name != but]
        return Heading(graph, row.protocol, row.daemon, row.corrupt, key_of(row, axes)[5])

    @cached_property
    def groups(self) -> dict[Heading, list[SweepRow]]:
        """The groups, smallest graph first.

        If there are many graphs, those are pooled that differ only in their generator's seed, and
        the files of one size. If the files also have many sizes, all of them are.
        """
        names = {row.graph: self._graphs[row.graph] for row in self.runs}
        if len(set(names.values())) > _MOST_GRAPHS_APART:
            names = {label: without_seed(label) for label in names}
            files = {row.graph: row.n for row in self.runs if not generator_in(row.graph)}
            has_few_sizes = len(set(files.values())) <= _MOST_GRAPHS_APART
            if len(files) > _MOST_GRAPHS_APART:
                names |= {label: f"n={n}" if has_few_sizes else "all" for label, n in files.items()}
        groups: dict[Heading, list[SweepRow]] = {}
        for row in self.runs:
            groups.setdefault(self._heading(row, names[row.graph]), []).append(row)
        sizes: dict[str, int] = {}
        for heading, rows in groups.items():
            sizes[heading.graph] = min(sizes.get(heading.graph, rows[0].n), *(r.n for r in rows))
        return dict(sorted(groups.items(), key=lambda x: (sizes[x[0].graph], x[0].order)))

    @cached_property
    def curves(self) -> list[Curve]:
        """The curves against n; or else against the first parameter that makes any; or none."""
        families = families_of({(row.graph, row.n) for row in self.runs})
        places = [(self._heading(row, families[row.graph]), row.n, row) for row in self.runs]
        curves = _curves_of("n", places)
        for name in sorted({name for names in self._axes.values() for name in names}):
            curves = curves or self._curves_against(name)
        return curves

    def _curves_against(self, name: str) -> list[Curve]:
        """A protocol without the parameter has the same runs at each of its values."""
        graphs = {row.graph: key.graph for key, rows in self.groups.items() for row in rows}
        values = {row.params[name] for row in self.runs if name in self._axes[row.protocol]}
        if not all(type(value) in (int, float) for value in values):
            return []
        places: list[tuple[Heading, Any, SweepRow]] = [
            (self._heading(row, graphs[row.graph], but=name), x, row)
            for row in self.runs
            for x in ([row.params[name]] if name in self._axes[row.protocol] else values)
        ]
        return _curves_of(name, places)


def _curves_of(against: str, places: Collection[tuple[Heading, float, SweepRow]]) -> list[Curve]:
    """Return the curves that these rows lie on, if any of them is long enough."""
    found: dict[Heading, dict[float, list[SweepRow]]] = {}
    for heading, x, row in sorted(places, key=lambda place: place[1]):
        found.setdefault(heading, {}).setdefault(x, []).append(row)
    if max(map(len, found.values()), default=0) < POINTS_FOR_A_CURVE:
        return []
    return [Curve(key, against, found[key]) for key in sorted(found, key=lambda key: key.order)]
