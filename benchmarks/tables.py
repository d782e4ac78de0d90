"""Markdown tables, and their places in the docs."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cholla.runtime.files import write_atomically

DOCS = Path(__file__).parents[1] / "docs"

Row = Mapping[str, Any]


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.1f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def markdown(rows: Sequence[Row]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *([_cell(v) for v in r.values()] for r in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def publish(page: str, name: str, rows: Sequence[Row]) -> None:
    """Print a table, and put it between the markers `<!-- name -->` and `<!-- end -->`."""
    table = markdown(rows)
    print(f"\n{name}\n{table}", flush=True)
    path = DOCS / page
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, found = pattern.subn(lambda m: f"{m[1]}{table}\n{m[2]}", path.read_text(encoding="utf-8"))
    if found != 1:
        raise SystemExit(f"{page} needs one marker <!-- {name} -->")
    write_atomically(path, text)
