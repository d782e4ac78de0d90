"""Livelocks: a state that recurs, with whole rounds in between, and is never legitimate.

Rules are deterministic, and a stretch of whole rounds is weakly fair. So the daemon could repeat
that stretch for ever, and one recurrence proves that the protocol does not stabilize.
"""

from __future__ import annotations

from collections.abc import Callable
from hashlib import blake2b
from typing import Any

from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.outcome import Broken, Finding
from cholla.runtime.model.protocol import Configuration

_ALWAYS_WATCHED = 32
_MOST_MOVES_KEPT = 100_000
_MOST_MOVES_SHOWN = 30


def _one_lap(moves: list[tuple[int, Any, Any]]) -> list[tuple[int, Any, Any]]:
    """A cycle may go round several times before a round ends at the same point of it."""
    total = len(moves)
    laps = (n for n in range(1, total + 1) if not total % n and moves[n:] == moves[: total - n])
    return moves[: next(laps)]


class LivelockWatch:
    """Costs almost nothing until the registers recur; from then on it compares whole states."""

    def __init__(self, instance: Instance, config: Configuration) -> None:
        self._instance = instance
        self._config = config
        self._states: dict[bytes, int] = {}
        self._moves: list[tuple[int, Any, Any]] = []
        self._snapshot: Configuration = {}
        self._next_snapshot = 0
        self._snapshot_gap = 1
        self._differing = 1
        self.suspicious = not instance.protocol.silent and len(config) <= _ALWAYS_WATCHED

    def forget(self) -> None:
        self._states.clear()
        self._moves.clear()
        self._snapshot = {}
        self._next_snapshot, self._snapshot_gap = 0, 1

    def moved(self, process: int, old: Any, new: Any) -> None:
        if self._states:
            self._moves.append((process, old, new))

    def round_done(self, round: int, in_transit: Callable[[], Any]) -> None:
        if not self.suspicious:
            self.suspicious = self._registers_recur(round)
        if not self.suspicious:
            return
        if len(self._moves) > _MOST_MOVES_KEPT + 16 * len(self._config):
            self.forget()
        flat = self._instance.record.flat
        text = ascii(([flat(registers) for registers in self._config.values()], in_transit()))
        state = blake2b(text.encode(), digest_size=16).digest()
        first_move = self._states.setdefault(state, len(self._moves))
        if first_move < len(self._moves):
            raise Broken(self._finding(_one_lap(self._moves[first_move:])))

    def _registers_recur(self, round: int) -> bool:
        """Brent's method: compare with one snapshot, renewed at doubling intervals."""
        config, snapshot = self._config, self._snapshot
        if snapshot and snapshot[self._differing] == config[self._differing]:
            for process, registers in snapshot.items():
                if registers is not config[process] and registers != config[process]:
                    self._differing = process
                    break
            else:
                return True
        if round >= self._next_snapshot:
            self._snapshot = dict(config)
            self._next_snapshot = round + self._snapshot_gap
            self._snapshot_gap *= 2
        return False

    def _finding(self, cycle: list[tuple[int, Any, Any]]) -> Finding:
        instance = self._instance
        details = [
            f"{instance.network.titled(process)}: {instance.describe_change(process, old, new)}"
            for process, old, new in cycle[:_MOST_MOVES_SHOWN]
        ]
        if len(cycle) > _MOST_MOVES_SHOWN:
            details.append(f"and {counted(len(cycle) - _MOST_MOVES_SHOWN, 'more move')}")
        goal = "falling silent" if instance.protocol.silent else "becoming legitimate"
        message = (
            f"livelock: a fair cycle of {counted(len(cycle), 'move')} returns to the same "
            f"configuration, so the run can go on for ever without {goal}"
        )
        movers = tuple(sorted({process for process, _, _ in cycle}))
        return Finding("livelock", message, movers, tuple(details))
