"""Formats that give a vertex and then its neighbours: adjacency lists, METIS and SIF.

networkx's readers of adjacency lists are not used, because they split names such as `(0, 1)`, which
its own writers produce.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from cholla.graphs.formats.cells import SPACES, TUPLE, Row, lines_of
from cholla.graphs.formats.literal import dictionary
from cholla.graphs.limits import require_size
from cholla.graphs.simple import Draft, doubt
from cholla.runtime.errors import InputError, counted

STAMP = r"#[^\n]*\n# GMT [^\n]*\n#"
"""What networkx puts above both kinds of adjacency list."""

_LIST = "as an adjacency list: on each line a vertex, and then its neighbours"
_NEIGHBOUR = re.compile(rf'"([^"]*)"|(#.*)|({TUPLE}|[^\s,;\[\]]+)')
_METIS = re.compile(r"([0-9]{1,12})\s+([0-9]{1,12})(?:\s+([01]{1,3})(?:\s+([0-9]{1,3}))?)?")


def _content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that is neither blank nor a comment, with its number."""
    for number, line in enumerate(lines_of(text), 1):
        if (line := line.strip()) and line[0] not in "#%":
            yield number, line


def _add(draft: Draft, vertex: str, neighbours: list[str]) -> None:
    draft.labels.update(dict.fromkeys([vertex, *neighbours]))
    draft.edges += [(vertex, other) for other in neighbours]
    require_size(len(draft.labels), len(draft.edges) // 2)


def _without_mirrored_edges(draft: Draft) -> Draft:
    """Keep one copy of each edge that both its ends list, so that it does not count as parallel."""
    listed = set(draft.edges)
    draft.edges = [(a, b) for a, b in draft.edges if a <= b or (b, a) not in listed]
    return draft


def is_closed(rows: list[Row]) -> bool:
    """Return whether every cell names a vertex that begins exactly one row."""
    heads = {row.cells[0] for row in rows}
    return len(heads) == len(rows) and all(c in heads for row in rows for c in row.cells if c)


def is_mutual(rows: list[Row]) -> bool:
    """Return whether each neighbour that a vertex lists also lists that vertex, with no loops."""
    pairs = {(row.cells[0], cell) for row in rows for cell in row.cells[1:] if cell}
    return all(a != b and (b, a) in pairs for a, b in pairs)


def packed(cell: str, heads: set[str]) -> list[str]:
    """Return the names in a cell such as `b,c` if it lists several vertices, and otherwise [].

    `heads` are the vertices that begin a row.
    """
    parts = re.split(r"\s*[,;]\s*" if re.search("[,;]", cell) else r"\s+", cell.strip("[]"))
    if len(parts) < 2 or cell in heads or heads.isdisjoint(parts):
        return []
    # "Paris, Texas" is one name, even beside Paris.
    return parts if " " not in cell or all(p in heads or p.isdigit() for p in parts) else []


def from_rows(rows: list[Row], may_be_packed: bool) -> Draft:
    """Read rows that each hold a vertex and then its neighbours, perhaps several to a cell."""
    draft, heads = Draft(how=_LIST), {row.cells[0] for row in rows if may_be_packed}
    for row in rows:
        if not row.cells[0]:
            raise InputError(f"line {row.line:,} does not begin with a vertex")
        cells = filter(None, row.cells[1:])
        _add(draft, row.cells[0], [name for c in cells for name in packed(c, heads) or [c]])
    return _without_mirrored_edges(draft)


def is_marked(text: str, mark: str) -> bool:
    """Return whether each of the first lines is one name, then `mark`, and no further mark."""
    shape = rf"[^\s,;:]+ *(?:{mark})(?:\s(?!.*(?:{mark})).*)?"
    lines = [line for _, line in islice(_content_lines(text), 100)]
    return bool(lines) and all(re.fullmatch(shape, line) for line in lines)


def read_marked(text: str, sure: bool) -> Draft:
    """Read lines such as `a: b, c` and `a -> [b, c]`."""
    draft, heads = Draft(how=_LIST), set()
    for number, line in _content_lines(text):
        head, *rest = re.split(r":|->", line, maxsplit=1)
        if not rest or not (head := head.strip().strip("\"'")) or re.search(r"[{}:]|->", rest[0]):
            raise InputError(f"line {number:,} is not like `a: b c`, as the first line is")
        found = (m[1] or (m[3] or "").strip("'") for m in _NEIGHBOUR.finditer(rest[0]))
        _add(draft, head, list(filter(None, found)))
        heads.add(head)
    if not sure and len(heads) < len(draft.labels):
        raise doubt(
            "the colons may follow vertices, or belong to their names",
            adjlist="for a vertex and its neighbours on each line",
            edgelist="for names",
        )
    return _without_mirrored_edges(draft)


def read_multiline(text: str) -> Draft:
    """Read networkx's multiline adjacency list: a vertex and its degree, then a line per edge."""
    draft = Draft(how="as a multiline adjacency list: a vertex and its degree, then each edge")
    lines = _content_lines(text)
    for number, line in lines:
        *head, degree = line.rsplit(maxsplit=1)
        if not (head and re.fullmatch(r"[0-9]{1,12}", degree)):
            raise InputError(f"line {number:,}: expected a vertex and its number of neighbours")
        draft.labels[head[0]] = None
        for _ in range(int(degree)):
            at, entry = next(lines, (0, ""))
            if not entry:
                raise InputError(f"line {number:,} promises more neighbours than follow")
            name, brace, rest = entry.partition(" {")
            data = dictionary(brace.strip() + rest) if brace and rest != "}" else {}
            if data is None and not draft.notices:
                draft.notices.append(
                    f"ignored attributes that cannot be read, first on line {at:,}"
                )
            draft.link(head[0], name.strip(), data or {})
        require_size(len(draft.labels), len(draft.edges))
    return draft


def read_sif(text: str, delimiter: str | None = None) -> Draft:
    """Read Cytoscape's SIF, in which a line holds a vertex, a relation and the neighbours."""
    draft = Draft(how="as SIF: on each line a vertex, a relation and its neighbours")
    delimiter = delimiter or ("\t" if "\t" in text else SPACES)
    separator = None if delimiter == SPACES else delimiter
    for number, line in _content_lines(text):
        cells = [cell.strip() for cell in line.split(separator) if cell.strip()]
        if len(cells) == 2:
            raise InputError(f"line {number:,}: in SIF a relation stands between two vertices")
        _add(draft, cells[0], cells[2:])
    return _without_mirrored_edges(draft)


def read_metis(text: str) -> Draft:
    """Read METIS: a header with the counts, and then the neighbours of vertex i on line i."""
    first, line = next(_content_lines(text), (1, ""))
    if not (header := _METIS.fullmatch(line)):
        raise InputError(f"line {first:,}: METIS begins with the numbers of vertices and edges")
    n, m = int(header[1]), int(header[2])
    require_size(n, m)
    sized, loaded, weighted = map(int, (header[3] or "").zfill(3))
    skipped = sized + loaded * int(header[4] or 1)
    draft = Draft(how="as METIS: line i after the counts lists the neighbours of vertex i")
    forward, backward, vertex = set(), set(), 0
    for number, line in enumerate(lines_of(text), 1):
        cells = line.split()
        if number <= first or line.startswith("%") or (vertex == n and not cells):
            continue
        vertex += 1
        listed = cells[skipped:]
        others = [int(c) if re.fullmatch("[0-9]{1,12}", c) else 0 for c in listed[:: 1 + weighted]]
        if vertex > n or len(listed) % (1 + weighted) or not all(0 < v <= n for v in others):
            raise InputError(f"line {number:,} is no METIS line of a graph on 1 to {n:,}")
        if loaded and cells:
            draft.vertex_data.append((str(vertex), draft.weight(" ".join(cells[sized:skipped]))))
        for index, other in enumerate(others):
            if vertex < other:
                forward.add((vertex, other))
                value = listed[2 * index + 1] if weighted else None
                draft.link(str(vertex), str(other), draft.weight(value))
            else:
                backward.add((other, vertex))
    if forward != backward or len(forward) != m:
        raise InputError(f"METIS must list the {counted(m, 'edge')} of its header, at both ends")
    draft.labels = dict.fromkeys(map(str, range(1, n + 1)))
    return draft


def resembles_metis(text: str) -> bool:
    """Return whether the text is valid METIS.

    An edge list is unlikely to pass by chance: it would have to match the counts on its first line,
    and list each edge at both ends.
    """
    header = _METIS.fullmatch(next(_content_lines(text), (1, ""))[1])
    if not header or not int(header[2]) or not 0 <= text.count("\n") - int(header[1]) < 100:
        return False
    try:
        return bool(read_metis(text))
    except InputError:
        return False
