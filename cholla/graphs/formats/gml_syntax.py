"""Parsing GML's keys and values into nested dictionaries.

Values come out as from networkx, whose parser is several times slower, and refuses the bare words,
infinities and strings of several lines that other tools write.
"""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

from networkx.readwrite.gml import unescape

from cholla.graphs.limits import require_depth
from cholla.graphs.simple import Attributes
from cholla.runtime.errors import InputError

_GAP = r"\s*+(?:#[^\n]*+\s*+)*+"
_REAL = re.compile(r"[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]+)?|inf(?:inity)?|nan)")
_NAMING = ("id", "label", "source", "target")
_LIST_START = "_networkx_list_start"


class _Repeated(list[Any]):
    """The values of a key that is given more than once."""


def _entry(string: str) -> re.Pattern[str]:
    """Match a key with its value or opening bracket, a closing bracket, a mistake, or the end."""
    colour = r"[ \t]++(#[0-9a-fA-F]{6}(?:[0-9a-fA-F]{2})?\b)"
    value = rf'{_GAP}(?:([+-]?[0-9]{{1,4000}}+)(?![^\s\]#])|(\[)|"({string})"|([^\s\[\]"#]++))'
    return re.compile(rf"{_GAP}(?:([^\W\d][\w.:-]*+)(?:{colour}|{value})|(\])|(\S{{1,40}})|\Z)")


_PLAIN, _ESCAPED = _entry(r'[^"]*+'), _entry(r'(?:[^"\\]++|\\[\s\S])*+')


def _word(key: str, word: str) -> Any:
    """Return an unquoted value: a float if it looks like one, and otherwise the text."""
    is_name = key in _NAMING and word.isalpha()  # a town may be called Nan
    return float(word) if _REAL.fullmatch(word.lower()) and not is_name else word


def _string(text: str) -> Any:
    text = text.replace("\n", " ")
    if "&" in text:
        with suppress(ValueError):  # a character's number may be too long to convert
            text = unescape(text)  # type: ignore[no-untyped-call]
    return () if text == "()" else [] if text == "[]" else text


def _finished(table: Attributes) -> None:
    """Turn the values of each repeated key into a plain list, in place."""
    for key, value in table.items():
        if type(value) is _Repeated:
            table[key] = value[1:] if value[0] == _LIST_START else list(value)


def _parse(text: str, entries: re.Pattern[str]) -> Attributes:
    table: Attributes = {}
    outer: list[tuple[Attributes, bool]] = []
    repeats = False
    value: Any
    for entry in entries.finditer(text):
        key, colour, whole, opening, string, word, closing, mistake = entry.groups()
        if key:
            if whole:
                value = int(whole)
            elif opening:
                value = {}
            elif string is None:
                value = colour or _word(key, word)
            else:
                value = _string(string.replace('\\"', '"'))
            if key not in table:
                table[key] = value
            elif type(table[key]) is _Repeated:
                table[key].append(value)
            else:
                table[key], repeats = _Repeated((table[key], value)), True
            if opening:
                outer.append((table, repeats))
                table, repeats = value, False
                require_depth(len(outer))
        elif closing and outer:
            if repeats:
                _finished(table)
            table, repeats = outer.pop()
        elif closing or mistake:
            line = text.count("\n", 0, entry.end()) + 1
            raise InputError(
                f"not valid GML: line {line:,}: expected a key and its value, not "
                f"{closing or mistake!r}. A value with spaces needs quotes"
            )
    if outer:
        raise InputError("not valid GML: a bracket is not closed; is the file cut short?")
    _finished(table)
    return table


def parse(text: str) -> Attributes:
    """Return the text's keys and values. A key that is repeated gets a list of its values."""
    try:
        return _parse(text, _PLAIN)
    except InputError:
        # GML has no escapes, so "C:\" is a string. But some tools write \" for a quote.
        if '\\"' not in text:
            raise
    return _parse(text, _ESCAPED)
