"""The columns of a results file, and a row's cells in them.

Formats 1 and 2 have fixed columns. Format 3 keeps those in their places, and adds its own before
the fingerprint, which comes last and has a fixed length, to show whether a line was cut short:

    graph ... format,  the parameters,  steps ... sometimes,  the measures,  sweep

So a column's place says what it holds, and a file can be read without the protocol's code.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import attrs

from cholla.runtime.errors import InputError
from cholla.runtime.model.parameters import encoded_value, is_plain
from cholla.runtime.spreadsheets import as_text, one_line
from cholla.sweeping.rows import BETWEEN_ITEMS, FORMATS, VERDICTS, Plain, SweepRow

_FIELDS = attrs.fields_dict(SweepRow)
FIRST = [*_FIELDS][: [*_FIELDS].index("format") + 1]
_MIDDLE = ["steps", "convergence_steps", "convergence_moves", "silent", "sometimes"]
_FIXED = {*FIRST, *_MIDDLE, "sweep"}
_LONGEST_VALUE = 200
_TRUTHS = {"true": True, "false": False}
_WHOLE = re.compile(r"-?[0-9]{1,4000}")
_REAL = re.compile(r"-?(?:[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|inf)")


def plain_value(value: Any) -> Plain:
    """Return a parameter's value as a row has it: a number, a truth value, or one short line."""
    if is_plain(value) and not isinstance(value, str):
        return value  # type: ignore[no-any-return]
    text = str(None if value is None else encoded_value(value))
    # An object's address would differ from worker to worker.
    text = one_line(re.sub(r" at 0x[0-9a-fA-F]+>", ">", text))
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."


def _value_in(cell: str, has_decimal_comma: bool) -> Plain:
    """Read a truth value or a number, also as a spreadsheet writes it. All else is text."""
    number = cell.replace(",", ".") if has_decimal_comma else cell
    if _REAL.fullmatch(number):
        return int(number) if _WHOLE.fullmatch(number) else float(number)
    return _TRUTHS.get(cell.lower(), cell.removeprefix("'"))


def _cell_of(value: Plain | None) -> object:
    """Return what `_value_in` reads as this value. Text that looks like more gets an apostrophe."""
    if not isinstance(value, str):
        return value
    cell = as_text(value)
    return cell if cell and _value_in(cell, True) == value else f"'{value}"


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(names)


@attrs.frozen(slots=False)
class Layout:
    """The columns of one file. If it `is_short`, it has only those of formats 1 and 2."""

    params: tuple[str, ...] = attrs.field(default=(), converter=_names)
    measures: tuple[str, ...] = attrs.field(default=(), converter=_names)
    is_short: bool = False

    @classmethod
    def of(cls, header: list[str]) -> Layout | None:
        """Return the layout that has this header, if there is one."""
        layout, own = cls(is_short=True), header[len(FIRST) : -1]
        if _MIDDLE[0] in own:
            place = own.index(_MIDDLE[0])
            layout = cls(
                (name.removeprefix("param.") for name in own[:place]),
                (name.removeprefix("measure.") for name in own[place + len(_MIDDLE) :]),
            )
        return layout if layout.header == header and len(set(header)) == len(header) else None

    @property
    def header(self) -> list[str]:
        """The columns' names. One that would be taken twice says whose it is, as `param.m` does."""
        taken = _FIXED | ({*self.params} & {*self.measures})

        def titles(kind: str, names: Sequence[str]) -> list[str]:
            return [n if n.isidentifier() and n not in taken else f"{kind}.{n}" for n in names]

        added = [*titles("param", self.params), *_MIDDLE, *titles("measure", self.measures)]
        return [*FIRST, *([] if self.is_short else added), "sweep"]

    def including(self, other: Layout) -> Layout:
        """Return a layout of the present format, with the columns of both."""
        params, measures = (*self.params, *other.params), (*self.measures, *other.measures)
        return Layout(dict.fromkeys(params), dict.fromkeys(measures))

    def moved_from(self, narrower: Layout, cells: Sequence[str]) -> list[str]:
        """Return a line's cells in this layout. Those of new columns are empty."""
        known = dict(zip(narrower.keys, cells, strict=True))
        return [known.get(key, "") for key in self.keys]

    @cached_property
    def keys(self) -> list[tuple[str, str]]:
        """For each column, the attribute of a row that holds it, and its key in that if any."""
        params = [("params", name) for name in self.params]
        added = [*params, *((n, "") for n in _MIDDLE), *(("measures", n) for n in self.measures)]
        return [*((n, "") for n in FIRST), *([] if self.is_short else added), ("sweep", "")]

    def cells_of(self, row: SweepRow, sweep: str) -> list[object]:
        held = BETWEEN_ITEMS.join(f"{name}={value}" for name, value in row.sometimes.items())
        values = attrs.asdict(row, recurse=False)
        values |= {"sometimes": held, "sweep": sweep}
        return [
            _cell_of(values[attribute].get(key)) if key else _fixed_cell(values[attribute])
            for attribute, key in self.keys
        ]

    def row_of(self, cells: Sequence[str], has_decimal_comma: bool) -> SweepRow:
        format, verdict = (cells[FIRST.index(name)] for name in ("format", "verdict"))
        if format not in FORMATS:
            raise InputError(
                f"format {format!r} is unknown; this Cholla reads up to format {FORMATS[-1]}"
            )
        if verdict not in VERDICTS:
            raise InputError(f"{verdict!r} is not a verdict")
        values: dict[str, Any] = {"params": {}, "measures": {}}
        for (attribute, key), cell in zip(self.keys[:-1], cells, strict=False):
            if not key:
                values[attribute] = _fixed_value(attribute, cell)
            elif cell:
                value = values[attribute][key] = _value_in(cell, has_decimal_comma)
                if attribute == "measures" and type(value) not in (int, float):
                    raise InputError(f"{key} must be a number, not {cell!r}")
        return SweepRow(**values)


def _fixed_cell(value: Plain | None) -> object:
    """A truth value is written as 1 or 0, which no spreadsheet translates."""
    if isinstance(value, str):
        return as_text(value)
    return None if value is None else int(value)


def _fixed_value(name: str, cell: str) -> Any:
    field = _FIELDS[name]
    if str(field.type) == "str":
        return cell.removeprefix("'")
    if name == "sometimes":
        pairs = [item.rpartition("=") for item in cell.split(BETWEEN_ITEMS) if item]
        if any(value.lower() not in _TRUTHS for _, _, value in pairs):
            raise InputError(f"sometimes must give each claim True or False, not {cell!r}")
        return {claim: _TRUTHS[value.lower()] for claim, _, value in pairs}
    if not cell and field.default is None:
        return None
    if not (cell.isascii() and cell.isdigit() and len(cell) < 20):
        raise InputError(f"{name} must be a whole number, not {cell!r}")
    return bool(int(cell)) if name == "silent" else int(cell)
