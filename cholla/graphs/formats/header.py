"""Finding a table's header, and with it the two columns that hold the vertices.

A table need not have a header, and a header looks like any other row. `layout_of` tries these signs
in turn, and takes the first that it finds:

    1. The first row numbers the columns, as pandas does.
    2. The user has said that there is a header, with `--format headed`.
    3. One of the first rows has well-known titles, such as source and target.
    4. The first row has two titles that differ in one part, such as host1 and host2.
    5. One of the first rows has an empty first cell, or has a word above a column of numbers.

Titles that appear again further down are more likely vertices, so they count against a header.
Signs 1, 4 and 5 are guesses, and the `Layout` then carries a notice for the user. Any rows above
the header are skipped. If there is no header, `commented` looks for one in the comments.
"""

from __future__ import annotations

import re
from itertools import product
from typing import NamedTuple

from cholla.graphs.formats import data_frames
from cholla.graphs.formats.cells import Row, is_number
from cholla.graphs.simple import doubt

_MOST_TITLE_ROWS = 12
_FILLER = re.compile(r"[^a-z0-9]|node|vertex|name|id|label|router|site")
_END_TITLES = [
    ({"source", "src", "from", "origin"}, {"target", "dst", "dest", "destination", "to", "tgt"}),
    ({"start"}, {"end"}),
    ({"tail"}, {"head"}),
    ({"parent"}, {"child"}),
]
"""Pairs of titles for the two ends of an edge, which are unlikely to be the names of vertices."""
_CAPTION = re.compile(r"label|name", re.IGNORECASE)
_PART = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\W_]")
_AMBIGUOUS_TITLES = [
    ({"1"}, {"2"}),
    ({"a"}, {"b"}),
    ({"u"}, {"v"}),
    ({"v1"}, {"v2"}),
    ({"end1", "endpoint1"}, {"end2", "endpoint2"}),
]
"""Pairs of titles for the two ends of an edge, which could as well be the names of vertices."""


class Layout(NamedTuple):
    """Where the data begins, which columns hold the ends, and what to tell the user."""

    first: int
    source: int = 0
    target: int = 1
    notice: str | None = None
    aligned: bool = True
    """Whether the header's cells stand above their columns."""
    titles: tuple[str, ...] = ()
    """The titles of the columns, if the header stands in a comment."""


def _end_columns(
    cells: list[str], pairs: list[tuple[set[str], set[str]]]
) -> tuple[int, int] | None:
    """Return the source's and the target's column, if the cells have one of the pairs of titles."""
    words = [_FILLER.sub("", cell.lower()) for cell in cells]
    for sources, targets in pairs:
        found = [[i for i, word in enumerate(words) if word in side] for side in (sources, targets)]
        if all(found):
            # "Source" holds the vertex, where "Source Label" stands beside it.
            source, target = (min(f, key=lambda i: bool(_CAPTION.search(cells[i]))) for f in found)
            return source, target
    return None


def _paired_titles(rows: list[Row]) -> tuple[int, int] | None:
    """Return the columns of two titles that differ in one part, as src_ip and dst_ip do."""
    titles = [[part.lower() for part in _PART.findall(cell)] for cell in rows[0].cells[:50]]
    for (sources, targets), (i, a), (j, b) in product(
        _END_TITLES + _AMBIGUOUS_TITLES, *[list(enumerate(titles))] * 2
    ):
        stem = [part for part in a if part not in sources]
        if len(a) == len(b) == len(stem) + 1 and stem == [p for p in b if p not in targets]:
            below = (cell.lower() for row in rows[1:100] for cell in row.cells)
            # host1 and host2 are an edge if host3 follows, and so are n1 and n2 anywhere.
            length = len("".join(stem))
            plain = length > 1 and (sources, targets) in _END_TITLES
            fresh = plain or (length > 2 and not any(stem[0] in cell for cell in below))
            if fresh and rows[1:] and not _recurs(rows[0], (i, j), rows):
                return i, j
    return None


def _recurs(header: Row, columns: tuple[int, int], rows: list[Row]) -> Row | None:
    """Return the first other row that repeats one of the header's cells in these columns."""
    names = {header.cells[column] for column in columns}
    others = (row for row in rows if row.cells != header.cells)
    return next((r for r in others if any(names & set(r.cells[c : c + 1]) for c in columns)), None)


