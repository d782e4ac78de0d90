"""Counting a run's moves and steps."""

from __future__ import annotations

from collections import Counter

from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.claims import Counts
from cholla.runtime.monitor.rounds import Rounds


class Tally:
    """The counts of a run's moves and steps, in all and for the present stretch.

    A *stretch* begins with the start of the run, and again whenever a fault lands or ends.

    Attributes:
        stale_moves: The moves made while some copy differed from its sender's registers, as these
            were when the step began.
        moves_before_latest_step: How many moves came before the latest step that had any.
        last_move: By process, the number of its latest move.
        stretch_move, stretch_round: How many of each were complete when this stretch began.
        stretch_steps: The steps of this stretch in which some process moved.
    """

    def __init__(self, start: Configuration, rounds: Rounds, in_lockstep: bool) -> None:
        self.rounds, self._in_lockstep = rounds, in_lockstep
        self.moves = self.stale_moves = self.moves_before_latest_step = 0
        self.actions: Counter[str] = Counter()
        self.last_move = dict.fromkeys(start, 0)
        self._moves_at_round = self._moves_before_round = 0
        self.begin_stretch()

    def begin_stretch(self) -> None:
        self.stretch_move, self.stretch_round = self.moves, self.rounds.completed
        self.stretch_steps = 0
        self.rounds.start_afresh()

    def round_done(self) -> None:
        self._moves_before_round, self._moves_at_round = self._moves_at_round, self.moves

    def counts(self) -> Counts:
        """Return what this stretch has taken so far."""
        rounds = self.rounds
        taken = rounds.fresh if self._in_lockstep else rounds.current - self.stretch_round
        return Counts(taken, self.stretch_steps, self.moves - self.stretch_move)

    def movers_since(self, move: int) -> list[int]:
        return [v for v, last in self.last_move.items() if last > move]

    def recent_movers(self) -> list[int]:
        """Return the processes that moved in the last whole round, or after it."""
        return self.movers_since(self._moves_before_round)
