"""Finding a table's header, and with it the two columns that hold the vertices."""

from __future__ import annotations

import re
from itertools import product
from typing import NamedTuple

from cholla.graphs.formats.cells import Row, is_number
from cholla.graphs.simple import doubt

_MOST_TITLE_ROWS = 12
_FILLER = re.compile(r"[^a-z0-9]|node|vertex|name|id|label|router|site")
_PLAIN = [
    ({"source", "src", "from", "origin"}, {"target", "dst", "dest", "destination", "to", "tgt"}),
    ({"start"}, {"end"}),
    ({"tail"}, {"head"}),
    ({"parent"}, {"child"}),
]
_CAPTION = re.compile(r"label|name", re.IGNORECASE)
_PART = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\W_]")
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
    titles: tuple[str, ...] = ()
    """Those of a header in a comment."""


def _columns(cells: list[str], pairs: list[tuple[set[str], set[str]]]) -> tuple[int, int] | None:
    words = [_FILLER.sub("", cell.lower()) for cell in cells]
    for sources, targets in pairs:
        found = [[i for i, word in enumerate(words) if word in side] for side in (sources, targets)]
        if all(found):
            # "Source" holds the vertex, where "Source Label" stands beside it.
            source, target = (min(f, key=lambda i: bool(_CAPTION.search(cells[i]))) for f in found)
            return source, target
    return None


def _twins(rows: list[Row]) -> tuple[int, int] | None:
    """Find titles that differ in one part, as host1 and host2 do, or src_ip and dst_ip."""
    titles = [[part.lower() for part in _PART.findall(cell)] for cell in rows[0].cells[:50]]
    for (sources, targets), (i, a), (j, b) in product(
        _PLAIN + _ALSO_NAMES, *[list(enumerate(titles))] * 2
    ):
        stem = [part for part in a if part not in sources]
        if len(a) == len(b) == len(stem) + 1 and stem == [p for p in b if p not in targets]:
            below = (cell.lower() for row in rows[1:100] for cell in row.cells)
            # host1 and host2 are an edge if host3 follows, and so are n1 and n2 anywhere.
            length = len("".join(stem))
            plain = length > 1 and (sources, targets) in _PLAIN
            fresh = plain or (length > 2 and not any(stem[0] in cell for cell in below))
            if fresh and rows[1:] and not _recurs(rows[0], (i, j), rows):
                return i, j
    return None


def _recurs(header: Row, columns: tuple[int, int], rows: list[Row]) -> Row | None:
    names = {header.cells[column] for column in columns}
    others = (row for row in rows if row.cells != header.cells)
    return next((r for r in others if any(names & set(r.cells[c : c + 1]) for c in columns)), None)


