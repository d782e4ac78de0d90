"""Skipping the parts of a rule whose inputs have not changed."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, ParamSpec, TypeVar, cast

from cholla.runtime.model.protocol import View

P = ParamSpec("P")
T = TypeVar("T")


def shared(constructor: Callable[P, T]) -> Callable[P, T]:
    """Return a constructor that gives the same immutable object for arguments it met lately.

    That is quicker than building one, and an unchanged record is then known by its identity.
    """
    return cast("Callable[P, T]", lru_cache(maxsize=4096, typed=True)(constructor))


def reuse(view: View[Any], slot: Hashable, function: Callable[..., T], *arguments: Any) -> T:
    """Return `function(*arguments)`, from the previous call in this slot if that had equal ones.

    `function` must be pure and the arguments never changed, so the rule stays a function of its
    view. An equal result is returned as the same object, which makes later comparisons free.
    The monitor's check at each silence uses fresh views, and so reuses nothing.
    """
    memo = view._memo
    if memo is None:
        memo = view._memo = {}
    last = memo.get(slot)
    result: T
    if last is not None and last[0] == arguments:
        result = last[1]
        return result
    result = function(*arguments)
    if last is not None and last[1] == result:
        result = last[1]
    memo[slot] = (arguments, result)
    return result
