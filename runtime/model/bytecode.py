"""The names that a function uses, which Python lists beside its code even if it has no source.

What a function does with them is compiled otherwise by each Python. For that, see `syntax`.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from types import CellType, CodeType, FunctionType
from typing import Any


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of the lambdas, comprehensions and functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def names_in(code: CodeType) -> list[str]:
    """Return the global names and the attribute names that the code uses, in sorted order."""
    # The names that pytest adds to an `assert` begin with `@`.
    return sorted({name for part in codes_in(code) for name in part.co_names if name[0] != "@"})


def cells_of(function: FunctionType) -> dict[str, CellType]:
    """Return the variables of enclosing functions that a function uses, if they have values."""
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            cell.cell_contents  # noqa: B018 - This raises if the variable is not yet assigned.
            cells[name] = cell
    return cells


def values_named_by(function: FunctionType) -> list[tuple[str, Any]]:
    """Return the globals and the enclosing variables that a function names, with their values."""
    space = function.__globals__
    named = [(name, space[name]) for name in names_in(function.__code__) if name in space]
    return named + [(name, cell.cell_contents) for name, cell in cells_of(function).items()]
