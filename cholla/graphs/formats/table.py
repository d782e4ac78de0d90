"""Reading tables of edges: edge lists, CSV and TSV.

Any file that has no other format ends up here, so `read_table` has to work out what it holds. It
splits the text into rows (`separators`, `cells`), hands it on if it can only be an adjacency list,
and finds the header and the two columns of vertices (`header`). It then refuses the table if
another reading is plausible (`doubts`), and otherwise reads the edges' attributes (`columns`). The
draft records how the table was read, so that the report can tell the user.

`stated` is the format that the user gave, if any. It is one of `KINDS`. `given` is the delimiter
that the user named, if any.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from itertools import chain

from cholla.graphs import limits
from cholla.graphs.formats import adjacency, doubts, matrix
from cholla.graphs.formats.cells import (
    SEPARATORS,
    SPACES,
    Row,
    is_number,
    pieces_of,
    rough_names,
    rows_of,
)
from cholla.graphs.formats.columns import describe_edges, title
from cholla.graphs.formats.data_frames import are_column_numbers
from cholla.graphs.formats.header import Layout, add_ends_from_names, commented, layout_of
from cholla.graphs.formats.literal import read_literal
from cholla.graphs.formats.separators import delimiter_of
from cholla.graphs.simple import Draft, doubt
from cholla.runtime.errors import InputError

KINDS = ("edgelist", "csv", "tsv", "headed")
"""The formats by which a user states that a file is a table of edges, which turns `doubts` off."""

_WHOLE_FLOAT = re.compile(r"[0-9]{1,15}\.0|[0-9](?:\.[0-9]+)?[eE]\+[01]?[0-9]")


def read_adjacency(text: str, given: str | None = None) -> Draft:
    """Read an adjacency list: a Python list of lists, lines such as `a: b c`, or plain rows."""
    if re.match(r"\s*(?:\w+\s*=\s*)?\[\s*\[", text):
        return read_literal(text, are_neighbours=True)
    if adjacency.is_marked(text, ":|->"):
        return adjacency.read_marked(text, sure=True)
    delimiter = given or delimiter_of(text)
    _require_few_vertices(text, delimiter, "edgelist")
    rows = rows_of(text, delimiter)
    # Where most vertices stand alone, the commas are too few to be found.
    if not given and all(len(row.cells) == 1 for row in rows):
        rows = rows_of(text, delimiter_of(text, stated="csv"), "csv")
    return adjacency.from_rows(rows, may_be_packed=not given)


def read_table(
    text: str, given: str | None = None, extension: str = "", stated: str | None = None
) -> Draft:
    """Read a table of edges, or raise a doubt if it has another plausible reading."""
    if not stated and adjacency.is_marked(text, ":"):
        return adjacency.read_marked(text, sure=extension == ".adjlist")
    delimiter = given or delimiter_of(text, extension, stated)
    _require_few_vertices(text, delimiter, stated)
    rows = rows_of(text, delimiter, stated)
    if not rows:
        return Draft()
    if not stated and _is_adjacency(rows, text, extension):
        return read_adjacency(text, given)
    add_ends_from_names(rows)
    layout = layout_of(rows, delimiter == SPACES, stated)
    layout = layout if layout.first else commented(text, rows[0])
    header = rows[layout.first - 1].cells if layout.first else list(layout.titles)
    named = bool(header) and not layout.notice
    if not stated and (not named or len(header) > 3) and matrix.resembles(rows):
        raise doubt("this looks like an adjacency matrix", matrix="if it is", edgelist="if not")
    data = [row for row in rows[layout.first :] if row.cells != header or stated == "headed"]
    draft = Draft(edges=[_edge(row, layout) for row in data])
    draft.notices += filter(None, [layout.notice])
    names = {end for edge in draft.edges for end in edge}
    if data and not stated:
        # A printed data frame has a column of row numbers, for which its header has no title.
        has_untitled_index = layout.source and not layout.aligned
        width = len(header) + 1 if has_untitled_index else len(header)
        # A header in a comment counts only if it moves the vertices out of the first column.
        width = width if layout.first or layout.source else 0
        _refuse_doubts(data, names, width, layout, delimiter, text, is_given=bool(given))
    if delimiter == SPACES:
        draft.notices += _notices_about_spaces(data, names, header, text, stated)
        if not (stated or given or header) and doubts.may_split_at_comma(data, names):
            draft.notices.append(_notice_about_comma(data[0], names))
    describe_edges(draft, data, header, layout, delimiter, text)
    ends = " and ".join(title(end, header, layout) for end in (layout.source, layout.target))
    where = f"on line {rows[layout.first - 1].line:,}" if layout.first else "in a comment"
    draft.how = (
        f"as a table cut at {SEPARATORS.get(delimiter, repr(delimiter))}; "
        + (f"header {where}" if header else "no header")
        + f"; edges from {ends}"
    )
    names = _unify_numbers(draft, names)
    draft.notices += _likely_typos(names)
    return draft


def _require_few_vertices(text: str, delimiter: str, stated: str | None) -> None:
    """Refuse a long file with too many vertices, before the costly work of building its rows."""
    lines = text.count("\n")
    limits.require_size(0, lines)
    if 2 * (lines + 1) <= limits.MOST_VERTICES:
        return
    try:
        rows = rows_of(text[: text.find("\n", 50_000) + 1 or None], delimiter, stated)
        layout = layout_of(rows, delimiter == SPACES, stated) if rows else Layout(0)
    except InputError:
        return  # The sample may end inside a quoted cell.
    body = text.split("\n", rows[layout.first - 1].line if layout.first else 0)[-1]
    names = (
        rough_names(piece, delimiter, layout.source, layout.target) for piece in pieces_of(body)
    )
    limits.require_few_names(chain.from_iterable(names), 2 * (lines + 1))


def _is_adjacency(rows: list[Row], text: str, extension: str) -> bool:
    """Return whether the rows can only be an adjacency list."""
    widths = {sum(map(bool, row.cells)) for row in rows}
    if re.match(adjacency.STAMP, text) and widths != {2}:
        if adjacency.is_closed(rows):
            return True
        raise doubt(
            "networkx wrote this adjacency list, but not every name has one line. "
            "If names have spaces, write GraphML",
            adjlist="if they have none",
        )
    if extension == ".adjlist":
        # A vertex has one line in such a list, so these are edges with their weights.
        return widths != {3} or len({row.cells[0] for row in rows}) == len(rows)
    if len(widths) < 2 or not adjacency.is_closed(rows):
        return False
    alone = {row.cells[0] for row in rows if not any(row.cells[1:])}
    listed = any(cell in alone for row in rows for cell in row.cells[1:])
    return listed or adjacency.is_mutual(rows)


def _refuse_doubts(
    data: list[Row],
    names: set[str],
    width: int,
    layout: Layout,
    delimiter: str,
    text: str,
    is_given: bool,
) -> None:
    """Apply the checks in `doubts` that suit this table. `width` is the header's, or else 0."""
    named = bool(width) and not layout.notice
    if not named and (layout.source, layout.target) == (0, 1):
        if not is_given:  # Else the user has said that any other separator is part of a name.
            doubts.refuse_fragments(data, names, text)
            doubts.refuse_joined_ends(data, delimiter)
        doubts.refuse_other_ends(data)
    if not width:
        doubts.refuse_counts(data)
        doubts.refuse_column_numbers(data[0], delimiter == SPACES)
    if delimiter == SPACES:
        doubts.refuse_stray_mark(data, names)
        if any(len(row.cells) != width for row in data):
            doubts.refuse_loose_words(data, names, text)
    if max(len(row.cells) for row in data) > width:
        doubts.refuse_neighbours(data, names, named)


