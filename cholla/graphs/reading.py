"""Reading the graphs of a file, given its name."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from cholla.graphs.detection import drafts_in
from cholla.graphs.simple import Doubt, Draft, Graph
from cholla.graphs.stated_format import StatedFormat
from cholla.graphs.text_files import read_bytes
from cholla.runtime.errors import InputError


def graphs_in(name: str, format: str | None = None) -> list[Callable[[], Graph]]:
    """Return a function for each graph of a file, which builds it. "-" is standard input."""
    data = read_bytes(None if name == "-" else Path(name))
    if not data.removeprefix(codecs.BOM_UTF8).strip():
        raise InputError("the file is empty")
    stated = StatedFormat.of(format)

    def build(read: Callable[[], Draft]) -> Graph:
        try:
            graph = read().finish()
        except Doubt as doubt:
            raise stated.kept_in(doubt) from None
        if stated.decimal:
            graph.graph["decimal"] = stated.decimal.removeprefix("decimal-")
        return graph

    drafts = drafts_in(name, data, stated)
    if not drafts:
        raise InputError("the file holds no graph")
    return [partial(build, read) for read in drafts]


def split_choice(source: str) -> tuple[str, int | None]:
    """Split `graphs.g6#3` into the file and the number of a graph in it."""
    chosen = re.fullmatch(r"(.+)#([0-9]{1,12})", source)
    return (chosen[1], int(chosen[2])) if chosen and not os.path.exists(source) else (source, None)


def read_graph(source: str, format: str | None = None) -> Graph:
    """Return the only graph of a file, or the one that a suffix such as `#3` selects."""
    name, number = split_choice(source)
    graphs = graphs_in(name, format)
    if number is None and len(graphs) > 1:
        raise InputError(
            f"the file holds {len(graphs):,} graphs; say which, as in {name}#{len(graphs)}"
        )
    if number is not None and not 1 <= number <= len(graphs):
        raise InputError(f"the graphs of this file are numbered from 1 to {len(graphs):,}")
    return graphs[(number or 1) - 1]()
