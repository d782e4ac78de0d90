"""DIMACS and Matrix Market, which number their vertices from 1."""

from __future__ import annotations

from cholla.graphs.formats.numbering import Numbered, count_lines, number_in
from cholla.graphs.limits import require_size
from cholla.graphs.simple import Conflict, Draft
from cholla.runtime.errors import InputError, counted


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
