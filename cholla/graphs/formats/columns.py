"""Turning the columns of a table, other than the two vertices, into the edges' attributes.

Under a header, each column becomes the attribute that its title names. Without one, the column
after the vertices becomes the weight. A line may also end in a Python dictionary of attributes, as
networkx writes it.
"""

from __future__ import annotations

import re

from cholla.graphs.formats.cells import SPACES, Row
from cholla.graphs.formats.data_frames import is_unnamed_header_with_index
from cholla.graphs.formats.header import Layout
from cholla.graphs.formats.literal import dictionary
from cholla.graphs.simple import Attributes, Draft, agreed

_DICTIONARY = re.compile(r"""[\s,;|](\{['"].*\})\s*(?:#.*)?$""")


def _columns(header: list[str], layout: Layout) -> dict[str, list[int]]:
    """Return the indices of the columns that feed each attribute, by the attribute's name."""
    if not layout.aligned or is_unnamed_header_with_index(header):
        return {}
    columns: dict[str, list[int]] = {}
    for index, name in enumerate(header):
        if name and index not in (layout.source, layout.target):
            columns.setdefault(name, []).append(index)
    # Under a header in a comment, the first further column is the weight unless another has that
    # title, just as it would be without the comment.
    first = {"weight": min(columns.values())} if layout.titles and columns else {}
    return first | {name.lower(): found for name, found in columns.items()} | columns


def title(index: int, header: list[str], layout: Layout) -> str:
    """Return what a message calls a column: its title in quotes, or else its number."""
    named = layout.aligned and index < len(header) and header[index]
    return repr(header[index]) if named else f"column {index + 1}"


def _further_columns(
    rows: list[Row], header: list[str], layout: Layout, columns: dict[str, list[int]]
) -> list[list[str]]:
    """Describe each column that is neither empty nor a vertex: its title, then its attributes."""
    ends = layout.source, layout.target
    filled = {i for row in rows for i, cell in enumerate(row.cells) if cell and cell != "{}"}
    keys = columns or {"weight": [max(ends) + 1]}
    return [
        [title(index, header, layout), *(key for key, found in keys.items() if index in found)]
        for index in sorted(filled.difference(ends))
    ]


def describe_edges(
    draft: Draft, rows: list[Row], header: list[str], layout: Layout, delimiter: str, text: str
) -> None:
    """Give each of the draft's edges the attributes in its row."""
    columns, third = _columns(header, layout), max(layout.source, layout.target) + 1
    # Dictionaries hold separators, so they are read from the line and not from its cells.
    in_lines = (delimiter == SPACES or not columns) and ("{'" in text or '{"' in text)
    if not in_lines and all(len(row.cells) == 2 for row in rows):
        return
    draft.unnamed = bool(layout.titles)
    lines, unread = text.split("\n") if in_lines else [], []
    for index, row in enumerate(rows):
        data: Attributes = {}
        line, cells = row.line, row.cells
        if columns:
            if delimiter == "," and len(cells) > len(header) > third:
                # An unquoted comma made one cell too many. Cut short, 1,5 would pass for 1.
                last = len(header) - 1
                cells = [*cells[:last], ",".join(cells[last:]).rstrip(",")]
            for name, found in columns.items():
                if values := [cells[i] for i in found if i < len(cells) and cells[i]]:
                    data[name] = agreed(values)
        elif len(cells) > third and not cells[third].startswith("{"):
            data = draft.weight(cells[third])
        if lines and (written := _DICTIONARY.search(lines[line - 1])):
            if (held := dictionary(written[1])) is None:
                unread.append(line)
            data |= held or {}
        if data:
            draft.edge_data[index] = data
    if lines:
        keys = dict.fromkeys(key for data in draft.edge_data.values() for key in data)
        draft.further = [[repr(key), key] for key in keys]
    if not lines or delimiter == SPACES:
        draft.further[:0] = _further_columns(rows, header, layout, columns)
    if unread:
        draft.notices.append(f"ignored attributes that cannot be read, first on line {unread[0]:,}")
