"""Applying the rule for the checker, with every test that a run would make."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Options
from cholla.runtime.model.verdict import Broken
from cholla.runtime.model.view import View
from cholla.runtime.monitor.purity import PurityWatch


class FaultyRule(Exception):
    """The rule has a mistake, which shows in a view; with `pins`, when that move is made."""

    def __init__(self, broken: Broken, pins: dict[str, int] | None = None) -> None:
        self.broken = broken
        self.pins = pins


class Rules:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._purity = PurityWatch(instance)

    def options(self, view: View[Any]) -> Options:
        options = self._instance.options(view, vetted=True)
        self._purity.moved(view, options[0] if options else None)
        for pick, option in enumerate(options):
            for draw, outcome in enumerate(option):
                try:
                    self._instance.require_legal(view, outcome[0])
                except Broken as broken:
                    raise FaultyRule(broken, {"option": pick, "outcome": draw}) from None
        return options

    @contextmanager
    def audited(self) -> Iterator[None]:
        """Any mistake inside comes out as `FaultyRule`."""
        try:
            yield
            self._purity.audit(())
        except Broken as broken:
            raise FaultyRule(broken) from None