def _named_header(rows: list[Row], index: int, sure: bool) -> tuple[int, int] | None:
    header, below = rows[index], rows[index + 1 :]
    if columns := _columns(header.cells, _PLAIN):
        if not (again := _recurs(header, columns, rows)):
            return columns
        if index or sure:
            return None
        raise doubt(
            f"line {header.line:,} may be a header or an edge, since line {again.line:,} uses the "
            "same name",
            headed="for a header",
            edgelist="for an edge",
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


def _guessed(header: Row, index: int, source: int = 0, target: int = 1) -> Layout:
    ends = f"{header.cells[source]!r} and {header.cells[target]!r}"
    notice = f"took line {header.line:,} for a header, with {ends} as the ends"
    return Layout(index + 1, source, target, notice)


def layout_of(rows: list[Row], spaced: bool, stated: str | None = None) -> Layout:
    titles, below = rows[0].cells, rows[1:]
    if below and stated != "edgelist" and titles == [*map(str, range(len(titles)))]:
        # pandas numbers the columns that have no names, and prints each row after its number.
        width, notice = len(titles), f"took line {rows[0].line:,} for the numbers of the columns"
        if width > 1 and all(r.cells[:-width] == [str(i)] for i, r in enumerate(below)):
            return Layout(1, 1, 2, notice, aligned=False)
        if not any(is_number(cell) for row in below for cell in row.cells[:2]):
            return Layout(1, 0, 1, notice, aligned=False)
    if stated == "headed":
        ends = _columns(rows[0].cells, _PLAIN) or _twins(rows) or (0, 1)
        return Layout(1, *ends, aligned=not all(map(is_number, filter(None, rows[0].cells))))
    sure = stated is not None
    for index in range(min(len(rows), _MOST_TITLE_ROWS)):
        columns = _named_header(rows, index, sure)
        if columns and index + 1 < len(rows):
            return _fitted(rows, index, columns, spaced, sure)
        if columns:
            return Layout(len(rows))
    if stated == "edgelist":
        return Layout(0)
    if twins := _twins(rows):
        return _guessed(rows[0], 0, *twins)
    for index, header in enumerate(rows[:_MOST_TITLE_ROWS]):
        below = rows[index + 1 :]
        # pandas and R put a nameless column of row numbers first.
        if not header.cells[0] and len(header.cells) > 2 and all(header.cells[1:3]):
            return Layout(index + 1, 1, 2, f"took line {header.line:,} for a header")
        if _is_unnamed_header(header, below):
            if len(header.cells) > 2 and re.fullmatch(
                r"(?i)(edge|link)?.?(id|no|index)", header.cells[0]
            ):
                raise doubt(
                    "which columns hold the vertices? Name them source and target",
                    headed="for the first two",
                )
            return _guessed(header, index)
        if len(header.cells) > 1 and all(header.cells[:2]) and not spaced:
            break
        if spaced and (any(map(is_number, header.cells[:2])) or _recurs(header, (0, 0), below)):
            break
    return Layout(0)


def commented(text: str, first: Row) -> Layout:
    """Look for a header among the comments above the first row, the nearest first."""
    for number, line in reversed([*enumerate(text.split("\n", first.line)[: first.line - 1], 1)]):
        line = re.sub(r"^[\s#%/]*(?:[^:]*:)?", "", line).strip()
        parts = re.split(r"[,;|\t]" if re.search(r"[,;|\t]", line) else r"\s+", line)
        titles = [part.strip(" \"'<>[]") for part in parts]
        if len(titles) != len(first.cells) or len(titles) < 3 or any(map(is_number, titles)):
            continue
        ends = _columns(titles, _PLAIN) or _columns(titles[:2], _ALSO_NAMES)
        ends = ends or ((0, 1) if "weight" in map(str.lower, titles[2:]) else None)
        if ends and abs(ends[0] - ends[1]) == 1:
            notice = f"took the comment on line {number:,} for a header"
            return Layout(0, *ends, notice, titles=tuple(titles))
    return Layout(0)


def add_ends_from_names(rows: list[Row]) -> None:
    """Cytoscape's tables give an edge only as its name, such as `a (pp) b`."""
    titles = [cell.lower().removeprefix("shared ") for cell in rows[0].cells]
    if "name" not in titles or _columns(titles, _PLAIN):
        return
    ends = [["name: source", "name: target"]]
    for row in rows[1:]:
        cells = dict(zip(titles, row.cells, strict=False))
        kind = re.escape(cells.get("interaction", "")) or "[^()]+"
        ends.append(re.split(rf" \({kind}\) ", cells.get("name", "")))
    if 2 * sum(len(pair) == 2 for pair in ends[1:]) >= len(ends):
        for row, pair in zip(rows, ends, strict=True):
            row.cells[:] = [*row.cells, *[""] * len(titles)][: len(titles)]
            row.cells.extend(pair if len(pair) == 2 else ())


def _fitted(
    rows: list[Row], index: int, columns: tuple[int, int], spaced: bool, sure: bool
) -> Layout:
    header, below = rows[index], rows[index + 1 :]
    ends = {cell for row in below for column in columns for cell in row.cells[column : column + 1]}
    for row in rows[:index]:
        if sum(cell in ends for cell in row.cells) >= 2 and len(row.cells) == len(below[0].cells):
            if sure:
                return Layout(0)
            raise doubt(
                f"line {row.line:,} looks like an edge, but lies above the header",
                edgelist="if every line is an edge",
            )
    width = len(below[0].cells)
    first = int(below[0].cells[0] != "0")  # pandas counts from 0, and R from 1
    numbered = all(row.cells[0] == str(number) for number, row in enumerate(below, first))
    if spaced and width == len(header.cells) + 1 and numbered and len(below) > 2 and not sure:
        raise doubt(
            f"the header on line {header.line:,} has one name too few; "
            "is the first column a row number, or the last a weight? Name every column",
            headed="for a weight",
        )
    if spaced and width < len(header.cells) and columns != (0, 1):
        return Layout(index + 1, aligned=False)  # names of several words, such as "Source Node"
    return Layout(index + 1, *columns)
