"""The figures of a run that a summary, a table or a plot can show."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from cholla.runtime.errors import InputError, listing, unknown
from cholla.sweeping.rows import SweepRow

COLUMNS = (
    *("rounds", "steps", "moves", "convergence_steps", "convergence_moves"),
    *("output_rounds", "recovery_rounds", "messages", "peak_bits", "final_bits"),
)
_WITH_THE_WATCH = ("steps", "moves", "messages")


class Figure(NamedTuple):
    """A column of the rows, or the total of one of the protocols' own measures."""

    name: str
    is_own: bool = False

    @property
    def title(self) -> str:
        return f"total {self.name}" if self.is_own else self.name.replace("_", " ")

    @property
    def column(self) -> str:
        return f"measure.{self.name}" if self.is_own and self.name in COLUMNS else self.name

    def of(self, row: SweepRow) -> float | None:
        return row.measures.get(self.name) if self.is_own else getattr(row, self.name)


def measures_in(rows: Iterable[SweepRow]) -> list[str]:
    """Return the names of the protocols' own measures that any of these rows has."""
    return sorted({name for row in rows for name in row.measures})


def every_figure(measures: Iterable[str]) -> list[Figure]:
    return [*map(Figure, COLUMNS), *(Figure(name, is_own=True) for name in measures)]


def figures_named(names: str | Iterable[str], measures: Iterable[str]) -> list[Figure]:
    known = {figure.column: figure for figure in every_figure(measures)}
    wanted = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    if not wanted:
        raise InputError("name at least one measure")
    for name in wanted:
        if name not in known:
            raise unknown("measure", name, known)
    return [known[name] for name in wanted]


def usual_figures(rows: Sequence[SweepRow], is_silent: Mapping[str, bool]) -> list[Figure]:
    """Return the costs, without any watch for closure if all rows allow; then bits and measures."""
    sound = [row for row in rows if row.verdict == "stabilized"]
    is_watched = not all(is_silent.get(row.protocol) for row in sound)
    is_apart = is_watched and all(row.convergence_moves is not None for row in sound)
    costs = [f"convergence_{name}" if is_apart else name for name in ("steps", "moves")]
    figures = [Figure(name) for name in ("rounds", *costs, "peak_bits")]
    figures = [each for each in figures if any(each.of(row) is not None for row in sound)]
    return [*figures, *(Figure(name, is_own=True) for name in measures_in(rows))]


def about_the_watch(
    figures: Collection[Figure], protocols: Iterable[str], is_silent: Mapping[str, bool]
) -> list[str]:
    """Say whether these figures count a watch for closure, and what convergence counts."""
    columns = [figure.name for figure in figures if not figure.is_own]
    watched = sorted({name for name in protocols if not is_silent.get(name)})
    lines = []
    if watched and (counted := [name for name in _WITH_THE_WATCH if name in columns]):
        which = "the" if all(name in is_silent for name in watched) else "any"
        lines.append(
            f"The {listing(counted)} of {listing(watched, 3)} include {which} watch for closure."
        )
    if any(name.startswith("convergence") for name in columns):
        without = ", and leaves out the watch for closure" if watched else ""
        lines.append(f"Convergence counts from the start or the last fault{without}.")
    return lines
