"""Graph files."""

from __future__ import annotations

from pathlib import Path

from runtime.errors import InputError
from scenarios.graphs.gml import read_gml
from scenarios.graphs.graphml import read_graphml
from scenarios.graphs.simple import Draft, Graph


def _read_edge_list(text: str) -> Draft:
    draft = Draft()
    for number, line in enumerate(text.splitlines(), 1):
        cells = line.partition("#")[0].split()
        if len(cells) == 1:
            raise InputError(f"line {number}: an edge needs two vertices")
        if cells:
            draft.edges.append((cells[0], cells[1]))
    return draft


def read_graph(path: Path) -> Graph:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot be read: {error}") from None
    reader = {".gml": read_gml, ".graphml": read_graphml}.get(path.suffix.lower(), _read_edge_list)
    return reader(text).finish()
