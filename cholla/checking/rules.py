"""Calling a protocol's code for an engine, with every test that a run would make."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cholla.checking.engine import Case, Execution
from cholla.checking.limits import TooLarge
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Options
from cholla.runtime.model.verdict import Broken
from cholla.runtime.model.view import View
from cholla.runtime.monitor.purity import PurityWatch


class FaultyRule(Exception):
    """The rule has a mistake, which shows in a view; with `pins`, when that move is made."""

    def __init__(self, broken: Broken, pins: dict[str, Any] | None = None) -> None:
        self.broken = broken
        self.pins = pins

    def execution(self, case: Case) -> Execution:
        """Start in the view that shows the mistake, and make the move if it takes one."""
        instance, finding = case.instance, self.broken.finding
        config = instance.default_configuration() | dict(self.broken.seen)
        process, nodes, steps = finding.vertices[0], instance.network.nodes, []
        if self.pins:
            others = []
            with suppress(Broken):
                others = instance.enabled(config) if case.daemon.all_move else []
            mover = {"vertex": nodes[process], **self.pins}
            steps = [[mover, *(nodes[v] for v in others if v != process)]]
        fields = Execution.of(instance, config, steps).fields
        # The mistake shows with fresh copies too, where its schedule is plainer.
        return Execution(fields | ({"daemon": case.daemon.name} if case.stale else {}), finding)


class Rules:
    """`purity` also asks the specification."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.purity = PurityWatch(instance)

    def options(self, view: View[Any]) -> Options:
        options = self._instance.options(view, vetted=True)
        self.purity.moved(view, options[0] if options else None)
        for option in options:
            for outcome in option:
                try:
                    self._instance.require_legal(view, outcome[0])
                except Broken as broken:
                    raise FaultyRule(broken, {"outside_domain": True}) from None
        return options

    @contextmanager
    def audited(self) -> Iterator[None]:
        """Any mistake inside comes out as `FaultyRule`.

        An engine that gives up is audited too: the next would take what the rule has kept for
        the state in which it began.
        """
        try:
            try:
                yield
            except TooLarge:
                self.purity.audit(())
                raise
            self.purity.audit(())
        except Broken as broken:
            raise FaultyRule(broken) from None
