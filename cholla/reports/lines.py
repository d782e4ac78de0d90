"""A report is a list of lines, each a heading and a plain text."""

from __future__ import annotations

Line = tuple[str, str]


def table(rows: list[list[str]]) -> str:
    """Align rows of cells in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )
