"""Reading numbers as people write them in tables.

The text 1.000 is one if the point is the decimal mark, and a thousand if the comma is. So each text
is read both ways, and the mark is decided for a whole column. The user's choice comes first, then
any value that can be read only one way, and then hints from the rest of the file. If the mark is
still in doubt, the file is refused with the option that settles it.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import Any

from cholla.graphs.attributes import tables_of
from cholla.graphs.simple import Graph, doubt
from cholla.runtime.model.rational import exact

_MARKS = {"point": (".", ","), "comma": (",", ".")}
"""The decimal mark, and that of thousands."""
_SPACING = (
    " '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
)
_SHAPES = {
    name: re.compile(
        rf"[+-]?(?:[1-9][0-9]{{0,2}}([{group}{_SPACING}])(?:[0-9]{{2,3}}\1)*[0-9]{{3}}|[0-9]*)"
        rf"(?:[{decimal}][0-9]*)?(?:[eE][+-]?[0-9]+)?"
    )
    for name, (decimal, group) in _MARKS.items()
}


def _readings(text: str) -> dict[str, str]:
    """Return the plain number for each decimal mark that makes the text one."""
    text, found = text.strip().replace("\N{MINUS SIGN}", "-"), dict[str, str]()
    for name, (decimal, _) in _MARKS.items():
        if shape := _SHAPES[name].fullmatch(text):
            plain = text.replace(shape[1] or "_", "").replace(decimal, ".")
            if exact(plain) is not None:
                found[name] = plain
    return found


def is_numeral(value: Any) -> bool:
    return bool(_readings(str(value))) or exact(value) is not None


def _marks(values: Iterable[Any]) -> set[str]:
    """Return the decimal marks that some value needs."""
    readings = (_readings(value) for value in values if isinstance(value, str))
    return {name for each in readings if len(each) == 1 for name in each}


def _likely_mark(doubtful: list[str], texts: Collection[str], graph: Graph) -> tuple[str, bool]:
    """Return the likely decimal mark of a column in which no value shows it, or "" if unclear.

    The second value says whether the mark is a guess that the user should be told of.
    """
    whole = [int(text) for text in texts if re.fullmatch("[0-9]{1,9}", text)]
    # A writer who pads one and a half to 1.500 would also pad two to 2.000.
    uneven = bool(whole) and any(text.endswith("0") for text in doubtful)
    semicolons = "at semicolons" in graph.graph.get("reading", {}).get("how", "")
    others = (
        v for kind in (False, True) for table in tables_of(graph, kind) for v in table.values()
    )
    is_ambiguous = (
        any("," in text for text in doubtful)
        or 100 <= max(whole, default=0) < 1000
        or (uneven and semicolons)
        or "comma" in _marks(others)
    )
    return "" if is_ambiguous else "point", uneven or semicolons


def plain_numbers(values: Iterable[Any], graph: Graph) -> tuple[dict[str, str], list[str]]:
    """Return the numbers among a column's texts, as Python writes them; and any notice."""
    found = {text: _readings(text) for text in values if isinstance(text, str)}
    found = {text: each for text, each in found.items() if each}
    doubtful = [text for text, each in found.items() if len(set(each.values())) > 1]
    mark, is_guess = graph.graph.get("decimal", ""), False
    if doubtful and not mark:
        if len(shown := _marks(found)) == 1:
            mark, is_guess = shown.pop(), True
        elif not shown:
            mark, is_guess = _likely_mark(doubtful, found, graph)
    if doubtful and not mark:
        text, each = doubtful[0], found[doubtful[0]]
        raise doubt(
            f"the {'comma' if ',' in text else 'point'} in {text!r} may mark decimals or thousands",
            **{f"decimal-{name}": f"for {float(plain):g}" for name, plain in each.items()},
        )
    plain = {text: each.get(mark) or min(each.values()) for text, each in found.items()}
    # A point needs no notice if other values in the column show that it is the decimal mark.
    is_guess &= mark == "comma" or "point" not in _marks(found) or any("," in t for t in doubtful)
    other = "point" if mark == "comma" else "comma"
    told = [f"read {text!r} as {float(plain[text]):g}" for text in doubtful[:1] if is_guess]
    return plain, [f"{text}; if not, give --format decimal-{other}" for text in told]
