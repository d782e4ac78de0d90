"""Pajek, DIMACS and Matrix Market, which declare a count and number their vertices from 1.

networkx keys Pajek vertices by label and needs a line for each; SciPy would be a large dependency
for one short format.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from cholla.runtime.errors import InputError, counted
from cholla.scenarios.graphs.limits import require_size
from cholla.scenarios.graphs.simple import Conflict, Draft


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


class _Numbered:
    """A draft on the vertices 1..n, which knows the line that it is reading."""

    def __init__(self) -> None:
        self.draft = Draft()
        self.n: int | None = None
        self.line = 0

    def rows(self, text: str, comment: str) -> Iterator[tuple[list[str], str]]:
        for self.line, line in enumerate(text.split("\n"), 1):
            cells = line.split()
            if cells and not re.match(comment, cells[0]):
                yield cells, line

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.line:,}: {message}")

    def count(self, cells: list[str], index: int) -> int:
        text = cells[index] if index < len(cells) else ""
        if not re.fullmatch(r"[0-9]{1,40}", text):
            raise self.error(f"expected a whole number, not {text or 'the end of the line'!r}")
        return int(text)

    def value(self, text: str) -> float:
        if (number := _number(text)) is None:
            raise self.error(f"expected a number, not {text!r}")
        return number

    def declare(self, n: int, m: int = 0) -> None:
        if self.n is not None:
            raise self.error("a second graph begins here; keep one in each file")
        require_size(n, m)
        self.n = n

    def vertex(self, cells: list[str], index: int) -> str:
        if self.n is None:
            raise self.error("this comes before the number of vertices")
        number = self.count(cells, index)
        if not 1 <= number <= self.n:
            raise self.error(f"vertex {number} is not among the declared 1 to {self.n:,}")
        return str(number)

    def edge(self, cells: list[str], first: int = 0, second: int = 1, value: object = None) -> None:
        a, b = self.vertex(cells, first), self.vertex(cells, second)
        self.draft.link(a, b, self.draft.weight(value))

    def finish(self, missing: str) -> Draft:
        if self.n is None:
            raise InputError(missing)
        labels = self.draft.labels
        self.draft.labels = {str(v): labels.get(str(v)) for v in range(1, self.n + 1)}
        return self.draft


def read_pajek(text: str) -> Draft:
    graph, section, row = _Numbered(), "", 0
    for cells, line in graph.rows(text, "%"):
        if cells[0].startswith("*"):
            if section in ("*partition", "*vector") and cells[0].lower() == "*vertices":
                continue
            section, row = cells[0].lower(), 0
            if section == "*vertices":
                graph.declare(graph.count(cells, 1))
        elif section == "*vertices":
            label = re.match(r'\s*\S+\s+(?:"([^"]*)"|(\S+))', line)
            graph.draft.labels[graph.vertex(cells, 0)] = label and (label[1] or label[2])
        elif section in ("*edges", "*arcs"):
            # Drawing options, such as `c Blue`, may stand in the value's place.
            valued = len(cells) > 2 and _number(cells[2]) is not None
            graph.edge(cells, value=cells[2] if valued else None)
        elif section in ("*edgeslist", "*arcslist"):
            for index in range(1, len(cells)):
                graph.edge(cells, 0, index)
        elif section == "*matrix":
            row += 1
            if len(cells) != graph.n:
                raise graph.error(f"a row of the matrix must have {graph.n} entries")
            for column, cell in enumerate(cells, 1):
                if graph.value(cell):
                    graph.edge([str(row), str(column)], value=cell)
        elif section not in ("*partition", "*vector"):
            raise graph.error("expected *Vertices, *Edges, *Arcs, their lists, or *Matrix")
        if section.startswith(("*arcs", "*matrix")) and not cells[0].startswith("*"):
            graph.draft.directed = True
    return graph.finish("not Pajek: there is no *Vertices line")


def read_dimacs(text: str) -> Draft:
    graph, promised = _Numbered(), 0
    for cells, _ in graph.rows(text, "[cC#%]"):
        kind = cells[0].lower()
        if kind == "p":
            promised = graph.count(cells, 3)
            graph.declare(graph.count(cells, 2), promised)
        elif kind in ("e", "a"):
            # A flow problem has several values. Kept together, none passes for the weight.
            graph.edge(cells, 1, 2, " ".join(cells[3:]))
            graph.draft.directed |= kind == "a"
        elif kind.isdigit():
            graph.edge(cells, value=" ".join(cells[2:]))
        elif kind == "n" and len(cells) == 3 and _number(cells[2]) is not None:
            graph.draft.vertex_data.append((cells[1].lstrip("0"), graph.draft.weight(cells[2])))
        elif kind not in ("n", "v", "d", "x"):
            raise graph.error(f"a DIMACS line does not begin with {cells[0]!r}")
    draft = graph.finish("not DIMACS: there is no line such as `p edge 5 4`")
    listed = len(draft.edges)
    mismatch = f"the header promises {counted(promised, 'edge')}, and the file has {listed:,}"
    # Some writers count each edge once in each direction.
    if listed < promised != 2 * listed:
        raise InputError(f"{mismatch}; is it cut short?")
    if listed != promised:
        draft.notices.append(mismatch)
    return draft


def read_matrix_market(text: str) -> Draft:
    banner = text.lstrip().partition("\n")[0].lower().split()
    if not (len(banner) >= 5 and banner[0].endswith("%matrixmarket")):
        raise InputError("not Matrix Market: it must begin like %%MatrixMarket matrix coordinate")
    graph, dense, symmetry = _Numbered(), banner[2] == "array", banner[4]
    rows = (cells for cells, _ in graph.rows(text, "%"))
    sizes = next(rows, [])
    n = graph.count(sizes, 0)
    if graph.count(sizes, 1) != n:
        raise graph.error(f"a {n} x {sizes[1]} matrix is not square, so it is no adjacency matrix")
    skipped = {"general": None, "skew-symmetric": 1}.get(symmetry, 0)
    promised = n * n if skipped is None else (n - skipped) * (n - skipped + 1) // 2
    promised = promised if dense else graph.count(sizes, 2)
    graph.declare(n, promised)
    graph.draft.directed = symmetry == "general"
    places = (
        [str(i), str(j)]
        for j in range(1, n + 1)
        for i in range(1 if skipped is None else j + skipped, n + 1)
    )
    listed = 0
    for cells in rows:
        entry = next(places, ["1", "1"]) + cells if dense else cells
        listed += 1
        if len(entry) <= 2 or any(map(graph.value, entry[2:])):
            value = " ".join(entry[2:])
            if value and symmetry == "skew-symmetric":
                opposite = value[1:] if value[0] == "-" else f"-{value.lstrip('+')}"
                graph.edge(entry, value=Conflict((value, opposite)))
            else:
                graph.edge(entry, value=value)
    if listed != promised:
        raise InputError(f"the header promises {promised:,} entries, and the file has {listed:,}")
    if not dense and (zeros := listed - len(graph.draft.edges)):
        graph.draft.notices.append(f"took {counted(zeros, 'entry', 'entries')} of 0 for no edge")
    return graph.finish("")
