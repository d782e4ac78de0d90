"""Marking a function of a rule as one formula for each variable, as a paper writes it."""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

from cholla.runtime.model.syntax import keep_source

F = TypeVar("F", bound=Callable[..., Any])

_MARK = "__cholla_formulas__"


def formulas(function: F) -> F:
    """Declare that each assignment in `function`, and each field that it builds, is a formula.

    `check` then works each out by itself, from only what that one reads. The body may have
    assignments to names, `if`, `assert`, `raise` and `return`. Runs call it as it stands.
    """
    if not isinstance(function, FunctionType):
        raise TypeError(f"formulas goes directly above a def, not above {function!r}")
    keep_source(function)
    setattr(function, _MARK, function)
    return function


def has_formulas(function: FunctionType) -> bool:
    """Say whether `formulas` marked this function, and not one whose mark a wrapper has copied."""
    return vars(function).get(_MARK) is function
