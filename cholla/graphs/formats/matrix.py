"""Reading adjacency matrices, with or without the vertices' names above and beside them."""

from __future__ import annotations

from typing import NamedTuple

from cholla.graphs.formats.cells import Row, is_number, rows_of
from cholla.graphs.formats.separators import delimiter_of
from cholla.graphs.simple import Draft
from cholla.runtime.errors import InputError

_NO_EDGE = {"", "0", "-", "∞", "inf", "infinity", "na", "n/a", "#n/a", "nan", "none", "null"}


class _Square(NamedTuple):
    """A square matrix of cells, with the names above and beside it if it has any."""

    above: list[str]
    beside: list[str]
    values: list[list[str]]

    @property
    def symmetric(self) -> bool:
        return self.values == [list(column) for column in zip(*self.values, strict=True)]


def _is_zero(cell: str) -> bool:
    return cell.lower() in _NO_EDGE or (is_number(cell) and not float(cell.replace(",", ".")))


def _square(rows: list[Row]) -> _Square | None:
    """Find a square of numbers in the rows. A row above it and a column beside it are names."""
    width = len(rows[-1].cells) if rows else 0
    for top, left in ((0, 0), (1, 1), (1, 0), (0, 1)):
        n = len(rows) - top
        if n < 1 or width != n + left or any(len(row.cells) != width for row in rows[top:]):
            continue
        above = rows[0].cells[-n:] if top else []
        beside = [row.cells[0] for row in rows[top:]] if left else []
        values = [row.cells[left:] for row in rows[top:]]
        cornered = not top and not left and not rows[0].cells[0] and all(rows[0].cells[1:])
        numeric = all(_is_zero(cell) or is_number(cell) for row in values for cell in row)
        if numeric and not cornered and sum(map(bool, above)) == n * top:
            return _Square(above, beside, values)
    # A first line that differs in width from the matrix may be a title, so try without it.
    is_title = 1 < width <= len(rows) < width + 9 and sum(map(bool, rows[0].cells)) != width
    return _square(rows[1:]) if is_title and rows[0].cells[0][:1].isalpha() else None


def resembles(rows: list[Row]) -> bool:
    """Return whether the rows look more like a matrix, of any shape, than like edges."""
    if len(rows) < 3:
        return False
    if (width := len(rows[-1].cells)) > 2 and all(
        set(row.cells[width > 3 :]) <= {"0", "1"} for row in rows[1:]
    ):
        return True
    if not (square := _square(rows)):
        return False
    above, beside, values = square
    if above and above == beside:
        return len(values) > 2 or len(rows[0].cells) < 3 or not rows[0].cells[0]
    hollow = all(_is_zero(row[i]) for i, row in enumerate(values))
    return (hollow and len(values) > 2) or (square.symmetric and len(values) > 3)


def read_matrix(text: str, delimiter: str | None = None) -> Draft:
    if not (square := _square(rows_of(text, delimiter or delimiter_of(text)))):
        raise InputError("an adjacency matrix is a square of numbers, with at most names around it")
    above, beside, values = square
    if above and beside and above != beside:
        raise InputError("the rows and the columns of the matrix have different names")
    names = above or beside or list(map(str, range(len(values))))
    source = "names above it" if above else "names beside it" if beside else "vertices from 0"
    draft = Draft(how=f"as an adjacency matrix, with {source}")
    for name in names:
        draft.declare(name, None, {})
    draft.directed = not square.symmetric
    for i, row in enumerate(values):
        for j, cell in enumerate(row):
            if (draft.directed or i <= j) and not _is_zero(cell):
                draft.link(names[i], names[j], draft.weight(cell))
    return draft
