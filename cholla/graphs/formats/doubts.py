"""The checks that refuse a table when it may be something other than a list of edges.

Almost any text can be read as an edge list, by taking two cells from each line. The line `a b c`
may be the edge a-b with the value c, the vertex a with the neighbours b and c, or the edge a-c with
the relation b. A wrong choice still gives a graph, so the user would never notice it.

Each `refuse_` function therefore looks for the signs of one other reading. If it finds them, it
raises a *doubt*: an `InputError` that says what is unclear, and which `--format` selects each
reading. Otherwise it does nothing.

    function                example          the other reading
    refuse_fragments        a: [b,           the syntax of another format, cut into pieces
    refuse_loose_words      New York Rome    names that contain spaces
    refuse_joined_ends      a,b;1            the first cell holds both vertices
    refuse_other_ends       a likes b        the third column holds a vertex
    refuse_neighbours       a b c d          an adjacency list
    refuse_counts           5 4              the first line counts the vertices and the edges
    refuse_column_numbers   0,1,2            the first line numbers the columns
    refuse_stray_mark       a b#note         a comment with no space before it

The checks are heuristics. `table` decides which of them apply, and calls none once the user has
stated a format. Throughout, `rows` are the rows below any header, and `names` are the vertices that
the table would have as an edge list.
"""

from __future__ import annotations

import re
from itertools import islice

from cholla.graphs.formats import adjacency
from cholla.graphs.formats.cells import ARROWS, SEPARATORS, Row, is_number
from cholla.graphs.formats.data_frames import are_column_numbers
from cholla.graphs.simple import doubt

AS_EDGES = "to take the first two cells of each line for an edge"
_DIGITS = re.compile("[0-9]+")
_SYNTAX = re.compile(r"[][(){}<>=:;,]|\s")
_FRAGMENT = re.compile(
    r"[=:<>-]+"  # An operator, such as `=` or `->`.
    r"|.*(?:[^:]:|[;,])"  # A key or a statement, such as `a:` or `b;`.
    r"|.*\s(?:--|-+>)\s.*"  # A whole edge, such as `a -- b`.
    r"|</?\w+>.*"  # An XML tag.
    r"|\{(?:'.*)?\}"  # The attributes that networkx writes, such as `{}`.
)


def _is_complete_name(name: str) -> bool:
    """Return whether a cell has balanced brackets, and is no piece of another format's syntax."""
    paired = all(name.count(a) == name.count(b) for a, b in ("()", "[]", "{}"))
    return paired and not _FRAGMENT.fullmatch(name)


def refuse_fragments(rows: list[Row], names: set[str], text: str) -> None:
    """Refuse a table in which a vertex looks like a piece of syntax, or like a list of vertices.

    A piece of syntax, such as `[b` or `a:`, is accepted as a name if it stands in quotes.
    """
    if not (odd := set(filter(_SYNTAX.search, names))):
        return
    heads, lines = {row.cells[0] for row in rows}, text.split("\n")
    for row in rows:
        for cell in filter(odd.__contains__, row.cells[:2]):
            broken = not _is_complete_name(cell) and f'"{cell}"' not in lines[row.line - 1]
            if broken or adjacency.packed(cell, heads):
                raise doubt(
                    f"line {row.line:,}: {cell[:60]!r} is no whole name, so this is no edge list",
                    edgelist="if it is one",
                    adjlist="for a vertex and its neighbours on each line",
                )


def refuse_loose_words(rows: list[Row], names: set[str], text: str) -> None:
    """Refuse a table split at spaces whose further cells may be further words of a name.

    Further cells that are all numbers are values. Words are suspect if the rows differ in length,
    or if a third cell is itself a vertex or an arrow.
    """
    wide = [row for row in rows if len(row.cells) > 2]
    worded = next((row for row in wide if not all(map(is_number, row.cells[2:]))), None)
    if worded and (
        len({len(row.cells) for row in rows}) > 1
        or any(row.cells[2] in names or row.cells[2] in ARROWS for row in wide)
        # networkx appends `{}` to each edge, so any other extra words belong to names.
        or text.rstrip().endswith(" {}")
    ):
        raise doubt(
            f"line {worded.line:,} has {len(worded.cells)} words, so its two vertices are unclear. "
            "Quote names that have spaces, or name the columns in a header",
            edgelist=AS_EDGES,
            adjlist="for a vertex and its neighbours",
            sif="for a vertex, a relation and neighbours",
        )


def refuse_joined_ends(rows: list[Row], delimiter: str) -> None:
    """Refuse a table whose first cells may each hold an edge, before a weight in the second.

    Names such as `Lyon,FR` look the same. But their halves are words that do not recur on both
    sides of the mark, and if they are joined to a number, it is a whole one.
    """
    if any(row.quoted or not is_number(row.cells[1]) for row in rows):
        return
    for mark in ",;|":
        pairs = [[half.strip() for half in row.cells[0].split(mark)] for row in rows]
        if any(len(pair) != 2 for pair in pairs):
            continue
        if all(
            mark in row.cells[1] and all(map(is_number, pair))
            for row, pair in zip(rows, pairs, strict=True)
        ):
            continue  # The vertices are points of a grid, such as 0,1.
        both = {a for a, _ in pairs} & {b for _, b in pairs}
        is_chained = 2 * sum(not both.isdisjoint(pair) for pair in pairs) > len(pairs)
        is_numbered = all(half.isdigit() for pair in pairs for half in pair)
        if is_chained or is_numbered or not all(row.cells[1].isdigit() for row in rows):
            (joined, number, *_), (a, b) = rows[0].cells, pairs[0]
            raise doubt(
                f"line {rows[0].line:,} may be an edge from {a!r:.60} to {b!r:.60} with a weight. "
                "If so, put the same separator between all cells",
                **{
                    SEPARATORS.get(
                        delimiter, "edgelist"
                    ): f"for an edge from {joined!r:.60} to {number!r:.60}"
                },
            )