def _notices_about_spaces(
    rows: list[Row], names: set[str], header: list[str], text: str, stated: str | None
) -> Iterator[str]:
    """Yield a notice for each safe assumption about a table split at spaces. Refuse unsafe ones."""
    for row in rows if '"' in text else ():
        if not row.quoted and any(cell.startswith('"') for cell in row.cells[:2]):
            raise InputError(f"line {row.line:,}: a quote is not closed")
    for line in doubts.marked_names(text, rows, names)[:1]:
        if not stated:
            raise doubt(
                f"line {line:,} may be a comment or an edge. Put the name in quotes, "
                "or a space after its first character",
                edgelist="for a comment",
            )
        yield f"took line {line:,} for a comment"
    if stated:
        return
    if (
        not header
        and rows[0].line == 1
        and len(rows[0].cells) == 3
        and are_column_numbers(rows[0].cells)
    ):
        yield "took 0 1 2 for an edge; if those number the columns, give --format headed"
    if any(
        len(row.cells) != len(header) and not all(map(is_number, row.cells[2:])) for row in rows
    ):
        yield "took the first two words of each line for an edge"


def _notice_about_comma(row: Row, names: set[str]) -> str:
    """Return the notice that a row's comma was taken for decimal. Among words, that is unsafe."""
    value = row.cells[-1]
    if any(len(name) > 1 and name.isalpha() for name in names):
        raise doubt(
            f"line {row.line:,}: the comma in {value!r} may be decimal, or end a name",
            edgelist="for a number",
            csv="for two vertices",
        )
    return f"took {value!r} for a number; if its comma parts two vertices, give --format csv"


def _edge(row: Row, layout: Layout) -> tuple[str, str]:
    cells = row.cells
    if max(layout.source, layout.target) < len(cells):
        edge = cells[layout.source], cells[layout.target]
        if all(edge):
            return edge
        column = (layout.target if edge[0] else layout.source) + 1
        raise InputError(
            f"line {row.line:,}: an edge needs two vertices, but column {column} is empty"
        )
    hint = (
        ""
        if layout.first
        else ". Begin a title with #; for an adjacency list, give --format adjlist"
    )
    shown = " ".join(cells).strip()[:60]
    where = f"in columns {layout.source + 1} and {layout.target + 1}"
    raise InputError(f"line {row.line:,}: an edge needs two vertices {where}, not {shown!r}{hint}")


def _unify_numbers(draft: Draft, names: set[str]) -> set[str]:
    """Rename vertices such as 1.0 to 1, if all are whole numbers, and return the new names.

    Spreadsheets, pandas and NumPy often write whole numbers as floats.
    """
    floats = {name for name in names if _WHOLE_FLOAT.fullmatch(name) and float(name).is_integer()}
    if not floats or not all(name.isdigit() for name in names - floats):
        return names
    whole = {name: str(int(float(name))) for name in floats}
    draft.edges = [(whole.get(a, a), whole.get(b, b)) for a, b in draft.edges]
    draft.notices.append(f"read names such as {min(floats)} as whole numbers")
    return {whole.get(name, name) for name in names}


def _likely_typos(names: set[str]) -> Iterator[str]:
    """Yield notices about names that look like typing mistakes. No name is changed."""
    alike: dict[str, str] = {}
    for name in sorted(names):
        gist = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        other = alike.setdefault(gist.lstrip("0") if gist.isdigit() else gist, name)
        if other != name:
            yield f"took {other!r} and {name!r} for different vertices"
            break
    words = [name for name in names if not is_number(name)]
    if len(words) == 1 and len(names) > 4:
        yield f"took {words[0]!r} for a vertex, though all the others are numbers"
