"""The phases of a run that is still moving, and what the monitor looks for in each.

    phase       the run is in it while               a cycle shows   it ends, at the latest
    ----------  -----------------------------------  --------------  ---------------------------
    Disturbed   a lasting fault is at work           nothing         when the moves are used up
    Converging  the goal has not been reached        a livelock      when the budget is used up
    Closing     it is legitimate, and being watched  nothing         when it was watched enough
    Serving     some process has yet to be served    starvation      when all have been served
    Accepted    it only waits for a planned fault    nothing         when the budget is used up

A silent protocol knows only the first two: it converges until it stops, and `at_rest` judges it
there. One that never stops goes down the table. A fault sends it back to the top, and so does a
breach of closure that a fault explains.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken, Silence
from cholla.runtime.monitor.budget import Deadline
from cholla.runtime.monitor.closure import ClosureWatch
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.livelock import CycleWatch
from cholla.runtime.monitor.liveness import LivenessWatch
from cholla.runtime.monitor.tally import Tally

InTransit = Callable[[], Any]
"""Returns the state outside the registers that can affect a later move."""


@attrs.frozen
class Phase:
    """What all phases work with. `cycles` is the watch that must be told of each move."""

    instance: Instance
    config: Configuration
    tally: Tally
    deadline: Deadline
    cycles: CycleWatch

    def round_done(self, in_transit: InTransit) -> None:
        """Raise `Broken` if the run has come round to an earlier state, and that proves a fault."""
        self.cycles.forget()

    def has_waited_enough(self) -> bool:
        """Say whether the run has earned a silence, though it has not stopped."""
        return False

    def is_exhausted(self) -> bool:
        return self.deadline.has_passed()

    def overrun(self) -> Broken:
        return self.deadline.overrun()


class Disturbed(Phase):
    def is_exhausted(self) -> bool:
        """Rounds spent waiting for a lasting fault to end are not the protocol's."""
        return self.tally.moves >= self.deadline.move


@attrs.frozen
class Converging(Phase):
    closure: ClosureWatch | None

    def round_done(self, in_transit: InTransit) -> None:
        if cycle := self.cycles.round_done(in_transit):
            if not self.instance.objection():
                left_it = bool(self.closure and self.closure.excused)
                unfair = self.deadline.budget.unfair
                raise cycle.livelock(self.instance, self.config, unfair, left_it)
            self.deadline.round = 0

    def has_waited_enough(self) -> bool:
        """On a graph that it is not meant for, a protocol need not ever settle."""
        budget = self.deadline.budget
        early = max(budget.rounds - budget.closure_rounds, 0) if self.closure else 0
        return self.deadline.has_passed(early) and bool(self.instance.objection())


@attrs.frozen
class Closing(Phase):
    """`schedule_goes_on` says whether a step that may show a failure is still to come."""

    closure: ClosureWatch
    facts: LiveFacts
    schedule_goes_on: Callable[[], bool]

    @property
    def _since(self) -> Silence:
        assert self.closure.since
        return self.closure.since

    def has_waited_enough(self) -> bool:
        budget, closure, since = self.deadline.budget, self.closure, self._since
        if self.tally.moves - since.move < budget.closure_moves or self.schedule_goes_on():
            return False
        if self.tally.rounds.completed - since.round < budget.closure_rounds and not budget.unfair:
            return False
        if self.instance.properties.recurring and not closure.liveness:
            closure.liveness = LivenessWatch(self.instance, self.config, self.facts)
        return not (closure.liveness and closure.liveness.waiting)

    def is_exhausted(self) -> bool:
        """Links that lose everything let rounds pass with no move, so even this must end."""
        budget, since = self.deadline.budget, self._since
        patience = budget.rounds + budget.closure_rounds + 10 * budget.closure_moves
        return (
            self.tally.rounds.completed - since.round >= patience
            or self.tally.moves - since.move >= 100 * len(self.config) * patience
        )


@attrs.frozen
class Serving(Closing):
    liveness: LivenessWatch

    def round_done(self, in_transit: InTransit) -> None:
        if self.liveness.waiting and (cycle := self.cycles.round_done(in_transit)):
            raise self.liveness.starved(cycle, fair=not self.deadline.budget.unfair)

    def overrun(self) -> Broken:
        return self.deadline.overrun(unserved=sorted(self.liveness.waiting))


class Accepted(Phase):
    """The run has stabilized. If its budget runs out now, a fault has merely not landed."""
