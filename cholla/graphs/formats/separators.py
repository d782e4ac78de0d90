"""Finding what separates a table's cells, though names and values may hold the other candidates.

`_likeliest` takes the first of tab, semicolon, comma and bar that is on most lines and does not
merely stand in or before a weight, and else spaces. That alone would cut `Lyon,FR Bern,CH 2` at its
commas. So the table is also cut at each other candidate that is on most lines. Such a *rival* is
taken if it is clearly right, and passed over if it is clearly wrong. Any other raises a doubt.

The best sign of the right cut is that its names recur, above all in both columns. The pieces that a
wrong cut makes, such as `Lyon` and `FR Bern`, rarely do.
"""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cached_property, reduce
from itertools import chain, islice

from cholla.graphs.formats.cells import (
    SEPARATORS,
    SPACES,
    bare_lines,
    cut_at,
    declared_delimiter,
    is_number,
    lines_of,
    rows_of,
)
from cholla.graphs.formats.header import Layout, layout_of
from cholla.graphs.simple import doubt
from cholla.runtime.errors import InputError

_SAMPLE = 2000
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")


def _only_before_weights(rows: list[list[str]]) -> bool:
    """Return whether a delimiter split the rows only at their weights, as a comma does `1 2 0,5`.

    The sign of this is that the first cell of each row holds both vertices.
    """
    words = [row[0].split() for row in rows[1:] or rows if is_number(row[-1])]
    if len(words) < max(len(rows) - 1, 1) or any(len(pair) < 2 for pair in words):
        return False
    firsts, seconds = ({pair[end] for pair in words} for end in (0, 1))
    return bool(firsts & seconds) or all(map(is_number, firsts | seconds))


def _only_decimal_commas(lines: list[str]) -> bool:
    """Return whether each comma is inside a number that follows two words, as in `a b 1,5`."""
    rows = [line.split() for line in lines]
    commas = ((i, word) for row in rows for i, word in enumerate(row) if "," in word)
    # `Bus Stop 1,5` above `Bus Stop 2,5` would give the same edge twice, so those commas separate
    # names. `bare_lines` has replaced each quoted name by q, so equal q's prove nothing.
    one_pair = len(rows) > 1 and len({tuple(row[:2]) for row in rows}) == 1 and "q" not in rows[0]
    return not one_pair and all(i > 1 and _DECIMAL_COMMA.fullmatch(word) for i, word in commas)


def _common(lines: list[str], candidates: str) -> list[str]:
    """Return the candidates that are on most lines, or below some titles on all."""
    marks = {d: [d in line.strip() for line in lines] for d in candidates}
    return [
        d
        for d, on in marks.items()
        if 2 * sum(on) > len(on) or (sum(on) > 1 and all(on[on.index(True) :]))
    ]


def _likeliest(lines: list[str], commas_first: bool) -> str:
    common = _common(lines, "\t;,|")
    for delimiter in common:
        rows = [cut_at(line.strip(), delimiter) for line in lines if delimiter in line.strip()]
        inside_first = [
            other
            for other in common
            if other != delimiter and all(len(cut_at(row[0], other)) > 2 for row in rows)
        ]
        signs = _only_before_weights(rows), delimiter == "," and _only_decimal_commas(lines)
        spaced = all(signs) if commas_first and delimiter == "," else any(signs)
        mixed = delimiter == "\t" and len(rows) < len(lines) and len(common) == 1
        mixed = mixed and all(len(line.split()) == len(lines[-1].split()) for line in lines)
        if not (inside_first or spaced or mixed):
            return delimiter
    return SPACES


class _Cut:
    """The edges that the opening of a table has if it is cut at one delimiter."""

    def __init__(self, opening: str, delimiter: str) -> None:
        self.delimiter = delimiter
        # What else is wrong or doubtful is reported once the delimiter is chosen.
        rows, layout = [], Layout(0)
        with suppress(InputError):
            rows = rows_of(opening, delimiter, "edgelist")
            layout = layout_of(rows, delimiter == SPACES) if rows else layout
        self._rows, self._ends = rows[layout.first :], (layout.source, layout.target)
        self._header = rows[layout.first - 1].cells if layout.first and not layout.notice else []
        self.edges = {
            line: (cells[layout.source], cells[layout.target])
            for line, cells, _ in self._rows
            if len(cells) > max(self._ends) and cells[layout.source] and cells[layout.target]
        }
        self.names = set(chain.from_iterable(self.edges.values()))
        self._distinct = {edge for edge in self.edges.values() if edge[0] != edge[1]}

    @property
    def is_whole(self) -> bool:
        """Whether every row has an edge."""
        return 0 < len(self.edges) == len(self._rows)

    @property
    def is_even(self) -> bool:
        """Whether every row has an edge, and as many cells as the others."""
        return self.is_whole and len({len(row.cells) for row in self._rows}) == 1

    @property
    def has_header(self) -> bool:
        """Whether well-known titles stand above the columns, one above each."""
        fits = self.is_whole and len(self._header) == len(self._rows[0].cells)
        return fits and not self.has_stumps

    @property
    def has_stumps(self) -> bool:
        """Whether every edge has a name with a separator at its rim, as spaces leave of `a, b`."""
        return all(any(end != end.strip(",;|") for end in edge) for edge in self.edges.values())

    @cached_property
    def chained(self) -> int:
        """The number of edges with an end that is in both columns."""
        both = {a for a, _ in self._distinct} & {b for _, b in self._distinct}
        return sum(not both.isdisjoint(edge) for edge in self._distinct)

    @property
    def is_mostly_chained(self) -> bool:
        return 2 * self.chained > len(self.edges)

    @property
    def edges_meet(self) -> bool:
        """Whether some two edges share a vertex, as they do in any network."""
        return len(set(chain.from_iterable(self._distinct))) < 2 * len(self._distinct)

    @cached_property
    def further_words(self) -> set[str]:
        """The cells that are neither an end nor a number."""
        further = {c for row in self._rows for i, c in enumerate(row.cells) if i not in self._ends}
        return {cell for cell in further if cell and not is_number(cell)}

    def names_alike(self, mark: str) -> bool:
        """Return whether all names hold the mark equally often, as `0,1` and `2,3` do."""
        counts = {name.count(mark) for name in self.names}
        return len(counts) == 1 and counts != {0}


