"""Whether rows look like a table of edges. Each check refuses one other plausible reading."""

from __future__ import annotations

import re
from itertools import islice

from cholla.graphs.formats import adjacency
from cholla.graphs.formats.cells import ARROWS, Row, is_number
from cholla.graphs.simple import doubt

AS_EDGES = "to take the first two cells of each line for an edge"
_DIGITS = re.compile("[0-9]+")
_SYNTAX = re.compile(r"[][(){}<>=:;,]|\s")
_FRAGMENT = re.compile(r"[=:<>-]+|.*(?:[^:]:|[;,])|.*\s(?:--|-+>)\s.*|</?\w+>.*|\{(?:'.*)?\}")


def _is_whole(name: str) -> bool:
    paired = all(name.count(a) == name.count(b) for a, b in ("()", "[]", "{}"))
    return paired and not _FRAGMENT.fullmatch(name)


def refuse_fragments(rows: list[Row], names: set[str], text: str) -> None:
    """A piece of another format's syntax is no name unless quoted, and nor is a list of names."""
    if not (odd := set(filter(_SYNTAX.search, names))):
        return
    heads, lines = {row.cells[0] for row in rows}, text.split("\n")
    for row in rows:
        for cell in filter(odd.__contains__, row.cells[:2]):
            broken = not _is_whole(cell) and f'"{cell}"' not in lines[row.line - 1]
            if broken or adjacency.packed(cell, heads):
                raise doubt(
                    f"line {row.line:,}: {cell[:60]!r} is no whole name, so this is no edge list",
                    edgelist="if it is one",
                    adjlist="for a vertex and its neighbours on each line",
                )


def refuse_loose_words(rows: list[Row], names: set[str], text: str) -> None:
    """With spaces between cells, further cells may be further words of a name."""
    wide = [row for row in rows if len(row.cells) > 2]
    worded = next((row for row in wide if not all(map(is_number, row.cells[2:]))), None)
    if worded and (
        len({len(row.cells) for row in rows}) > 1
        or any(row.cells[2] in names or row.cells[2] in ARROWS for row in wide)
        or text.rstrip().endswith(" {}")  # networkx writes nothing else after the two names
    ):
        raise doubt(
            f"line {worded.line:,} has {len(worded.cells)} words, so its two vertices are unclear. "
            "Quote names that have spaces, or name the columns in a header",
            edgelist=AS_EDGES,
            adjlist="for a vertex and its neighbours",
            sif="for a vertex, a relation and neighbours",
        )


def refuse_other_ends(rows: list[Row]) -> None:
    """The third column may hold vertices, after a relation or a row's number."""
    if len(rows) < 2 or any(len(row.cells) < 3 for row in rows):
        return
    first, second, third = ({row.cells[i] for row in rows} for i in range(3))
    if all(map(is_number, third)):
        # Were the one word a hub, each of its neighbours would have one line.
        repeated = len(first) < len(rows) and all(map(is_number, first))
        related = len(second) == 1 and not is_number(min(second))
        related = related and (repeated or len(first & third) > 1)
        related = related or (first in ({"e"}, {"edge"}) and bool(second & third))
    else:
        related = bool(third & (first | second)) or len(first | second) == 2 < len(third)
    if related and not first & second:
        raise doubt(
            "the third column may hold vertices. Name the two ends source and target in a header",
            sif="for a vertex, a relation and neighbours",
            adjlist="for a vertex and its neighbours",
            edgelist=AS_EDGES,
        )


def refuse_neighbours(rows: list[Row], names: set[str], named: bool) -> None:
    """Where no two rows begin alike, further cells may be further neighbours."""
    wide = [row for row in rows if any(row.cells[2:])]
    if not wide or len({row.cells[0] for row in rows}) < len(rows):
        return
    further = {cell for row in wide for cell in row.cells[2:] if cell}
    ragged = len({len(row.cells) for row in rows}) > 1
    if any("{" in cell for cell in further):
        return
    if named:
        listed = not all(map(is_number, further & names))
    elif all(map(is_number, further)):
        gaps = len({sum(map(bool, row.cells)) for row in rows}) > 1
        listed = all(map(str.isdigit, further | names)) and (ragged or (gaps and further <= names))
        listed = listed or (
            len(rows) > 3 and adjacency.is_closed(rows) and adjacency.is_mutual(rows)
        )
    else:
        words = {cell for cell in further if not is_number(cell)}
        # A few words that recur, or words among numbers, are notes on some of the edges.
        notes = len(wide) > 2 * len(words) or all(map(is_number, names))
        alike = {_DIGITS.sub("0", word) for word in words} <= {_DIGITS.sub("0", v) for v in names}
        listed = (ragged and not notes) or alike or bool(words & names)
        listed = listed or (len(rows) == 1 and len(words) > 1)
    if listed:
        raise doubt(
            f"line {wide[0].line:,} may list several neighbours, or an edge and its values",
            adjlist="for an adjacency list",
            edgelist=AS_EDGES,
        )


def refuse_counts(rows: list[Row]) -> None:
    (*vertices, edges), rest = filter(None, rows[0].cells), rows[1:]
    if len(rest) < 3 or edges != str(len(rest)) or len(vertices) not in (1, 2):
        return
    if set(vertices) == {str(len({cell for row in rest for cell in row.cells[:2]}))}:
        raise doubt(
            f"line {rows[0].line:,} may be an edge, or the numbers of vertices and edges",
            edgelist="for an edge",
            headed="for the numbers",
        )


def refuse_column_numbers(first: Row, spaced: bool) -> None:
    """pandas heads a table so. Between spaces, 0 1 2 is far more often an edge."""
    width = len(first.cells)
    if first.line == 1 and width > 2 + spaced and first.cells == [*map(str, range(width))]:
        raise doubt(
            "line 1 may be an edge, or the numbers of the columns",
            edgelist="for an edge",
            headed="for the numbers",
        )


def refuse_stray_mark(rows: list[Row], names: set[str]) -> None:
    for row in rows:
        for cell in row.cells[:2]:
            before, mark, _ = cell.partition("#")
            if mark and not row.quoted and (before in names or is_number(before)):
                raise doubt(
                    f"line {row.line:,}: is the # in {cell!r} part of the name? "
                    "Put a space before a comment",
                    edgelist="for a name",
                )


def marked_names(text: str, rows: list[Row], names: set[str]) -> list[int]:
    """Return the lines such as `#tea ann`. Were it an edge struck out, tea would be a vertex."""
    found = re.finditer(r"(?m)^[ \t]*[#%]([^\W\d]\S*)[ \t]+(\S+)(.*)", text) if rows else ()
    return [
        text.count("\n", 0, match.start()) + 1
        for match in islice(found, 1000)
        if match[1] not in names
        and match[2] in names
        and not is_number(match[2])
        and (len(match[3].split()) + 2 == len(rows[-1].cells) or match[3].endswith("}"))
    ]


def may_split_at_comma(rows: list[Row], names: set[str]) -> bool:
    """`Main Street 1,5` may join "Main Street 1" to 5, unless the words are seen to be vertices."""
    if not all(len(row.cells) > 2 and "," in row.cells[-1] and not row.quoted for row in rows):
        return False
    chained = {row.cells[0] for row in rows} & {row.cells[1] for row in rows}
    return not chained and not all(map(is_number, names))
