"""What all the examples of a state machine have tested, which no single example can tell."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any

import attrs

from cholla.runtime.errors import listing
from cholla.scenarios.result import Result
from cholla.scenarios.wishes import Held, held_in, never_held
from cholla.stressing.menu import Menu


@attrs.define
class Tally:
    """Collects the examples' results. `chosen` are the kinds of fault that were asked for."""

    protocol: str = ""
    runs: list[Held] = attrs.Factory(list)
    chosen: tuple[str, ...] = ()
    has_landed: bool = False

    def add(self, result: Result, menu: Menu | None) -> None:
        self.protocol = result.protocol
        self.runs.append(held_in(result.claims))
        self.chosen = menu.names if menu and menu.is_chosen else ()
        self.has_landed = self.has_landed or bool(result.faults)

    def conclude(self) -> None:
        __tracebackhide__ = True
        if self.chosen and not self.has_landed:
            warnings.warn(f"none of the chosen faults landed: {listing(self.chosen)}", stacklevel=1)
        if unmet := never_held(self.protocol, self.runs):
            raise AssertionError("undecided: " + "; ".join(unmet.values()))


TALLY: ContextVar[Tally | None] = ContextVar("tally", default=None)
"""That of the `TestCase` that is running. A machine that is run in another way has none."""


def tallying(test: Callable[[Any], None]) -> Callable[[Any], None]:
    """Wrap a machine's `runTest`, so that it ends by judging all its examples together."""

    @wraps(test)
    def run_test(self: Any) -> None:
        __tracebackhide__ = True
        token = TALLY.set(tally := Tally())
        try:
            test(self)
        finally:
            TALLY.reset(token)
        tally.conclude()

    return run_test
