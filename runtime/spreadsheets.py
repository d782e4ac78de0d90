"""Writing users' text into a CSV file, so that a spreadsheet shows it and does not run it."""

from __future__ import annotations

_NEEDS_QUOTE = ("=", "+", "-", "@", "'", " ")


def one_line(text: str) -> str:
    """Escape control characters, so that a row is a line and is safe in a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def as_text(cell: str) -> str:
    """Return a cell's text, after an apostrophe if a spreadsheet could take it for a formula."""
    return f"'{one_line(cell)}" if cell.startswith(_NEEDS_QUOTE) else one_line(cell)
