"""Landing the faults that hit links, and not registers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from cholla.faults.plan import Fault
from cholla.runtime.actors.links import Hostile, Trouble
from cholla.runtime.model.dice import Dice

DEFAULT_RATE = 0.3
DEFAULT_LAG = 40


def disturb_links(
    fault: Fault,
    victims: Sequence[int],
    links: Hostile,
    dice: Dice,
    garble: Callable[[int, Any], Any],
) -> Trouble | None:
    """Land a fault, and return the lasting trouble that it starts, if any."""
    if fault.kind == "corrupt-copies":
        for process in victims:
            links.overwrite_copies(process, garble)
        return None
    if fault.kind == "corrupt-timers":
        for process in victims:
            links.countdowns[process] = dice.pick((dice.below(links.period + 1), -1, 10**12))
        return None
    rate, lag = fault.rate or DEFAULT_RATE, fault.lag or DEFAULT_LAG
    trouble = Trouble(fault.kind, frozenset(victims), rate, lag, dice, garble)
    links.disturb(trouble, fault.duration)
    return trouble
