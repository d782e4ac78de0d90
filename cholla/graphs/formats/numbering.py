"""What the formats share that declare a count, and number their vertices from 1."""

from __future__ import annotations

import re
from collections.abc import Iterator

from cholla.graphs.limits import require_size
from cholla.graphs.simple import Draft
from cholla.runtime.errors import InputError

_PIECE = re.compile(r"(?s:.{1,1000000})[^\n]*+\n?")


def pieces(text: str) -> Iterator[str]:
    """Cut a text at line ends, so that no list of all its lines or words is ever held."""
    return (piece[0] for piece in _PIECE.finditer(text))


def count_lines(opening: str, text: str) -> int:
    pattern = re.compile(rf"\n[ \t]*+(?={opening})")
    return sum(len(pattern.findall(f"\n{piece}")) for piece in pieces(text))


def number_in(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


class Numbered:
    """A draft on the vertices 1..n, which knows the line that it is reading."""

    def __init__(self) -> None:
        self.draft = Draft()
        self.n: int | None = None
        self.line = 0

    def rows(self, text: str, comment: str) -> Iterator[tuple[list[str], str]]:
        lines = (line for piece in pieces(text) for line in piece.removesuffix("\n").split("\n"))
        for self.line, line in enumerate(lines, 1):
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
