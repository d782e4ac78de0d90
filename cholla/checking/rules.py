"""Calling a protocol's code for an engine, with every test that a run would make."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cholla.checking.engine import Case, Execution
from cholla.checking.limits import TooLarge
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Options
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken
from cholla.runtime.model.view import View
from cholla.runtime.monitor.purity import PurityWatch


class FaultyRule(Exception):
    """The rule has a mistake, which shows in one view.

    If the mistake shows only when a certain move is made, `pins` names that move.
    """

    def __init__(self, broken: Broken, pins: dict[str, Any] | None = None) -> None:
        self.broken = broken
        self.pins = pins

    def last_steps(self, case: Case, config: Configuration) -> list[list[Any]]:
        """Return the step that shows the mistake in a configuration, if it needs one."""
        if not self.pins:
            return []
        instance, process, others = case.instance, self.broken.finding.vertices[0], []
        with suppress(Broken):
            others = instance.enabled(config) if case.daemon.all_move else []
        nodes = instance.network.nodes
        return [
            [{"vertex": nodes[process], **self.pins}, *(nodes[v] for v in others if v != process)]
        ]

    def execution(self, case: Case) -> Execution:
        """Return an execution that starts in the faulty view, and makes the move if need be."""
        instance, finding = case.instance, self.broken.finding
        config = instance.default_configuration() | dict(self.broken.seen)
        fields = Execution.of(instance, config, self.last_steps(case, config)).fields
        # The mistake shows with fresh copies too, where its schedule is plainer.
        return Execution(fields | ({"daemon": case.daemon.name} if case.stale else {}), finding)


class Rules:
    """Evaluates an instance's rule for an engine, and tests that it is legal and pure.

    Attributes:
        purity: Watches for impure code. Engines evaluate the specification through it too.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.purity = PurityWatch(instance)

    def options(self, view: View[Any]) -> Options:
        """Return what a process can do in a view, after checking that every outcome is legal."""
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
        """Test the rule's purity when the block ends, and raise any mistake as `FaultyRule`.

        The test is also made when an engine gives up. Otherwise the next engine would take whatever
        an impure rule has stored by then for its initial state.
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
