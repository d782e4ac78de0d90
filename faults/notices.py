"""Warnings of faults that never landed, or that tested less than they were meant to."""

from __future__ import annotations

from collections.abc import Sequence

from cholla.faults.kinds import kind_of
from cholla.faults.strikes import Strike

NEVER_LANDED = "never landed"


def _title(strike: Strike) -> str:
    return f"fault {strike.number} ({strike.fault.kind})"


def notices_of_missed(strikes: Sequence[Strike]) -> list[str]:
    """Return a notice if some of one fault's strikes never landed."""
    if not (missed := [strike for strike in strikes if not strike.landed]):
        return []
    share = f" {len(missed):,} of its {len(strikes):,} times" if len(strikes) > 1 else ""
    return [f"{_title(missed[0])} {NEVER_LANDED}{share}: the run ended before {missed[0].moment}"]


def notices_of_landed(strikes: Sequence[Strike]) -> list[str]:
    """Return a notice for each way in which one fault's strikes did less than they were to."""
    if not (landed := [strike for strike in strikes if strike.landed]):
        return []
    return list(kind_of(landed[0].fault).shortfalls(_title(landed[0]), landed))
