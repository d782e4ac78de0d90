"""Finding a table's header, and with it the two columns that hold the vertices."""

from __future__ import annotations

import re
from typing import NamedTuple

from cholla.runtime.errors import InputError
from cholla.scenarios.graphs.formats.cells import Row, is_number

_MOST_TITLE_ROWS = 12
_FILLER = re.compile(r"[^a-z0-9]|node|vertex|name|id|label|router|site")
_PLAIN = [
    ({"source", "src", "from", "origin"}, {"target", "dst", "dest", "destination", "to", "tgt"}),
    ({"start"}, {"end"}),
    ({"tail"}, {"head"}),
    ({"parent"}, {"child"}),
]
_ALSO_NAMES = [
    ({"1"}, {"2"}),
    ({"a"}, {"b"}),
    ({"u"}, {"v"}),
    ({"v1"}, {"v2"}),
    ({"end1", "endpoint1"}, {"end2", "endpoint2"}),
]


class Layout(NamedTuple):
    """Where the data begins, which columns hold the ends, and what to tell the user."""

    first: int
    source: int = 0
    target: int = 1
    notice: str | None = None
    aligned: bool = True
    """Whether the header's cells stand above their columns."""


def _columns(cells: list[str], pairs: list[tuple[set[str], set[str]]]) -> tuple[int, int] | None:
    words = [_FILLER.sub("", cell.lower()) for cell in cells]
    for sources, targets in pairs:
        found = [[i for i, word in enumerate(words) if word in side] for side in (sources, targets)]
        if all(found):
            return found[0][0], found[1][0]
    return None


def _recurs(header: Row, columns: tuple[int, int], rows: list[Row]) -> Row | None:
    names = {header.cells[column] for column in columns}
    others = (row for row in rows if row.cells != header.cells)
    return next((r for r in others if any(names & set(r.cells[c : c + 1]) for c in columns)), None)


def _named_header(rows: list[Row], index: int) -> tuple[int, int] | None:
    header, below = rows[index], rows[index + 1 :]
    if columns := _columns(header.cells, _PLAIN):
        if not (again := _recurs(header, columns, rows)):
            return columns
        if index:
            return None
        raise InputError(
            f"line {header.line:,} may be a header or an edge, since line {again.line:,} uses the "
            "same name. Delete it if it is a header; if not, put the header `from to` above it"
        )
    columns = _columns(header.cells, _ALSO_NAMES)
    if not columns or not below or _recurs(header, columns, rows):
        return None
    # "node1 node2" heads a list of cities, but is an edge among node3 and node4.
    word = header.cells[columns[0]]
    shape = re.escape(word[:-1]) + ("[0-9]+" if word[-1].isdigit() else "[A-Za-z]")
    alike = any(re.fullmatch(shape, cell) for row in below[:100] for cell in row.cells[:2])
    titles_only = all(len(set(row.cells) - {""}) != 2 for row in rows[:index])
    return columns if titles_only and not alike and not is_number(word) else None


def _is_unnamed_header(header: Row, below: list[Row]) -> bool:
    """Words above a column of numbers, which are no vertices themselves."""
    if len(header.cells) < 2 or not below or _recurs(header, (0, 1), below):
        return False
    return any(
        not is_number(word) and all(is_number("".join(row.cells[i : i + 1])) for row in below)
        for i, word in enumerate(header.cells)
        if word
    ) and not any(map(is_number, header.cells[:2]))


def layout_of(rows: list[Row], spaced: bool) -> Layout:
    for index in range(min(len(rows), _MOST_TITLE_ROWS)):
        columns = _named_header(rows, index)
        if columns and index + 1 < len(rows):
            return _fitted(rows, index, columns, spaced)
        if columns:
            return Layout(len(rows))
    for index, header in enumerate(rows[:_MOST_TITLE_ROWS]):
        below = rows[index + 1 :]
        # pandas and R put a nameless column of row numbers first.
        if not header.cells[0] and len(header.cells) > 2 and all(header.cells[1:3]):
            return Layout(index + 1, 1, 2, f"took line {header.line:,} for a header")
        if _is_unnamed_header(header, below):
            if len(header.cells) > 2 and re.fullmatch(
                r"(?i)(edge|link)?.?(id|no|index)", header.cells[0]
            ):
                raise InputError("which columns hold the vertices? Name them source and target")
            ends = " and ".join(map(repr, header.cells[:2]))
            return Layout(
                index + 1, notice=f"took line {header.line:,} for a header, with {ends} as the ends"
            )
        if len(header.cells) > 1 and all(header.cells[:2]) and not spaced:
            break
        if spaced and (any(map(is_number, header.cells[:2])) or _recurs(header, (0, 0), below)):
            break
    return Layout(0)


def _fitted(rows: list[Row], index: int, columns: tuple[int, int], spaced: bool) -> Layout:
    header, below = rows[index], rows[index + 1 :]
    ends = {cell for row in below for column in columns for cell in row.cells[column : column + 1]}
    for row in rows[:index]:
        if sum(cell in ends for cell in row.cells) >= 2 and len(row.cells) == len(below[0].cells):
            raise InputError(f"line {row.line:,} looks like an edge, but lies above the header")
    width = len(below[0].cells)
    numbered = all(row.cells[0] == str(number) for number, row in enumerate(below, 1))
    if spaced and width == len(header.cells) + 1 and numbered and len(below) > 2:
        raise InputError(
            f"the header on line {header.line:,} has one name too few; "
            "is the first column a row number, or the last a weight? Name every column"
        )
    if spaced and width < len(header.cells) and columns != (0, 1):
        return Layout(index + 1, aligned=False)  # names of several words, such as "Source Node"
    return Layout(index + 1, *columns)
