"""A report is a list of lines, each a heading and a plain text."""

from __future__ import annotations

import unicodedata

Line = tuple[str, str]


def printable(text: str) -> str:
    """Escape the characters that would steer a terminal or reorder the text around them."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if not c.isprintable() and unicodedata.category(c) != "Zs" else c
        for c in text
    )


def table(rows: list[list[str]]) -> str:
    """Align rows of cells in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )
