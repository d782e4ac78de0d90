"""Reading DIMACS and Matrix Market, which declare n and number their vertices from 1 to n.

The reader of Pajek builds on `Numbered` too.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from cholla.graphs.formats.cells import lines_of, pieces_of
from cholla.graphs.limits import require_size
from cholla.graphs.simple import Conflict, Draft
from cholla.runtime.errors import InputError, counted


def count_lines(opening: str, text: str) -> int:
    """Count the lines that begin with the pattern `opening`, after any indentation."""
    pattern = re.compile(rf"\n[ \t]*+(?={opening})")
    return sum(len(pattern.findall(f"\n{piece}")) for piece in pieces_of(text))


def number_in(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


class Numbered:
    """Builds a draft on the vertices 1..n, and tracks the current line for error messages."""

    def __init__(self) -> None:
        self.draft = Draft()
        self.n: int | None = None
        self.line = 0

    def rows(self, text: str, comment: str) -> Iterator[tuple[list[str], str]]:
        for self.line, line in enumerate(lines_of(text.removesuffix("\n")), 1):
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
        if (number := number_in(text)) is None:
            raise self.error(f"expected a number, not {text!r}")
        return number

    def declare(self, n: int, m: int = 0) -> None:
        if self.n is not None:
            raise self.error("a second graph begins here; keep one in each file")
        require_size(n, m)
        self.n = n

    def declared(self) -> int:
        if self.n is None:
            raise self.error("this comes before the number of vertices")
        return self.n

    def vertex(self, cells: list[str], index: int) -> str:
        n, number = self.declared(), self.count(cells, index)
        if not 1 <= number <= n:
            raise self.error(f"vertex {number} is not among the declared 1 to {n:,}")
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


def read_dimacs(text: str) -> Draft:
    graph, promised = Numbered(), 0
    for cells, _ in graph.rows(text, "[cC#%]"):
        kind = cells[0].lower()
        if kind == "p":
            promised = graph.count(cells, 3)
            graph.declare(graph.count(cells, 2), promised)
            require_size(0, count_lines("[eEaA0-9]", text))
        elif kind in ("e", "a"):
            # A flow problem has several values. Kept together, none passes for the weight.
            graph.edge(cells, 1, 2, " ".join(cells[3:]))
            graph.draft.directed |= kind == "a"
        elif kind.isdigit():
            graph.edge(cells, value=" ".join(cells[2:]))
        elif kind == "n" and len(cells) == 3 and number_in(cells[2]) is not None:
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
    graph, dense, symmetry = Numbered(), banner[2] == "array", banner[4]
    rows = (cells for cells, _ in graph.rows(text, "%"))
    sizes = next(rows, [])
    n = graph.count(sizes, 0)
    if graph.count(sizes, 1) != n:
        raise graph.error(f"a {n} x {sizes[1]} matrix is not square, so it is no adjacency matrix")
    skipped = {"general": None, "skew-symmetric": 1}.get(symmetry, 0)
    promised = n * n if skipped is None else (n - skipped) * (n - skipped + 1) // 2
    promised = promised if dense else graph.count(sizes, 2)
    graph.declare(n, promised)
    require_size(0, count_lines("[-+.0-9]", text) - 1)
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