def refuse_other_ends(rows: list[Row]) -> None:
    """Refuse a table whose third column may hold vertices, after a relation or a row's number.

    If the first two columns share a name, they are taken to hold the vertices after all.
    """
    if len(rows) < 2 or any(len(row.cells) < 3 for row in rows):
        return
    first, second, third = ({row.cells[i] for row in rows} for i in range(3))
    if all(map(is_number, third)):
        # A single word in the second column may be a relation, or the centre of a star. In a
        # star, no leaf would begin two lines.
        repeated = len(first) < len(rows) and all(map(is_number, first))
        related = len(second) == 1 and not is_number(min(second))
        related = related and (repeated or len(first & third) > 1)
        # DIMACS begins each edge with the same word, as in "e 1 2".
        related = related or (first in ({"e"}, {"edge"}) and bool(second & third))
    else:
        # Either the third column repeats a vertex, or the rows are as in "hub links a" and
        # "hub links b": the first two columns alone would give one edge again and again.
        related = bool(third & (first | second)) or len(first | second) == 2 < len(third)
    if related and not first & second:
        raise doubt(
            "the third column may hold vertices. Name the two ends source and target in a header",
            sif="for a vertex, a relation and neighbours",
            adjlist="for a vertex and its neighbours",
            edgelist=AS_EDGES,
        )


def refuse_neighbours(rows: list[Row], names: set[str], named: bool) -> None:
    """Refuse a table that may be an adjacency list, whose further cells are further neighbours.

    That is possible only if no two rows begin with the same vertex. `named` says that the table has
    a header that was recognised by its titles, which makes an adjacency list less likely.
    """
    wide = [row for row in rows if any(row.cells[2:])]
    if not wide or len({row.cells[0] for row in rows}) < len(rows):
        return
    further = {cell for row in wide for cell in row.cells[2:] if cell}
    ragged = len({len(row.cells) for row in rows}) > 1
    if any("{" in cell for cell in further):
        return
    if named:
        # Under known titles, only a word that is also a vertex is suspect.
        listed = not all(map(is_number, further & names))
    elif all(map(is_number, further)):
        # "1 2 3" and "2 3" are suspect, since weights would be on every line. So are lines that
        # all name each other, as "1 2 3" and "2 1 3" do.
        gaps = len({sum(map(bool, row.cells)) for row in rows}) > 1
        listed = all(map(str.isdigit, further | names)) and (ragged or (gaps and further <= names))
        listed = listed or (
            len(rows) > 3 and adjacency.is_closed(rows) and adjacency.is_mutual(rows)
        )
    else:
        words = {cell for cell in further if not is_number(cell)}
        # A few words that recur, or words among numbers, are notes on some of the edges.
        notes = len(wide) > 2 * len(words) or all(map(is_number, names))
        # "n1 n2 n7" is suspect, because n7 is spelt like the vertices.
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
    """Refuse a table whose first row equals the numbers of vertices and edges in the other rows.

    That row has the form "n m" or "n n m", and stands above at least three others.
    """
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
    """Refuse a table whose first line is 0, 1, 2 and so on, which may number the columns.

    `0,1` is always taken for an edge. If the table is `spaced`, that is, split at spaces, so is `0
    1 2`, which is far more often an edge with a weight.
    """
    widest_edge = 3 if spaced else 2
    if first.line == 1 and len(first.cells) > widest_edge and are_column_numbers(first.cells):
        raise doubt(
            "line 1 may be an edge, or the numbers of the columns",
            edgelist="for an edge",
            headed="for the numbers",
        )


def refuse_stray_mark(rows: list[Row], names: set[str]) -> None:
    """Refuse a name such as `b#note`, which may be the vertex b followed by a comment."""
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
    """Return the numbers of the comment lines, such as `#tea ann`, that may be edges.

    Such a line may join a vertex called `#tea` to ann. If tea is itself a vertex, the line is more
    likely an edge that was commented out, and is not returned.
    """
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
    """Return whether the comma on each line may separate two vertices, and not be a decimal mark.

    `Main Street 1,5` may join "Main Street 1" to 5, or Main to Street with the weight 1.5. The
    first reading is ruled out if the first two columns share a name, or hold only numbers.
    """
    if not all(len(row.cells) > 2 and "," in row.cells[-1] and not row.quoted for row in rows):
        return False
    chained = {row.cells[0] for row in rows} & {row.cells[1] for row in rows}
    return not chained and not all(map(is_number, names))
