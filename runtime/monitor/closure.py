"""Watching closure: for how long a protocol that never stops has stayed legitimate.

Under the paper's daemons, and with no fault at work, a step that leaves the legitimate
configurations refutes the protocol. Otherwise it need not. A process may act on a copy that a fault
has corrupted, or on one that dates from before the run became legitimate, and so make a move that
the true registers do not allow. A pause may also force a step that the daemon could not take by
itself. Such a breach of closure is *excused*: it is counted, and the run must converge again.

To tell the cases apart, the actors' system gives each move an `Age`, which says how old the copies
behind the move may be. A breach that rests only on copies which went stale after the run became
legitimate, with no fault involved, is the protocol's own failure.
"""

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
    """Tracks since when the run has been legitimate, and decides which breaches are excused.

    Attributes:
        since: When the run last became legitimate; None if it is not legitimate now.
        watched_since: When the present watch began: then, or when a link was last held or released.
        at_first: The configuration, and each process's latest move, at that moment.
        accepted: Whether the run has stayed legitimate for long enough to count as stabilized.
        liveness: The watch for starvation. It starts once closure has been watched for long enough.
        excused: How many breaches of closure were excused.
        idle_rounds: The rounds spent in legitimate configurations that a fault then ended.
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
        self.watched_since, self.accepted = Silence(0, 0), False
        self.excused = self.idle_rounds = self._began = self._doubted_until = 0
        self.stepped(0, 0)
        # Where every copy is current at the start, there is nothing to flush.
        self._flushed_after = _ROUNDS_TO_FLUSH if starts_stale else -1

    def restart(self, round: int) -> None:
        if self.since:
            self.idle_rounds += max(round - self.since.round, 0)
        self.since, self.accepted, self.liveness = None, False, None

    def watch_again(self, round: int, move: int) -> None:
        """Demand a whole watch from now on. Unlike `restart`, this excuses no breach."""
        self.watched_since, self.accepted, self.liveness = Silence(round, move), False, None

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
        """Update `since` after a step, and return whether a disturbance explains that step."""
        explained, self._explained = self._explained, False
        if self._goal(self._facts):
            if self.liveness:
                self.liveness.stepped()
            if not self.since:
                self.since = self.watched_since = Silence(round, move)
                self.at_first = (dict(self._config), dict(self._live_moves))
                self._began = self._doubted_until = self._disturbances.now
                self._flushed_after = round + _ROUNDS_TO_FLUSH
        elif self.since:
            if explained:
                self.excused += 1
            self.since, self.accepted, self.liveness = None, False, None
        return explained
