"""A copy that is wrong at a silence will never be corrected."""

from __future__ import annotations

from collections.abc import Mapping

from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken, Finding


def require_fresh(
    instance: Instance, config: Configuration, copies: Mapping[int, Configuration]
) -> None:
    stale = [
        (holder, other, copy)
        for holder, held in copies.items()
        for other, copy in held.items()
        if copy is not config[other] and copy != config[other]
    ]
    if stale:
        holder, other, copy = stale[0]
        title = instance.network.titled
        message = (
            f"{title(holder)} holds a stale copy of {title(other)}, and no message will ever "
            f"correct it ({counted(len(stale), 'stale copy', 'stale copies')} in all)"
        )
        difference = instance.describe_change(other, copy, config[other])
        holders = tuple(dict.fromkeys(holder for holder, _, _ in stale))
        raise Broken(Finding("stale-copy", message, holders, (f"copy → truth: {difference}",)))
