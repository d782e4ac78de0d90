"""The Trivial Graph Format: vertices with their labels, a line with only #, and then edges."""

from __future__ import annotations

import re

from cholla.graphs.formats.cells import lines_of
from cholla.graphs.limits import require_size
from cholla.graphs.simple import Draft, doubt
from cholla.runtime.errors import InputError

_DIVIDER = re.compile(r"\n#[ \t]*(?:\n|$)")


def read_tgf(text: str) -> Draft:
    parts = _DIVIDER.split(f"\n{text}", maxsplit=1)
    if len(parts) < 2:
        raise InputError("not TGF: no line with only # divides the vertices from the edges")
    require_size(parts[0].count("\n"), parts[1].count("\n"))
    draft = Draft(how="as TGF: vertices and labels above the #, and edges below it")
    for line in filter(None, map(str.strip, lines_of(parts[0]))):
        vertex, *label = line.split(maxsplit=1)
        draft.declare(vertex, "".join(label), {})
    for number, line in enumerate(lines_of(parts[1]), parts[0].count("\n") + 2):
        cells = line.split(maxsplit=2)
        if len(cells) == 1:
            raise InputError(f"line {number:,}: an edge needs two vertices")
        if cells:
            draft.link(cells[0], cells[1], draft.weight("".join(cells[2:]).strip()))
    draft.require_declared()
    return draft


def resembles(text: str) -> bool:
    """Return whether the text is TGF with edges. Raise a doubt if it may also be an edge list."""
    if text.lstrip().startswith("#") or not _DIVIDER.search(text):
        return False
    try:
        draft = read_tgf(text)
    except InputError:
        return False
    if draft.edges and any(
        label in draft.labels for v, label in draft.labels.items() if label != v
    ):
        raise doubt(
            "the lines above the # may be vertices or edges",
            tgf="for vertices",
            edgelist="for edges",
        )
    return bool(draft.edges)
