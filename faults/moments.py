"""Moments that depend on the run: a certain kind of move, or some steps after another fault.

Such a moment is a chain of up to three waits, in this order: for the fault named by `after` to
land, for the next move that fits `vertex`, `register` and `action`, and for `steps` more steps.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cholla.faults.keys import MOVE_KEYS
from cholla.faults.strikes import Strike
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer


class Triggers(Observer):
    """Watches the moves, and calls `make_due` with a strike and the steps that it is to wait."""

    def __init__(self, instance: Instance, make_due: Callable[[Strike, int], None]) -> None:
        self._instance, self._make_due = instance, make_due
        self._after: dict[int, list[list[Strike]]] = {}
        # For each fault that waits for a move, its strikes to come.
        self._armed: list[list[Strike]] = []

    @property
    def is_waiting(self) -> bool:
        return bool(self._armed)

    def watch(self, strikes: Sequence[Strike]) -> None:
        """Take on the strikes of one fault."""
        if "after" in (at := _at(strikes[0])):
            self._after.setdefault(at["after"], []).append(list(strikes))
        else:
            self._arm(list(strikes))

    def fault_landed(self, number: int) -> None:
        for strikes in self._after.pop(number, ()):
            self._arm(strikes)

    def _arm(self, strikes: list[Strike]) -> None:
        at = _at(strikes[0])
        if not at.keys().isdisjoint(MOVE_KEYS):
            self._armed.append(strikes)
            return
        steps = at.get("steps", 0)
        every = strikes[0].fault.every or max(steps, 1)
        for earlier, strike in enumerate(strikes):
            self._make_due(strike, steps + earlier * every)

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        for strikes in self._armed:
            at = _at(strikes[0])
            if (
                ("vertex" not in at or self._instance.network.name(view.id) == str(at["vertex"]))
                and ("action" not in at or action == at["action"])
                and ("register" not in at or _changes(old, new, at["register"]))
            ):
                self._make_due(strikes.pop(0), at.get("steps", 0))
        self._armed = [strikes for strikes in self._armed if strikes]


def _changes(old: Any, new: Any, register: str) -> bool:
    return bool(getattr(old, register) != getattr(new, register))


def _at(strike: Strike) -> Mapping[str, Any]:
    assert isinstance(strike.fault.at, Mapping)
    return strike.fault.at
