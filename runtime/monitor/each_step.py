"""Judging each step. For a protocol that never stops: has it converged, and does it stay so?"""

from __future__ import annotations

from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.properties import EachStep
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.closure import ClosureWatch
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.tally import Tally


class StepWatch:
    """Tell `facts` of each process that changes, and then call `judge`."""

    def __init__(
        self,
        instance: Instance,
        config: Configuration,
        tally: Tally,
        disturbances: Disturbances,
        starts_stale: bool,
    ) -> None:
        self._instance, self._tally, self._disturbances = instance, tally, disturbances
        self.facts = LiveFacts(instance, config)
        self.closure: ClosureWatch | None = None
        if not instance.protocol.silent:
            self.closure = ClosureWatch(
                instance, config, self.facts, tally.last_move, disturbances, starts_stale
            )
        self._armed: dict[EachStep, int] = {}
        self._arm()

    def judge(self, round: int) -> None:
        """Raise `Broken` if the step has broken a property, and no disturbance explains that."""
        if self._disturbances.lying or self._instance.objection():
            return
        facts, moves = self.facts, self._tally.moves
        facts.advance()
        is_explained = self.closure and self.closure.stepped(round, moves)
        for wanted, since in () if is_explained else self._armed.items():
            if not wanted.then(facts):
                raise facts.breach(wanted.kind, wanted.wording, since=since, move=moves)
        self._arm()

    def start_afresh(self) -> None:
        """A fault has landed or ended, and what it did to the registers breaks no property."""
        self._armed = {}
        if self.closure:
            self.closure.restart(self._tally.rounds.completed)
        self.judge(self._tally.rounds.completed)

    def _arm(self) -> None:
        """Note the properties that the next step must keep, and since which move each applies."""
        self._armed = {
            wanted: self._armed.get(wanted, self._tally.moves)
            for wanted in self._instance.properties.each_step
            if wanted.given(self.facts)
        }