def _outweighs(cut: _Cut, other: _Cut) -> bool:
    """Return whether a cut has by far more chained edges. In a long file, some chain by chance."""
    return cut.chained > 2 * other.chained


def _is_clearly_right(rival: _Cut, cut: _Cut) -> bool:
    """Return whether a rival should take the place of the cut that is the likeliest so far."""
    if cut.has_header != rival.has_header:
        return rival.has_header
    is_tidy = rival.is_even and not any(cut.delimiter in word for word in rival.further_words)
    is_network = _outweighs(rival, cut) and rival.is_mostly_chained
    # No name holds a tab, so it is hardly there by accident.
    return is_tidy and is_network and not (cut.delimiter == "\t" and cut.is_whole)


def _is_clearly_wrong(rival: _Cut, cut: _Cut, extension: str) -> bool:
    """Return whether a rival leaves no doubt about a cut. The stronger signs come first."""
    if rival.has_stumps or rival.edges.items() <= cut.edges.items():
        return True
    if cut.has_header != rival.has_header:
        return cut.has_header
    if cut.delimiter == "\t" and all("\t" in a + b for a, b in rival.edges.values()):
        return True
    is_csv = extension == ".csv" and cut.delimiter in ",;" and rival.delimiter not in ",;"
    is_customary = cut.is_even and (is_csv or cut.delimiter == "\t")
    if _outweighs(rival, cut) and (rival.is_mostly_chained or not is_customary):
        return False
    if not rival.is_whole:
        return True
    if not cut.is_whole or _is_neater(rival, cut):
        return False
    if _outweighs(cut, rival):
        return True
    if not cut.further_words and not any(rival.delimiter in name for name in cut.names):
        return True  # The rival is a decimal comma.
    if cut.edges_meet != rival.edges_meet:
        return cut.edges_meet
    return is_customary or _splits_names(rival, cut)


def _is_neater(rival: _Cut, cut: _Cut) -> bool:
    """Return whether a rival evens out ragged rows, or gives names that are all spelt alike."""
    evens_out = rival.is_even and not cut.is_even and not rival.further_words
    return evens_out or (rival.edges_meet and rival.names_alike(cut.delimiter))


def _splits_names(rival: _Cut, cut: _Cut) -> bool:
    """Return whether a rival leaves words over, or joins a name that is a number to a word."""
    if rival.further_words and not cut.further_words:
        # In even rows, the words may as well be a column of notes.
        return not rival.is_even or cut.names_alike(rival.delimiter)
    return rival.delimiter == SPACES and all(is_number(end) for _, end in cut.edges.values())


def _doubt(cut: _Cut, rivals: list[_Cut]) -> InputError:
    """Return the doubt between some cuts, with what each makes of a line on which they differ."""
    differing = [line for line, edge in rivals[0].edges.items() if cut.edges.get(line) != edge]
    line = next((line for line in differing if line in cut.edges), differing[0])
    meanings = {
        SEPARATORS[each.delimiter]: "for an edge from {!r:.60} to {!r:.60}".format(*edge)
        if (edge := each.edges.get(line))
        else "if this line is no edge"
        for each in (cut, *rivals)
    }
    return doubt(f"line {line:,} may be cut at {' or at '.join(meanings)}", **meanings)


def delimiter_of(text: str, extension: str = "", stated: str | None = None) -> str:
    """Return what separates a table's cells, or raise a doubt. `stated` is the user's format."""
    if declared := declared_delimiter(text) or ("\t" if stated == "tsv" else None):
        return declared
    opening = "\n".join(islice(lines_of(text), _SAMPLE))
    lines = bare_lines(opening)
    likeliest = _likeliest(lines, extension == ".csv")
    if stated == "csv" and likeliest != ";":
        likeliest = ","
    common = _common(lines, ";," if stated == "csv" else "".join(SEPARATORS))
    if not (others := [d for d in common if d != likeliest]):
        return likeliest
    cuts = [_Cut(opening, delimiter) for delimiter in (likeliest, *others)]
    if not cuts[0].edges:
        return likeliest  # The opening may end inside a quoted cell.
    best = reduce(lambda cut, rival: rival if _is_clearly_right(rival, cut) else cut, cuts)
    beside = cuts if best is cuts[0] else [c for c in cuts if not _is_clearly_right(best, c)]
    if rivals := [cut for cut in beside if not _is_clearly_wrong(cut, best, extension)]:
        raise _doubt(best, rivals)
    return best.delimiter
