"""Warnings of faults that never landed, or that tested less than they were meant to."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter

from cholla.faults.kinds import kind_of
from cholla.faults.strikes import Strike

NEVER_LANDED = "never landed"


def _notices_of_missed(strikes: Sequence[Strike]) -> list[str]:
    notices = []
    for number, group in groupby(strikes, attrgetter("number")):
        planned = list(group)
        if missed := [strike for strike in planned if not strike.landed]:
            share = f" {len(missed):,} of its {len(planned):,} times" if len(planned) > 1 else ""
            notices.append(
                f"fault {number} ({missed[0].fault.kind}) {NEVER_LANDED}{share}: "
                f"the run ended before {missed[0].moment}"
            )
    return notices


def notices_about(strikes: Sequence[Strike], has_stabilized: bool) -> list[str]:
    """Return a notice for each fault that never landed, or did less than it was meant to.

    A run that fails ends early, so faults that never landed are named only if it `has_stabilized`.
    """
    by_fault: dict[int, list[Strike]] = {}
    for strike in strikes:
        if strike.landed:
            by_fault.setdefault(strike.number, []).append(strike)
    notices = _notices_of_missed(strikes) if has_stabilized else []
    for number, landed in by_fault.items():
        fault = landed[0].fault
        notices += kind_of(fault).shortfalls(f"fault {number} ({fault.kind})", landed)
    return list(dict.fromkeys(notices))
