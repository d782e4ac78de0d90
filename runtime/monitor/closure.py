"""Convergence and closure, for protocols that never fall silent."""

from __future__ import annotations

import math
from typing import Any

from cholla.runtime.errors import InputError
from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Option
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import Broken, Finding, Silence
from cholla.runtime.model.view import View
from cholla.runtime.monitor.liveness import LivenessWatch
from cholla.runtime.monitor.tally import Tally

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
    """Asks the specification after every step.

    Leaving the legitimate set is a violation, unless a disturbance explains it: a move was made
    that the true registers do not allow, on a copy that a fault spoiled or that dates from before
    the run became legitimate. Then the watch begins again.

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
        moves: dict[int, int],
        disturbances: Disturbances,
    ) -> None:
        self._instance = instance
        self._config = config
        self._live_moves = moves
        self._disturbances = disturbances
        self._explained = False
        self._tally = Tally(instance, config)
        self._touched = set(config)
        self.liveness: LivenessWatch | None = None
        self.since: Silence | None = None
        self.excused = self.idle_rounds = self._began = self._doubted_until = 0
        self.restart(0, 0)
        # At the start every copy is current, so there is nothing to flush.
        self._flushed_after = -1

    def restart(self, round: int, move: int) -> None:
        if self.since:
            self.idle_rounds += max(round - self.since.round, 0)
        self.since, self.accepted, self.liveness = None, False, None
        self.stepped(round, move)

    def changed(self, process: int) -> None:
        self._touched.update(self._instance.network.neighbours.get(process, ()), (process,))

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

    def stepped(self, round: int, move: int) -> None:
        if self._disturbances.lying or self._instance.objection():
            return
        touched, self._touched = self._touched, set()
        explained, self._explained = self._explained, False
        if self._tally.is_legitimate(touched):
            if self.liveness:
                self.liveness.stepped(touched)
            if not self.since:
                self.since = Silence(round, move)
                self.at_first = (dict(self._config), dict(self._live_moves))
                self._began = self._doubted_until = self._disturbances.now
                self._flushed_after = round + _ROUNDS_TO_FLUSH
        elif self.since:
            if not explained:
                violation = self._instance.judge(self._config)
                if violation is None:
                    raise InputError("the specification gave two answers for one configuration")
                message = (
                    f"closure fails: the run was legitimate after move {self.since.move:,}, "
                    f"but after move {move:,} {violation.message}"
                )
                raise Broken(Finding("closure", message, violation.vertices))
            self.excused += 1
            self.since, self.accepted, self.liveness = None, False, None
