"""Reading Pajek networks and projects.

A file is a series of sections, each opened by a line such as `*Vertices 5` or `*Edges`. networkx's
reader is not used, because it keys vertices by their labels, and needs a line for each.
"""

from __future__ import annotations

import math
import re

from cholla.graphs.formats.cells import pieces_of
from cholla.graphs.formats.numbered import Numbered, count_lines, number_in
from cholla.graphs.limits import require_size
from cholla.graphs.simple import Draft

_PAIRS, _LISTS = ("*edges", "*arcs"), ("*edgeslist", "*arcslist")
_WITH_OWN_COUNT = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_SECTION = re.compile(r"\n[ \t]*+(\*\w*+)[^\n]*+")
_LABEL = re.compile(r'\s*\S+\s+(?:"([^"]*)"|(\S+))')
_INTERVAL = re.compile(r"\s\[[0-9][-0-9,* ]*+\]\s*$")


def _listed_edges(text: str) -> int:
    """Count the file's edges quickly, so that the limit can be checked before they are read."""
    edges, parts = 0, _SECTION.split(text)
    for section, body in zip(map(str.lower, parts[1::2]), parts[2::2], strict=True):
        if section in _PAIRS:
            edges += count_lines("[0-9]", body)
        elif section in (*_LISTS, "*matrix"):
            for piece in pieces_of(body):
                cells = re.sub("[%#].*", "", piece).split()
                if section == "*matrix":
                    zeros = {cell for cell in set(cells) if not number_in(cell)}
                    edges += len(cells) - sum(map(zeros.__contains__, cells))
                else:
                    edges += len(cells) - count_lines("[0-9]", piece)
    return edges


class _Pajek(Numbered):
    """A network that is being read.

    Attributes:
        first_mode: In a two-mode network, how many of the vertices are of the first kind.
        height: How many rows the current matrix must have.
    """

    def __init__(self) -> None:
        super().__init__()
        self.section = ""
        self.awaits_count = False
        self.first_mode = self.row = self.height = 0
        self.relations: set[str] = set()

    def notice(self, text: str) -> None:
        if text not in self.draft.notices:
            self.draft.notices.append(text)

    def end_section(self) -> None:
        if self.row != self.height:
            raise self.error(f"the matrix must have {self.height:,} rows, and has {self.row:,}")
        self.row = self.height = 0

    def begin_section(self, cells: list[str]) -> None:
        self.end_section()
        name = cells[0].lower()
        its_count = self.awaits_count and name == "*vertices"
        self.awaits_count = name in _WITH_OWN_COUNT
        if its_count:
            return
        self.section = name
        if name == "*vertices":
            self.declare(n := self.count(cells, 1))
            if cells[2:] and cells[2].isdigit() and (first := self.count(cells, 2)) != n:
                if first > n:
                    raise self.error(f"the first mode cannot have {first:,} of {n:,} vertices")
                self.first_mode = first
        elif cells[1:] and cells[1].startswith(":"):
            self.relations.add(cells[1].lstrip(":"))

    def read_row(self, cells: list[str], line: str) -> None:
        section = self.section
        self.draft.directed |= section.startswith("*arcs")
        if section in ("*vertices", *_PAIRS) and _INTERVAL.search(line):
            self.notice("ignored time intervals, and took all that exists at any time")
        if section == "*vertices":
            label = _LABEL.match(line)
            self.draft.labels[self.vertex(cells, 0)] = label and (label[1] or label[2])
        elif section in _PAIRS:
            if cells[0].endswith(":"):
                self.relations.add(cells.pop(0).rstrip(":"))
            # Drawing options, such as `c Blue`, may stand in the value's place.
            valued = len(cells) > 2 and number_in(cells[2]) is not None
            self.edge(cells, value=cells[2] if valued else None)
        elif section in _LISTS:
            for index in range(1, len(cells)):
                self.edge(cells, 0, index)
        elif section == "*matrix":
            self.read_matrix_row(cells)
        elif self.n is None and section not in _WITH_OWN_COUNT:
            if len(cells) > 1 and all(cell.isdigit() for cell in cells[:2]):
                raise self.error("this comes before the number of vertices")
        elif section not in (*_WITH_OWN_COUNT, "*description"):
            raise self.error(
                f"a {section.title()} section cannot be read; "
                "expected *Vertices, *Edges, *Arcs, their lists, or *Matrix"
            )

    def read_matrix_row(self, cells: list[str]) -> None:
        n = self.declared()
        if not self.row:
            # A two-mode matrix has the first mode as its rows, and the second as its columns.
            self.height = self.first_mode if self.first_mode and len(cells) != n else n
        skipped = self.height % n if n else 0
        self.draft.directed |= not skipped
        self.row += 1
        if len(cells) != n - skipped:
            raise self.error(f"a row of the matrix must have {n - skipped} entries")
        for column, cell in enumerate(cells, skipped + 1):
            if not math.isfinite(value := self.value(cell)):
                raise self.error(f"{cell} in a matrix may mean an edge or none; write 0 for none")
            if value:
                self.edge([str(self.row), str(column)], value=cell)


def read_pajek(text: str) -> Draft:
    require_size(0, _listed_edges(text))
    graph = _Pajek()
    for cells, line in graph.rows(text, "[%#]"):
        if cells[0].startswith("*"):
            graph.begin_section(cells)
        else:
            graph.read_row(cells, line)
    graph.end_section()
    draft, first = graph.finish("not Pajek: there is no *Vertices line"), graph.first_mode
    if len(graph.relations) > 1:
        graph.notice(f"took the edges of all {len(graph.relations):,} relations")
    if first and any((int(a) <= first) == (int(b) <= first) for a, b in draft.edges):
        graph.notice(
            f"the network has two modes, yet some edges lie within one; the second mode's "
            f"vertices were taken to count from {first + 1:,}"
        )
    return draft
