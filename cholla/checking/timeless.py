"""The engines know no time, so `check` takes a protocol that uses some only where that is exact."""

from __future__ import annotations

from typing import Any

from cholla.runtime.model.daemons import SYNCHRONOUS
from cholla.runtime.model.protocol import Protocol
from cholla.runtime.model.timing import has_timers, timed_feature


def obstacle_to_proof(
    protocol: Protocol[Any], expiry: int | None, daemon: str | None
) -> str | None:
    """Say why no proof would be exact. Under `synchronous` nobody expires without a fault."""
    if has_timers(protocol):
        return "check knows no time, so it takes no protocol with timers; use `cholla stress`"
    if timed_feature(protocol, expiry) and daemon != SYNCHRONOUS.name:
        return (
            f"check knows no time, so it takes expiry under synchronous, and not under {daemon}; "
            "use `cholla stress`, or check a subclass with expiry = None"
        )
    return None
