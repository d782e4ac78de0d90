"""For protocols that never fall silent: for how long the run has been at its goal."""

from __future__ import annotations

import math
from typing import Any

from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Option
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Silence
from cholla.runtime.model.view import View
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.liveness import LivenessWatch

Age = float | None
"""When the oldest copy that a move read went out of date, in virtual time; None if none can be."""

RECENT = math.inf
"""The age on links that never fail, where a copy is at most `_ROUNDS_TO_FLUSH` rounds old."""
TAMPERED = -1.0
"""The age of a copy that is wrong through a fault."""
FORCED = -2.0
"""The age given to a move in a step that the daemon could not have taken without a fault."""

_ROUNDS_TO_FLUSH = 2


class ClosureWatch:
    """Follows the stretches in which the goal holds, and says which steps a disturbance explains.

    It explains a step with a move that the true registers do not allow, on a copy that a fault
    spoiled or that dates from before the stretch began. If that ends the stretch, the watch begins
    again.

    Attributes:
        since: When the present stretch of legitimate configurations began, if there is one.
        at_first: The configuration, and each process's latest move, as of then.
        accepted: Whether that stretch has been long enough.
        liveness: From when it has been long enough but for the processes that wait to be served.
        excused: How many breaches a disturbance explained.
        idle_rounds: Those spent in stretches that a fault then ended.
    """

    def __init__(
        self,
        instance: Instance,
        config: Configuration,
        facts: LiveFacts,
        moves: dict[int, int],
        disturbances: Disturbances,
        starts_stale: bool,
    ) -> None:
        self._instance = instance
        self._config = config
        self._live_moves = moves
        self._disturbances = disturbances
        self._explained = False
        self._facts, self._goal = facts, instance.properties.convergence.goal
        self.liveness: LivenessWatch | None = None
        self.since: Silence | None = None
        self.accepted = False
        self.excused = self.idle_rounds = self._began = self._doubted_until = 0
        self.stepped(0, 0)
        # Where every copy is current at the start, there is nothing to flush.
        self._flushed_after = _ROUNDS_TO_FLUSH if starts_stale else -1

    def restart(self, round: int) -> None:
        if self.since:
            self.idle_rounds += max(round - self.since.round, 0)
        self.since, self.accepted, self.liveness = None, False, None

    def read(self, view: View[Any], option: Option, age: float, round: int) -> None:
        """Note whether a disturbance explains a move that may rest on stale copies."""
        if not self.since or (age > self._doubted_until and round > self._flushed_after):
            return
        instance, config = self._instance, self._config
        if age == FORCED or (
            any(copy != config[other] for other, copy in view.neighbours.items())
            and option not in instance.options(instance.true_view(view.id, config))
        ):
            self._explained = True
            # Even if the run stays legitimate, the copies that this move outdates now mislead.
            if age <= self._began:
                self._doubted_until = self._disturbances.now

    def stepped(self, round: int, move: int) -> bool:
        """Return whether a disturbance explains the step."""
        explained, self._explained = self._explained, False
        if self._goal(self._facts):
            if self.liveness:
                self.liveness.stepped()
            if not self.since:
                self.since = Silence(round, move)
                self.at_first = (dict(self._config), dict(self._live_moves))
                self._began = self._doubted_until = self._disturbances.now
                self._flushed_after = round + _ROUNDS_TO_FLUSH
        elif self.since:
            self.excused += explained
            self.since, self.accepted, self.liveness = None, False, None
        return explained
