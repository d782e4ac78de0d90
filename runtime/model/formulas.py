"""Marking a function of a rule as one formula for each variable, as a paper writes it."""

from __future__ import annotations

import linecache
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_MARK = "__cholla_formulas__"


def formulas(function: F) -> F:
    """Declare that each assignment in `function`, and each field that it builds, is a formula.

    `check` then works each out by itself, from only what that one reads. The body may have
    assignments to names, `if`, `assert`, `raise` and `return`. Runs call it as it stands.
    """
    if not isinstance(function, FunctionType):
        raise TypeError(f"formulas goes directly above a def, not above {function!r}")
    # The source is taken now, since the file may be edited before a proof.
    code = function.__code__
    linecache.checkcache(code.co_filename)
    setattr(function, _MARK, (code, linecache.getlines(code.co_filename, function.__globals__)))
    return function


def source_of_formulas(function: object) -> str | None:
    """Return the text of the file of a function that `formulas` marked, or else None.

    `functools.wraps` copies the mark to a wrapper, so the marked code must be the function's own.
    """
    if not isinstance(function, FunctionType) or _MARK not in vars(function):
        return None
    code, lines = vars(function)[_MARK]
    return "".join(lines) if lines and code == function.__code__ else None
