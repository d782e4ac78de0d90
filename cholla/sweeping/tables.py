"""The summary of a sweep as a table: for the terminal, in Markdown, and in LaTeX."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from cholla.runtime.errors import InputError, printable
from cholla.runtime.files import PathLike, require_replaceable, write_atomically
from cholla.sweeping.estimates import Estimate, mean_of
from cholla.sweeping.figures import Figure
from cholla.sweeping.rows import SweepRow
from cholla.sweeping.summary import Heading, Summary, sample_of, stabilized_among

_SIGNATURE = "Written by cholla sweep"
_IN_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    # At the start of a row, these would be read as part of the line break before it.
    "[": "{[}",
    "*": "{*}",
}


class Table(NamedTuple):
    """Cells of plain text. The first `names` columns say what was run, and the rest are numbers."""

    header: list[str]
    means: list[list[str]]
    exponents: list[list[str]]
    names: int
    notes: list[str]


def _names(heading: Heading, axes: Sequence[str]) -> list[str]:
    params = dict(heading.params)
    return [*map(str, heading[:4]), *(str(params.get(name, "")) for name in axes)]


def _cell(rows: list[SweepRow], figure: Figure, with_most: bool) -> str:
    if not (mean := mean_of(sample := sample_of(rows, figure))):
        return "-"
    if not (with_most and mean.margin):
        return str(mean)
    return f"{mean} ({Estimate(max(sample), None)})"


def _exponent(found: Estimate | None) -> str:
    return found.in_hundredths() if found else "-"


def table_of(summary: Summary, figures: list[Figure], notes: list[str], with_most: bool) -> Table:
    """Return a line for each group, and one for each curve. `with_most` adds each largest value."""
    axes = sorted({name for heading in summary.groups for name, _ in heading.params})
    header = [*Heading._fields[:4], *axes, "stabilized", *(figure.title for figure in figures)]
    means = [
        [
            *_names(heading, axes),
            f"{len(stabilized_among(rows)):,} of {len(rows):,}",
            *(_cell(rows, figure, with_most) for figure in figures),
        ]
        for heading, rows in summary.groups.items()
    ]
    exponents = [
        [*_names(curve.heading, axes), f"exponent in {curve.against}", *map(_exponent, found)]
        for curve in summary.curves
        if any(found := [curve.exponent(figure) for figure in figures])
    ]
    has_faults = any(heading.corrupt for heading in summary.groups)
    for cells in (header, *means, *exponents):
        cells[:] = map(printable, cells if has_faults else cells[:3] + cells[4:])
    most = " (and the most)" if with_most else ""
    method = f"Mean ± 95% confidence interval{most}, over the runs that stabilized."
    names = len(header) - len(figures) - 1
    return Table(header, means, exponents, names, [method, *map(printable, notes)])


def _aligned(lines: list[list[str]], names: int) -> list[list[str]]:
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    return [
        [(x.ljust if i < names else x.rjust)(widths[i]) for i, x in enumerate(cells)]
        for cells in lines
    ]


def _escaped(table: Table, escape: Callable[[str], str]) -> list[list[str]]:
    lines = [table.header, *table.means, *table.exponents]
    return _aligned([list(map(escape, cells)) for cells in lines], table.names)


def as_plain_text(table: Table) -> str:
    return "\n".join([*map("  ".join, _escaped(table, str)), *table.notes, ""])


def _in_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|~$&]", r"\\\g<0>", text)


def _as_markdown(table: Table) -> str:
    header, *rest = _escaped(table, _in_markdown)
    rule = ["-" * (len(x) - 1) + ("-" if i < table.names else ":") for i, x in enumerate(header)]
    lines = [f"| {' | '.join(cells)} |" for cells in (header, rule, *rest)]
    notes = " ".join(map(_in_markdown, table.notes))
    return "\n".join([f"<!-- {_SIGNATURE} -->", "", *lines, "", notes, ""])


def _as_latex(table: Table) -> str:
    """Return a `tabular` that needs no package. The notes are comments, for a caption."""
    cells = _escaped(table, lambda text: text.translate(str.maketrans(_IN_LATEX)))
    header, *rest = (f"{' & '.join(line)} \\\\" for line in cells)
    parts = filter(None, ([header], rest[: len(table.means)], rest[len(table.means) :]))
    columns = "l" * table.names + "r" * (len(table.header) - table.names)
    lines = [f"% {note}".replace("±", "+/-") for note in (_SIGNATURE, *table.notes)]
    lines += [f"\\begin{{tabular}}{{{columns}}}", r"\hline"]
    lines += (line for part in parts for line in (*part, r"\hline"))
    return "\n".join([*lines, r"\end{tabular}", ""])


def require_table(path: PathLike) -> Callable[[Table], str]:
    """Return the writer for a path. Refuse a file of another format, or one of the user's own."""
    if not (writer := {".tex": _as_latex, ".md": _as_markdown}.get(Path(path).suffix.lower())):
        raise InputError(f"cannot write a table to {path}: the name must end in .tex or .md")
    if (target := require_replaceable(path)).exists() and target.stat().st_size:
        with target.open("rb") as file:
            if _SIGNATURE.encode() not in file.readline(100):
                raise InputError(f"cannot write {path}: that would replace a text that is no table")
    return writer


def write_table(table: Table, path: PathLike) -> None:
    write_atomically(path, require_table(path)(table))
