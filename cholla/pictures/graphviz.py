"""Calling Graphviz."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import pygraphviz

from cholla.runtime.errors import printable


def quoted(value: object) -> str:
    """Return a DOT string that shows `value` literally."""
    text = printable(str(value)).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'"{text}"'


@contextmanager
def _stderr_suppressed() -> Iterator[None]:
    """Discard standard error, where the bundled Fontconfig warns about newer system settings."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def positions(dot: str, program: str) -> dict[int, complex]:
    """Return the position that a Graphviz layout program gives each vertex."""
    with _stderr_suppressed():
        graph = pygraphviz.AGraph().from_string(dot)
        graph.layout(program)
    return {int(v): complex(*map(float, v.attr["pos"].split(","))) for v in graph.nodes_iter()}


def render(dot: str, format: str) -> bytes:
    """Draw a graph whose nodes all have their positions."""
    with _stderr_suppressed():
        graph = pygraphviz.AGraph().from_string(dot)
        return bytes(graph.draw(format=format, prog="nop"))
