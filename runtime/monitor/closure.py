"""Watching closure: for how long a protocol that never stops has stayed legitimate.

Under the paper's daemons, and with no fault at work, a step that leaves the legitimate
configurations refutes the protocol. Otherwise it need not. A process may act on a copy that a fault
has corrupted, or on one that dates from before the run became legitimate, and so make a move that
the true registers do not allow. A pause may also force a step that the daemon could not take by
itself. Such a breach of closure is *excused*: it is counted, and the run must converge again.

`OldCopies` tells the cases apart. A breach that rests only on copies which went stale after the run
became legitimate, with no fault involved, is the protocol's own failure.
"""

from __future__ import annotations

from typing import Any

from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Option
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.verdict import StablePoint
from cholla.runtime.model.view import View
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.liveness import LivenessWatch
from cholla.runtime.monitor.old_copies import Lag, OldCopies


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
        self, instance: Instance, config: Configuration, facts: LiveFacts, moves: dict[int, int]
    ) -> None:
        self._instance = instance
        self._config = config
        self._live_moves = moves
        self._explained = False
        self._facts, self._goal = facts, instance.properties.convergence.goal
        self.liveness: LivenessWatch | None = None
        self.since: StablePoint | None = None
        self.watched_since, self.accepted = StablePoint(0, 0), False
        self.excused = self.idle_rounds = 0
        # None while the run is not legitimate, and after a fault has changed what a view may hold.
        self._old_copies: OldCopies | None = None
        self.stepped(0, 0)

    def damaged(self, process: int, is_changed: bool) -> None:
        """Note that a fault has written a process's registers, perhaps with the same values."""
        if is_changed:
            self.forget_the_copies()
        elif self._old_copies:
            self._old_copies.has_sent(process)

    def forget_the_copies(self) -> None:
        self._old_copies = None

    def restart(self, round: int) -> None:
        """Begin the watch anew. Copies count as old only if a fault has `damaged` something."""
        if self.since:
            self.idle_rounds += max(round - self.since.round, 0)
        self.since, self.accepted, self.liveness = None, False, None

    def watch_again(self, round: int, move: int) -> None:
        """Demand a whole watch from now on. Unlike `restart`, this excuses no breach."""
        self.watched_since, self.accepted, self.liveness = StablePoint(round, move), False, None

    def moved(self, view: View[Any], option: Option, lag: Lag) -> None:
        """Note whether an old copy explains a move."""
        if self._old_copies and self._old_copies.explain(view, option, lag):
            self.explain()

    def explain(self) -> None:
        """Excuse the present step, if it turns out to be a breach."""
        self._explained = True

    def stepped(self, round: int, move: int) -> bool:
        """Update `since` after a step, and return whether a disturbance explains that step."""
        explained, self._explained = self._explained, False
        if self._goal(self._facts):
            if self.liveness:
                self.liveness.stepped()
            if not self.since:
                self.since = self.watched_since = StablePoint(round, move)
                self.at_first = (dict(self._config), dict(self._live_moves))
            if not self._old_copies:
                self._old_copies = OldCopies(self._instance, self._config, dict(self._config))
            self._old_copies.stepped()
        else:
            self.excused += bool(explained and self.since)
            self.since, self.accepted, self.liveness, self._old_copies = None, False, None, None
        return explained
