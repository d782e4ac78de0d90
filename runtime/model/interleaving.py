"""An interleaving: a list of choices that steers a run, whatever its graph and its daemon.

A schedule names processes, so it fits one execution only. An interleaving counts among whatever is
possible at the time, so every list is valid, and Hypothesis can draw and shrink it freely.

    7                                   the next step is the 7th of those that are possible
    { movers = [0, 12] }                the enabled processes at these places move together
    { steps = 200 }                     the seed decides the next 200 steps
    { tactic = "slow-link", choice = 3, steps = 200 }
                                        a tactic decides them; without `steps`, all that follow
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from cholla.runtime.errors import InputError, unknown, whole_number
from cholla.runtime.model.daemons import TACTIC_NAMES

Entry = int | Mapping[str, Any]

_KEYS = ("movers", "steps", "tactic", "choice")


def require_interleaving(entries: object) -> None:
    if not isinstance(entries, tuple):
        raise InputError(f"interleaving must be a list, not {entries!r}")
    for entry in entries:
        if isinstance(entry, Mapping):
            _require_table(entry)
        else:
            whole_number("each entry of interleaving", entry, 0)


def _require_table(entry: Mapping[str, Any]) -> None:
    for key, value in entry.items():
        if key not in _KEYS:
            raise InputError(f"interleaving: {unknown('key', key, _KEYS)}")
        if key == "tactic" and value not in TACTIC_NAMES:
            raise InputError(f"interleaving: {unknown('tactic', value, TACTIC_NAMES)}")
        if key == "movers" and not (isinstance(value, list | tuple) and value and len(entry) == 1):
            raise InputError(f"interleaving: movers is a list of places, and stands alone: {entry}")
        for number in () if key == "tactic" else value if key == "movers" else [value]:
            whole_number(f"interleaving: {key}", number, 0)


@attrs.define(eq=False)
class Handover:
    """Steps that are left to a tactic, or to the seed if that is None.

    Attributes:
        choice: Which link or process the tactic picks on, and the seed of its dice.
    """

    tactic: str | None
    choice: int
    steps_left: float


class Interleaving:
    """Hands out the entries of one list, in turn."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._entries = deque(entries)
        self._handover: Handover | None = None

    def for_step(self) -> int | Sequence[int] | Handover | None:
        """Return what decides the next step: a number, the movers' places, a handover, or None."""
        while not (self._handover and self._handover.steps_left):
            self._handover = None
            if not self._entries:
                return None
            entry = self._entries.popleft()
            if isinstance(entry, int):
                return entry
            if "movers" in entry:
                return list(entry["movers"])
            steps = entry.get("steps", math.inf)
            self._handover = Handover(entry.get("tactic"), entry.get("choice", 0), steps)
        self._handover.steps_left -= 1
        return self._handover

    @property
    def is_over(self) -> bool:
        return not (self._entries or (self._handover and self._handover.steps_left))

    @property
    def is_steady(self) -> bool:
        """Whether all further steps are decided alike: by the seed, or by one tactic."""
        return self.is_over or bool(self._handover and self._handover.steps_left == math.inf)

    def for_pick(self) -> int | None:
        """Return the number that picks among a rule's options, if the next entry is a number."""
        if self._handover or not self._entries or not isinstance(entry := self._entries[0], int):
            return None
        self._entries.popleft()
        return entry
