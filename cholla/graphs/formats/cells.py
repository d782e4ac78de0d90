"""Splitting an edge list or a spreadsheet's export into rows of cells.

Names in quotes and Python tuples, such as `(0, 1)`, stay in one cell.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from cholla.graphs.simple import doubt
from cholla.runtime.errors import InputError

SPACES = " "
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}
"""Each delimiter's name, in reports and for `--format`."""
_DECLARATION = re.compile(r'"?sep=([^"\n])"?[^\S\n]*(?:\n|\Z)')
_AS_CSV = {"\t": "tsv", "|": "csv+bars"}
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|\'([^\']*)\'(?!\S)|(#.*)|(\S+)')
_ATTRIBUTES = re.compile(r"\s\{(?:['\"].*)?\}\s*$")
_REMARK = re.compile(r"\s#(?:\s.*)?$")
ARROWS = ("-", "--", "---", "->", "-->", "<-", "<->", "<-->", "=>", "\u2013", "\u2014", "→", "↔")
TUPLE = r'\((?=[^\n"]{0,200}?,)(?:[^()"\n]|\((?:[^()"\n]|\([^()"\n]*+\))*+\))*+\)'
"""A name as Python prints a tuple, up to three deep."""
_TUPLE_CELL = re.compile(rf"(?<![^\s,;|]){TUPLE}(?![^\s,;|])")
# While a line is cut, noncharacters stand in for the separators inside its tuples.
_HIDDEN = " ,;|'#", "\ufdd0\ufdd1\ufdd2\ufdd3\ufdd4\ufdd5"
_HIDE, _SHOW = str.maketrans(*_HIDDEN), str.maketrans(*_HIDDEN[::-1])
_ROUGH_WORD = re.compile(rf'{TUPLE}|"[^"]*"|\S+')


class Row(NamedTuple):
    """The cells of one row, with the number of the line on which it begins.

    `quoted` is set in a table split at spaces, if the line has quotes and no double quote is open.
    """

    line: int
    cells: list[str]
    quoted: bool = False


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?(?:[0-9]++[.,]?[0-9]*+|\.[0-9]+)(?:[eE][+-]?[0-9]+)?", text))


def pieces_of(text: str) -> Iterator[str]:
    """Yield the text in chunks of whole lines, since a list of all lines takes too much memory."""
    start = 0
    while (end := text.find("\n", start + 2**14)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def lines_of(text: str) -> Iterator[str]:
    return chain.from_iterable(piece.split("\n") for piece in pieces_of(text))


def rough_names(text: str, delimiter: str, a: int, b: int) -> set[str]:
    """Return the distinct cells of columns `a` and `b`, split only well enough to count them."""
    marked = any(mark in text for mark in '"(#%')
    if not marked:
        # With a cell for each line end, rows of one width need no list each.
        cut = None if delimiter == SPACES else delimiter
        cells = text.replace("\n", f"{delimiter}\0{delimiter}").split(cut)
        step = [*cells, "\0"].index("\0") + 1
        if step > max(a, b) + 1 and cells[step - 1 :: step].count("\0") == text.count("\n"):
            return set(map(str.strip, cells[a::step] + cells[b::step])) - {""}
    lines = [line for line in text.split("\n") if not line.startswith(("#", "%"))]
    rows: Iterable[list[str]] = map(_ROUGH_WORD.findall if marked else str.split, lines)
    if delimiter != SPACES:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return {row[end] for row in rows if len(row) > a and len(row) > b for end in (a, b)}
    except csv.Error:
        return set()  # `rows_of` names the line


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "//"))


def cut_at(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _words(line: str) -> list[str]:
    """Split a line at spaces, respecting quotes. Drop attributes, a comment and an arrow."""
    if "{" in line:
        line = _ATTRIBUTES.sub("", line)
    if '"' in line or "'" in line or "#" in line:
        found = (match for match in _WORD.finditer(line) if not match[3])
        words = [(m[1] or "").replace('""', '"') or m[2] or m[4] or "" for m in found]
    else:
        words = line.split()
    return [words[0], *words[2:]] if len(words) > 2 and words[1] in ARROWS else words


def declared_delimiter(text: str) -> str | None:
    """Return the delimiter that a first line such as Excel's `sep=;` names."""
    declared = _DECLARATION.match(text)
    return declared[1] if declared else None


def _lines_to_cut(text: str) -> tuple[list[str], bool]:
    """Return the lines with the separators in their tuples hidden, and whether there are any."""
    text = text.replace("\u00a0", " ").replace("\u200b", "")
    tuples = 0
    if "(" in text:
        text, tuples = _TUPLE_CELL.subn(lambda found: found[0].translate(_HIDE), text)
    lines = text.split("\n")
    if declared_delimiter(text):
        lines[0] = ""
    return lines, bool(tuples)


def bare_lines(text: str) -> list[str]:
    """Return the lines that have cells, less their remarks and attributes. A quoted name is q."""
    return [
        _REMARK.sub("", re.sub(r'"[^"]*"', "q", _ATTRIBUTES.sub("", line)))
        for line in _lines_to_cut(text)[0]
        if line.strip(" \t,;") and not _is_comment(line)
    ]


def rows_of(text: str, delimiter: str, stated: str | None = None) -> list[Row]:
    """Return the rows that hold anything. `stated` is the user's format."""
    lines, tuples = _lines_to_cut(text)
    if delimiter == SPACES:
        rows = [
            Row(number, _words(line), line.count('"') % 2 == 0 and ('"' in line or "'" in line))
            for number, line in enumerate(lines, 1)
            if not _is_comment(line)
        ]
    else:
        rows = _delimited_rows(lines, delimiter, stated)
    for row in rows if tuples else ():
        row.cells[:] = [cell.translate(_SHOW) for cell in row.cells]
    return [row for row in rows if any(row.cells)]


def _delimited_rows(lines: list[str], delimiter: str, stated: str | None) -> list[Row]:
    """Parse the lines as CSV, and raise a doubt at a comment that may be an edge."""

    def uncommented(number: int, line: str) -> str:
        if not _is_comment(line):
            return f"{line.rstrip()}\n"
        looks_like_edge = delimiter in line and re.match(r"\s*[#%][^\s#%]", line)
        if looks_like_edge and not re.match(r"\s*[#%](source|src|from|node)", line, re.IGNORECASE):
            if stated in ("csv", "tsv"):
                return f"{line.rstrip()}\n"
            if stated != "edgelist":
                raise doubt(
                    f"line {number:,} may be a comment or an edge. Put the name in quotes, "
                    f"or a space after the {line.lstrip()[0]}",
                    edgelist="for a comment",
                    **{_AS_CSV.get(delimiter, "csv"): "for an edge"},
                )
        return "\n"

    source = (uncommented(number, line) for number, line in enumerate(lines, 1))
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=False)
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num > line and (
                reader.line_num == len(lines) or "\n" in "".join(cells[:2])
            ):
                raise InputError(f"line {line:,}: a quote is not closed, or a name spans lines")
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line:,}: {error}") from None
    return rows