def _named_header(rows: list[Row], index: int, sure: bool) -> tuple[int, int] | None:
    """Return the columns of the two ends, if row `index` is a header with well-known titles.

    `sure` says that the user has stated a format, so that no doubt is raised.
    """
    header, below = rows[index], rows[index + 1 :]
    if columns := _end_columns(header.cells, _END_TITLES):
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
    columns = _end_columns(header.cells, _AMBIGUOUS_TITLES)
    if not columns or not below or _recurs(header, columns, rows):
        return None
    # "node1 node2" heads a list of cities, but is an edge among node3 and node4.
    word = header.cells[columns[0]]
    shape = re.escape(word[:-1]) + ("[0-9]+" if word[-1].isdigit() else "[A-Za-z]")
    alike = any(re.fullmatch(shape, cell) for row in below[:100] for cell in row.cells[:2])
    titles_only = all(len(set(row.cells) - {""}) != 2 for row in rows[:index])
    return columns if titles_only and not alike and not is_number(word) else None


def _is_unnamed_header(header: Row, below: list[Row]) -> bool:
    """Return whether a row with unknown titles is a header: it has a word above numbers.

    Its first two cells must not be numbers, nor appear again below as vertices.
    """
    if len(header.cells) < 2 or not below or _recurs(header, (0, 1), below):
        return False
    return any(
        not is_number(word) and all(is_number("".join(row.cells[i : i + 1])) for row in below)
        for i, word in enumerate(header.cells)
        if word
    ) and not any(map(is_number, header.cells[:2]))


def _guessed(header: Row, index: int, source: int = 0, target: int = 1) -> Layout:
    """Return the layout under a header that was guessed, with a notice that says so."""
    ends = f"{header.cells[source]!r} and {header.cells[target]!r}"
    notice = f"took line {header.line:,} for a header, with {ends} as the ends"
    return Layout(index + 1, source, target, notice)


def layout_of(rows: list[Row], spaced: bool, stated: str | None = None) -> Layout:
    """Return where a table's data begins, and which two columns hold the vertices.

    `spaced` says that the rows were split at spaces, and `stated` is the format that the user gave.
    """
    titles, below = rows[0].cells, rows[1:]
    if below and stated != "edgelist" and data_frames.are_column_numbers(titles):
        width, notice = len(titles), f"took line {rows[0].line:,} for the numbers of the columns"
        if width > 1 and data_frames.is_printed_frame(below, width):
            return Layout(1, 1, 2, notice, aligned=False)
        if not any(is_number(cell) for row in below for cell in row.cells[:2]):
            return Layout(1, 0, 1, notice, aligned=False)
    if stated == "headed":
        ends = _end_columns(rows[0].cells, _END_TITLES) or _paired_titles(rows) or (0, 1)
        return Layout(1, *ends, aligned=not all(map(is_number, filter(None, rows[0].cells))))
    sure = stated is not None
    for index in range(min(len(rows), _MOST_TITLE_ROWS)):
        columns = _named_header(rows, index, sure)
        if columns and index + 1 < len(rows):
            return _layout_under_header(rows, index, columns, spaced, sure)
        if columns:
            return Layout(len(rows))
    if stated == "edgelist":
        return Layout(0)
    if twins := _paired_titles(rows):
        return _guessed(rows[0], 0, *twins)
    for index, header in enumerate(rows[:_MOST_TITLE_ROWS]):
        below = rows[index + 1 :]
        if data_frames.is_header_with_index(header.cells):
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
        ends = _end_columns(titles, _END_TITLES) or _end_columns(titles[:2], _AMBIGUOUS_TITLES)
        ends = ends or ((0, 1) if "weight" in map(str.lower, titles[2:]) else None)
        if ends and abs(ends[0] - ends[1]) == 1:
            notice = f"took the comment on line {number:,} for a header"
            return Layout(0, *ends, notice, titles=tuple(titles))
    return Layout(0)


def add_ends_from_names(rows: list[Row]) -> None:
    """Append a source and a target column to a table of Cytoscape's, in place.

    Such a table gives an edge only by its name, as in `a (pp) b`. Other tables are left unchanged.
    """
    titles = [cell.lower().removeprefix("shared ") for cell in rows[0].cells]
    if "name" not in titles or _end_columns(titles, _END_TITLES):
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


def _layout_under_header(
    rows: list[Row], index: int, columns: tuple[int, int], spaced: bool, sure: bool
) -> Layout:
    """Return the layout under the header in row `index`, after checking it against the other rows.

    It is doubtful if a row above it looks like an edge, or if it has one title too few.
    """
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
    numbered = data_frames.begin_with_row_numbers(below)
    if spaced and width == len(header.cells) + 1 and numbered and len(below) > 2 and not sure:
        raise doubt(
            f"the header on line {header.line:,} has one name too few; "
            "is the first column a row number, or the last a weight? Name every column",
            headed="for a weight",
        )
    if spaced and width < len(header.cells) and columns != (0, 1):
        return Layout(index + 1, aligned=False)  # names of several words, such as "Source Node"
    return Layout(index + 1, *columns)
