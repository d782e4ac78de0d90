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
from cholla.runtime.model.verdict import Broken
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
    """The base class of the phases. `cycles` is the watch that must be told of each move."""

    instance: Instance
    config: Configuration
    tally: Tally
    deadline: Deadline
    cycles: CycleWatch

    def round_done(self, in_transit: InTransit) -> None:
        """Raise `Broken` if a state has recurred, and in this phase that proves a failure."""
        self.cycles.forget()

    def has_waited_enough(self) -> bool:
        """Say whether the run has reached a stable point, though it has not stopped."""
        return False

    def is_exhausted(self) -> bool:
        """Say whether the run has used up the budget for this phase."""
        return self.deadline.has_passed()

    def overrun(self) -> Broken:
        return self.deadline.overrun()


class Disturbed(Phase):
    """A fault with a duration is at work, so nothing that happens counts against the protocol."""

    def is_exhausted(self) -> bool:
        """Count only the moves, since rounds also pass while the run waits for the fault to end."""
        return self.tally.moves >= self.deadline.move


@attrs.frozen
class Converging(Phase):
    """The run has yet to fall silent or become legitimate, so a cycle is a livelock."""

    closure: ClosureWatch | None

    def round_done(self, in_transit: InTransit) -> None:
        if cycle := self.cycles.round_done(in_transit):
            if not self.instance.objection():
                left_it = bool(self.closure and self.closure.excused)
                unfair = self.deadline.budget.unfair
                raise cycle.livelock(self.instance, self.config, unfair, left_it)
            self.deadline.round = 0

    def has_waited_enough(self) -> bool:
        """Stop waiting on a graph that the protocol is not meant for, where it need not settle."""
        if not self.instance.objection():
            return False
        budget = self.deadline.budget
        early = max(budget.rounds - budget.closure_rounds, 0) if self.closure else 0
        return self.deadline.has_passed(early)


@attrs.frozen
class Closing(Phase):
    """The run is legitimate, and is watched for a while to see that it stays so.

    `must_go_on` says whether a schedule, a timer or an expiry may yet show a failure.
    """

    closure: ClosureWatch
    facts: LiveFacts
    must_go_on: Callable[[], bool]

    def has_waited_enough(self) -> bool:
        budget, closure, since = self.deadline.budget, self.closure, self.closure.watched_since
        if self.tally.moves - since.move < budget.closure_moves or self.must_go_on():
            return False
        if self.tally.rounds.completed - since.round < budget.closure_rounds and not budget.unfair:
            return False
        if self.instance.properties.recurring and not closure.liveness:
            closure.liveness = LivenessWatch(self.instance, self.config, self.facts)
        return not (closure.liveness and closure.liveness.waiting)

    def is_exhausted(self) -> bool:
        """Limit this phase too, since links that lose everything let rounds pass with no move."""
        budget, since = self.deadline.budget, self.closure.watched_since
        patience = budget.rounds + budget.closure_rounds + 10 * budget.closure_moves
        return (
            self.tally.rounds.completed - since.round >= patience
            or self.tally.moves - since.move >= 100 * len(self.config) * patience
        )


@attrs.frozen
class Serving(Closing):
    """Closure has held, and the run goes on until every process has been served once more."""

    liveness: LivenessWatch

    def round_done(self, in_transit: InTransit) -> None:
        if self.liveness.waiting and (cycle := self.cycles.round_done(in_transit)):
            raise self.liveness.starved(cycle, fair=not self.deadline.budget.unfair)

    def overrun(self) -> Broken:
        return self.deadline.overrun(unserved=sorted(self.liveness.waiting))


class Accepted(Phase):
    """The run has stabilized, and goes on only because a planned fault has yet to land."""
