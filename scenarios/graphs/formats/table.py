"""Edge lists, CSV and TSV. Where two readings are plausible, it refuses and says why."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator

from cholla.runtime.errors import InputError
from cholla.scenarios.graphs.formats.cells import SPACES, Row, is_number, rows_of
from cholla.scenarios.graphs.formats.columns import describe_edges
from cholla.scenarios.graphs.formats.header import Layout, layout_of
from cholla.scenarios.graphs.limits import require_size
from cholla.scenarios.graphs.simple import Draft

_WHOLE_FLOAT = re.compile(r"[0-9]{1,15}\.0|[0-9](?:\.[0-9]+)?[eE]\+[01]?[0-9]")


def read_table(text: str) -> Draft:
    require_size(0, text.count("\n"))
    rows, delimiter = rows_of(text)
    if not rows:
        return Draft()
    _refuse_matrix(rows)
    layout = layout_of(rows, delimiter == SPACES)
    header = rows[layout.first - 1].cells if layout.first else None
    data = [row for row in rows[layout.first :] if row.cells != header]
    draft = Draft(edges=[_edge(row, layout) for row in data])
    if layout.notice:
        draft.notices.append(layout.notice)
    names = {end for edge in draft.edges for end in edge}
    if delimiter == SPACES:
        _refuse_stray_comment(data, names)
        _refuse_loose_words(data, names, header, draft)
        if not header:
            _refuse_counts(data)
            draft.notices += _doubtful_commas(data, names)
    describe_edges(draft, data, header or [], layout, delimiter, text)
    names = _unify_numbers(draft, names)
    draft.notices += _likely_typos(names)
    return draft


def _edge(row: Row, layout: Layout) -> tuple[str, str]:
    cells = row.cells
    if max(layout.source, layout.target) < len(cells):
        edge = cells[layout.source], cells[layout.target]
        if all(edge):
            return edge
    hint = "" if layout.first else ". If it is a title, begin it with #"
    shown = " ".join(cells).strip()[:60]
    where = f"in columns {layout.source + 1} and {layout.target + 1}"
    raise InputError(f"line {row.line:,}: an edge needs two vertices {where}, not {shown!r}{hint}")


def _refuse_matrix(rows: list[Row]) -> None:
    top, size = rows[0].cells, len(rows)
    if size < 3 or any(len(row.cells) != size for row in rows[1:]):
        return
    labelled = top[1 - size :] == [row.cells[0] for row in rows[1:]]
    labelled = labelled and (len(top) < size or not top[0] or size > 3)
    diagonal = (row.cells[i] for i, row in enumerate(rows))
    if labelled or (len(top) == size and all(re.fullmatch(r"0[0.e+]*", x) for x in diagonal)):
        raise InputError("this looks like an adjacency matrix; give one edge on each line")


def _refuse_stray_comment(rows: list[Row], names: set[str]) -> None:
    for row in rows:
        for cell in row.cells[:2]:
            before, mark, _ = cell.partition("#")
            if mark and not row.quoted and (before in names or is_number(before)):
                raise InputError(
                    f"line {row.line:,}: is the # in {cell!r} part of the name? "
                    "Quote the name, or put a space before the comment"
                )
            if cell.startswith('"') and not row.quoted:
                raise InputError(f"line {row.line:,}: a quote is not closed")


def _refuse_loose_words(
    rows: list[Row], names: set[str], header: list[str] | None, draft: Draft
) -> None:
    """With spaces between cells, further cells may be weights, or further words or neighbours."""
    widths = {len(row.cells) for row in rows}
    if widths <= {2} or (header and widths == {len(header)}):
        return
    wide = [row for row in rows if len(row.cells) > 2]
    worded = next((row for row in wide if not all(map(is_number, row.cells[2:]))), None)
    if worded and (len(widths) > 1 or any(row.cells[2] in names for row in wide)):
        raise InputError(
            f"line {worded.line:,} has {len(worded.cells)} words, so its two vertices are unclear. "
            "Quote names that have spaces, or name the columns in a header"
        )
    one_line_each = len({row.cells[0] for row in rows}) == len(rows)
    whole = all(cell.isdigit() for row in wide for cell in row.cells)
    if len(widths) > 1 and one_line_each and whole and not header:
        raise InputError(
            f"line {wide[0].line:,} may list several neighbours, or an edge and its weight. "
            "Give one edge on each line, or add the header `source target weight`"
        )
    if worded:
        draft.notices.append("took the first two words of each line for an edge")


def _refuse_counts(rows: list[Row]) -> None:
    first, rest = rows[0], rows[1:]
    if len(rest) < 3 or len(first.cells) != 2 or first.cells[1] != str(len(rest)):
        return
    if first.cells[0] == str(len({cell for row in rest for cell in row.cells[:2]})):
        raise InputError(
            f"line {first.line:,} may be an edge, or the numbers of vertices and edges. "
            "Begin it with # if it is the numbers; if not, put the header `source target` above it"
        )


def _doubtful_commas(rows: list[Row], names: set[str]) -> Iterator[str]:
    """`Main Street 1,5` may join "Main Street 1" to 5, unless the words are seen to be vertices."""
    if all(len(row.cells) > 2 and "," in row.cells[-1] and not row.quoted for row in rows):
        chained = {row.cells[0] for row in rows} & {row.cells[1] for row in rows}
        if not chained and not all(map(is_number, names)):
            yield (
                f"took {rows[0].cells[-1]!r} for a number; "
                "if its comma separates two vertices, add the header `source,target`"
            )


def _unify_numbers(draft: Draft, names: set[str]) -> set[str]:
    """Spreadsheets, pandas and NumPy write the vertex 1 as 1.0."""
    floats = {name for name in names if _WHOLE_FLOAT.fullmatch(name) and float(name).is_integer()}
    if not floats or not all(name.isdigit() for name in names - floats):
        return names
    whole = {name: str(int(float(name))) for name in floats}
    draft.edges = [(whole.get(a, a), whole.get(b, b)) for a, b in draft.edges]
    draft.notices.append(f"read names such as {min(floats)} as whole numbers")
    return {whole.get(name, name) for name in names}


def _likely_typos(names: set[str]) -> Iterator[str]:
    """Names are taken as they are, but a slip of the hand makes a vertex that nobody meant."""
    alike: dict[str, str] = {}
    for name in sorted(names):
        gist = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        other = alike.setdefault(gist.lstrip("0") if gist.isdigit() else gist, name)
        if other != name:
            yield f"took {other!r} and {name!r} for different vertices"
            break
    words = [name for name in names if not is_number(name)]
    if len(words) == 1 and len(names) > 4:
        yield f"took {words[0]!r} for a vertex, though all the others are numbers"
