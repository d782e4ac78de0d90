"""Judging the properties that each step must keep, such as closure.

Such a property says that a step from a configuration where `given` holds leads to one where `then`
holds. After each step the watch notes for which properties `given` holds, and after the next it
checks `then` for those. Only protocols that need not fall silent have such properties.
"""

from __future__ import annotations

from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.properties import EachStep
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.closure import ClosureWatch
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.tally import Tally


class StepWatch:
    """Raises `Broken` when a step breaks a property of the shape `EachStep`.

    The monitor tells `facts` of each process that changes, and calls `judge` after the step.
    """

    def __init__(
        self,
        instance: Instance,
        config: Configuration,
        tally: Tally,
        disturbances: Disturbances,
    ) -> None:
        self._instance, self._tally, self._disturbances = instance, tally, disturbances
        self.facts = LiveFacts(instance, config)
        self.closure: ClosureWatch | None = None
        if not instance.protocol.silent:
            self.closure = ClosureWatch(instance, config, self.facts, tally.last_move)
        self._in_force: dict[EachStep, int] = {}
        self._note_what_is_in_force()

    def judge(self, round: int) -> bool:
        """Raise `Broken` if the step has broken a property, unless a disturbance explains the step.

        Return whether one does.
        """
        if self._disturbances.lying or self._instance.objection():
            if self.closure:
                self.closure.forget_the_copies()
            return True
        facts, moves = self.facts, self._tally.moves
        facts.advance()
        is_explained = self.closure and self.closure.stepped(round, moves)
        if not is_explained:
            for wanted, since in self._in_force.items():
                if not wanted.then(facts):
                    raise facts.breach(wanted.kind, wanted.wording, since=since, move=moves)
        self._note_what_is_in_force()
        return bool(is_explained)

    def start_afresh(self) -> None:
        """Restart after a fault has landed or ended, so that its damage counts as no breach."""
        self._in_force = {}
        if self.closure:
            self.closure.restart(self._tally.rounds.completed)
        self.judge(self._tally.rounds.completed)

    def _note_what_is_in_force(self) -> None:
        """Note the properties that the next step must keep, and since which move each applies."""
        self._in_force = {
            wanted: self._in_force.get(wanted, self._tally.moves)
            for wanted in self._instance.properties.each_step
            if wanted.given(self.facts)
        }
