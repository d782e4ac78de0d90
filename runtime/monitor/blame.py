"""Telling those who broke a claim from those who merely changed in the same step."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from cholla.runtime.errors import InputError
from cholla.runtime.model.maps import FrozenMap

_MOST_VALUES_LOOKED_AT = 2_000_000
"""Each suspect costs an evaluation of the claim on a whole configuration."""

Holds = Callable[[FrozenMap[int, Any], Collection[int]], bool]
"""Says whether the claim would hold had only these processes changed, which gives this result."""


def culprits(
    suspects: Sequence[int], before: Mapping[int, Any], after: Mapping[int, Any], holds: Holds
) -> list[int]:
    """Return those whose change alone breaks the claim; or else some who do so together."""
    is_too_costly = len(suspects) * len(after) > _MOST_VALUES_LOOKED_AT
    if len(suspects) < 2 or is_too_costly or any(v not in before for v in suspects):
        return list(suspects)
    unchanged = {**after, **{v: before[v] for v in suspects}}

    def break_it(some: Collection[int]) -> bool:
        return not holds(FrozenMap(unchanged | {v: after[v] for v in some}), some)

    try:
        if alone := [v for v in suspects if break_it([v])]:
            return alone
        needed = list(suspects)
        for process in suspects:
            if len(needed) > 2 and break_it(others := [v for v in needed if v != process]):
                needed = others
    except InputError:  # A claim need not cope with a step that was never taken.
        return list(suspects)
    return needed
